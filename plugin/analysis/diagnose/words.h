/* What an incident says.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/diagnose/story.h"

/* Writes the summary and the advice of an incident whose other members are filled in. */
void adt_words_write(const adt_story_t *story, const adt_entry_t *entry, int64_t origin,
                     adt_incident_t *incident);
