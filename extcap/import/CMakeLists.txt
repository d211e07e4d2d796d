# SPDX-License-Identifier: GPL-2.0-or-later
add_library(adt_import STATIC
  assign.c channel.c detect.c import.c interleave.c model.c reader.c roles.c scan.c scan_time.c
  spool.c stream.c table.c
  format/docklight.c format/dump.c format/hex.c format/interceptty.c format/jpnevulator.c
  format/raw.c format/realterm.c format/saleae.c format/sigrok.c format/slsnif.c format/socat.c
  format/trace.c)
target_include_directories(adt_import PUBLIC ..)
target_link_libraries(adt_import PUBLIC adt_wire PkgConfig::GIO)
adt_strict(adt_import)

target_sources(adt_dump PRIVATE ../source/file.c)
target_link_libraries(adt_dump PUBLIC adt_import)
