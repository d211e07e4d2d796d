/* Cuts one direction's byte stream into pieces: frames, and the bytes outside them.
 *
 * Every byte fed ends up in exactly one piece, and adt_piece_to_wire() gives it back.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/frame.h"

enum {
    ADT_MAX_STRAY = 4096,              /* a longer run outside frames makes several pieces */
    ADT_MAX_PIECE = 2 * ADT_MAX_FRAME, /* reached only with ADT_DAMAGE_ESCAPE */
};

typedef struct {
    bool is_frame;   /* it began with an SOF */
    uint16_t damage; /* adt_damage_t flags */
    /* A frame's header, payload and checksum. With ADT_DAMAGE_ESCAPE unstuffing would lose
     * something, so these are the bytes between the delimiters as they came. */
    const uint8_t *bytes;
    size_t length;
    int64_t time; /* of its last byte, in nanoseconds */
} adt_piece_t;

/* Bytes that arrived together. */
typedef struct {
    const uint8_t *bytes;
    size_t length;
    int64_t time;    /* of the last byte, in nanoseconds */
    uint32_t baud;   /* dates the bytes before the last; 0 gives them all the same time */
    bool line_error; /* the pieces that hold these bytes get ADT_DAMAGE_LINE */
} adt_chunk_t;

/* The piece lasts until the callback returns. The callback must not call its own deframer. */
typedef void (*adt_piece_fn)(const adt_piece_t *piece, void *context);

typedef struct adt_deframer adt_deframer_t;

/* NULL when out of memory. */
adt_deframer_t *adt_deframer_new(adt_piece_fn deliver, void *context);

/* Drops what is held: call adt_deframer_flush() first. */
void adt_deframer_free(adt_deframer_t *deframer);

void adt_deframer_feed(adt_deframer_t *deframer, const adt_chunk_t *chunk);

/* Delivers whatever is held; a frame gets ADT_DAMAGE_UNFINISHED. For the end of the stream, a hole
 * in it, or a change of rate. */
void adt_deframer_flush(adt_deframer_t *deframer);

/* Whether the bytes last fed belong to a frame that has not ended. */
bool adt_deframer_in_frame(const adt_deframer_t *deframer);

/* Whether bytes outside any frame are held, waiting for an SOF or a flush. */
bool adt_deframer_has_stray(const adt_deframer_t *deframer);

/* Whether stray bytes that are held should be flushed before the next chunk of a serial line, so
 * that they keep their own time. That chunk comes `age` after their first byte and `gap` after
 * their last chunk; the longer of the two chunks has `length` bytes. */
bool adt_deframer_is_stale(const adt_deframer_t *deframer, int64_t age, int64_t gap, size_t length);

/* Writes the bytes that the piece was made from, into ADT_WIRE_SIZE(piece->length) bytes. Returns
 * how many there are. */
size_t adt_piece_to_wire(const adt_piece_t *piece, uint8_t *wire);

/* How many bytes adt_piece_to_wire() would write. */
size_t adt_piece_wire_length(const adt_piece_t *piece);
