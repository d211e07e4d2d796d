/* What the story as a whole makes of each entry: whether it follows from another, and whether it
 * has anything of its own to say.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/diagnose/stall.h"

/* The incident that an outage follows from; NULL if there is none. */
const adt_entry_t *adt_cause_of(const adt_story_t *story, const adt_entry_t *entry);

bool adt_is_listed(const adt_story_t *story, const adt_stall_t *stall, const adt_entry_t *entry);
