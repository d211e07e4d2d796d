/* Folds facts and findings into incidents.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/diagnose/diagnose.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    ROOM = 256
};

struct adt_diagnosis {
    uint32_t limits[ADT_LIMIT_COUNT];
    uint32_t count;
    adt_incident_t incidents[ROOM];
};

adt_diagnosis_t *
adt_diagnosis_new(void)
{
    return calloc(1, sizeof(adt_diagnosis_t));
}

void
adt_diagnosis_free(adt_diagnosis_t *diagnosis)
{
    free(diagnosis);
}

void
adt_diagnosis_set_limit(adt_diagnosis_t *diagnosis, adt_limit_id_t limit, uint32_t seconds)
{
    diagnosis->limits[limit] = seconds;
}

void
adt_diagnose(adt_diagnosis_t *diagnosis, uint32_t link, const adt_sighting_t *sighting,
             adt_facts_t *facts)
{
    for (const adt_finding_t *f = facts->findings; f < facts->findings + facts->finding_count;
         f++) {
        adt_incident_t *it = diagnosis->incidents;
        const adt_incident_t *end = it + diagnosis->count;

        while (it < end && (it->link != link || it->rule != f->rule || it->port != f->by)) {
            it++;
        }
        if (adt_rule(f->rule)->severity != ADT_SEVERITY_VIOLATION ||
            it == diagnosis->incidents + ROOM) {
            continue;
        }
        if (it == end) {
            *it = (adt_incident_t){.index = diagnosis->count++,
                                   .kind = ADT_INCIDENT_BREACH,
                                   .link = link,
                                   .port = f->by,
                                   .rule = f->rule,
                                   .first = sighting->id,
                                   .start = sighting->untimed ? ADT_NO_TIME : sighting->time,
                                   .duration = ADT_NO_TIME,
                                   .advice = "Report it to the maker of that port's firmware."};
            (void)snprintf(it->summary, sizeof it->summary, "A port broke the rule %s: %s.",
                           adt_rule(f->rule)->name, f->message);
        }
        it->count++;
        it->last = sighting->id;
        if (it->start != ADT_NO_TIME) {
            it->duration = sighting->time - it->start;
        }
        if (facts->incident_count < ADT_MAX_INCIDENT_MARKS) {
            facts->incidents[facts->incident_count++] = (adt_incident_mark_t){it->index, it->kind};
        }
    }
}

adt_incident_t *
adt_diagnosis_report(const adt_diagnosis_t *diagnosis, int64_t origin, size_t *count)
{
    adt_incident_t *list = calloc(diagnosis->count + 1, sizeof *list);

    *count = list != NULL ? diagnosis->count : 0;
    for (size_t i = 0; i < *count; i++) {
        list[i] = diagnosis->incidents[i];
        list[i].start -= list[i].start != ADT_NO_TIME ? origin : 0;
    }
    return list;
}
