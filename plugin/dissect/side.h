/* One direction of an iADT connection: from its bytes to entries in the store, on the first pass.
 *
 * An entry's place says where its wire bytes are: `offset` and `length` in the buffer of that
 * `call`, or, if it is joined, `offset` for adt_side_joined(). For an event, `offset` is the code
 * and `length` the detail, except that for a loss it is the number of bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/store.h"
#include "dissect/stream.h"
#include "tcp/incarnation.h"

/* A frame that came in several packets. */
typedef struct {
    uint32_t first_packet;
    uint8_t wire[];
} adt_joined_t;

typedef struct {
    adt_end_t end;
    adt_stored_link_t *link; /* NULL until the connection is established */
    adt_stream_t *stream;
    bool withheld; /* TCP has bytes up to `withheld_to`, which it may yet hand over in order */
    uint32_t withheld_to;
} adt_side_t;

void adt_side_open_capture(void);

/* Says whose entries are made from now on. */
void adt_side_begin_call(const packet_info *pinfo, uint16_t call);

/* Gives the side an empty stream, in place of any that it has. */
void adt_side_restart(adt_side_t *side);

/* `in_call` says that the bytes are the buffer of the call. Else the entries keep copies. */
void adt_side_feed(const adt_side_t *side, const adt_tcp_segment_t *segment, bool in_call);

/* Notes a segment that TCP is expected to hand over later. */
void adt_side_withhold(adt_side_t *side, const adt_tcp_segment_t *segment);

/* Gives up what TCP withholds, if the peer has received the byte that TCP is waiting for. */
void adt_side_release(adt_side_t *side, uint32_t acknowledgement);

/* As adt_stream_finish(). Whatever TCP still withholds is lost. */
void adt_side_finish(adt_side_t *side, uint32_t sequence);

void adt_side_event(adt_stored_link_t *link, adt_end_t end, const adt_event_t *event);

/* A link for the connection of the side that sent the packet in hand. It begins with an event that
 * has the endpoints. */
adt_stored_link_t *adt_side_new_link(const adt_side_t *side, adt_event_code_t code,
                                     uint16_t detail);

const adt_joined_t *adt_side_joined(uint32_t offset);
