# SPDX-License-Identifier: GPL-2.0-or-later
add_executable(adtcheck json.c junit.c main.c text.c tshark.c verdict.c)
target_link_libraries(adtcheck PRIVATE adt_analysis PkgConfig::GIO)
set_target_properties(adtcheck PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${ADT_STAGE_BIN}")
adt_strict(adtcheck)
