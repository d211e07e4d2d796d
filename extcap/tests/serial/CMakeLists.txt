# SPDX-License-Identifier: GPL-2.0-or-later

# It is loaded into programs that are not sanitized, too.
add_library(serial-shim MODULE shim.c)
set_target_properties(serial-shim PROPERTIES COMPILE_OPTIONS "-Wall;-Wextra" LINK_OPTIONS "")

add_library(adt_line STATIC line.c)
target_link_libraries(adt_line PUBLIC adt_rig adt_sim adt_tcp_kit)
target_compile_definitions(adt_line PUBLIC SHIM_PRELOAD="LD_PRELOAD=$<TARGET_FILE:serial-shim>")

foreach(name adapter bridge follower late link server tap)
  adt_add_test(serial-${name} SOURCES test_${name}.c LIBRARIES adt_line)
  add_dependencies(test-serial-${name} adtdump adtcheck serial-shim)
endforeach()
