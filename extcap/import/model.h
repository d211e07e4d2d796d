/* A rough model of a link, which says how unlikely a frame would be as the next one.
 *
 * It serves only to choose among the orders that two wires allow. It judges no port.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "import/read/channel.h"
#include "wire/iu.h"

enum {
    MODEL_MAX_WAITING = 8,
    MODEL_LOGIN_VALUES = 3,
    MODEL_LOSS = 24,         /* the cost of what only a frame lost on the line explains */
    MODEL_SUSPECT = 200,     /* of what looks like a mistake, unless two frames crossed */
    MODEL_IMPOSSIBLE = 1000, /* of what no port that keeps the rules would send */
};

/* A frame that has not been acknowledged. */
typedef struct {
    uint8_t iu; /* adt_iu_t */
    uint8_t number;
    uint8_t exchange;
    bool maybe_answered; /* something damaged may have been its acknowledgement */
} waiting_t;

typedef struct {
    waiting_t waiting[MODEL_MAX_WAITING]; /* oldest first */
    uint8_t count;
    uint8_t last_number; /* of its latest new frame */
    uint8_t to_resend;   /* a bit for each frame number */
    bool spoke;
    bool owes_recovery;
    bool logging_in;
    bool accepted;
    bool silenced; /* by a Pause or a Port Logout */
} port_t;

/* All zero is a link of which nothing is known. There is no padding, so memcmp() compares two. */
typedef struct {
    /* A bit for each exchange. */
    uint16_t known; /* a frame has shown whether it is open */
    uint16_t open;
    uint16_t polls;   /* a Request for VHF Data awaits its answer */
    uint16_t granted; /* a Transfer Ready was sent */

    uint16_t offer[MODEL_LOGIN_VALUES]; /* of the latest login; the ACK offset is first */
    port_t ports[2];
    uint8_t login_exchange;
    uint8_t login_turn; /* 1 + the side that is to answer that login; 0 if none is */
} model_t;

/* What the model needs to know of an item. */
typedef struct {
    bool sound;         /* a frame without damage; otherwise the summary is all zeroes */
    bool is_short;      /* it may have been an acknowledgement */
    bool by_originator; /* its sender began its exchange */
    adt_summary_t summary;
} model_input_t;

model_input_t model_input(const adt_revision_t *revision, adt_role_t sender, const item_t *item);

/* Has side 0 or 1 send something, and returns the cost. `reply` is what the other side will send
 * next; NULL if nothing. */
unsigned model_send(model_t *model, const adt_revision_t *revision, size_t side,
                    const model_input_t *input, const model_input_t *reply);
