/* The five state machines of a port.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/states.h"

#include "analysis/follow/numbering.h"

ADT_OWNS_PER_PORT(adt_states_t, states)

void
adt_states_enter(adt_link_t *link, const adt_port_t *port, adt_port_state_t state)
{
    adt_states_t *states = own(link, port);
    const bool logged_in = state == ADT_P2_LOGGED_IN;

    states->port = state;
    states->negotiation = ADT_N_UNKNOWN;
    states->transmitter = logged_in ? ADT_T1_ACTIVE : ADT_T_UNKNOWN;
    states->tx_recovery = logged_in ? ADT_TE0_IDLE : ADT_TE_UNKNOWN;
    states->rx_recovery = logged_in ? ADT_RE0_IDLE : ADT_RE_UNKNOWN;
    states->paused_by.id = 0;
    states->logged_out = false;
}

void
adt_states_log_in(adt_link_t *link, const adt_port_t *port)
{
    adt_states_enter(link, port, ADT_P2_LOGGED_IN);
    own(link, port)->transmitter = ADT_T0_ENTERING;
    own(link, port)->entered = link->now;
}

void
adt_states_log_out(adt_link_t *link, const adt_port_t *port, const adt_sent_t *logout)
{
    adt_states_enter(link, port, ADT_P3_LOGGED_OUT);
    own(link, port)->logged_out = logout != NULL;
    own(link, port)->logout_end = logout != NULL && logout->duration != 0
                                      ? link->now.time + logout->duration * ADT_NS_PER_S
                                      : ADT_NO_TIME;
}

void
adt_states_pause(adt_link_t *link, const adt_port_t *port, const adt_sent_t *pause)
{
    adt_states_t *states = own(link, port);

    states->transmitter = ADT_T2_PAUSED;
    states->paused_by = pause->mark;
    states->paused_by.time = link->now.time;
    states->pause_sure = !pause->ambiguous;
}

void
adt_states_negotiate(adt_link_t *link, const adt_port_t *port, adt_negotiation_state_t state)
{
    own(link, port)->negotiation = state;
}

void
adt_states_recover(adt_link_t *link, const adt_port_t *port, adt_tx_recovery_state_t state)
{
    own(link, port)->tx_recovery = state;
}

void
adt_states_expect_first(adt_link_t *link, const adt_port_t *port)
{
    own(link, port)->expected = 1;
}

void
adt_states_tick(adt_link_t *link)
{
    for (size_t side = 0; side < 2; side++) {
        adt_states_t *states = own(link, &link->ports[side]);

        if (states->transmitter == ADT_T0_ENTERING &&
            adt_since(link, &states->entered) >= ADT_ENTERING_TIME) {
            states->transmitter = ADT_T1_ACTIVE;
        } else if (states->port == ADT_P3_LOGGED_OUT && link->timed &&
                   states->logout_end != ADT_NO_TIME && link->now.time >= states->logout_end) {
            states->port = ADT_P0_INITIAL;
        }
    }
}

static void
wake(adt_link_t *link, const adt_port_t *port)
{
    adt_states_t *states = own(link, port);

    if (states->transmitter == ADT_T2_PAUSED) {
        states->woken_at = link->now.position;
    }
    if (states->transmitter != ADT_T_UNKNOWN) {
        states->transmitter = ADT_T1_ACTIVE;
    }
    states->paused_by.id = 0;
}

/* The clauses differ on which frames end a pause, so any but an acknowledgement does. A paused port
 * that acknowledges something has had such a frame, whether or not the tap has. */
void
adt_states_sent(adt_link_t *link, const adt_frame_t *frame)
{
    wake(link, frame->port);
    if (!adt_iu_is_acknowledgement(frame->iu) || frame->port->peer->states->paused_by.id == 0) {
        wake(link, frame->port->peer);
    }
}

void
adt_states_acknowledged(adt_link_t *link, const adt_port_t *receiver, const adt_sent_t *sent,
                        const adt_ack_t *ack)
{
    adt_states_t *states = own(link, receiver);
    const bool recovering = states->rx_recovery == ADT_RE2_RECOVERING;
    const bool as_expected = ack->number == states->expected;

    if (ack->negative && !ack->nak.recover && recovering) {
        /* Either it repeats an old refusal, or the frame that it expected has come. */
        states->rx_recovery = as_expected ? ADT_RE0_IDLE : ADT_RE2_RECOVERING;
    } else if (ack->negative) {
        if (ack->number != 0 || adt_wraps_to_zero(link)) {
            states->expected = ack->number;
        }
        states->rx_recovery = ack->nak.recover ? ADT_RE1_PENDING : states->rx_recovery;
    } else if (ack->of_recovery || (sent != NULL && sent->iu == ADT_IU_RECOVERY)) {
        /* Only the frame that it expects takes a port out of RE2 (4.3.6.4.2). */
        states->rx_recovery = states->expected == ADT_NO_COUNTER ? ADT_RE_UNKNOWN
                              : recovering || !as_expected       ? ADT_RE2_RECOVERING
                                                                 : ADT_RE0_IDLE;
    } else if ((sent != NULL && !sent->damaged ? sent->numbered : ack->number != 0) &&
               (!recovering || as_expected)) {
        states->expected = adt_number_after(link, ack->number);
        states->rx_recovery = states->port == ADT_P2_LOGGED_IN ? ADT_RE0_IDLE : ADT_RE_UNKNOWN;
    }
}
