/* Cuts one direction of a TCP connection into frames, whatever order its segments come in.
 *
 * A frame is delivered as soon as all its bytes are there, even if a hole lies before it: SOF and
 * EOF are unique in the stream, and a lost segment may never come. Only the pieces of frames at the
 * edges of holes are held. No frame is delivered twice. Nothing here depends on Wireshark.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/frame.h"

enum {
    ADT_STREAM_MAX_WIRE = ADT_WIRE_SIZE(ADT_MAX_FRAME), /* a frame is cut off here */
    ADT_STREAM_MAX_HOLES = 16,                          /* then the oldest is given up */
    ADT_STREAM_WINDOW = 1 << 20, /* how far off a sequence number may be, and still be believed */
};

typedef enum {
    ADT_CUT_FRAME,
    ADT_CUT_STRAY,
    ADT_CUT_LOSS, /* bytes that the capture lacks, so far */
} adt_cut_kind_t;

typedef struct {
    adt_cut_kind_t kind;
    const uint8_t *wire; /* as sent, with delimiters; NULL for a loss */
    size_t length;
    uint16_t damage;       /* why a frame has no EOF, or why bytes are lost with such a frame */
    bool late;             /* something that follows it in the stream was delivered before it */
    bool joined;           /* it does not lie within the segment being fed */
    size_t offset;         /* in that segment, unless joined */
    uint32_t first_packet; /* if joined: the packet that brought its first byte */
} adt_cut_t;

typedef struct {
    uint32_t packet;
    uint32_t sequence;
    const uint8_t *bytes;
    size_t length;
    size_t missing; /* how many more bytes a snap length took */
} adt_stream_segment_t;

/* The cut lasts until the callback returns. The callback must not call its own stream. */
typedef void (*adt_cut_fn)(const adt_cut_t *cut, void *context);

typedef struct adt_stream adt_stream_t;

adt_stream_t *adt_stream_new(adt_cut_fn deliver, void *context);
void adt_stream_free(adt_stream_t *stream);

/* Gives the sequence number of the very first byte. Without it the stream may begin mid-frame. */
void adt_stream_start(adt_stream_t *stream, uint32_t sequence);

void adt_stream_feed(adt_stream_t *stream, const adt_stream_segment_t *segment);

/* The receiver has every byte before this one, so those not yet fed are lost. */
void adt_stream_acknowledge(adt_stream_t *stream, uint32_t sequence);

/* There is no byte from this one on: delivers what is held, or the loss of the rest of it. Call it
 * again if more is fed after all. */
void adt_stream_finish(adt_stream_t *stream, uint32_t sequence);

/* The sequence number that follows the highest one known. */
uint32_t adt_stream_next(const adt_stream_t *stream);

/* Whether a segment from this sequence number on would open no new hole. */
bool adt_stream_has_reached(const adt_stream_t *stream, uint32_t sequence);
