/* Incidents: one cause of trouble, however many frames it took.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/rules.h"
#include "wire/iu.h"

enum {
    ADT_MAX_SENTENCES = 400 /* bytes */
};

typedef enum {
    ADT_INCIDENT_NEVER_UP,
    ADT_INCIDENT_SILENCE,
    ADT_INCIDENT_UNANSWERED,
    ADT_INCIDENT_LOGIN_LOOP,
    ADT_INCIDENT_RATE_MISMATCH,
    ADT_INCIDENT_REFUSALS,
    ADT_INCIDENT_RESTART,
    ADT_INCIDENT_SLOW_PORT,
    ADT_INCIDENT_NOISE,
    ADT_INCIDENT_BREACH,
    ADT_INCIDENT_DEVICE_ERROR,
    ADT_INCIDENT_FOREIGN,
    ADT_INCIDENT_POOR_CAPTURE,
    ADT_INCIDENT_KIND_COUNT,
} adt_incident_kind_t;

typedef struct {
    uint32_t index; /* counts from 0 across all links, in the order in which they became known */
    adt_incident_kind_t kind;
    uint32_t link;      /* of its first frame; ADT_NO_INDEX for discovery */
    adt_role_t port;    /* where to look; unknown if the capture cannot tell */
    adt_rule_id_t rule; /* of a breach; otherwise ADT_RULE_COUNT */
    uint64_t count;     /* how often it showed */
    uint32_t first;     /* these two are the caller's ids */
    uint32_t last;
    int64_t start; /* from the origin; this and the next are ADT_NO_TIME in an untimed capture */
    int64_t duration;
    bool outage;
    bool resolved;                   /* it was over before the capture ended */
    char summary[ADT_MAX_SENTENCES]; /* ASCII: what happened */
    char advice[ADT_MAX_SENTENCES];  /* likewise: what to do */
} adt_incident_t;

/* How long a response may take before it is overdue. */
typedef enum {
    ADT_LIMIT_POLL,
    ADT_LIMIT_COMMAND,
    ADT_LIMIT_FIRMWARE, /* from here to ADT_LIMIT_LONG, the drive's activity holds the clock */
    ADT_LIMIT_MOTION,
    ADT_LIMIT_CHANGER,
    ADT_LIMIT_LONG,
    ADT_LIMIT_START,
    ADT_LIMIT_COUNT,
} adt_limit_id_t;

typedef struct {
    const char *name; /* of its preference; a released one never changes */
    const char *title;
    const char *description;
    uint32_t seconds; /* the default */
} adt_limit_t;

const adt_limit_t *adt_limit(adt_limit_id_t id);

/* Such as "never-up". A released name never changes. */
const char *adt_incident_name(adt_incident_kind_t kind);
