/* Exchanges: where they begin, what belongs to them, and how they end (7.5.13, 8.1.8, 8.2.9).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

/* Each kind is followed apart, so that one does not end another that has the same ID. */
typedef enum {
    ADT_KIND_REQUEST, /* a request and its response */
    ADT_KIND_SIMPLE,  /* one frame and its acknowledgement */
    ADT_KIND_LOGIN,
    ADT_KIND_COUNT,
} adt_kind_t;

typedef enum {
    ADT_SLOT_CLOSED, /* as far as the capture shows; see adt_slot_is_free() */
    ADT_SLOT_OPEN,
    ADT_SLOT_ANSWERED, /* it ends when the response is acknowledged */
    ADT_SLOT_ABORTED,  /* frames that were under way may still come */
} adt_slot_state_t;

/* The latest exchange of one kind under one X_ORIGIN and exchange ID. */
typedef struct adt_slot {
    adt_slot_state_t state;
    uint32_t index;
    adt_iu_t iu;             /* of the first frame seen */
    adt_mark_t opened;       /* likewise */
    const adt_port_t *owner; /* who sent the request */
    const adt_port_t *last_sender;
    uint32_t responded_at; /* the position of the response; 0 before it */
    uint32_t ended_at;     /* likewise, of its end */
    bool has_request;
    bool acknowledged;    /* the request was */
    uint32_t complete_in; /* see adt_slot_is_complete() */
    uint32_t free_in;     /* see adt_slot_is_free() */
} adt_slot_t;

typedef struct adt_exchanges {
    adt_slot_t slots[ADT_KIND_COUNT][2][ADT_EXCHANGE_IDS]; /* by X_ORIGIN, then exchange ID */
    uint32_t doubts;                                       /* counts adt_exchange_doubt_all() */
} adt_exchanges_t;

static inline const adt_slot_t *
adt_slot(const adt_link_t *link, adt_kind_t kind, const adt_header_t *header)
{
    return &link->exchanges->slots[kind][header->x_origin][header->exchange_id];
}

/* A frame's exchange; NULL if it has none, or its ID has gone to another since. */
const adt_slot_t *adt_part_slot(const adt_part_t *part);

/* Whether nothing of an exchange can be missing from the capture, and whether surely none is open
 * under its ID. Both hold only until the next doubt, of the tap's or of this file's own. */
bool adt_slot_is_complete(const adt_link_t *link, const adt_slot_t *slot);
bool adt_slot_is_free(const adt_link_t *link, const adt_slot_t *slot);

/* Whether a frame can follow a request, and no exchange is open for it. */
bool adt_exchange_is_unasked(const adt_link_t *link, const adt_frame_t *frame);

/* Two steps of any frame but a Port Login: the first sets frame->place, and the second lets it take
 * effect. */
void adt_exchange_compare(adt_link_t *link, adt_frame_t *frame);
void adt_exchange_take(adt_link_t *link, adt_frame_t *frame);

void adt_exchange_acknowledged(adt_link_t *link, const adt_sent_t *sent, const adt_ack_t *ack);

/* For logins and task management, which know by themselves where exchanges begin and end. */
void adt_exchange_open(adt_link_t *link, adt_frame_t *frame, const adt_slot_t *slot,
                       bool is_request);
void adt_exchange_join(adt_link_t *link, adt_frame_t *frame, const adt_slot_t *slot);
void adt_exchange_respond(adt_link_t *link, const adt_slot_t *slot);
void adt_exchange_end(adt_link_t *link, const adt_slot_t *slot, adt_outcome_t outcome);
void adt_exchange_end_origin(adt_link_t *link, adt_kind_t kind, bool x_origin,
                             adt_outcome_t outcome);
void adt_exchange_end_all(adt_link_t *link, adt_kind_t kind, adt_outcome_t outcome);

/* Both ports know that an ID is free. With `responded`, this frame counts as its response. */
void adt_exchange_free(adt_link_t *link, const adt_slot_t *slot, bool responded);

/* From here on, no exchange ID is held to its history. */
void adt_exchange_doubt_all(adt_link_t *link);
