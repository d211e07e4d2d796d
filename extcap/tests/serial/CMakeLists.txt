# SPDX-License-Identifier: GPL-2.0-or-later

# It is loaded into programs that are not sanitized, too.
add_library(serial-shim MODULE shim.c)
set_target_properties(serial-shim PROPERTIES COMPILE_OPTIONS "-Wall;-Wextra" LINK_OPTIONS "")

adt_add_test(serial-follower SOURCES test_follower.c LIBRARIES adt_rig adt_sim)
adt_add_test(serial-link SOURCES test_link.c LIBRARIES adt_rig adt_sim)
adt_add_test(serial-tap SOURCES test_tap.c LIBRARIES adt_rig adt_tcp_kit)
adt_add_test(serial-bridge SOURCES test_bridge.c LIBRARIES adt_rig)
foreach(test test-serial-link test-serial-tap test-serial-bridge)
  target_compile_definitions(${test} PRIVATE SHIM_PRELOAD="LD_PRELOAD=$<TARGET_FILE:serial-shim>")
  add_dependencies(${test} adtdump serial-shim)
endforeach()
