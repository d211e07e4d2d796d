/* Tells one TCP connection from the next between the same ports, its next incarnation (RFC 9293).
 *
 * A small TCP stack that restarts chooses the same port and sequence number again. Taken for
 * retransmissions, all that it then sends would be passed over.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/record.h"

enum {
    ADT_TCP_FIN = 0x01,
    ADT_TCP_SYN = 0x02,
    ADT_TCP_RST = 0x04,
    ADT_TCP_ACK = 0x10,

    ADT_INCARNATION_WINDOW = 16 << 20,   /* a sequence number further off is another connection's */
    ADT_INCARNATION_TAIL = 128,          /* so many of the last bytes are compared with repeats */
    ADT_INCARNATION_COPY_MS = 100,       /* how late the capture may hold a copy of a SYN */
    ADT_INCARNATION_STRAGGLER_MS = 1000, /* and data: a copy, or some that crossed a reset */
};

typedef struct {
    uint32_t sequence; /* both as on the wire */
    uint32_t acknowledgement;
    uint8_t flags;
    const uint8_t *bytes;
    size_t captured;
    size_t length; /* how many bytes were sent */
    int64_t time;
} adt_tcp_segment_t;

/* The sequence number of a segment's first byte. */
static inline uint32_t
adt_tcp_start(const adt_tcp_segment_t *segment)
{
    return segment->sequence + ((segment->flags & ADT_TCP_SYN) != 0);
}

/* And that which follows its last. */
static inline uint32_t
adt_tcp_end(const adt_tcp_segment_t *segment)
{
    return adt_tcp_start(segment) + (uint32_t)segment->length;
}

typedef enum {
    ADT_SEGMENT_BELONGS,
    ADT_SEGMENT_IDLE,    /* a keep-alive, or an empty segment of another connection: pass it over */
    ADT_SEGMENT_OPENS,   /* it is of the handshake of a later connection */
    ADT_SEGMENT_BETRAYS, /* it is of a later connection, whose start went unnoticed: a gap */
} adt_belonging_t;

/* One direction. */
typedef struct {
    bool known;    /* `first` and `next` are */
    bool from_syn; /* no byte lies before `first` */
    bool spoke;    /* it has sent a segment without SYN */
    bool finished;
    uint32_t first;
    uint32_t next; /* after the highest byte seen */

    bool has_acked;
    uint32_t acked; /* the furthest that the peer has acknowledged */

    /* The last segment with new bytes and an acknowledgement. */
    bool has_advanced;
    uint32_t advance_acknowledged;
    int64_t advance_time;

    uint8_t tail_length;
    uint8_t tail[ADT_INCARNATION_TAIL]; /* it ends with the byte before `next` */
} adt_flow_t;

/* All zeroes before its first segment, which always belongs. */
typedef struct {
    adt_flow_t flows[2]; /* the client's, then the server's */
    bool reset;
    int64_t syn_time; /* of the last SYN, or else of the first segment */
    int64_t reset_time;
} adt_incarnation_t;

/* Takes note of the segment if it belongs. */
adt_belonging_t adt_incarnation_take(adt_incarnation_t *incarnation, adt_end_t from,
                                     const adt_tcp_segment_t *segment);
