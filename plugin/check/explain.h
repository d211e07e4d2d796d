/* What each incident and finding means, its usual causes, and what to do about it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdio.h>

#include "analysis/incident.h"

typedef enum {
    EXPLAINS_TOPIC, /* the causes and cure of the rows that follow it */
    EXPLAINS_INCIDENT,
    EXPLAINS_RULE,
} explains_t;

/* A row of explain.def. */
typedef struct {
    explains_t what;
    adt_incident_kind_t kind;
    adt_rule_id_t rule;
    const char *text; /* a topic's title; otherwise the meaning */
    const char *causes;
    const char *cure;
} explanation_t;

/* Ends with a row that has no text. */
extern const explanation_t explanations[];

/* The name of a row's rule or kind of incident; NULL for a topic. */
const char *explained_name(const explanation_t *row);

/* What a rule or a kind of incident means, or NULL. It may have backquotes. */
const char *meaning_of(const char *name);

/* Explains a rule or a kind of incident. If there is none of that name, prints nothing and returns
 * false. */
bool explain(FILE *out, const char *name);
