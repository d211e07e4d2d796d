# SPDX-License-Identifier: GPL-2.0-or-later
add_library(views_scene STATIC scene.c)
target_link_libraries(views_scene PUBLIC adt_sim dissect_kit)

foreach(name conversations flow health objects profile response_times)
  adt_add_test(views-${name} SOURCES ${name}.c LIBRARIES views_scene adt_scsi_rig)
  add_dependencies(test-views-${name} adt)
endforeach()

# Only the GUI has a Conversation Filter menu. This plugin shows what the menu would offer.
add_library(menu-probe MODULE menu_probe.c)
target_link_libraries(menu-probe PRIVATE adt_wire PkgConfig::WIRESHARK)
set_target_properties(menu-probe PROPERTIES PREFIX "")
file(RELATIVE_PATH probe_folder "${ADT_STAGE}" "${ADT_STAGE_PLUGIN}")
add_dependencies(test-views-conversations menu-probe)
target_compile_definitions(test-views-conversations PRIVATE
  PROBE="$<TARGET_FILE:menu-probe>" PROBE_FOLDER=".local/lib/wireshark/${probe_folder}")
