# SPDX-License-Identifier: GPL-2.0-or-later
add_library(views_scene STATIC scene.c)
target_link_libraries(views_scene PUBLIC adt_sim dissect_kit)

foreach(name conversations flow health incidents objects profile response_times)
  adt_add_test(views-${name} SOURCES ${name}.c LIBRARIES views_scene adt_scsi_rig)
  add_dependencies(test-views-${name} adt)
endforeach()

add_dependencies(test-views-incidents adtcheck)

# Only the GUI has menus and windows. These plugins show a test what it would be offered.
function(add_probe name test)
  add_library(${name}-probe MODULE ${name}_probe.c)
  target_link_libraries(${name}-probe PRIVATE adt_wire PkgConfig::WIRESHARK)
  set_target_properties(${name}-probe PROPERTIES PREFIX "")
  file(RELATIVE_PATH folder "${ADT_STAGE}" "${ADT_STAGE_PLUGIN}")
  add_dependencies(${test} ${name}-probe)
  target_compile_definitions(${test} PRIVATE
    PROBE="$<TARGET_FILE:${name}-probe>" PROBE_FOLDER=".local/lib/wireshark/${folder}")
endfunction()
add_probe(menu test-views-conversations)
add_probe(window test-views-incidents)
