/* The causes that account for other trouble: breach and foreign.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/diagnose/story.h"
#include "wire/foreign.h"

typedef struct {
    adt_recogniser_t recogniser;
    adt_mark_t first; /* the garbage that it has been fed; no id if there is none */
    uint32_t pieces;
    adt_entry_t *entry;
} adt_wire_t;

/* Takes the present frame's violations. */
void adt_breaches_take(adt_story_t *story);

/* The present frame is a NAK, or begins a recovery, or ends a session. */
void adt_breaches_fault(adt_story_t *story);

/* Takes garbage from a side's wire, or the intact frame that follows it. */
void adt_foreign_take(adt_story_t *story, adt_wire_t *wire, const adt_moment_t *moment);
