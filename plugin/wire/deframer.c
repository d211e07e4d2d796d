/* Cuts one direction's byte stream into pieces.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/deframer.h"

#include <stdlib.h>
#include <string.h>

/* Within a run of stray bytes: at once, and in all. */
#define LONGEST_PAUSE (40 * ADT_NS_PER_MS)
#define LONGEST_IDLE  ADT_NS_PER_S

struct adt_deframer {
    adt_piece_fn deliver;
    void *context;
    bool in_frame;
    bool line_error; /* among the bytes held */
    int64_t time;    /* of the last byte taken */
    size_t held;
    size_t limit; /* how many stuffed bytes the frame may have, given the escapes counted so far */
    uint8_t wire[ADT_MAX_PIECE];
    uint8_t frame[ADT_MAX_PIECE];
};

adt_deframer_t *
adt_deframer_new(adt_piece_fn deliver, void *context)
{
    /* calloc() leaves the buffers' pages untouched until a frame needs them. */
    adt_deframer_t *deframer = calloc(1, sizeof *deframer);

    if (deframer != NULL) {
        deframer->deliver = deliver;
        deframer->context = context;
    }
    return deframer;
}

void
adt_deframer_free(adt_deframer_t *deframer)
{
    free(deframer);
}

static void
deliver(adt_deframer_t *deframer, const uint8_t *wire, size_t length, uint16_t damage)
{
    adt_piece_t piece = {deframer->in_frame, damage, wire, length, deframer->time};

    if (piece.is_frame) {
        const size_t count = adt_unstuff(wire, length, deframer->frame, &piece.damage);
        if ((damage & ADT_DAMAGE_NO_EOF) == 0) {
            piece.damage |= adt_frame_check(deframer->frame, count);
        }
        if ((piece.damage & ADT_DAMAGE_ESCAPE) == 0) {
            piece.bytes = deframer->frame;
            piece.length = count;
        }
    }
    if (deframer->line_error) {
        piece.damage |= ADT_DAMAGE_LINE;
    }
    deframer->in_frame = false;
    deframer->line_error = false;
    deframer->held = 0;
    deframer->deliver(&piece, deframer->context);
}

static void
deliver_held(adt_deframer_t *deframer, uint16_t frame_damage)
{
    if (deframer->in_frame || deframer->held > 0) {
        deliver(deframer, deframer->wire, deframer->held, deframer->in_frame ? frame_damage : 0);
    }
}

/* Notes that the chunk's bytes before `end` now belong to the piece in hand. */
static void
advance(adt_deframer_t *deframer, const adt_chunk_t *chunk, size_t end)
{
    deframer->time = chunk->time - adt_line_time(chunk->baud, chunk->length - end);
    deframer->line_error |= chunk->line_error;
}

static size_t
hold(adt_deframer_t *deframer, const adt_chunk_t *chunk, size_t at, size_t count)
{
    memcpy(deframer->wire + deframer->held, chunk->bytes + at, count);
    deframer->held += count;
    advance(deframer, chunk, at + count);
    return at + count;
}

static size_t
smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Whether the frame held can take another byte. Escapes do not count towards its size, and are
 * worth counting only once it is this long. */
static bool
make_room(adt_deframer_t *deframer)
{
    if (deframer->held == deframer->limit) {
        size_t escapes = 0;
        for (size_t i = 0; i < deframer->held; i++) {
            if (deframer->wire[i] == ADT_ESCAPE) {
                escapes++;
                i++;
            }
        }
        deframer->limit = ADT_MAX_FRAME + smaller(escapes, ADT_MAX_FRAME);
    }
    return deframer->held < deframer->limit;
}

/* Each of these takes some of the chunk from `at`, which is not an SOF, and returns where it
 * stopped. */

static size_t
take_frame(adt_deframer_t *deframer, const adt_chunk_t *chunk, size_t at)
{
    const uint8_t *bytes = chunk->bytes + at;
    const size_t left = chunk->length - at;

    if (bytes[0] == ADT_EOF) {
        advance(deframer, chunk, at + 1);
        deliver_held(deframer, 0);
        return at + 1;
    }
    if (!make_room(deframer)) {
        deliver_held(deframer, ADT_DAMAGE_TOO_LONG);
        return at;
    }
    const size_t run = adt_find_delimiter(bytes, smaller(left, deframer->limit - deframer->held));
    if (deframer->held == 0 && run < left && bytes[run] == ADT_EOF) {
        advance(deframer, chunk, at + run + 1);
        deliver(deframer, bytes, run, 0); /* whole in this chunk: no need to hold it */
        return at + run + 1;
    }
    return hold(deframer, chunk, at, run);
}

static size_t
take_stray(adt_deframer_t *deframer, const adt_chunk_t *chunk, size_t at)
{
    const uint8_t *bytes = chunk->bytes + at;
    const size_t span = smaller(chunk->length - at, ADT_MAX_STRAY - deframer->held);
    const uint8_t *sof = memchr(bytes, ADT_SOF, span);

    at = hold(deframer, chunk, at, sof != NULL ? (size_t)(sof - bytes) : span);
    if (deframer->held == ADT_MAX_STRAY) {
        deliver_held(deframer, 0);
    }
    return at;
}

void
adt_deframer_feed(adt_deframer_t *deframer, const adt_chunk_t *chunk)
{
    size_t at = 0;

    while (at < chunk->length) {
        if (chunk->bytes[at] == ADT_SOF) {
            deliver_held(deframer, ADT_DAMAGE_EARLY_SOF);
            deframer->in_frame = true;
            deframer->limit = ADT_MAX_FRAME;
            advance(deframer, chunk, ++at);
        } else if (deframer->in_frame) {
            at = take_frame(deframer, chunk, at);
        } else {
            at = take_stray(deframer, chunk, at);
        }
    }
}

void
adt_deframer_flush(adt_deframer_t *deframer)
{
    deliver_held(deframer, ADT_DAMAGE_UNFINISHED);
}

bool
adt_deframer_in_frame(const adt_deframer_t *deframer)
{
    return deframer->in_frame;
}

bool
adt_deframer_has_stray(const adt_deframer_t *deframer)
{
    return !deframer->in_frame && deframer->held > 0;
}

/* Only the time in which the line was idle counts, even at the lowest rate: the end of a frame
 * whose start was missed must stay in one piece. */
bool
adt_deframer_is_stale(const adt_deframer_t *deframer, int64_t age, int64_t gap, size_t length)
{
    return gap >= LONGEST_PAUSE + adt_line_time(ADT_DEFAULT_BAUD, length) ||
           age >= LONGEST_IDLE + adt_line_time(ADT_DEFAULT_BAUD, deframer->held + length);
}

size_t
adt_piece_to_wire(const adt_piece_t *piece, uint8_t *wire)
{
    size_t count = piece->length;

    if (!piece->is_frame) {
        memcpy(wire, piece->bytes, count);
        return count;
    }
    if ((piece->damage & ADT_DAMAGE_ESCAPE) != 0) {
        wire[0] = ADT_SOF;
        memcpy(wire + 1, piece->bytes, count);
        wire[count + 1] = ADT_EOF;
        count += 2;
    } else {
        count = adt_frame_to_wire(piece->bytes, piece->length, wire);
    }
    return (piece->damage & ADT_DAMAGE_NO_EOF) != 0 ? count - 1 : count;
}

size_t
adt_piece_wire_length(const adt_piece_t *piece)
{
    if (!piece->is_frame) {
        return piece->length;
    }
    const size_t count = (piece->damage & ADT_DAMAGE_ESCAPE) != 0
                             ? piece->length + 2
                             : adt_frame_wire_length(piece->bytes, piece->length);

    return (piece->damage & ADT_DAMAGE_NO_EOF) != 0 ? count - 1 : count;
}
