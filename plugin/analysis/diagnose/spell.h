/* A spell in which nothing gets through: what each side has done in it, and what that shows.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/diagnose/story.h"

enum {
    ADT_FIRST_TRIES = 3, /* make a silence on a link that has never been up */
    ADT_SILENT_TRIES =
        4, /* otherwise: a frame, two Initiate Recovery IUs and a login (4.6.2.5.4) */
    ADT_CHANCE_TRIES =
        7,               /* and the logins that it may take until both are at 9600 baud (4.6.2.2) */
    ADT_MANY_LOGINS = 5, /* that begin, and do not complete */
};

/* What has happened since a side last acknowledged anything. */
typedef struct {
    uint32_t tries; /* by its peer, each after a wait */
    uint32_t clear; /* those that the tap heard intact */
    uint32_t own_frames;
    uint32_t own_garbage;
    bool refused; /* the latest was a connection */
    adt_mark_t first;
    int64_t last_try;
} adt_run_t;

/* One side's part. */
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
    adt_run_t run;
} adt_party_t;

typedef struct {
    adt_mark_t first; /* no id if there is no spell */
    uint32_t count;   /* of tries */
    bool begins_with_login;
    bool restarted;           /* a restart accounts for it, if it is brief */
    bool was_reset;           /* it is too long for that, and ended as after a reset */
    const adt_entry_t *cause; /* the latest incident that may account for it */
    adt_entry_t *entry;       /* that shows it; NULL until it is grave enough */
    adt_party_t parties[2];

    /* The latest reading. */
    adt_sign_t sign;
    uint8_t side;
    adt_mark_t from;
    uint32_t tries; /* that it rests on */
} adt_spell_t;

/* Whether a side has ignored enough frames that the tap heard intact. */
bool adt_party_is_silent(const adt_story_t *story, const adt_party_t *party);

/* Updates the reading. One that no longer fits stands until there is another. */
void adt_spell_read(const adt_story_t *story, adt_spell_t *spell);
