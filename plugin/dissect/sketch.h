/* A few words for each frame, and a few facts about each link: what adtcheck draws from.
 *
 * Nothing else is decoded, and no byte is quoted but those of INQUIRY's names.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "check/lines.h"
#include "dissect/intake.h"

typedef struct {
    row_kind_t kind;
    link_state_t state;
    int number;              /* the frame number, or NO_NUMBER */
    const char *label;       /* it lasts until the next call */
    const char *drive_state; /* empty unless the frame tells it */
} adt_sketch_t;

typedef struct adt_sketcher adt_sketcher_t;

/* The same fact may be told again, but not for every frame. */
typedef void (*adt_fact_fn)(uint32_t link, fact_kind_t kind, const char *text);

/* One for each link. It lasts as long as the capture file. */
adt_sketcher_t *adt_sketcher_new(adt_fact_fn tell);

adt_sketch_t adt_sketch(adt_sketcher_t *self, const adt_arrival_t *arrival);
