/* Puts observations to the rules.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_ANALYSIS_JUDGE_JUDGE_H
#define ADT_ANALYSIS_JUDGE_JUDGE_H

#include "analysis/judge/evidence.h"

/* For each kind of observation, the rules that want it, up to an ADT_RULE_COUNT. */
typedef struct {
    uint8_t rules[ADT_SAW_COUNT][ADT_RULE_COUNT + 1];
} adt_rulebook_t;

void adt_rulebook_fill(adt_rulebook_t *rulebook);

/* Adds to the findings and to the verdict. */
void adt_judge(const adt_rulebook_t *rulebook, adt_evidence_t *evidence,
               const adt_observation_t *seen, adt_facts_t *facts, adt_verdict_t *verdict);

#endif
