/* Faults that the protocol recovers from, when they recur: noise, slow-port and refusals.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/diagnose/story.h"

typedef struct {
    struct {
        adt_mark_t damaged;    /* the latest garbage */
        adt_mark_t began;      /* its latest recovery */
        adt_entry_t *loser;    /* the incident that this recovery's time goes to, or NULL */
        uint32_t late;         /* the id of its latest frame to be acknowledged late */
        uint32_t second_tries; /* its frames in a row that got through only when resent */
        uint32_t first_try;    /* the id of the first one's recovery */
    } sides[3];
    uint64_t refused[2]; /* a bit for each type of IU that the side has had refused of late */
} adt_faults_t;

static inline uint64_t
adt_iu_bit(adt_iu_t iu)
{
    return UINT64_C(1) << (iu & 63);
}

void adt_faults_take(adt_story_t *story, adt_faults_t *faults, const adt_moment_t *moment);
