/* What the files that follow a link tell the rules. An observation says what happened, and never
 * whether it was allowed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/frame.h"
#include "wire/record.h"

/* In brackets are the details that come with each. */
typedef enum {
    /* An intact frame from `port`, in the order of the steps. All come with `frame`. */
    ADT_SAW_INITIATE_RECOVERY, /* before it takes effect */
    ADT_SAW_RECOVERY_RESUMED,  /* the first numbered frame since Initiate Recovery */
    ADT_SAW_OUT_OF_TURN,       /* frame->order is unusual, and has not taken effect */
    ADT_SAW_SEQUENCE_BROKEN,   /* a number was repeated, reused or skipped, and has taken effect */
    ADT_SAW_RETRANSMISSION,
    ADT_SAW_WRONG_ORIGIN, /* X_ORIGIN does not fit the sender (certain) */
    ADT_SAW_WRONG_DEVICE, /* nor does the type of IU (certain) */
    ADT_SAW_HEADER,       /* in this and the next two, `port` may be NULL */
    ADT_SAW_LINK_SERVICE_IU,
    ADT_SAW_OTHER_IU,
    ADT_SAW_LOGIN,       /* frame->place is known, and has not taken effect */
    ADT_SAW_LOGIN_REPLY, /* likewise, and it replies to the offer that `port` acknowledged */
    ADT_SAW_NEW_FRAME,   /* no acknowledgement or retransmission; frame->place, likewise */
    ADT_SAW_IN_EXCHANGE, /* it has joined a request's exchange; its data is not yet counted */
    ADT_SAW_FLOW,        /* it counts against the ACK offset, and has not been added yet */
    ADT_SAW_FRAME_DONE,

    /* Acknowledgements of the frames from `port`. */
    ADT_SAW_ACKNOWLEDGED,        /* before it takes effect (sent, ack) */
    ADT_SAW_DRAFT_NUMBER_TAKEN,  /* a number that only a draft allows gets an ACK (sent) */
    ADT_SAW_NAK,                 /* (frame, ack, and sent if it is known) */
    ADT_SAW_PASSED_OVER,         /* the oldest that waits, by that of a later frame (sent, ack) */
    ADT_SAW_UNMATCHED,           /* it fits no frame so far (ack) */
    ADT_SAW_LATE_ACK,            /* right after that of a later frame (about, ack, value: that) */
    ADT_SAW_EARLY_ACK,           /* the link's first to come before its frame (ack) */
    ADT_SAW_ACK_WITHOUT_FRAME,   /* (about: itself, value: its number, text: its type) */
    ADT_SAW_ACK_PAST_HOLE,       /* of a frame behind others that the capture lacks (sent) */
    ADT_SAW_ACK_OF_DAMAGED,      /* (sent, ack) */
    ADT_SAW_SENT_ON_WITHOUT_ACK, /* beyond the ACK offset (about: the frame, value: its number) */
    ADT_SAW_SENT_AGAIN,          /* a link service IU, after waiting (frame, about: the first) */

    /* Changes of state. */
    ADT_SAW_REWIND,          /* a recovery goes back, and has not taken effect (value: to what) */
    ADT_SAW_RECOVERY_BEGUN,  /* port->recovery describes it */
    ADT_SAW_RECOVERY_FAILED, /* (text: what came instead of the retransmission) */
    ADT_SAW_LOGIN_COMPLETE,
    ADT_SAW_SESSION_END,
    ADT_SAW_ROLES_ASSIGNED,
    ADT_SAW_ROLES_CONFIRMED,    /* after a frame that went against them */
    ADT_SAW_OTHER_REVISION,     /* (text: the sign, advice: the revisions that have it) */
    ADT_SAW_CONNECTION_LOST,    /* `port` closed it in mid-session (event) */
    ADT_SAW_CONNECTION_REFUSED, /* (event) */
    ADT_SAW_SECOND_CONNECTION,  /* (value: the first one's link, certain: it had a session) */

    /* The line and the tap. */
    ADT_SAW_DOUBT,             /* a sign that the capture is imperfect */
    ADT_SAW_NUMBERING_UNKNOWN, /* the next numbers of `port` will not show that none is missing */
    ADT_SAW_CORRUPT_FRAME,     /* (bytes, value: their count, damage) */
    ADT_SAW_FRAME_START,       /* without its end (value: the count of bytes) */
    ADT_SAW_FRAME_END,         /* without its start (likewise) */
    ADT_SAW_STRAY_BYTES,       /* (likewise) */
    ADT_SAW_LINE_ERROR,        /* (event) */
    ADT_SAW_LOSS,              /* the tap says that it lost data (event) */
    ADT_SAW_LATE_READ,         /* (value: by how many ms at most, certain: forwarded late too) */
    ADT_SAW_BOTH_DIRECTIONS,   /* the wire of `port` carries its peer's frames too */
    ADT_SAW_WRONG_RATE,        /* garbage begins that the tap's rate explains */
    ADT_SAW_ONE_WIRE,          /* `port` gets acknowledgements, but is never heard */
    ADT_SAW_WIRES_SWAPPED,     /* for the first time */
    ADT_SAW_COUNT,
} adt_observed_t;

typedef struct {
    adt_observed_t what;
    uint16_t damage;
    bool certain;
    const struct adt_link *link;
    const adt_port_t *port;
    const adt_frame_t *frame;
    const adt_sent_t *sent;
    const adt_ack_t *ack;
    const adt_event_t *event;
    const uint8_t *bytes;
    const char *text;
    const char *advice;
    size_t value;
    adt_mark_t about;
} adt_observation_t;
