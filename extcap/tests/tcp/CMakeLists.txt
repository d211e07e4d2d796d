# SPDX-License-Identifier: GPL-2.0-or-later
add_library(adt_tcp_kit STATIC dump.c packets.c sockets.c)
target_link_libraries(adt_tcp_kit PUBLIC adt_kit adt_tcp)

adt_add_test(tcp-segment SOURCES test_segment.c LIBRARIES adt_tcp_kit)
adt_add_test(tcp-tracker SOURCES test_tracker.c LIBRARIES adt_tcp_kit)
adt_add_test(tcp-relay SOURCES test_relay.c LIBRARIES adt_tcp_kit)
adt_add_test(tcp-net SOURCES test_net.c LIBRARIES adt_tcp_kit adt_sim)
adt_add_test(tcp-live SOURCES test_live.c LIBRARIES adt_tcp_kit)
adt_add_test(tcp-pcapng SOURCES test_pcapng.c LIBRARIES adt_tcp_kit)
adt_add_test(tcp-preset SOURCES test_preset.c LIBRARIES adt_tcp_kit)
adt_add_test(tcp-stamps SOURCES test_stamps.c LIBRARIES adt_tcp_kit)

add_library(clock-shim MODULE clock_shim.c)
set_target_properties(clock-shim PROPERTIES COMPILE_OPTIONS "-Wall;-Wextra" LINK_OPTIONS "")
target_compile_definitions(clock-shim PRIVATE _GNU_SOURCE)
target_link_libraries(clock-shim PRIVATE PkgConfig::GLIB ${CMAKE_DL_LIBS})
target_compile_definitions(test-tcp-live PRIVATE CLOCK_PRELOAD="LD_PRELOAD=$<TARGET_FILE:clock-shim>")
add_dependencies(test-tcp-live adtdump clock-shim)
