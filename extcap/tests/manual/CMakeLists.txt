# SPDX-License-Identifier: GPL-2.0-or-later
adt_add_test(manual SOURCES test_manual.c LIBRARIES import_link)
target_compile_definitions(test-manual PRIVATE STAGE="${ADT_STAGE}")
add_dependencies(test-manual products)
