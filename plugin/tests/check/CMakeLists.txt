# SPDX-License-Identifier: GPL-2.0-or-later
add_library(check_kit STATIC expect.c)
target_link_libraries(check_kit PUBLIC dissect_kit)
add_dependencies(check_kit adt adtcheck)

adt_add_test(check SOURCES test_check.c LIBRARIES check_kit)
adt_add_test(check-incidents SOURCES incidents.c LIBRARIES check_kit util)
if(ADT_BUILD_ADTDUMP)
  adt_add_test(check-join SOURCES join.c LIBRARIES check_kit)
  add_dependencies(test-check-join adtdump)
  adt_add_test(check-html SOURCES html.c LIBRARIES check_kit adt_scsi_rig)
  add_dependencies(test-check-html adtdump)
endif()

adt_add_test(explain SOURCES explain.c LIBRARIES adt_explain)
add_custom_target(update-findings test-explain --update COMMENT "Writing doc/findings.md")
