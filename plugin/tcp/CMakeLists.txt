# SPDX-License-Identifier: GPL-2.0-or-later
# What the plugin and adtdump must judge alike about TCP.
add_library(adt_incarnation STATIC incarnation.c)
target_link_libraries(adt_incarnation PUBLIC adt_wire)
adt_strict(adt_incarnation)
