/* Puts the segments of one TCP connection back into its two byte streams.
 *
 * Each byte comes out once, in order, and after the bytes that its segment acknowledges: an answer
 * never precedes its question. What the capture missed comes out as a hole.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "source/tcp/segment.h"
#include "tcp/incarnation.h"

enum {
    REASSEMBLY_MAX_BYTES = 4 << 20, /* held behind a missing segment, in one connection */
    REASSEMBLY_MAX_SEGMENTS = 4096,
    REASSEMBLY_WINDOW = ADT_INCARNATION_WINDOW,

    REASSEMBLY_ACKED_WAIT_MS = 100,   /* for bytes that the receiver has acknowledged */
    REASSEMBLY_ONE_WAY_WAIT_MS = 3000 /* for a retransmission, if the receiver is never heard */
};

#define REASSEMBLY_NEVER INT64_MAX

typedef enum {
    STREAM_DATA,
    STREAM_HOLE,
    STREAM_FIN,
} stream_item_kind_t;

typedef struct {
    stream_item_kind_t kind;
    adt_end_t from;
    int64_t time;         /* never earlier than that of the item before */
    const uint8_t *bytes; /* of data; they last until the callback returns */
    size_t length;        /* of data or a hole; 0 if that is not known */
} stream_item_t;

typedef void (*stream_item_fn)(const stream_item_t *item, void *context);

typedef struct reassembly reassembly_t;

reassembly_t *reassembly_new(stream_item_fn deliver, void *context);

/* Drops what is held: call reassembly_flush() first. */
void reassembly_free(reassembly_t *reassembly);

/* Says where a stream begins, unless that is known already: `seq` is that of its SYN. */
void reassembly_start(reassembly_t *reassembly, adt_end_t from, uint32_t seq);

/* Delivers a hole of unknown size. */
void reassembly_lose(reassembly_t *reassembly, adt_end_t from, int64_t time);

void reassembly_add(reassembly_t *reassembly, adt_end_t from, const segment_t *segment);

/* When to stop waiting for a missing segment, or REASSEMBLY_NEVER. */
int64_t reassembly_deadline(const reassembly_t *reassembly);

/* Gives up the waits that are over at `now`. */
void reassembly_expire(reassembly_t *reassembly, int64_t now);

/* Gives up all waits, and delivers everything that is held. */
void reassembly_flush(reassembly_t *reassembly);

/* The memory that held segments take. */
size_t reassembly_held(const reassembly_t *reassembly);
