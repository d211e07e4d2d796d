/* Puts the damage of a frame into words.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/observation.h"

typedef struct {
    char text[80];
} adt_damage_text_t;

/* For ADT_SAW_CORRUPT_FRAME. */
adt_damage_text_t adt_describe_damage(const adt_observation_t *seen);
