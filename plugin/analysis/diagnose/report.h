/* The list of incidents: their figures and their order.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/diagnose/stall.h"

typedef struct {
    struct adt_ranked *items; /* NULL when out of memory */
    size_t count;
    int64_t origin;
} adt_report_t;

adt_report_t adt_report_begin(const adt_casebook_t *book, int64_t origin);
void adt_report_story(adt_report_t *report, const adt_story_t *story, const adt_stall_t *stall);

/* As adt_analysis_incidents(). */
adt_incident_t *adt_report_finish(adt_report_t *report, size_t *count);
