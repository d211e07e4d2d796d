/* Judges one capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "check/tshark.h"

/* The exit statuses. The highest of all captures counts. */
typedef enum {
    OUTCOME_PASSED = 0,
    OUTCOME_FAILED = 1,
    OUTCOME_NOT_JUDGED = 2,
} outcome_t;

typedef struct {
    adt_severity_t fail_on; /* this and worse */
    GHashTable *allowed;    /* a set of rule names */
} policy_t;

/* What the policy makes of a finding. */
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
    uint64_t failing;
    GPtrArray *quotes; /* finding_line() of the first few that fail */
} tally_t;

typedef struct {
    const char *capture;
    outcome_t outcome;
    char *error;        /* why it was not judged, or NULL */
    GPtrArray *tallies; /* tally_t, in link order */
} verdict_t;

typedef void (*finding_fn)(const char *capture, const finding_t *finding, standing_t standing);

/* `command` is as for tshark_read(). `print` is given each finding as it comes. */
verdict_t judge(const GPtrArray *command, const char *capture, const policy_t *policy,
                finding_fn print);
void verdict_clear(verdict_t *verdict);
