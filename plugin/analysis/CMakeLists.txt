# SPDX-License-Identifier: GPL-2.0-or-later
add_library(adt_analysis STATIC facts.c rules.c)
target_link_libraries(adt_analysis PUBLIC adt_wire)
adt_strict(adt_analysis)
