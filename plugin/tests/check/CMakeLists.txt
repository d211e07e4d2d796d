# SPDX-License-Identifier: GPL-2.0-or-later
adt_add_test(check SOURCES test_check.c LIBRARIES dissect_kit)
