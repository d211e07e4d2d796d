/* Reads from a link's good frames when its ports will change their rate (ADT-3 4.2, 4.3, 7.5).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "capture/feed.h"
#include "wire/mixture.h"

typedef struct {
    uint32_t baud;
    adt_rate_cause_t cause; /* with ADT_RATE_LOCK the rate stays as it is */
} adt_retune_t;

typedef struct {
    bool heard;
    adt_login_t offer;      /* its last Port Login */
    uint8_t exchange;       /* that the offer was in */
    bool accepts_second;    /* the offer repeats its own terms, which the peer has accepted */
    bool acknowledged;      /* the offer has ACCEPT set, and got an ACK */
    unsigned recoveries;    /* Initiate Recovery IUs in a row that have had no ACK */
    int64_t changes_at;     /* when it will have changed its rate, if no frame comes; 0 for never */
    adt_rate_cause_t cause; /* of that: a login, or a failure that leads back to 9600 */
} adt_steered_port_t;

/* Starts as all zeroes but for the revision. Only steering.c writes it. */
typedef struct {
    const adt_revision_t *revision;
    adt_matcher_t matcher;
    adt_steered_port_t ports[ADT_ROLE_DRIVE + 1];
    adt_login_t agreed; /* all zeroes when not known */
    uint32_t expected;  /* the rate to which garbage would now point; 0 for none */

    bool spoke[ADT_ROLE_DRIVE + 1];
    adt_mixture_t mixture; /* while only one wire has */
    adt_role_t mixed;      /* that wire, if it carries both directions */
    adt_iu_t leaving;      /* on that: Port Logout or Device Reset, if it was the last frame */
} adt_steering_t;

void adt_steering_hears(adt_steering_t *steering, adt_role_t sender, bool hears);

/* `baud` is the rate at which the frame was heard. The result has a rate of 0 for no change. */
adt_retune_t adt_steering_frame(adt_steering_t *steering, adt_role_t sender,
                                const adt_piece_t *frame, uint32_t baud);

/* INT64_MAX if no port is about to change its rate. */
int64_t adt_steering_deadline(const adt_steering_t *steering);
adt_retune_t adt_steering_tick(adt_steering_t *steering, int64_t now);

/* Forgets what was under way, when frames have been missed. */
void adt_steering_forget(adt_steering_t *steering);
