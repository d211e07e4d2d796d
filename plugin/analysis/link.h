/* The state of one link, shared by the files of the analysis and by nobody else.
 *
 * A tap is not the receiver, so the state is what the frames suggest, and the next frame overrules
 * it. Order is dependable along one wire, but not between the two. doc/rules.md sets out what that
 * means for evidence.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_ANALYSIS_LINK_H
#define ADT_ANALYSIS_LINK_H

#include "analysis/analysis.h"

/* How far a tap may misplace one direction against the other, with a margin. */
#define ADT_SKEW (30 * ADT_NS_PER_MS)

/* No port has a shorter time-out period of its own (4.11.1). */
#define ADT_LEAST_TIMEOUT (100 * ADT_NS_PER_MS)

#define ADT_ENTERING_TIME (100 * ADT_NS_PER_MS) /* 4.3.4.2.1 */

enum {
    ADT_QUEUE = 32, /* unanswered frames, or unmatched acknowledgements, kept for a direction */
    ADT_NUMBERS = 8,
    ADT_EXCHANGE_IDS = 8,
    ADT_LARGEST_OFFSET = 3,
    ADT_RECENT_ANSWERS = 8,
    ADT_SPARES = 6,
    ADT_SUSPICIONS = 3,
    ADT_SESSION_LISTS = 1021,
};

typedef struct adt_port adt_port_t;

/* A place in the capture. */
typedef struct {
    uint32_t id;     /* 0 if there is none */
    uint32_t serial; /* counts the link's own frames and events, from 1 */
    int64_t time;
} adt_mark_t;

/* Exchanges */

typedef enum {
    ADT_KIND_DIALOGUE, /* a request and its response */
    ADT_KIND_SIMPLE,   /* one frame and its acknowledgement */
    ADT_KIND_LOGIN,
    ADT_KIND_COUNT,
} adt_kind_t;

typedef enum {
    ADT_SLOT_UNKNOWN, /* an exchange may be open that the capture does not show */
    ADT_SLOT_FREE,
    ADT_SLOT_OPEN,
    ADT_SLOT_ANSWERED, /* it ends when the response is acknowledged */
    ADT_SLOT_ABORTED,  /* frames that were under way may still come */
} adt_slot_state_t;

/* One direction of a SCSI command's data. */
typedef struct {
    uint64_t granted;    /* where the data asked for ends */
    uint64_t moved;      /* where the data sent ends */
    uint32_t last_asked; /* the offset of the last request */
} adt_flow_t;

/* What one exchange ID is being used for. */
typedef struct {
    adt_slot_state_t state;
    uint32_t index;
    adt_iu_t iu;        /* of the request */
    adt_port_t *owner;  /* who sent the request */
    adt_mark_t opened;  /* the first frame seen */
    uint32_t responded; /* the serial of the response; 0 before it */
    uint32_t ended;     /* likewise, of its end */
    bool has_request;
    bool acknowledged; /* the request was */
    bool complete;     /* nothing of it can be missing from the capture */
    uint16_t lun;
    bool managed;     /* task management may have ended it */
    bool is_function; /* task management, and not a command */
    adt_tmf_t tmf;
    uint8_t tag;
    adt_flow_t flows[2];     /* by the side that sends the data */
    adt_port_t *last_sender; /* of a login */
} adt_slot_t;

/* A frame's part in its exchange. */
typedef struct {
    adt_slot_t *slot; /* NULL if it has none; still the frame's only while the index agrees */
    uint32_t index;
    uint32_t request;
    bool opens;
    bool closes; /* once acknowledged */
} adt_part_t;

/* Frames and their acknowledgements */

/* One transmission. */
typedef struct {
    adt_mark_t mark;
    adt_iu_t iu;
    uint8_t number;
    bool numbered;  /* it takes a place in the sequence of 4.5.2 */
    bool damaged;   /* so nothing else is known of it */
    bool abandoned; /* its sender no longer waits for the acknowledgement */
    bool blamed;
    bool resent;
    bool ambiguous;     /* its acknowledgement could be for another frame */
    uint8_t skipped;    /* frames before it that the capture lacks, and has not yet been told of */
    uint32_t passed_by; /* `answer_count` before the answer that came instead of its own */
    uint32_t sequence;  /* how many new numbered frames its sender had sent, with this one */
    uint32_t recovery;
    adt_part_t part;
    adt_login_t login; /* of a Port Login */
    uint16_t offered;  /* likewise: a digest of its whole payload but ACCEPT */
    uint16_t duration; /* that a Time-out asks for, in ms; of a Port Logout, in s */
} adt_sent_t;

/* One acknowledgement. */
typedef struct {
    adt_mark_t mark;
    uint8_t number;
    bool of_recovery; /* Initiate Recovery ACK or NAK */
    bool negative;
    adt_nak_t nak;
    bool reported;        /* as lacking its frame */
    uint32_t accepted;    /* the login exchange that its sender had accepted by then */
    uint32_t sent_serial; /* of its frame; 0 if not known */
} adt_answer_t;

/* What was last sent under one frame number. */
typedef struct {
    bool seen;
    bool received;     /* the receiver has dealt with it */
    bool acknowledged; /* by an ACK of its own */
    bool answered;     /* with anything but a refusal */
    bool refused;
    bool alone; /* nothing else awaited an answer when it was first sent */
    bool blamed;
    uint8_t retries; /* as the frame in error */
    uint32_t digest;
    adt_mark_t not_before; /* the peer's latest frame that its sender had acknowledged by then */
    adt_mark_t first;
    adt_mark_t last; /* the latest transmission; if it was not seen, about where it was */
    adt_part_t part;
} adt_original_t;

typedef struct {
    bool known;
    bool sure;              /* a break in the sequence would be news */
    bool rewound;           /* by a recovery, and the receiver may still be discarding */
    uint32_t rewound_at;    /* `sequence` then */
    uint32_t unsure_serial; /* when that stopped being so */
    uint8_t next;           /* 4.5.2 */
    uint8_t fresh;          /* the next number not yet used: `next`, unless frames are owed */
    uint8_t reported;       /* a bit for each number that has been reported missing */
    uint32_t sequence;
    adt_mark_t latest; /* no frame that the capture lacks is older than this */
    adt_original_t originals[ADT_NUMBERS];
    uint8_t skip_from; /* of the latest skip: the number due, the one sent, and that frame */
    uint8_t skip_to;
    uint32_t skip_digest;
    uint8_t offset_at_skip; /* the ACK offset then; 0 if it was in doubt */
    bool skip_refused;      /* the receiver expected `skip_from` too */
} adt_numbering_t;

typedef struct {
    adt_sent_t sent[ADT_QUEUE]; /* awaiting an answer, oldest first */
    uint8_t sent_count;
    adt_answer_t early[ADT_QUEUE]; /* the peer's answers that await their frame */
    uint8_t early_count;
    adt_sent_t spares[ADT_SPARES]; /* a ring of abandoned frames that were passed over */
    uint32_t spare_count;
    adt_sent_t passed; /* the first numbered frame whose answer did not come in its turn */

    uint32_t counted; /* `sequence` at the latest frame that the ACK offset applies to */
    uint32_t needed;  /* the frame whose ACK was due before one that seems to exceed the offset */
    adt_answer_t recent[ADT_RECENT_ANSWERS]; /* a ring of the peer's latest answers */
    adt_mark_t answered;                     /* the latest frame to get an answer */
    uint32_t answer_count;
} adt_pairing_t;

typedef struct {
    bool open;         /* Initiate Recovery was sent, and nothing has settled it */
    bool acknowledged; /* any attempt was */
    bool refused;      /* the latest attempt got a NAK */
    uint8_t attempts;
    uint8_t number;
    uint32_t index;
    adt_mark_t began;
    adt_mark_t in_error; /* where the frame in error was first sent; no id if it was not seen */
    adt_mark_t latest;   /* its latest frame; no id before the first episode */
} adt_episode_t;

/* Findings that wait for proof */

typedef enum {
    ADT_PROOF_NAK = 0x01,         /* the receiver refuses the frame for one of `reasons` */
    ADT_PROOF_PEER_NUMBER = 0x02, /* the peer's numbering shows that no frame of its is missing */
    ADT_PROOF_TIME = 0x04,        /* nothing that would excuse the frame turns up late */
    ADT_CLEARED_BY_ACK = 0x08,
    ADT_UNPROVEN_BY_ACK = 0x10, /* an ACK leaves it open for good, which is worth saying */
} adt_proof_t;

typedef struct {
    adt_mark_t mark; /* no id if the place is vacant */
    adt_rule_id_t rule;
    unsigned proofs;  /* adt_proof_t flags */
    uint32_t reasons; /* a bit for each adt_nak_reason_t */
    char message[ADT_MAX_MESSAGE];
} adt_suspicion_t;

/* Ports and links */

struct adt_port {
    adt_port_t *peer;
    uint8_t side;          /* its index in the link; which role that is can change */
    uint32_t heard_serial; /* of its latest bytes before these; 0 if there were none */
    uint32_t frames;
    uint32_t last_sent; /* the serial of its latest frame that takes an answer */
    adt_port_facts_t state;
    adt_numbering_t numbering;
    adt_pairing_t pairing;
    adt_episode_t episode;
    adt_suspicion_t suspicions[ADT_SUSPICIONS];

    adt_sent_t offer;       /* the login it acknowledged last, until it replies */
    adt_mark_t offer_acked; /* and where it did */
    adt_login_t opening;    /* its own last login that began an exchange */
    adt_login_t acceptance; /* its own last login, if that accepted */
    uint32_t accepted;      /* the exchange of that login, or ADT_NO_INDEX */
    uint32_t negotiating;   /* the login exchange that it is known to be in, or ADT_NO_INDEX */
    uint32_t login_serial;  /* of its latest frame in that exchange */
    adt_mark_t entered;     /* T0:Entering */
    adt_mark_t paused_by;   /* the Pause, with the time of its ACK */
    bool pause_sure;        /* that ACK cannot be a late one for an earlier frame */
    uint32_t woken_serial;  /* of the frame that ended its last pause */
    bool logged_out;        /* it acknowledged a Port Logout */
    int64_t logout_end;     /* of P3:Logged-Out, or ADT_NO_TIME */
    int64_t timeout;        /* 0 if unknown */
    int64_t least_timeout;  /* the shortest that a Time-out IU has named for it; 0 if none */
};

typedef struct {
    adt_role_t first_side; /* the role of ports[0] */
    uint8_t confidence;    /* frames that bore it out */
    uint8_t contrary_logins;
    bool contested; /* the last frame with a say went against it */
    adt_rule_id_t contested_rule;
    bool swap_reported;
    bool typed;       /* a Fast Access IU bore it out, so it rests on more than X_ORIGIN */
    bool in_question; /* it rests on X_ORIGIN alone, and some port gets that wrong */
} adt_roles_t;

struct adt_link {
    adt_analysis_t *analysis;
    const adt_revision_t *revision;
    adt_link_t *next;           /* of all links */
    adt_link_t *next_connected; /* of the open TCP connections */
    uint32_t index;

    bool tcp;
    bool standard_port; /* so it is iADT, and not a serial link in a tunnel */
    bool from_start;    /* the capture holds the connection from its first byte */
    adt_endpoints_t endpoints;

    adt_port_t ports[2];
    adt_roles_t roles;
    adt_slot_t slots[ADT_KIND_COUNT][2][ADT_EXCHANGE_IDS]; /* by x_origin, then exchange ID */
    uint8_t claimed_major;                                 /* by the latest login */
    bool revision_seen;
    bool modern; /* the latest login accepts ADT-3 or one of its drafts */
    adt_parameters_t parameters;
    bool parameters_sure; /* no login can have gone by unseen since they were agreed */
    bool has_bad_login;
    adt_login_t bad_login; /* the last one blamed for its values */
    bool wraps_to_zero;
    bool recovery_acks_seen;
    bool foreign;   /* the traffic belongs to another revision, so no port is blamed */
    bool searching; /* the tap is guessing the rate */
    bool rate_reported;
    uint32_t proven_baud; /* of an intact frame since either rate last changed; 0 if none */
    bool one_wire;
    uint32_t skew_serial;    /* of the last frame to come after its acknowledgement; 0 if none */
    uint32_t doubt_serial;   /* of the last sign that the capture is incomplete; 0 if none */
    uint32_t missing_serial; /* of the last such sign that points at a lost frame or more */
    uint32_t loss_serial;    /* of the last time that the tap said it had been deaf; 0 if none */
    uint32_t blame_serial;   /* of the last violation; 0 if none */

    /* What is being looked at. */
    adt_mark_t now;
    bool timed;
    uint32_t tap_baud;
    adt_facts_t *facts;
};

struct adt_analysis {
    const adt_revision_t *revision;
    adt_link_t *links;
    adt_link_t *connected[ADT_SESSION_LISTS]; /* by a hash of their addresses */
    uint32_t link_count;
    uint32_t exchange_count;
    uint32_t recovery_count;
};

/* The intact frame being looked at. */
typedef struct {
    adt_header_t header;
    adt_iu_t iu;
    const uint8_t *payload; /* header.payload_size bytes */
    adt_port_t *port;       /* its sender; NULL if there is no telling */
    bool unlabelled;        /* the tap did not say who that is */
    bool guessed;           /* the sender is a likelihood, and not to be blamed by name */
    bool has_login;         /* sent.login is filled in */
    bool in_sequence;       /* it is new, and has the number that was due */
    bool misplaced;         /* no exchange can hold it */
    adt_sent_t sent;
} adt_frame_t;

/* The time from a mark to now; ADT_NO_TIME, which is less than any other, if it is not known. */
static inline int64_t
adt_since(const adt_link_t *link, const adt_mark_t *mark)
{
    return link->timed && mark->serial != 0 ? link->now.time - mark->time : ADT_NO_TIME;
}

static inline double
adt_milliseconds(int64_t nanoseconds)
{
    return (double)nanoseconds / (double)ADT_NS_PER_MS;
}

static inline adt_role_t
adt_port_role(const adt_link_t *link, const adt_port_t *port)
{
    return port->side == 0 ? link->roles.first_side : adt_role_peer(link->roles.first_side);
}

#endif
