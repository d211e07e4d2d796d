# SPDX-License-Identifier: GPL-2.0-or-later
add_library(adt_explain STATIC explain.c)
target_link_libraries(adt_explain PUBLIC adt_analysis)
adt_strict(adt_explain)

add_executable(adtcheck file.c json.c junit.c main.c portrait.c progress.c reading.c series.c
               summary.c text.c tshark.c verdict.c
               html/html.c html/ladder.c html/links.c html/markup.c html/sheet.c
               html/style.c html/timeline.c)
target_link_libraries(adtcheck PRIVATE adt_explain PkgConfig::GIO m)
set_target_properties(adtcheck PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${ADT_STAGE_BIN}")
adt_strict(adtcheck)
