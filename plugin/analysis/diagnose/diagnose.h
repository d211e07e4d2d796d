/* Folds facts and findings into incidents. It reads follow/, and never writes to it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/diagnose/requests.h"

/* One for each capture. */
typedef struct adt_diagnosis adt_diagnosis_t;

/* One for each link. Start it as all zeroes, but for the first member. */
typedef struct {
    adt_diagnosis_t *diagnosis;
    struct adt_dossier *dossier; /* its story, and all that tells it */
    uint8_t first_side;          /* which of the story's sides is the link's ports[0] */
    adt_role_t first_role;       /* that port's, when last looked at */
    bool closed;
    bool paired; /* `pair` is of the present frame */
    adt_pair_t pair;
    adt_requests_t requests;
} adt_watch_t;

/* NULL when out of memory. */
adt_diagnosis_t *adt_diagnosis_new(void);
void adt_diagnosis_free(adt_diagnosis_t *diagnosis);

/* These two are as adt_analysis_set_limit() and adt_analysis_incidents(). */
void adt_diagnosis_set_limit(adt_diagnosis_t *diagnosis, adt_limit_id_t limit, uint32_t seconds);
adt_incident_t *adt_diagnosis_report(const adt_diagnosis_t *diagnosis, int64_t origin,
                                     size_t *count);

/* An intact frame from `port` meets its acknowledgement, which has yet to take effect. */
void adt_diagnose_pair(adt_watch_t *watch, const adt_link_t *link, const adt_port_t *port,
                       const adt_sent_t *sent, const adt_ack_t *ack);

/* Takes whatever a link has just followed and judged, and marks its facts. `sender` may be NULL. */
void adt_diagnose(adt_watch_t *watch, const adt_port_t *sender, adt_moment_t *moment);

void adt_diagnose_datagram(adt_diagnosis_t *diagnosis, const adt_sighting_t *sighting,
                           adt_facts_t *facts);
