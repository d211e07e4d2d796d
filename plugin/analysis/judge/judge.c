/* Puts observations to the rules.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/judge/judge.h"

_Static_assert(ADT_SAW_COUNT <= 64 && ADT_RULE_COUNT <= UINT8_MAX, "they fit the tables");

static const struct {
    void (*function)(const adt_judge_t *judge, const adt_observation_t *seen);
    uint64_t wants; /* a bit for each adt_observed_t */
} checks[ADT_RULE_COUNT] = {
#define ON(what)                                                        (UINT64_C(1) << ADT_SAW_##what)
#define CHECK(name, wants)                                              adt_check_##name, (wants)
#define APART                                                           NULL, 0
#define ADT_RULE(id, name, severity, clause, revisions, summary, check) {check},
#include "analysis/rules.def"
};

void
adt_rulebook_fill(adt_rulebook_t *rulebook)
{
    for (adt_observed_t what = 0; what < ADT_SAW_COUNT; what++) {
        uint8_t *next = rulebook->rules[what];

        for (adt_rule_id_t rule = 0; rule < ADT_RULE_COUNT; rule++) {
            if ((checks[rule].wants >> what & 1) != 0) {
                *next++ = (uint8_t)rule;
            }
        }
        *next = ADT_RULE_COUNT;
    }
}

adt_verdict_t
adt_judge(const adt_rulebook_t *rulebook, const adt_link_t *link, size_t count)
{
    const adt_observation_t *first = link->common->observations;
    adt_verdict_t verdict = {.resends = ADT_NO_COUNTER};
    adt_judge_t judge = {.facts = link->facts, .verdict = &verdict};

    for (const adt_observation_t *seen = first; seen < first + count; seen++) {
        judge.seen = seen;
        judge.evidence = seen->link->evidence; /* a new connection can end another link's session */
        if (judge.evidence->suspecting) {
            adt_weigh(&judge);
        }
        for (const uint8_t *rule = rulebook->rules[seen->what]; *rule != ADT_RULE_COUNT; rule++) {
            judge.rule = *rule;
            checks[*rule].function(&judge, seen);
        }
    }
    return verdict;
}
