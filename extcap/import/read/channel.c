/* One channel of a trace.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "import/read/channel.h"

#include <gio/gio.h>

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
    adt_recogniser_feed_piece(&channel->recogniser, piece);
    if (piece->is_frame) {
        channel->shares_time |= channel->has_frame && item.place.time == channel->frame_time;
        channel->frame_time = item.place.time;
        channel->has_frame = true;
    }
    spool_write(&channel->items, &item, sizeof item);
    spool_write(&channel->items, piece->bytes, piece->length);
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

/* A file's times may be anything. */
static int64_t
elapsed(int64_t from, int64_t to)
{
    return to <= from ? 0 : (int64_t)MIN((uint64_t)to - (uint64_t)from, INT64_MAX);
}

/* Silence never ends a frame, unless its SOF was part of an LDI packet. */
static bool
ends_in_silence(const channel_t *channel)
{
    return adt_deframer_has_stray(channel->deframer) ||
           adt_recognised(&channel->recogniser) == ADT_FOREIGN_LDI;
}

void
channel_put(channel_t *channel, place_t place, const uint8_t *bytes, size_t length, bool line_error)
{
    const adt_chunk_t chunk = {bytes, length, place.order, 0, line_error};

    if (ends_in_silence(channel) &&
        adt_deframer_is_stale(channel->deframer, elapsed(channel->began, place.time),
                              elapsed(channel->last.time, place.time),
                              MAX(length, channel->last_length))) {
        adt_deframer_flush(channel->deframer);
    }
    if (!adt_deframer_in_frame(channel->deframer) && !adt_deframer_has_stray(channel->deframer)) {
        channel->began = place.time;
    }
    channel->feeding = place;
    adt_recogniser_preview(&channel->recogniser, bytes, length);
    adt_deframer_feed(channel->deframer, &chunk);
    channel->last = place;
    channel->last_length = length;
    channel->size += length;
    cover(channel, place.time);
}

void
channel_put_error(channel_t *channel, const line_error_t *line_error)
{
    cover(channel, line_error->to);
    spool_write(&channel->errors, line_error, sizeof *line_error);
}

bool
channel_speaks(const channel_t *channel)
{
    return channel->evidence.frames > 0 || adt_recognised(&channel->recogniser) != ADT_FOREIGN_NONE;
}

void
channel_close(channel_t *channel)
{
    adt_deframer_flush(channel->deframer);
}

item_t *
channel_take(channel_t *channel)
{
    line_error_t *line_error = &channel->next_error;
    item_t head;

    if (channel->next_item == NULL && spool_read(&channel->items, &head, sizeof head)) {
        channel->next_item = g_malloc0(sizeof head + head.length);
        *channel->next_item = head;
        spool_read(&channel->items, channel->next_item->bytes, head.length);
    }
    item_t *next = channel->next_item;

    while (channel->has_next_error ||
           spool_read(&channel->errors, line_error, sizeof *line_error)) {
        channel->has_next_error = next != NULL && line_error->from > next->place.time;
        if (channel->has_next_error) {
            break;
        }
        if (next == NULL || line_error->to < next->began) {
            item_t *item = g_new(item_t, 1);

            *item = (item_t){.place.time = line_error->to,
                             .kind = ITEM_LINE_ERROR,
                             .detail = (uint16_t)line_error->kind};
            return item;
        }
        next->detail |= ADT_DAMAGE_LINE;
    }
    return g_steal_pointer(&channel->next_item);
}

bool
channel_check(const channel_t *channel, GError **error)
{
    const int failure =
        channel->items.failure != 0 ? channel->items.failure : channel->errors.failure;

    if (failure != 0) {
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_FAILED,
                    "cannot keep a temporary file in %s: %s; set TMPDIR to a folder with room",
                    g_get_tmp_dir(), g_strerror(failure));
    }
    return failure == 0;
}
