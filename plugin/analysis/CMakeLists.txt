# SPDX-License-Identifier: GPL-2.0-or-later
add_library(adt_analysis STATIC
  analysis.c connection.c dialect.c discovery.c exchange.c facts.c findings.c flow.c form.c infer.c
  line.c login.c numbering.c pairing.c recovery.c roles.c rules.c session.c task.c)
target_link_libraries(adt_analysis PUBLIC adt_wire)
adt_strict(adt_analysis)
