/* Sessions that end without a logout: restart, and login-loop if they keep doing so.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/diagnose/stall.h"

typedef struct {
    adt_mark_t completed; /* the latest login */
    uint32_t work;        /* the story's count by then */
    bool fast;            /* it agreed on more than the default rate */

    uint32_t refused_at[3];   /* the position of the latest NAK for a side's frame */
    uint32_t recovered_at[3]; /* and of its latest Initiate Recovery, or other second try */

    bool must_recover[3]; /* a NAK has asked it to, and the tap has not heard it do so */

    /* The end of the session that followed. */
    adt_mark_t broken; /* no id while it lasts */
    uint8_t breaker;
    bool closed;    /* with its connection, and no new one has come */
    bool explained; /* by an outage of another kind */

    /* The sessions in a row that did little work. */
    uint32_t rounds;
    uint32_t broken_by[3];
    adt_mark_t loop_first;
    adt_entry_t *loop; /* while it lasts */
} adt_logins_t;

/* Comes before the stall takes the same moment. */
void adt_logins_take(adt_story_t *story, adt_logins_t *logins, adt_stall_t *stall,
                     const adt_moment_t *moment);
