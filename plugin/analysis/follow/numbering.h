/* The Next Frame To Send counter of a port (4.5.2), and which frames are retransmissions.
 *
 * All of this reads one wire, so it holds however the tap orders the two.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

/* What was last sent under one frame number. */
typedef struct {
    bool seen;         /* if not, only `last` is known */
    bool received;     /* the receiver has dealt with it */
    bool acknowledged; /* by an ACK of its own */
    bool answered;     /* by that, or by a NAK that asks for recovery */
    bool refused;      /* by a NAK that does not */
    bool alone;        /* nothing else awaited an acknowledgement when it was first sent */
    bool blamed;
    uint8_t retries; /* as the frame in error */
    uint32_t digest;
    adt_mark_t not_before; /* the peer's latest frame that its sender had acknowledged by then */
    adt_mark_t first;
    adt_mark_t last; /* the latest transmission; if it was not seen, about where it was */
    adt_part_t part;
    uint16_t duration; /* as in adt_sent_t */
} adt_original_t;

typedef struct adt_numbering {
    bool known;
    bool sure;          /* a break in the sequence would be news */
    uint32_t unsure_at; /* the position at which that stopped being so */
    uint8_t next;       /* the counter */
    uint8_t next_new;   /* the first number not yet used: `next`, unless frames are owed */
    uint32_t sequence;  /* how many new frames the port has sent */
    uint32_t restarted; /* that count when the counter was last set to 1 */
    uint8_t former;     /* the first number that was not yet used then, if not 1 */
    uint32_t spoilt;    /* the tap's count for this side at the latest numbered frame */
    adt_mark_t latest;  /* no frame that the capture lacks is older than this */
    bool rewound;       /* by a recovery, and the receiver may still be discarding */
    uint32_t rewound_sequence;
    uint8_t known_missed; /* a bit for each number that an ACK has shown the capture to lack */
    bool used_zero;       /* in a draft that does not say what follows 7 */
    adt_original_t originals[ADT_NUMBERS];
} adt_numbering_t;

bool adt_takes_number(const adt_link_t *link, adt_iu_t iu);
bool adt_wraps_to_zero(const adt_link_t *link);
uint8_t adt_number_after(const adt_link_t *link, uint8_t number);
uint8_t adt_number_distance(const adt_link_t *link, uint8_t from, uint8_t to);

/* Whether a retransmission is of the frame in error, and not of one behind it. */
bool adt_is_retry(const adt_frame_t *frame);

/* The steps of a frame. The first sets frame->order, and the second lets it take effect. If the
 * rules have found that it is an earlier frame in disguise, `resends` is that frame's number;
 * otherwise ADT_NO_COUNTER. The third keeps what a retransmission of it will need. */
void adt_numbering_compare(adt_link_t *link, adt_frame_t *frame);
void adt_numbering_take(adt_link_t *link, adt_frame_t *frame, uint8_t resends);
void adt_numbering_remember(adt_link_t *link, const adt_frame_t *frame);

void adt_numbering_acknowledged(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent,
                                const adt_ack_t *ack);

/* Initiate Recovery names a frame. */
void adt_numbering_rewind(adt_link_t *link, const adt_port_t *port, uint8_t number);

void adt_numbering_restart(adt_link_t *link, const adt_port_t *port, uint8_t number);

/* The counter may change unseen, for one port or, with NULL, for both. Or it no longer can. */
void adt_numbering_doubt(adt_link_t *link, const adt_port_t *port);
void adt_numbering_trust(adt_link_t *link, const adt_port_t *port);

/* An ACK shows that the capture lacks a frame. */
void adt_numbering_missed(adt_link_t *link, const adt_port_t *port, uint8_t number);

/* No frame that the capture lacks is older than the current one. */
void adt_numbering_set_latest(adt_link_t *link, const adt_port_t *port);
