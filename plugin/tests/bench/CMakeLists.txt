# SPDX-License-Identifier: GPL-2.0-or-later
add_library(adt_figure STATIC cost.c figure.c)
target_link_libraries(adt_figure PUBLIC adt_kit)

adt_add_benchmark(deframing SOURCES deframing.c)
adt_add_benchmark(dissection SOURCES dissection.c traffic.c LIBRARIES dissect_kit)
adt_add_benchmark(check SOURCES check.c traffic.c LIBRARIES dissect_kit)
add_dependencies(bench-check adt adtcheck)
add_dependencies(bench-dissection adt)
