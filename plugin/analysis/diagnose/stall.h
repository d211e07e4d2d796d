/* Stalls: stretches in which the ports try, and neither a login nor a numbered frame gets through.
 * They give never-up and silence, and the outages that a breach or a foreign protocol causes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/diagnose/story.h"

/* A stall that is shorter may be part of a restart. */
#define ADT_BRIEF ADT_SECONDS(5)

enum {
    /* A failed recovery, and the logins that it may take until both ports are at 9600 baud. */
    ADT_CHANCE_TRIES = 7
};

/* One side's part in a stall. */
typedef struct {
    uint32_t frames; /* intact, acknowledgements apart */
    uint32_t garbage;
    uint32_t acks; /* NAKs too */
    uint32_t naks;
    uint32_t logins;       /* that begin an exchange */
    uint32_t login_frames; /* all */
    uint32_t recoveries;
    adt_nak_reason_t reason; /* of the latest NAK */
    bool garbled;            /* the last that came from it was garbage */

    /* Since it last acknowledged anything. */
    struct adt_run {
        uint32_t tries; /* by its peer, each after a wait */
        uint32_t clear; /* those that the tap heard intact */
        uint32_t own_frames;
        uint32_t own_garbage;
        bool refused; /* the latest was a connection */

        adt_mark_t first;
        int64_t last_try;
    } run;
} adt_party_t;

typedef struct {
    struct adt_stall_now {
        adt_mark_t first; /* no id if there is no stall */
        bool begins_with_login;
        bool restarted; /* a restart accounts for it, if it is brief */
        bool was_reset; /* it is too long for that, and ended as after a reset */
        uint32_t count; /* of tries */
        const adt_entry_t *cause;
        adt_party_t parties[2];

        /* The latest diagnosis. */
        adt_sign_t sign;
        uint8_t side;
        adt_mark_t from;
        adt_entry_t *entry; /* that shows it; NULL until it is grave enough */
    } now;
    adt_entry_t before; /* that entry, as it was without this stall */
    int64_t away_until; /* the end of the latest logout duration */
    uint32_t recoveries;
} adt_stall_t;

void adt_stall_take(adt_story_t *story, adt_stall_t *stall, const adt_moment_t *moment);

/* Another incident accounts for the stall so far. */
void adt_stall_drop(adt_stall_t *stall);

/* Whether a side has left several tries unanswered. */
bool adt_stall_is_silent(const adt_stall_t *stall, uint8_t side);

/* Whether the line is so noisy that a stall of so many tries may have come by chance. */
bool adt_stall_may_be_chance(const adt_story_t *story, const adt_stall_t *stall, uint32_t tries);
