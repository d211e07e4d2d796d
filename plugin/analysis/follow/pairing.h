/* Pairs acknowledgements with their frames.
 *
 * A receiver acknowledges frames in the order that it gets them (4.4), so each direction is a
 * queue. Frames that an acknowledgement passes over were lost, or their acknowledgements were. An
 * acknowledgement without a frame waits in a queue of its own, since the tap may deliver the frame
 * a little late.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

enum {
    ADT_RECENT_ACKS = 8,
    ADT_GIVEN_UP = 6,
};

/* The frames of one port, and its peer's acknowledgements. */
typedef struct adt_pairing {
    adt_sent_t sent[ADT_QUEUE]; /* awaiting an acknowledgement, oldest first */
    uint8_t sent_count;
    adt_ack_t early[ADT_QUEUE]; /* awaiting their frame, oldest first */
    uint8_t early_count;
    adt_sent_t given_up[ADT_GIVEN_UP]; /* a ring of abandoned frames that were passed over */
    uint32_t given_up_count;
    adt_ack_t recent[ADT_RECENT_ACKS]; /* a ring of the latest */
    uint32_t ack_count;

    adt_sent_t passed;    /* the first numbered frame that was passed over and is still awaited */
    adt_sent_t overtaken; /* the latest to be passed over at the head of the queue */
    adt_mark_t last_acknowledged;
    uint32_t last_sent_at;  /* the position of the latest intact frame */
    uint32_t last_sequence; /* of the latest frame that the ACK offset applies to */
    bool unheard;           /* the peer acknowledges frames, and the tap hears none */
} adt_pairing_t;

adt_ack_t adt_ack_decode(const adt_link_t *link, const adt_frame_t *frame);

/* The oldest of the port's waiting frames that an acknowledgement fits best; NULL if it fits none.
 */
const adt_sent_t *adt_best_fit(const adt_link_t *link, const adt_port_t *port,
                               const adt_ack_t *ack);

/* The latest acknowledgement for the port's frames if `back` is 1, and so on; NULL past the oldest
 * that is remembered. */
static inline const adt_ack_t *
adt_recent_ack(const adt_port_t *port, uint32_t back)
{
    const adt_pairing_t *pairing = port->pairing;

    return back <= ADT_RECENT_ACKS && back <= pairing->ack_count
               ? &pairing->recent[(pairing->ack_count - back) % ADT_RECENT_ACKS]
               : NULL;
}

/* Whether the ACK offset applies to a frame; it does not to link service IUs (4.4). */
bool adt_counts_against_offset(const adt_sent_t *sent);

/* How many frames a port is waiting to have acknowledged, and whether one is of an exchange. */
uint8_t adt_pairing_outstanding(const adt_port_t *port);
bool adt_pairing_awaits(const adt_port_t *port, const struct adt_slot *slot, uint32_t index);

/* Queues a frame that is no acknowledgement. If its own came first, returns true and that. */
bool adt_pairing_sent(adt_link_t *link, const adt_frame_t *frame, adt_ack_t *ack);
void adt_pairing_damaged(adt_link_t *link, const adt_port_t *port, const uint8_t *frame,
                         size_t length);

/* The steps of an acknowledgement for a frame from `port`. The first takes that frame out of the
 * queue, if it is there. If not, the second keeps the acknowledgement for when it comes. */
bool adt_pairing_match(adt_link_t *link, const adt_port_t *port, adt_ack_t *ack, adt_sent_t *sent);
void adt_pairing_hold(adt_link_t *link, const adt_port_t *port, adt_ack_t *ack);
void adt_pairing_remember(adt_link_t *link, const adt_port_t *port, const adt_ack_t *ack);

/* After frames that were read late: gives up on any that their order has left without a partner. */
void adt_pairing_realign(adt_link_t *link);

/* The port no longer waits for any acknowledgement. */
void adt_pairing_abandon(adt_link_t *link, const adt_port_t *port);
