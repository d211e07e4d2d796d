/* One channel of a trace.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "import/read/channel.h"

static void
keep_piece(const adt_piece_t *piece, void *context)
{
    channel_t *channel = context;
    /* The deframer is given orders for times. A piece ends in this chunk or in the one before. */
    const item_t item = {
        .place = piece->time == channel->feeding.order ? channel->feeding : channel->last,
        .began = channel->began,
        .length = (uint32_t)piece->length,
        .kind = piece->is_frame ? ITEM_FRAME : ITEM_STRAY,
        .detail = piece->damage,
    };

    channel->began = channel->feeding.time;
    evidence_add(&channel->evidence, channel->revision, piece);
    if (piece->is_frame) {
        channel->shares_time |= channel->has_frame && item.place.time == channel->frame_time;
        channel->frame_time = item.place.time;
        channel->has_frame = true;
    }
    if (channel->failure == NULL &&
        spool_write(&channel->items, &item, sizeof item, &channel->failure)) {
        spool_write(&channel->items, piece->bytes, piece->length, &channel->failure);
    }
}

channel_t *
channel_new(const char *name, const adt_revision_t *revision)
{
    channel_t *channel = g_new0(channel_t, 1);

    channel->name = g_strdup(name);
    channel->revision = revision;
    channel->earliest = INT64_MAX;
    channel->latest = INT64_MIN;
    channel->deframer = adt_deframer_new(keep_piece, channel);
    if (channel->deframer == NULL) {
        g_error("out of memory");
    }
    return channel;
}

void
channel_free(channel_t *channel)
{
    adt_deframer_free(channel->deframer);
    spool_clear(&channel->items);
    spool_clear(&channel->errors);
    g_free(channel->next_item);
    g_free(channel->name);
    g_free(channel);
}

static void
cover(channel_t *channel, int64_t time)
{
    channel->earliest = MIN(channel->earliest, time);
    channel->latest = MAX(channel->latest, time);
}

static bool
all_kept(channel_t *channel, GError **error)
{
    if (channel->failure != NULL) {
        g_propagate_error(error, g_steal_pointer(&channel->failure));
        return false;
    }
    return true;
}

bool
channel_put(channel_t *channel, place_t place, const uint8_t *bytes, size_t length, bool line_error,
            GError **error)
{
    const adt_chunk_t chunk = {bytes, length, place.order, 0, line_error};

    if (!adt_deframer_in_frame(channel->deframer) && !adt_deframer_has_stray(channel->deframer)) {
        channel->began = place.time;
    }
    channel->feeding = place;
    adt_deframer_feed(channel->deframer, &chunk);
    channel->last = place;
    channel->size += length;
    cover(channel, place.time);
    return all_kept(channel, error);
}

bool
channel_put_error(channel_t *channel, const line_error_t *line_error, GError **error)
{
    cover(channel, line_error->to);
    return spool_write(&channel->errors, line_error, sizeof *line_error, error);
}

bool
channel_close(channel_t *channel, GError **error)
{
    adt_deframer_flush(channel->deframer);
    return all_kept(channel, error);
}

/* Has the next item and the next line error at hand, as far as there are any. */
static bool
look_ahead(channel_t *channel, GError **error)
{
    if (channel->next_item == NULL && !spool_is_read(&channel->items)) {
        item_t head;
        if (!spool_read(&channel->items, &head, sizeof head, error)) {
            return false;
        }
        channel->next_item = g_malloc(sizeof head + head.length);
        *channel->next_item = head;
        if (!spool_read(&channel->items, channel->next_item->bytes, head.length, error)) {
            return false;
        }
    }
    if (!channel->has_next_error && !spool_is_read(&channel->errors)) {
        channel->has_next_error = true;
        return spool_read(&channel->errors, &channel->next_error, sizeof(line_error_t), error);
    }
    return true;
}

bool
channel_take(channel_t *channel, item_t **item, GError **error)
{
    const line_error_t *line_error = &channel->next_error;

    while (look_ahead(channel, error)) {
        item_t *next = channel->next_item;

        if (!channel->has_next_error || (next != NULL && line_error->from > next->place.time)) {
            *item = g_steal_pointer(&channel->next_item);
            return true;
        }
        channel->has_next_error = false;
        if (next == NULL || line_error->to < next->began) {
            *item = g_new(item_t, 1);
            **item = (item_t){.place.time = line_error->to,
                              .kind = ITEM_LINE_ERROR,
                              .detail = (uint16_t)line_error->kind};
            return true;
        }
        next->detail |= ADT_DAMAGE_LINE;
    }
    return false;
}
