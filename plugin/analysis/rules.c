/* The table of rules.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/rules.h"

/* The sets of revisions that rules.def names. */
enum {
    ADT3 = 1 << ADT_REVISION_ADT3,
    NOT_2002 = ADT3 | 1 << ADT_REVISION_03_355R1 | 1 << ADT_REVISION_03_355R6,
    ONLY_2002 = 1 << ADT_REVISION_02_329R2,
    ADT3_2002 = ADT3 | ONLY_2002,
    ALL = NOT_2002 | ONLY_2002,
    DRAFTS = ALL & ~ADT3,
};

static const adt_rule_t rules[ADT_RULE_COUNT] = {
#define ADT_RULE(id, name, severity, clause, revisions, summary, check)                            \
    {name, ADT_SEVERITY_##severity, clause, revisions, summary},
#include "analysis/rules.def"
#undef ADT_RULE
};

const adt_rule_t *
adt_rule(adt_rule_id_t id)
{
    return &rules[id];
}

bool
adt_rule_applies(adt_rule_id_t id, const adt_revision_t *revision)
{
    return (rules[id].revisions >> revision->id & 1) != 0;
}

const char *
adt_severity_name(adt_severity_t severity)
{
    static const char *const names[] = {"gap", "fault", "violation"};
    return names[severity];
}
