/* The hold-back: records wait here, sorted, until nothing can come that belongs before them.
 *
 * It has no clock: the caller gives each item a rank and a moment to be due, on any scale.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "capture/item.h"
#include "capture/matcher.h"

enum {
    ADT_ORDER_SIZE = 4 * 1024 * 1024 /* with more bytes than this held, items leave early */
};

/* Starts as all zeroes. */
typedef struct {
    GQueue items;
    size_t size;
    uint64_t serial;
    int64_t floor; /* the rank of the last item to leave */
} adt_order_t;

/* Takes the item, and puts it after all those of its rank or less. */
void adt_order_add(adt_order_t *order, adt_item_t *item);

/* The same for a good frame of a link whose directions are delivered with different delays. Its
 * rank is its time. A time of reading is never too early, so where cause would follow effect, the
 * cause is dated back to just before it, along with what its sender sent earlier. */
void adt_order_add_frame(adt_order_t *order, adt_item_t *item, adt_matcher_t *matcher,
                         const adt_revision_t *revision);

/* The first item if it is due, for the caller to free; otherwise NULL. Ranks never decrease. */
adt_item_t *adt_order_take(adt_order_t *order, int64_t now);

/* When the first item will be due; INT64_MAX if there is none. */
int64_t adt_order_next(const adt_order_t *order);
