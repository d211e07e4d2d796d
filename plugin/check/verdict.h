/* Judges one capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "check/portrait.h"
#include "check/tshark.h"

/* The exit statuses. The highest of all captures counts. */
typedef enum {
    OUTCOME_PASSED = 0,
    OUTCOME_FAILED = 1,
    OUTCOME_NOT_JUDGED = 2,
} outcome_t;

typedef struct {
    adt_severity_t fail_on; /* this and worse */
    bool fail_on_outage;
    GHashTable *allowed; /* a set of names, of rules and of kinds of incident */
} policy_t;

/* What the policy makes of a finding or an incident. */
typedef enum {
    STANDING_ALLOWED,
    STANDING_NOTED,
    STANDING_FAILS,
} standing_t;

typedef struct {
    int64_t link;
    uint64_t frames;
    uint64_t findings[ADT_SEVERITY_VIOLATION + 1]; /* by severity, less the allowed ones */
    uint64_t violations_by[ADT_ROLE_DRIVE + 1];
    uint64_t allowed;
    uint64_t failing; /* findings */
    uint64_t failing_outages;
    GPtrArray *quotes; /* finding_line() of the first few that fail */
} tally_t;

typedef struct {
    incident_t what;
    standing_t standing; /* a breach is only noted, since its findings fail */
} judged_incident_t;

typedef struct {
    const capture_t *capture;
    const policy_t *policy;
    outcome_t outcome;
    char *error;         /* why it was not judged, or NULL */
    GPtrArray *tallies;  /* tally_t, in link order */
    GArray *incidents;   /* judged_incident_t, the gravest first */
    GStringChunk *words; /* of the incidents */
    spot_t key;          /* where it holds one, or may; the file is NULL if nowhere */
    bool key_is_certain;
} verdict_t;

typedef void (*finding_fn)(const capture_t *capture, const finding_t *finding, standing_t standing);

/* `command` is as for tshark_read(). `print` is given each finding as it comes, and `portrait`
 * all that it wants. Either may be NULL. */
verdict_t judge(const GPtrArray *command, const capture_t *capture, const policy_t *policy,
                finding_fn print, portrait_t *portrait);
void verdict_clear(verdict_t *verdict);

static inline const judged_incident_t *
verdict_incident(const verdict_t *verdict, guint index)
{
    return &g_array_index(verdict->incidents, judged_incident_t, index);
}
