# SPDX-License-Identifier: GPL-2.0-or-later
add_library(import_harness STATIC harness.c)
target_link_libraries(import_harness PUBLIC adt_kit adt_dump)

adt_add_test(import-formats SOURCES test_formats.c LIBRARIES import_harness)
