/* What is wrong with the capture itself: poor-capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/diagnose/story.h"

typedef struct {
    uint32_t recovered_at; /* the position of the latest Initiate Recovery */
    uint32_t lost_at;      /* and of the latest loss that the tap has admitted */
    uint32_t cut_at;       /* and of the latest partial frame */
    uint32_t missed_at;    /* and of the latest missed frame that was counted */
    uint32_t last_garbage; /* its id */

    /* Since the last intact frame. */
    uint32_t garbage[3];
    adt_mark_t garbage_first;
    adt_entry_t *unheard;
} adt_gaps_t;

void adt_gaps_take(adt_story_t *story, adt_gaps_t *gaps, const adt_moment_t *moment);
