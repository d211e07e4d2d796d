# SPDX-License-Identifier: GPL-2.0-or-later
add_library(adt_script STATIC cases.c listen.c script.c tale.c)
target_link_libraries(adt_script PUBLIC adt_analysis adt_kit)

foreach(name following incidents manual persistence rules through_tshark)
  adt_add_test(analysis-${name} SOURCES ${name}.c LIBRARIES adt_script)
endforeach()
adt_add_test(analysis-simulated SOURCES overhear.c simulated.c LIBRARIES adt_script adt_sim)
adt_add_test(analysis-culprits SOURCES culprits.c overhear.c LIBRARIES adt_script adt_sim)
adt_add_test(analysis-taps SOURCES overhear.c taps.c LIBRARIES adt_script adt_sim)
adt_add_test(analysis-stories SOURCES overhear.c stories.c LIBRARIES adt_script adt_sim)
