/* Puts the segments of one TCP connection back into its two byte streams.
 *
 * A segment waits for two things: the bytes before it, and the peer's bytes that it acknowledges.
 * Bytes that their receiver lacks will be sent again, so that wait has no time limit. Bytes that it
 * has acknowledged will not, so that wait is only as long as a capture may misorder packets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/reassembly.h"

#include <string.h>

#include <glib.h>

/* A position is a sequence number that does not wrap. */
typedef int64_t position_t;

typedef struct {
    position_t start;
    segment_t segment; /* once held, its payload follows this structure */
} placed_t;

typedef struct stream {
    struct stream *peer;
    adt_end_t end;
    bool heard;    /* some segment came from this end */
    bool anchored; /* `next` is known */
    bool has_syn;
    bool flowing; /* bytes before `next` were seen, so any that are missing make a hole */
    bool finished;
    position_t next;
    GQueue held; /* placed_t, by start */

    bool has_acked;
    uint32_t acked; /* the furthest that the peer has acknowledged */

    /* While the peer has acknowledged more than was delivered: since when, and how far it was. */
    int64_t behind_since;
    position_t behind_to;
} stream_t;

struct reassembly {
    stream_t streams[2];
    size_t held_bytes;
    int64_t time;
    stream_item_fn deliver;
    void *context;
};

static size_t
index_of(adt_end_t end)
{
    return end == ADT_END_SERVER;
}

static position_t
position_of(const stream_t *stream, uint32_t seq)
{
    return stream->next + (int32_t)(seq - (uint32_t)stream->next);
}

static const placed_t *
first_held(const stream_t *stream)
{
    return stream->held.head != NULL ? stream->held.head->data : NULL;
}

/* Whether an acknowledgement covers bytes of the stream that have not been delivered. */
static bool
is_behind(const stream_t *stream, uint32_t ack)
{
    const int64_t lead = position_of(stream, ack) - stream->next;
    return stream->anchored && !stream->finished && lead > 0 && lead <= REASSEMBLY_WINDOW;
}

static bool
is_ready(const stream_t *stream, const placed_t *placed)
{
    return placed->start <= stream->next && !((placed->segment.flags & SEGMENT_ACK) != 0 &&
                                              is_behind(stream->peer, placed->segment.ack));
}

static void
emit(reassembly_t *reassembly, stream_item_t item)
{
    item.time = reassembly->time = MAX(item.time, reassembly->time);
    reassembly->deliver(&item, reassembly->context);
}

static void
skip_to(reassembly_t *reassembly, stream_t *stream, position_t position, int64_t time)
{
    if (position <= stream->next || stream->finished) {
        return;
    }
    if (stream->flowing) {
        emit(reassembly, (stream_item_t){STREAM_HOLE, stream->end, time, NULL,
                                         (size_t)(position - stream->next)});
    }
    stream->next = position;
}

/* Delivers what is new in a segment. */
static void
consume(reassembly_t *reassembly, stream_t *stream, const placed_t *placed)
{
    const segment_t *segment = &placed->segment;
    const position_t end = placed->start + (position_t)segment->length;

    skip_to(reassembly, stream, placed->start, segment->time);
    if (stream->finished || end < stream->next) {
        return;
    }
    const size_t old = (size_t)(stream->next - placed->start);
    if (old < segment->captured) {
        stream->next = placed->start + (position_t)segment->captured;
        emit(reassembly, (stream_item_t){STREAM_DATA, stream->end, segment->time,
                                         segment->payload + old, segment->captured - old});
    }
    stream->flowing = stream->flowing || old < segment->length;
    skip_to(reassembly, stream, end, segment->time); /* cut off by the snap length */
    if ((segment->flags & SEGMENT_FIN) != 0) {
        stream->finished = true;
        emit(reassembly, (stream_item_t){STREAM_FIN, stream->end, segment->time, NULL, 0});
    }
}

static void
hold(reassembly_t *reassembly, stream_t *stream, const placed_t *placed)
{
    const size_t size = sizeof *placed + placed->segment.captured;
    placed_t *copy = g_malloc(size);
    GList *before = stream->held.tail;

    *copy = *placed;
    copy->segment.payload = (const uint8_t *)(copy + 1);
    if (placed->segment.captured > 0) {
        memcpy(copy + 1, placed->segment.payload, placed->segment.captured);
    }
    while (before != NULL && ((const placed_t *)before->data)->start > placed->start) {
        before = before->prev;
    }
    g_queue_insert_after(&stream->held, before, copy);
    reassembly->held_bytes += size;
}

static void
release_first(reassembly_t *reassembly, stream_t *stream)
{
    g_autofree placed_t *placed = g_queue_pop_head(&stream->held);

    reassembly->held_bytes -= sizeof *placed + placed->segment.captured;
    consume(reassembly, stream, placed);
}

/* The stream whose first held segment came earliest, or NULL. */
static stream_t *
earliest(reassembly_t *reassembly, bool ready_only)
{
    stream_t *found = NULL;

    for (size_t i = 0; i < G_N_ELEMENTS(reassembly->streams); i++) {
        stream_t *stream = &reassembly->streams[i];
        const placed_t *first = first_held(stream);

        if (first != NULL && (!ready_only || is_ready(stream, first)) &&
            (found == NULL || first->segment.time < first_held(found)->segment.time)) {
            found = stream;
        }
    }
    return found;
}

/* Delivers what waits for nothing, and starts or stops each stream's clock. */
static void
settle(reassembly_t *reassembly, int64_t now)
{
    for (stream_t *ready = earliest(reassembly, true); ready != NULL;
         ready = earliest(reassembly, true)) {
        release_first(reassembly, ready);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(reassembly->streams); i++) {
        stream_t *stream = &reassembly->streams[i];

        if (!stream->has_acked || !is_behind(stream, stream->acked)) {
            stream->behind_since = REASSEMBLY_NEVER;
        } else if (stream->behind_since == REASSEMBLY_NEVER || stream->next >= stream->behind_to) {
            stream->behind_since = now;
            stream->behind_to = position_of(stream, stream->acked);
        }
    }
}

static int64_t
stream_deadline(const stream_t *stream)
{
    if (stream->behind_since != REASSEMBLY_NEVER) {
        return stream->behind_since + REASSEMBLY_ACKED_WAIT_MS * ADT_NS_PER_MS;
    }
    if (first_held(stream) != NULL && !stream->peer->heard) {
        return first_held(stream)->segment.time + REASSEMBLY_ONE_WAY_WAIT_MS * ADT_NS_PER_MS;
    }
    return REASSEMBLY_NEVER;
}

static bool
lacks_acked_bytes(const stream_t *stream)
{
    return stream->behind_since != REASSEMBLY_NEVER &&
           (first_held(stream) == NULL || first_held(stream)->start > stream->next);
}

/* Removes one obstacle from the path of a stream that is waiting. */
static void
give_up(reassembly_t *reassembly, stream_t *stream, int64_t now)
{
    if (!lacks_acked_bytes(stream) && lacks_acked_bytes(stream->peer)) {
        stream = stream->peer;
    }
    const placed_t *first = first_held(stream);

    if (lacks_acked_bytes(stream)) {
        /* The hole is dated so that it delays nothing that is held. */
        const stream_t *oldest = earliest(reassembly, false);
        const int64_t held_since = oldest != NULL ? first_held(oldest)->segment.time : now;

        skip_to(reassembly, stream,
                first != NULL ? MIN(first->start, stream->behind_to) : stream->behind_to,
                MIN(held_since, stream->behind_since));
    } else {
        release_first(reassembly, stream);
    }
    settle(reassembly, now);
}

/* A stream that was open before the capture began starts at the oldest byte that may yet be seen:
 * the first that the peer has not acknowledged. */
static void
anchor(stream_t *stream, const segment_t *segment)
{
    const int32_t unacknowledged = (int32_t)(segment->seq - stream->acked);
    const bool keep_alive = unacknowledged == -1 && segment->length == 1;
    const bool near = unacknowledged >= 0 && unacknowledged <= REASSEMBLY_WINDOW;

    stream->next = stream->has_acked && (keep_alive || near) ? stream->acked : segment->seq;
    stream->anchored = true;
}

static void
note_ack(stream_t *stream, uint32_t ack)
{
    if (!stream->anchored && stream->peer->has_syn) { /* the SYN-ACK was missed */
        stream->anchored = stream->flowing = true;
        stream->next = ack;
    }
    if (stream->anchored && ABS(position_of(stream, ack) - stream->next) > REASSEMBLY_WINDOW) {
        return;
    }
    if (!stream->has_acked || (int32_t)(ack - stream->acked) > 0) {
        stream->has_acked = true;
        stream->acked = ack;
    }
}

static void
place(reassembly_t *reassembly, stream_t *stream, const segment_t *segment)
{
    if (!stream->anchored) {
        anchor(stream, segment);
    }
    const placed_t placed = {
        position_of(stream, segment->seq) + ((segment->flags & SEGMENT_SYN) != 0), *segment};

    if (first_held(stream) == NULL && is_ready(stream, &placed)) {
        consume(reassembly, stream, &placed);
    } else {
        hold(reassembly, stream, &placed);
    }
}

reassembly_t *
reassembly_new(stream_item_fn deliver, void *context)
{
    reassembly_t *reassembly = g_new0(reassembly_t, 1);

    for (size_t i = 0; i < G_N_ELEMENTS(reassembly->streams); i++) {
        reassembly->streams[i] = (stream_t){.peer = &reassembly->streams[1 - i],
                                            .end = i == 0 ? ADT_END_CLIENT : ADT_END_SERVER,
                                            .behind_since = REASSEMBLY_NEVER};
    }
    reassembly->deliver = deliver;
    reassembly->context = context;
    return reassembly;
}

void
reassembly_free(reassembly_t *reassembly)
{
    for (size_t i = 0; i < G_N_ELEMENTS(reassembly->streams); i++) {
        g_queue_clear_full(&reassembly->streams[i].held, g_free);
    }
    g_free(reassembly);
}

void
reassembly_start(reassembly_t *reassembly, adt_end_t from, uint32_t seq)
{
    stream_t *stream = &reassembly->streams[index_of(from)];

    if (!stream->anchored) {
        stream->anchored = stream->has_syn = stream->flowing = true;
        stream->next = (position_t)seq + 1;
    }
}

void
reassembly_lose(reassembly_t *reassembly, adt_end_t from, int64_t time)
{
    emit(reassembly, (stream_item_t){STREAM_HOLE, from, time, NULL, 0});
}

void
reassembly_add(reassembly_t *reassembly, adt_end_t from, const segment_t *segment)
{
    stream_t *stream = &reassembly->streams[index_of(from)];

    stream->heard = true;
    if ((segment->flags & SEGMENT_ACK) != 0) {
        note_ack(stream->peer, segment->ack);
    }
    if (!stream->finished && (segment->length > 0 || (segment->flags & SEGMENT_FIN) != 0)) {
        place(reassembly, stream, segment);
    }
    settle(reassembly, segment->time);

    while (reassembly->held_bytes > REASSEMBLY_MAX_BYTES ||
           stream->held.length + stream->peer->held.length > REASSEMBLY_MAX_SEGMENTS) {
        give_up(reassembly, earliest(reassembly, false), segment->time);
    }
}

int64_t
reassembly_deadline(const reassembly_t *reassembly)
{
    return MIN(stream_deadline(&reassembly->streams[0]), stream_deadline(&reassembly->streams[1]));
}

void
reassembly_expire(reassembly_t *reassembly, int64_t now)
{
    for (int64_t due = reassembly_deadline(reassembly); due != REASSEMBLY_NEVER && due <= now;
         due = reassembly_deadline(reassembly)) {
        const size_t index = stream_deadline(&reassembly->streams[0]) == due ? 0 : 1;
        give_up(reassembly, &reassembly->streams[index], due);
    }
}

void
reassembly_flush(reassembly_t *reassembly)
{
    reassembly_expire(reassembly, REASSEMBLY_NEVER);
    for (stream_t *stream = earliest(reassembly, false); stream != NULL;
         stream = earliest(reassembly, false)) {
        give_up(reassembly, stream, reassembly->time);
    }
}

size_t
reassembly_held(const reassembly_t *reassembly)
{
    return reassembly->held_bytes;
}
