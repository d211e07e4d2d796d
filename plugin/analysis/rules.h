/* The table of rules: everything that the analysis can say is wrong.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/revision.h"

/* Whose trouble it is. */
typedef enum {
    ADT_SEVERITY_GAP,       /* the capture's */
    ADT_SEVERITY_FAULT,     /* the line's or a device's, of a kind that the protocol provides for */
    ADT_SEVERITY_VIOLATION, /* a port broke a rule */
} adt_severity_t;

typedef enum {
#define ADT_RULE(id, name, severity, clause, revisions, summary, check) ADT_RULE_##id,
#include "analysis/rules.def"
#undef ADT_RULE
    ADT_RULE_COUNT,
} adt_rule_id_t;

typedef struct {
    const char *name; /* stable: scripts depend on it */
    adt_severity_t severity;
    const char *clause; /* of ADT-3; empty where the standard has no say */
    uint8_t revisions;  /* a bit for each adt_revision_id_t that has the rule */
    const char *summary;
} adt_rule_t;

const adt_rule_t *adt_rule(adt_rule_id_t id);

/* Whether a revision has the rule. */
bool adt_rule_applies(adt_rule_id_t id, const adt_revision_t *revision);

/* "gap", "fault" or "violation". */
const char *adt_severity_name(adt_severity_t severity);
