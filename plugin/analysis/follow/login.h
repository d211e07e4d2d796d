/* Negotiation (4.3.3, 7.5.4).
 *
 * A port acknowledges a login before it replies (7.5.3.4), so its own wire tells which offer it is
 * replying to.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

/* One port's side of it. */
typedef struct adt_negotiation {
    uint32_t exchange; /* the login exchange that it is known to be in, or ADT_NO_INDEX */
    uint32_t last_at;  /* the position of its latest frame in that exchange */
    uint32_t accepted; /* the exchange of its last login if that accepted, or ADT_NO_INDEX */
    adt_login_t last;  /* its last login */
    adt_login_t first; /* its last login that began an exchange */

    adt_sent_t offer;       /* the login that it acknowledged last; no id once it has replied */
    adt_mark_t offer_acked; /* where it did */
    bool offer_sure;        /* the ACK was surely for that login, and the login broke no rule */
} adt_negotiation_t;

/* Whether any value of a login is above the offer's, and whether all are the same. */
bool adt_login_raises(const adt_login_t *login, const adt_login_t *offer);
bool adt_login_equals(const adt_login_t *a, const adt_login_t *b);

/* Whether an acknowledgement completes a login: the port that sent it had accepted too. */
bool adt_login_is_completed_by(const adt_sent_t *sent, const adt_ack_t *ack);

/* The steps of a Port Login. The first sets frame->place, and the second lets it take effect. */
void adt_login_compare(adt_link_t *link, adt_frame_t *frame);
void adt_login_take(adt_link_t *link, adt_frame_t *frame);

void adt_login_acknowledged(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent,
                            const adt_ack_t *ack);

/* Other traffic from the port has had an ACK, so a login that it was in has ended unseen. */
void adt_login_overtaken(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent);

/* The port may have acknowledged another offer, which the capture lacks. */
void adt_login_forget_offer(adt_link_t *link, const adt_port_t *port);

/* The port is in no negotiation any more. */
void adt_login_leave(adt_link_t *link, const adt_port_t *port);
