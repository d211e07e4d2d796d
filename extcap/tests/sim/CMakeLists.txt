# SPDX-License-Identifier: GPL-2.0-or-later
adt_add_test(sim SOURCES simulator.c LIBRARIES adt_sim)
adt_add_test(sim-conformance SOURCES conformance.c referee.c LIBRARIES adt_sim)
adt_add_test(sim-breach SOURCES breach.c referee.c LIBRARIES adt_sim)
adt_add_test(sim-tap SOURCES tap.c LIBRARIES adt_sim)
if(ADT_BUILD_ADTDUMP)
  adt_add_test(demo SOURCES demo.c)
endif()
