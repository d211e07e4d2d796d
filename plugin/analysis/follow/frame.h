/* A frame, with what the steps that follow it have found out.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/iu.h"

typedef struct adt_port adt_port_t;

/* A place in the capture. */
typedef struct {
    uint32_t id;       /* the caller's; 0 if there is no such place */
    uint32_t position; /* counts the link's own frames and events, from 1 */
    int64_t time;
} adt_mark_t;

/* A frame's part in its exchange. */
typedef struct {
    const struct adt_slot *slot; /* NULL if it has none; use adt_part_slot() */
    uint32_t index;
    uint32_t request;
    bool opens;
    bool closes; /* once acknowledged */
} adt_part_t;

/* One transmission, as it is remembered until its acknowledgement. */
typedef struct {
    adt_mark_t mark;
    adt_iu_t iu;
    uint16_t payload_size;
    uint8_t number;
    bool numbered;  /* it takes a place in the sequence of 4.5.2 */
    bool damaged;   /* so its type is a guess, and nothing else is known of it */
    bool abandoned; /* its sender no longer waits for the acknowledgement */
    bool blamed;    /* it broke a rule */
    bool resent;
    bool ambiguous;     /* its acknowledgement could be for another frame */
    uint8_t skipped;    /* frames before it that the capture lacks, and that nothing has shown */
    uint32_t passed_by; /* `ack_count` before the acknowledgement that came instead of its own */
    uint32_t sequence;  /* how many new numbered frames its sender had sent, with this one */
    uint32_t recovery;  /* the index of the one it belongs to, or ADT_NO_INDEX */
    adt_part_t part;
    adt_login_t login;     /* of a Port Login */
    uint32_t login_digest; /* likewise: of its whole payload but ACCEPT */
    uint16_t duration;     /* that a Time-out asks for, in ms; of a Port Logout, in s */
} adt_sent_t;

/* One acknowledgement IU: an ACK or NAK, plain or for Initiate Recovery. */
typedef struct {
    adt_mark_t mark;
    uint8_t number;
    bool of_recovery;
    bool negative;
    adt_nak_t nak;
    bool frame_missed;      /* it has been observed that the capture lacks its frame */
    uint32_t accepted;      /* the login exchange that its sender had accepted by then */
    uint32_t sent_position; /* of its frame; 0 if not known */
} adt_ack_t;

/* How a frame's number stands to its sender's sequence (4.5.2). A frame is "owed" if a recovery has
 * gone back for it, and it has not been retransmitted yet. */
typedef enum {
    ADT_ORDER_NONE,         /* it takes no number */
    ADT_ORDER_IN_SEQUENCE,  /* it is new, and its number shows that no frame before it is missing */
    ADT_ORDER_NEW,          /* it is new, and its number shows nothing either way */
    ADT_ORDER_OWED,         /* it has the number and the bytes of a frame that is owed */
    ADT_ORDER_OWED_CHANGED, /* it has the number, but other bytes */
    ADT_ORDER_OWED_UNSEEN,  /* it has the number, and the capture lacks the first transmission */
    ADT_ORDER_AHEAD,        /* it has the next new number, though frames are owed */
    ADT_ORDER_REPEATED,     /* it has the number and the bytes of a recent frame that is not owed */
    ADT_ORDER_REUSED,       /* it has the number, but other bytes */
    ADT_ORDER_SKIPPED,      /* it leaves numbers out */
} adt_order_t;

/* How a frame stands to the exchange that its X_ORIGIN and exchange ID name. */
typedef enum {
    ADT_PLACE_NONE,         /* it belongs to no exchange that the standard defines */
    ADT_PLACE_WHOLE,        /* it is a whole exchange */
    ADT_PLACE_OPENS,        /* it is a new request, or a Port Login that begins a negotiation */
    ADT_PLACE_LATE_REQUEST, /* it is the request of an exchange that the capture shows already */
    ADT_PLACE_CONTINUES,    /* its exchange is open */
    ADT_PLACE_STRAGGLES,    /* it was under way when its exchange ended */
    ADT_PLACE_UNASKED,      /* it belongs after a request, and the capture shows none */

    ADT_PLACE_OPENS_ACCEPTING, /* an originator's first Port Login, with ACCEPT set */
    ADT_PLACE_FLIPS_ORIGIN,    /* a Port Login that accepts an offer under the other X_ORIGIN */
} adt_place_t;

/* The intact frame being looked at. */
typedef struct {
    adt_header_t header;
    adt_iu_t iu;
    adt_use_t use;
    const uint8_t *payload; /* header.payload_size bytes */
    bool has_login;         /* sent.login is filled in */

    const adt_port_t *port; /* its sender; NULL if there is no telling */
    bool unlabelled;        /* the tap did not say who that is */
    bool guessed;           /* the sender is a likelihood, and not to be blamed by name */
    bool wrong_device;      /* only the other device may send it, so no exchange can hold it */
    adt_order_t order;
    uint32_t digest; /* of a numbered frame: of all but its number */
    adt_place_t place;
    bool responds; /* it is the response in its exchange */
    adt_sent_t sent;
} adt_frame_t;

/* Stands for some bytes, to tell whether they come again. The low byte is the XOR of the bytes and
 * of both bytes of `start`, and the rest is a form of FNV-1. */
static inline uint32_t
adt_digest(uint16_t start, const uint8_t *bytes, size_t length)
{
    uint32_t hash = start ^ (uint32_t)length << 16;
    uint8_t sum = (uint8_t)(start >> 8 ^ start);

    for (size_t i = 0; i < length; i++) {
        hash = (hash * UINT32_C(16777619)) ^ bytes[i];
        sum ^= bytes[i];
    }
    return (hash ^ hash >> 24) << 8 | sum;
}
