# SPDX-License-Identifier: GPL-2.0-or-later
adt_add_test(wire-deframer SOURCES deframer.c)
adt_add_test(wire-foreign SOURCES foreign.c)
adt_add_test(wire-layouts SOURCES layouts.c)
