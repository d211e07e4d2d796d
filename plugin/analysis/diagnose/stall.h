/* Stalls: stretches in which the ports try, and neither a login nor a numbered frame gets through.
 * They give never-up and silence, and the outages that a breach or a foreign protocol causes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/diagnose/spell.h"

/* A stall that is shorter may be part of a restart. */
#define ADT_BRIEF ADT_SECONDS(5)

/* Frames that are closer together are one try. */
#define ADT_TRIES_APART (ADT_LEAST_TIMEOUT - ADT_LEAST_TIMEOUT / 10)

typedef struct {
    adt_spell_t now;
    adt_entry_t before;  /* its entry, as that was without it */
    int64_t away_until;  /* the end of the latest logout duration */
    uint32_t recoveries; /* in the whole story */
} adt_stall_t;

void adt_stall_take(adt_story_t *story, adt_stall_t *stall, const adt_moment_t *moment);

/* A side has sent a routine frame, which awaits its ACK and was not taken at the time. */
void adt_stall_begin(adt_stall_t *stall, uint8_t side, const adt_mark_t *mark);

/* Another incident accounts for the stall so far. */
void adt_stall_drop(adt_stall_t *stall);

/* Whether a side has left several tries unanswered. */
bool adt_stall_is_silent(const adt_stall_t *stall, uint8_t side);

/* Whether the line is so noisy that a stall of so many tries may have come by chance. */
bool adt_stall_may_be_chance(const adt_story_t *story, const adt_stall_t *stall, uint32_t tries);
