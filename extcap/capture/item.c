/* A record on its way to the file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "capture/item.h"

#include <string.h>

enum {
    BODY_AT = ADT_RECORD_TAGS_SIZE + ADT_RECORD_HEADER_SIZE
};

adt_item_t *
adt_item_new(const adt_record_t *like, int64_t time, size_t length)
{
    adt_item_t *item = g_malloc(sizeof *item + length);

    *item = (adt_item_t){.node.data = item, .time = time, .record = *like, .length = length};
    return item;
}

adt_item_t *
adt_item_of_piece(const adt_record_t *like, const adt_piece_t *piece)
{
    adt_item_t *item = adt_item_new(like, piece->time, BODY_AT + piece->length);

    item->record.kind = piece->is_frame ? ADT_RECORD_FRAME : ADT_RECORD_STRAY;
    item->record.damage = piece->damage;
    adt_record_encode(&item->record, item->packet);
    memcpy(item->packet + BODY_AT, piece->bytes, piece->length);
    return item;
}

adt_item_t *
adt_item_of_event(const adt_record_t *like, int64_t time, const adt_event_t *event)
{
    adt_item_t *item = adt_item_new(like, time, BODY_AT + adt_event_size(event));

    item->record.kind = ADT_RECORD_EVENT;
    item->record.damage = 0;
    adt_record_encode(&item->record, item->packet);
    adt_event_encode(event, item->packet + BODY_AT);
    return item;
}

const uint8_t *
adt_item_body(const adt_item_t *item)
{
    return item->packet + BODY_AT;
}

size_t
adt_item_body_length(const adt_item_t *item)
{
    return item->length - BODY_AT;
}

bool
adt_item_event(const adt_item_t *item, adt_event_t *event)
{
    return item->length > 0 && item->record.kind == ADT_RECORD_EVENT &&
           adt_event_decode(adt_item_body(item), adt_item_body_length(item), event);
}
