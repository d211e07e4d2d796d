/* Requests that await their response: unanswered.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/diagnose/commands.h"
#include "analysis/diagnose/stall.h"

enum {
    ADT_REQUESTS = 2 * ADT_EXCHANGE_IDS, /* by X_ORIGIN, then exchange ID */
};

/* Those of one link. */
typedef struct {
    adt_request_t requests[ADT_REQUESTS + 1]; /* and one whose ID has gone to a newer one */
    uint32_t open;                            /* a bit for each that is being timed */
    int64_t clock;
    int64_t reviewed;  /* when they were last looked through */
    int64_t allowance; /* for a response that is lost once, or waits behind other frames */
    int64_t heard;     /* the clock at the frame before */
    bool awaited;      /* that frame calls for an ACK */
    uint32_t quiet_at; /* the position at which the link last ended a long quiet */
    uint32_t deafness; /* these two are the tap's counts of such doubts */
    uint32_t flaws;
    uint8_t last_id[2]; /* by X_ORIGIN */
    bool paused;        /* a port is, and so may not respond */
} adt_requests_t;

/* What the drive last said in its VHF data. */
typedef struct {
    bool active;
    uint32_t id; /* of the frame; 0 if there was none */
} adt_activity_t;

/* The request of the present frame's exchange; NULL if the capture lacks it. */
const adt_request_t *adt_request_of(const adt_requests_t *requests, const adt_moment_t *moment);

void adt_requests_take(adt_story_t *story, adt_requests_t *requests, const adt_stall_t *stall,
                       const adt_activity_t *activity, const adt_moment_t *moment);
