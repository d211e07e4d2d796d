# SPDX-License-Identifier: GPL-2.0-or-later
# Packets in, byte streams out, with no I/O: tested and fuzzed alone.
add_library(adt_tcp STATIC reassembly.c segment.c tracker.c)
target_include_directories(adt_tcp PUBLIC ../..)
target_link_libraries(adt_tcp PUBLIC adt_wire PkgConfig::GLIB)
adt_strict(adt_tcp)

target_sources(adt_dump PRIVATE ../net.c ../relay.c address.c forward.c intake.c sniffer.c)
target_link_libraries(adt_dump PUBLIC adt_tcp)
