# SPDX-License-Identifier: GPL-2.0-or-later
add_library(adt_rig STATIC records.c rig.c)
target_include_directories(adt_rig PUBLIC ..)
target_compile_definitions(adt_rig PRIVATE _GNU_SOURCE)
target_link_libraries(adt_rig PUBLIC adt_kit adt_dump)

foreach(name capture command order output)
  adt_add_test(adtdump-${name} SOURCES test_${name}.c LIBRARIES adt_rig adt_sim)
  add_dependencies(test-adtdump-${name} adtdump)
endforeach()
adt_add_test(adtdump-redactor SOURCES test_redactor.c LIBRARIES adt_rig adt_sim adt_analysis)
adt_add_test(adtdump-redact SOURCES test_redact.c LIBRARIES adt_rig adt_sim dissect_kit)
add_dependencies(test-adtdump-redact adt adtcheck adtdump)
