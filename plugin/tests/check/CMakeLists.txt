# SPDX-License-Identifier: GPL-2.0-or-later
adt_add_test(check SOURCES test_check.c LIBRARIES dissect_kit)

adt_add_test(explain SOURCES explain.c LIBRARIES adt_explain)
add_custom_target(update-findings test-explain --update COMMENT "Writing doc/findings.md")
