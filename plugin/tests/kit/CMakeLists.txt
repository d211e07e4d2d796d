# SPDX-License-Identifier: GPL-2.0-or-later
add_library(adt_kit STATIC capture.c kit.c)
target_include_directories(adt_kit PUBLIC ..)
target_link_libraries(adt_kit PUBLIC adt_wire PkgConfig::GIO)
target_compile_definitions(adt_kit PUBLIC
  KIT_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
  KIT_TSHARK="${ADT_STAGE}/with-plugin/tshark"
  KIT_SHARKD="${ADT_STAGE}/with-plugin/sharkd"
  KIT_ADTDUMP="${ADT_STAGE_EXTCAP}/adtdump"
  KIT_ADTCHECK="${ADT_STAGE_BIN}/adtcheck")
