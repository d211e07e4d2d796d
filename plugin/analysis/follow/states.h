/* The five state machines of a port (4.3), and the frame number that it expects (4.5.3).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

#define ADT_ENTERING_TIME (100 * ADT_NS_PER_MS) /* 4.3.4.2.1 */

typedef struct adt_states {
    adt_port_state_t port;
    adt_negotiation_state_t negotiation;
    adt_transmitter_state_t transmitter;
    adt_tx_recovery_state_t tx_recovery;
    adt_rx_recovery_state_t rx_recovery;
    uint8_t expected; /* or ADT_NO_COUNTER */

    adt_mark_t entered;   /* T0:Entering */
    adt_mark_t paused_by; /* the Pause, with the time of its ACK; no id unless paused */
    bool pause_sure;      /* that ACK cannot be a late one for an earlier frame */
    uint32_t woken_at;    /* the position of the frame that ended its last pause */
    bool logged_out;      /* it acknowledged a Port Logout */
    int64_t logout_end;   /* of P3:Logged-Out, or ADT_NO_TIME */
} adt_states_t;

/* Puts a port in a state, and its other machines at their start. */
void adt_states_enter(adt_link_t *link, const adt_port_t *port, adt_port_state_t state);

/* P2:Logged-In, by a login that ends with this very frame. */
void adt_states_log_in(adt_link_t *link, const adt_port_t *port);

/* P3:Logged-Out, by a Port Logout that the port has acknowledged; NULL for an implicit one. */
void adt_states_log_out(adt_link_t *link, const adt_port_t *port, const adt_sent_t *logout);

void adt_states_pause(adt_link_t *link, const adt_port_t *port, const adt_sent_t *pause);
void adt_states_negotiate(adt_link_t *link, const adt_port_t *port, adt_negotiation_state_t state);
void adt_states_recover(adt_link_t *link, const adt_port_t *port, adt_tx_recovery_state_t state);
void adt_states_expect_first(adt_link_t *link, const adt_port_t *port);

/* Ends the states that end with time. */
void adt_states_tick(adt_link_t *link);

/* Ends the pauses that a frame ends. */
void adt_states_sent(adt_link_t *link, const adt_frame_t *frame);

/* A receiver's machine and counter show in its acknowledgements. `sent` may be NULL. */
void adt_states_acknowledged(adt_link_t *link, const adt_port_t *receiver, const adt_sent_t *sent,
                             const adt_ack_t *ack);
