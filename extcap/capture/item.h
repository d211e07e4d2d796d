/* A record on its way to the file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <glib.h>

#include "wire/deframer.h"
#include "wire/record.h"

typedef struct {
    GList node; /* for whichever queue holds it; node.data is the item */
    int64_t time;
    int64_t rank;        /* what it is sorted by */
    int64_t due;         /* when it may leave the hold-back */
    uint64_t serial;     /* tells it from all others */
    adt_record_t record; /* its kind is 0 for a packet that is no record */
    size_t length;       /* 0 for no record, but word that the link is gone */
    uint8_t packet[];
} adt_item_t;

/* `like` gives all of the record but its kind and damage. Free an item with g_free(). */
adt_item_t *adt_item_new(const adt_record_t *like, int64_t time, size_t length);
adt_item_t *adt_item_of_piece(const adt_record_t *like, const adt_piece_t *piece);
adt_item_t *adt_item_of_event(const adt_record_t *like, int64_t time, const adt_event_t *event);

const uint8_t *adt_item_body(const adt_item_t *item);
size_t adt_item_body_length(const adt_item_t *item);

/* False if it holds no event. */
bool adt_item_event(const adt_item_t *item, adt_event_t *event);
