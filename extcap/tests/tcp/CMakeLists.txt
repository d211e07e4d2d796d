# SPDX-License-Identifier: GPL-2.0-or-later
add_library(adt_tcp_kit STATIC dump.c packets.c sockets.c)
target_link_libraries(adt_tcp_kit PUBLIC adt_kit adt_tcp)

adt_add_test(tcp-segment SOURCES test_segment.c LIBRARIES adt_tcp_kit)
adt_add_test(tcp-tracker SOURCES test_tracker.c LIBRARIES adt_tcp_kit)
adt_add_test(tcp-relay SOURCES test_relay.c LIBRARIES adt_tcp_kit)
adt_add_test(tcp-net SOURCES test_net.c LIBRARIES adt_tcp_kit adt_sim)
