/* Which revision the ports claim, and whether the traffic belongs to another than the one chosen.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

enum {
    ADT3_MAJOR = 3
};

typedef struct adt_dialect {
    bool has_login;
    uint8_t claimed_major; /* by the latest login */
    bool adt3_accepted;    /* the latest login accepts ADT-3 or one of its drafts */
    bool has_recovery_ack; /* the link has carried an Initiate Recovery ACK or NAK */
    bool foreign;          /* the ports keep another revision's rules */
} adt_dialect_t;

/* Whether a login claims ADT-3 or one of its drafts (7.5.4). */
bool adt_claims_adt3(const adt_login_t *login);

void adt_dialect_sent(adt_link_t *link, const adt_frame_t *frame);

/* An acknowledgement for a frame from `port`, with that frame or without one. */
void adt_dialect_acknowledged(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent,
                              const adt_ack_t *ack);
void adt_dialect_unmatched(adt_link_t *link, const adt_port_t *port, const adt_ack_t *ack);

void adt_dialect_set_foreign(adt_link_t *link);
