/* Cuts one direction of a TCP connection into frames.
 *
 * Positions are sequence numbers widened to 64 bits, so that they never wrap.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/stream.h"

#include <string.h>

#include <glib.h>

typedef struct {
    uint64_t start;
    uint64_t end;
} range_t;

/* Bytes that wait for their neighbours. */
typedef struct {
    uint64_t start;
    uint32_t packet;
    GByteArray *bytes;
} run_t;

struct adt_stream {
    adt_cut_fn deliver;
    void *context;
    bool started;
    bool delivered;
    bool finished;
    uint64_t next;      /* after the highest byte known */
    uint64_t frontier;  /* after what was last delivered in order */
    uint64_t forgotten; /* bytes in holes that were given up, and not yet delivered as a loss */
    GArray *holes;      /* of range_t, in order */
    GArray *runs;       /* of run_t */
    range_t segment;    /* being fed */
    const uint8_t *bytes;
    uint32_t packet;
};

adt_stream_t *
adt_stream_new(adt_cut_fn deliver, void *context)
{
    adt_stream_t *stream = g_new0(adt_stream_t, 1);

    stream->deliver = deliver;
    stream->context = context;
    stream->holes = g_array_new(FALSE, FALSE, sizeof(range_t));
    stream->runs = g_array_new(FALSE, FALSE, sizeof(run_t));
    return stream;
}

void
adt_stream_free(adt_stream_t *stream)
{
    for (guint i = 0; i < stream->runs->len; i++) {
        g_byte_array_unref(g_array_index(stream->runs, run_t, i).bytes);
    }
    g_array_unref(stream->runs);
    g_array_unref(stream->holes);
    g_free(stream);
}

static uint64_t
position(const adt_stream_t *stream, uint32_t sequence)
{
    return stream->next + (uint64_t)(int32_t)(sequence - (uint32_t)stream->next);
}

static range_t
overlap(range_t a, range_t b)
{
    const uint64_t start = MAX(a.start, b.start);
    const uint64_t end = MIN(a.end, b.end);

    return (range_t){start, MAX(start, end)};
}

static uint64_t
size_of(range_t range)
{
    return range.end - range.start;
}

/* A segment that repeats bytes may have others in their place, and the first to come count. */
static bool
in_segment(const adt_stream_t *stream, uint64_t start, const uint8_t *bytes, size_t length)
{
    if (start < stream->segment.start || start + length > stream->segment.end) {
        return false;
    }
    const uint8_t *there = stream->bytes + (start - stream->segment.start);

    return there == bytes || memcmp(there, bytes, length) == 0;
}

/* Whether the byte at a position may still come. */
static bool
is_awaited(const adt_stream_t *stream, uint64_t at)
{
    for (guint i = 0; i < stream->holes->len; i++) {
        const range_t hole = g_array_index(stream->holes, range_t, i);
        if (hole.start <= at && at < hole.end) {
            return true;
        }
    }
    return at >= stream->next;
}

static void
keep(adt_stream_t *stream, uint64_t start, const uint8_t *bytes, size_t length, uint32_t packet)
{
    const run_t run = {start, packet,
                       g_byte_array_append(g_byte_array_new(), bytes, (guint)length)};

    g_array_append_val(stream->runs, run);
}

/* Removes the run that ends, or else the one that starts, at a position. It has no bytes if there
 * is none. */
static run_t
take_run(adt_stream_t *stream, uint64_t at, bool ending)
{
    for (guint i = 0; i < stream->runs->len; i++) {
        const run_t run = g_array_index(stream->runs, run_t, i);
        if (run.start + (ending ? run.bytes->len : 0) == at) {
            g_array_remove_index_fast(stream->runs, i);
            return run;
        }
    }
    return (run_t){at, stream->packet, NULL};
}

static void
give_up_old_holes(adt_stream_t *stream)
{
    while (stream->holes->len > ADT_STREAM_MAX_HOLES) {
        const range_t hole = g_array_index(stream->holes, range_t, 0);

        stream->forgotten += size_of(overlap(hole, (range_t){stream->frontier, stream->next}));
        g_array_remove_index(stream->holes, 0);
        for (guint i = stream->runs->len; i-- > 0;) {
            const run_t run = g_array_index(stream->runs, run_t, i);
            if (run.start <= hole.end && !is_awaited(stream, run.start + run.bytes->len)) {
                g_byte_array_unref(run.bytes);
                g_array_remove_index_fast(stream->runs, i);
            }
        }
    }
}

/* Learns that the stream goes on at least this far. */
static void
extend(adt_stream_t *stream, uint64_t end)
{
    if (end <= stream->next) {
        return;
    }
    GArray *holes = stream->holes;
    if (holes->len > 0 && g_array_index(holes, range_t, holes->len - 1).end == stream->next) {
        g_array_index(holes, range_t, holes->len - 1).end = end;
    } else {
        g_array_append_vals(holes, &(range_t){stream->next, end}, 1);
    }
    stream->next = end;
    give_up_old_holes(stream);
}

/* Before the first delivery: what the capture began with, if not an SOF, is stray as far as anyone
 * knows. It stays held, in case the start of its frame turns up after all. */
static void
deliver_opening(adt_stream_t *stream, uint64_t end)
{
    for (guint i = 0; i < stream->runs->len && !stream->delivered; i++) {
        const run_t run = g_array_index(stream->runs, run_t, i);

        if (run.start <= stream->frontier && run.start < end && run.bytes->data[0] != ADT_SOF) {
            stream->delivered = true;
            stream->deliver(&(adt_cut_t){.kind = ADT_CUT_STRAY,
                                         .wire = run.bytes->data,
                                         .length = run.bytes->len,
                                         .joined = !in_segment(stream, run.start, run.bytes->data,
                                                               run.bytes->len),
                                         .offset = run.start - stream->segment.start,
                                         .first_packet = run.packet},
                            stream->context);
        }
    }
}

static void
deliver_loss_before(adt_stream_t *stream, uint64_t end, uint16_t damage)
{
    uint64_t lost = stream->forgotten;

    for (guint i = 0; i < stream->holes->len; i++) {
        const range_t missing =
            overlap(g_array_index(stream->holes, range_t, i), (range_t){stream->frontier, end});
        if (size_of(missing) > 0) {
            lost += size_of(missing);
            stream->frontier = missing.end;
        }
    }
    if (lost > 0) {
        stream->forgotten = 0;
        stream->delivered = true;
        stream->deliver(&(adt_cut_t){.kind = ADT_CUT_LOSS, .length = lost, .damage = damage},
                        stream->context);
    }
}

static void
deliver_piece(adt_stream_t *stream, uint64_t start, adt_cut_t *cut)
{
    cut->kind = cut->wire[0] == ADT_SOF ? ADT_CUT_FRAME : ADT_CUT_STRAY;
    cut->late = stream->delivered && start < stream->frontier;
    cut->joined = !in_segment(stream, start, cut->wire, cut->length);
    cut->offset = start - stream->segment.start;
    if (!cut->late) {
        deliver_opening(stream, start);
        deliver_loss_before(stream, start, 0);
        stream->frontier = start + cut->length;
        stream->delivered = true;
    }
    stream->deliver(cut, stream->context);
}

/* Sizes the frame or stray run that some bytes begin with. False if more of it may come. */
static bool
measure(adt_cut_t *cut, size_t available, bool more_may_come)
{
    if (cut->wire[0] != ADT_SOF) {
        const uint8_t *sof = memchr(cut->wire, ADT_SOF, available);
        cut->length = sof != NULL ? (size_t)(sof - cut->wire) : available;
        return true;
    }
    const size_t span = MIN(available, ADT_STREAM_MAX_WIRE);

    cut->length = 1 + adt_find_delimiter(cut->wire + 1, span - 1);
    if (cut->length == ADT_STREAM_MAX_WIRE) {
        cut->damage = ADT_DAMAGE_TOO_LONG;
    } else if (cut->length < span && cut->wire[cut->length] == ADT_EOF) {
        cut->length++;
    } else {
        cut->damage = ADT_DAMAGE_EARLY_SOF;
        return cut->length < span || !more_may_come;
    }
    return true;
}

/* How many of the bytes that follow a hole may be the end of a frame that began in it. */
static size_t
measure_head(const uint8_t *bytes, size_t length)
{
    size_t head = adt_find_delimiter(bytes, length);

    head += head < length && bytes[head] == ADT_EOF;
    return head < ADT_STREAM_MAX_WIRE ? head : 0;
}

/* Delivers all that is whole in some bytes, and keeps the edges. `packet` brought the first. */
static void
cut_up(adt_stream_t *stream, uint64_t start, const uint8_t *bytes, size_t length, uint32_t packet)
{
    const bool more_may_come = is_awaited(stream, start + length);
    size_t at = is_awaited(stream, start - 1) ? measure_head(bytes, length) : 0;

    if (at > 0) {
        keep(stream, start, bytes, at, packet);
    }
    while (at < length) {
        adt_cut_t cut = {.wire = bytes + at, .first_packet = at == 0 ? packet : stream->packet};

        if (!measure(&cut, length - at, more_may_come)) {
            keep(stream, start + at, cut.wire, length - at, cut.first_packet);
            return;
        }
        deliver_piece(stream, start + at, &cut);
        at += cut.length;
    }
}

/* Takes bytes of the segment that have not been seen before. */
static void
take(adt_stream_t *stream, range_t range)
{
    const uint8_t *bytes = stream->bytes + (range.start - stream->segment.start);
    const size_t length = size_of(range);
    run_t left = take_run(stream, range.start, true);
    const run_t right = take_run(stream, range.end, false);

    if (left.bytes == NULL && right.bytes == NULL) {
        cut_up(stream, range.start, bytes, length, stream->packet);
        return;
    }
    /* The middle of a long frame needs no second look at all that came before it. */
    const bool only_grows = right.bytes == NULL && left.bytes->len + length < ADT_STREAM_MAX_WIRE &&
                            left.bytes->data[left.bytes->len - 1] != ADT_EOF &&
                            adt_find_delimiter(bytes, length) == length &&
                            is_awaited(stream, range.end);

    left.bytes = g_byte_array_append(left.bytes != NULL ? left.bytes : g_byte_array_new(), bytes,
                                     (guint)length);
    if (only_grows) {
        g_array_append_val(stream->runs, left);
        return;
    }
    if (right.bytes != NULL) {
        g_byte_array_append(left.bytes, right.bytes->data, right.bytes->len);
        g_byte_array_unref(right.bytes);
    }
    cut_up(stream, left.start, left.bytes->data, left.bytes->len, left.packet);
    g_byte_array_unref(left.bytes);
}

static void
fill_holes(adt_stream_t *stream)
{
    guint i = 0;

    while (i < stream->holes->len) {
        const range_t hole = g_array_index(stream->holes, range_t, i);
        const range_t filled = overlap(hole, stream->segment);
        const range_t rests[] = {{hole.start, filled.start}, {filled.end, hole.end}};

        if (size_of(filled) == 0) {
            i++;
            continue;
        }
        g_array_remove_index(stream->holes, i);
        for (size_t side = 0; side < G_N_ELEMENTS(rests); side++) {
            if (size_of(rests[side]) > 0) {
                g_array_insert_val(stream->holes, i++, rests[side]);
            }
        }
        take(stream, filled);
    }
    give_up_old_holes(stream);
}

/* Delivers the frame that has got as far as a position. False if there is none. */
static bool
abandon_frame(adt_stream_t *stream, uint64_t end)
{
    const run_t run = take_run(stream, end, true);

    if (run.bytes == NULL) {
        return false;
    }
    if (run.bytes->data[0] != ADT_SOF) {
        g_array_append_val(stream->runs, run);
        return false;
    }
    deliver_piece(stream, run.start,
                  &(adt_cut_t){.wire = run.bytes->data,
                               .length = run.bytes->len,
                               .damage = ADT_DAMAGE_UNFINISHED,
                               .first_packet = run.packet});
    g_byte_array_unref(run.bytes);
    return true;
}

void
adt_stream_start(adt_stream_t *stream, uint32_t sequence)
{
    if (!stream->started) {
        stream->started = true;
        stream->next = stream->frontier = (UINT64_C(1) << 32) + sequence;
    }
}

void
adt_stream_feed(adt_stream_t *stream, const adt_stream_segment_t *segment)
{
    if (!stream->started) {
        /* What came before is a hole too, but lies behind the frontier and so is no loss. */
        adt_stream_start(stream, segment->sequence);
        g_array_append_vals(stream->holes,
                            &(range_t){stream->next - ADT_STREAM_WINDOW, stream->next}, 1);
    }
    const uint64_t start = position(stream, segment->sequence);
    const uint64_t end = start + segment->length;

    stream->segment = (range_t){start, end};
    stream->bytes = segment->bytes;
    stream->packet = segment->packet;
    if (start < stream->next) {
        fill_holes(stream);
    }
    extend(stream, start);
    if (end > stream->next) {
        const range_t fresh = {stream->next, end};
        stream->next = end;
        take(stream, fresh);
    }
    if (segment->missing > 0) {
        const bool cut_short = abandon_frame(stream, end);
        extend(stream, end + segment->missing);
        deliver_loss_before(stream, end + segment->missing, cut_short ? ADT_DAMAGE_UNFINISHED : 0);
    }
    stream->segment = (range_t){0, 0};
}

void
adt_stream_acknowledge(adt_stream_t *stream, uint32_t sequence)
{
    const uint64_t end = position(stream, sequence);

    if (stream->started && !stream->finished && end > stream->frontier &&
        end <= stream->next + ADT_STREAM_WINDOW) {
        extend(stream, end);
        deliver_loss_before(stream, end, 0);
    }
}

void
adt_stream_finish(adt_stream_t *stream, uint32_t sequence)
{
    if (stream->started) {
        extend(stream, position(stream, sequence));
        deliver_opening(stream, stream->next);
        deliver_loss_before(stream, stream->next, 0);
        abandon_frame(stream, stream->next);
    }
    stream->finished = true;
}

uint32_t
adt_stream_next(const adt_stream_t *stream)
{
    return (uint32_t)stream->next;
}

bool
adt_stream_has_reached(const adt_stream_t *stream, uint32_t sequence)
{
    return !stream->started || position(stream, sequence) <= stream->next;
}
