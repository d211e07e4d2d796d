/* Error recovery by one port (4.3.5, 4.6).
 *
 * A recovery begins with Initiate Recovery. Its acknowledgement may be lost after passing the tap,
 * so it is what the sender does next that settles the recovery: it retransmits, or it logs in.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

enum {
    ADT_MOST_ATTEMPTS = 2 /* Initiate Recovery IUs for one error (4.6.2.5.4) */
};

/* The port's latest. */
typedef struct adt_recovery {
    bool open;         /* Initiate Recovery was sent, and nothing has settled it */
    bool acknowledged; /* any attempt got an ACK */
    bool refused;      /* the latest attempt got a NAK */
    uint8_t attempts;
    uint8_t number; /* of the frame in error */
    uint32_t index;
    adt_cause_t cause;
    adt_mark_t began;
    adt_mark_t in_error; /* where the frame in error was first sent; no id if it was not seen */
    uint32_t settled_at; /* the position at which the port last settled one; 0 if never */
} adt_recovery_t;

/* The first acknowledgement since a frame was last sent that would tell the port that it is in
 * error (4.6.1.2.1); NULL if there is none. */
const adt_ack_t *adt_recovery_trigger(const adt_port_t *port, uint8_t number);

/* Whether a recovery is open, and no ACK has come for it from a peer that the tap can hear. */
bool adt_recovery_is_unacknowledged(const adt_link_t *link, const adt_port_t *port);

void adt_recovery_sent(adt_link_t *link, adt_frame_t *frame);
void adt_recovery_acknowledged(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent,
                               const adt_ack_t *ack);

/* Something else, which `by` names, comes instead of the retransmission. */
void adt_recovery_interrupt(adt_link_t *link, const adt_port_t *port, bool gave_up, const char *by);
