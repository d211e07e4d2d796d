/* Puts observations to the rules.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/judge/evidence.h"

/* For each kind of observation, the rules that want it, up to an ADT_RULE_COUNT. */
typedef struct {
    uint8_t rules[ADT_SAW_COUNT][ADT_RULE_COUNT + 1];
} adt_rulebook_t;

void adt_rulebook_fill(adt_rulebook_t *rulebook);

/* Puts the link's first `count` observations to the rules, and adds their findings to its facts. */
adt_verdict_t adt_judge(const adt_rulebook_t *rulebook, const adt_link_t *link, size_t count);
