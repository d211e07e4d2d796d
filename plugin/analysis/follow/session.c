/* What frames do to the session as a whole.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/session.h"

#include "analysis/follow/exchange.h"
#include "analysis/follow/login.h"
#include "analysis/follow/numbering.h"
#include "analysis/follow/pairing.h"
#include "analysis/follow/parameters.h"
#include "analysis/follow/recovery.h"
#include "analysis/follow/states.h"
#include "analysis/follow/tap.h"
#include "wire/bytes.h"

void
adt_session_end(adt_link_t *link, adt_outcome_t outcome, const char *by)
{
    for (adt_kind_t kind = 0; kind < ADT_KIND_COUNT; kind++) {
        adt_exchange_end_all(link, kind, outcome);
    }
    ADT_OBSERVE(link, ADT_SAW_SESSION_END);
    adt_parameters_take_defaults(link);
    for (const adt_port_t *port = link->ports; port < link->ports + 2; port++) {
        adt_recovery_interrupt(link, port, false, by);
        adt_pairing_abandon(link, port);
        adt_numbering_restart(link, port, 1);
        adt_numbering_doubt(link, port); /* the acknowledgement may not get through */
        adt_states_expect_first(link, port);
        adt_login_leave(link, port);
    }
}

void
adt_session_sent(adt_link_t *link, adt_frame_t *frame)
{
    if (frame->iu == ADT_IU_TIMEOUT) {
        adt_parameters_timeout_sent(link, frame);
    } else if (frame->iu == ADT_IU_LOGOUT || frame->iu == ADT_IU_RESET) {
        const bool has_duration = frame->iu == ADT_IU_LOGOUT &&
                                  link->revision->logout_has_payload &&
                                  frame->header.payload_size >= 2;

        frame->sent.duration = has_duration ? adt_get16(frame->payload) : 0;
        /* It takes effect with the ACK, which the tap may miss. */
        adt_parameters_doubt(link);
        adt_exchange_doubt_all(link);
        adt_numbering_doubt(link, NULL);
    }
}

static bool
is_overdue(const adt_link_t *link, const adt_port_t *port)
{
    return adt_pairing_outstanding(port) > 0 &&
           adt_since(link, &port->pairing->sent[0].mark) > link->parameters->timeout[port->side];
}

void
adt_session_after_silence(adt_link_t *link, const adt_frame_t *frame)
{
    const adt_port_t *peer = frame->port->peer;
    /* A port acknowledges what it has received before it sends anything else (7.5.3.4). */
    const bool owes_ack =
        adt_pairing_outstanding(peer) > 0 && (!adt_iu_is_acknowledgement(frame->iu) ||
                                              peer->pairing->sent[0].number != frame->sent.number);

    if (frame->iu != ADT_IU_RECOVERY &&
        (owes_ack || is_overdue(link, frame->port) || is_overdue(link, peer))) {
        adt_exchange_doubt_all(link);
    }
}

static void
take_refusal(adt_link_t *link, const adt_port_t *receiver, adt_nak_reason_t reason)
{
    const adt_port_state_t state = receiver->states->port;

    if (reason == ADT_NAK_LOGGED_OUT && state != ADT_P0_INITIAL && state != ADT_P3_LOGGED_OUT) {
        adt_states_enter(link, receiver, ADT_P0_INITIAL);
        adt_parameters_doubt(link);
    } else if (reason == ADT_NAK_LOGIN_IN_PROGRESS && state != ADT_P1_LOGIN) {
        adt_states_enter(link, receiver, ADT_P1_LOGIN);
        adt_parameters_doubt(link);
    }
}

/* Only ports that are logged in exchange numbered frames. */
static void
take_accepted_traffic(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent)
{
    adt_login_overtaken(link, port, sent);
    if (sent->abandoned || port->negotiation->exchange != ADT_NO_INDEX ||
        port->peer->negotiation->exchange != ADT_NO_INDEX) {
        return;
    }
    for (const adt_port_t *each = link->ports; each < link->ports + 2; each++) {
        if (each->states->port == ADT_P2_LOGGED_IN) {
            continue;
        }
        if (each->states->port != ADT_P_UNKNOWN) {
            adt_tap_doubt(link, ADT_DOUBT_HOLE); /* a login went by unseen */
            adt_parameters_forget(link, each);
        }
        adt_states_enter(link, each, ADT_P2_LOGGED_IN);
    }
}

void
adt_session_acknowledged(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent,
                         const adt_ack_t *ack)
{
    const adt_port_t *receiver = port->peer;

    if (sent->iu == ADT_IU_LOGIN) {
        adt_login_acknowledged(link, port, sent, ack);
    } else if (ack->negative) {
        take_refusal(link, receiver, ack->nak.reason);
    } else if (sent->iu == ADT_IU_LOGOUT && !sent->abandoned) {
        adt_session_end(link, ADT_OUTCOME_ABORTED_BY_LOGOUT, "Port Logout");
        adt_states_enter(link, port, ADT_P0_INITIAL);
        adt_states_log_out(link, receiver, sent);
    } else if (sent->iu == ADT_IU_RESET && !sent->abandoned && !sent->blamed) {
        adt_session_end(link, ADT_OUTCOME_ABORTED_BY_RESET, "Device Reset");
        adt_states_enter(link, port, ADT_P0_INITIAL);
        adt_states_enter(link, receiver, ADT_P0_INITIAL);
    } else if (sent->iu == ADT_IU_PAUSE && !sent->blamed && ack->mark.id == link->now.id &&
               port->pairing->last_sent_at == sent->mark.position) {
        adt_states_pause(link, receiver, sent);
    } else if (sent->iu == ADT_IU_TIMEOUT) {
        adt_parameters_timeout_taken(link, receiver, sent);
    } else if (sent->iu >= ADT_IU_COMMAND) {
        take_accepted_traffic(link, port, sent);
    }
}
