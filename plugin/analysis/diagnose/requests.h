/* Requests that await their response: unanswered.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/diagnose/stall.h"

enum {
    ADT_REQUESTS = 2 * ADT_EXCHANGE_IDS, /* by X_ORIGIN, then exchange ID */
};

typedef struct {
    adt_mark_t mark;
    int64_t since; /* on the link's clock: from when the wait counts */
    uint32_t exchange;
    uint32_t due_at; /* the position at which it was first seen to be overdue; 0 if not yet */
    adt_iu_t iu;
    adt_limit_id_t limit;
    uint8_t target; /* the side that is to respond */
    uint16_t lun;
    uint8_t opcode;
    uint8_t page; /* of LOG SENSE */
    bool loads;
    bool acknowledged;
    bool overdue;
    bool awaits_data; /* from the side that sent it */
    uint8_t doubt;    /* its response may be in a gap, until so many signs have said otherwise */
} adt_request_t;

/* Those of one link. */
typedef struct {
    adt_request_t requests[ADT_REQUESTS + 1]; /* and one whose ID has gone to a newer one */
    uint32_t open;                            /* a bit for each that is being timed */
    int64_t clock;
    int64_t allowance;  /* for a response that is lost once, or waits behind other frames */
    uint32_t deafness;  /* the tap's count of such doubts */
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

/* "INQUIRY", "a poll", ... */
void adt_request_name(const adt_story_t *story, const adt_request_t *request, char *name,
                      size_t size);

void adt_requests_take(adt_story_t *story, adt_requests_t *requests, const adt_stall_t *stall,
                       const adt_activity_t *activity, const adt_moment_t *moment);
