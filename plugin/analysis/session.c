/* The port and transmitter state machines (4.3.2, 4.3.4), the operating parameters, and the link
 * service IUs that change them: Port Logout, Pause, Device Reset and Time-out.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/stages.h"
#include "wire/bytes.h"

void
adt_session_enter(adt_port_t *port, adt_port_state_t state)
{
    const bool logged_in = state == ADT_P2_LOGGED_IN;

    port->state.port = (uint8_t)state;
    port->state.negotiation = ADT_N_UNKNOWN;
    port->state.transmitter = logged_in ? ADT_T1_ACTIVE : ADT_T_UNKNOWN;
    port->state.tx_recovery = logged_in ? ADT_TE0_IDLE : ADT_TE_UNKNOWN;
    port->state.rx_recovery = logged_in ? ADT_RE0_IDLE : ADT_RE_UNKNOWN;
    port->paused_by.id = 0;
    port->logged_out = false;
}

static void
set_parameters(adt_link_t *link, const adt_login_t *values)
{
    if (values->baud != link->parameters.baud) {
        link->proven_baud = 0;
    }
    link->parameters = (adt_parameters_t){
        .known = true,
        .baud = values->baud,
        .max_payload_size = values->max_payload_size,
        .max_ack_offset = values->max_ack_offset,
        .major = values->major,
        .minor = values->minor,
    };
    link->ports[0].timeout =
        adt_ack_timeout(values->baud, values->max_payload_size, values->max_ack_offset);
    link->ports[1].timeout = link->ports[0].timeout;
}

void
adt_session_agree(adt_link_t *link, const adt_login_t *login)
{
    set_parameters(link, login);
    link->parameters_sure = true;
}

void
adt_session_defaults(adt_link_t *link)
{
    const bool iadt = link->tcp || (link->parameters.known && link->parameters.baud == 0);
    const adt_login_t defaults = {
        .baud = iadt ? 0 : ADT_DEFAULT_BAUD,
        .max_payload_size = link->revision->default_payload,
        .max_ack_offset = 1,
    };

    set_parameters(link, &defaults);
    link->parameters_sure = false;
}

void
adt_session_end(adt_link_t *link, adt_outcome_t outcome, const char *by)
{
    for (adt_kind_t kind = 0; kind < ADT_KIND_COUNT; kind++) {
        adt_exchange_end_all(link, kind, outcome);
    }
    adt_acquit_all(link);
    adt_session_defaults(link);
    for (size_t side = 0; side < 2; side++) {
        adt_port_t *port = &link->ports[side];

        adt_recovery_interrupt(link, port, false, by);
        adt_pairing_abandon(port);
        adt_numbering_restart(port, 1);
        adt_numbering_loosen(link, port); /* the acknowledgement may not get through */
        port->state.expected = 1;
        port->offer.mark.id = 0;
        port->accepted = ADT_NO_INDEX;
        port->negotiating = ADT_NO_INDEX;
    }
}

void
adt_session_tick(adt_link_t *link)
{
    for (size_t side = 0; side < 2; side++) {
        adt_port_t *port = &link->ports[side];

        if (port->state.transmitter == ADT_T0_ENTERING &&
            adt_since(link, &port->entered) >= ADT_ENTERING_TIME) {
            port->state.transmitter = ADT_T1_ACTIVE;
        } else if (port->state.port == ADT_P3_LOGGED_OUT && link->timed &&
                   port->logout_end != ADT_NO_TIME && link->now.time >= port->logout_end) {
            port->state.port = ADT_P0_INITIAL;
        }
    }
}

static void
wake(const adt_link_t *link, adt_port_t *port)
{
    if (port->state.transmitter == ADT_T2_PAUSED) {
        port->woken_serial = link->now.serial;
    }
    if (port->state.transmitter != ADT_T_UNKNOWN) {
        port->state.transmitter = ADT_T1_ACTIVE;
    }
    port->paused_by.id = 0;
}

/* The clauses differ on which frames end a pause, so any but an acknowledgement does. A paused port
 * that acknowledges something has had such a frame, whether or not the tap has. */
static void
follow_transmitters(adt_link_t *link, const adt_frame_t *frame)
{
    adt_port_t *port = frame->port;
    const adt_charge_t charge = {ADT_RULE_SENT_WHILE_PAUSED, port, ADT_TRUST_LASTING,
                                 ADT_PROOF_TIME, 0};

    /* An answer to a request that the capture lacks shows that it also lacks what ended the pause.
     */
    if (port->paused_by.id != 0 && port->pause_sure &&
        frame->header.protocol != ADT_PROTOCOL_LINK && !adt_exchange_is_unasked(link, frame)) {
        /* Right after the ACK, it may yet turn out to have been for another frame. */
        if (adt_since(link, &port->paused_by) >
            ADT_SKEW + adt_line_time(link->parameters.baud,
                                     ADT_WIRE_SIZE(ADT_MIN_FRAME + frame->header.payload_size))) {
            adt_accuse(link, &charge, port->paused_by.id, "%s while paused, expected silence",
                       adt_iu_name(frame->iu));
        } else {
            adt_suspect(link, &charge, "%s while paused, expected silence", adt_iu_name(frame->iu));
        }
    }
    wake(link, port);
    if (!adt_iu_is_acknowledgement(frame->iu) || port->peer->paused_by.id == 0) {
        wake(link, port->peer);
    }
}

/* A NOP that the tap delivers late may be what the ACK was for that seemed to begin the pause. */
static void
take_nop(const adt_link_t *link, adt_port_t *receiver)
{
    const adt_mark_t *traffic = adt_suspected(receiver, ADT_RULE_SENT_WHILE_PAUSED);

    if (traffic != NULL && adt_since(link, traffic) <= ADT_SKEW) {
        adt_acquit(receiver, ADT_RULE_SENT_WHILE_PAUSED);
    }
}

static void
read_timeout(adt_frame_t *frame)
{
    if (frame->header.payload_size < 6) {
        return;
    }
    const adt_timeout_action_t action = (adt_timeout_action_t)(frame->payload[0] >> 6);
    const uint16_t current = adt_get16(frame->payload + 4);
    const int64_t period = current > 0 ? current * ADT_NS_PER_MS : 1;
    adt_port_t *port = action == ADT_TIMEOUT_REPORT ? frame->port : frame->port->peer;

    if (action == ADT_TIMEOUT_REPORT) {
        port->timeout = period;
    } else if (action == ADT_TIMEOUT_REQUEST_CHANGE) {
        frame->sent.duration = current;
    } else {
        return;
    }
    if (port->least_timeout == 0 || period < port->least_timeout) {
        port->least_timeout = period;
    }
}

static void
take_traffic(adt_link_t *link, const adt_frame_t *frame)
{
    /* Only the peer's refusal rules out a login that the tap missed. */
    const adt_charge_t charge = {ADT_RULE_SENT_WHILE_LOGGED_OUT, frame->port, ADT_TRUST_LASTING,
                                 ADT_PROOF_NAK,
                                 ADT_REASON(LOGGED_OUT) | ADT_REASON(LOGIN_IN_PROGRESS)};

    if (frame->port->logged_out) {
        adt_suspect(link, &charge, "%s after acknowledging Port Logout, expected a login first",
                    adt_iu_name(frame->iu));
    }
    adt_login_other_traffic(link, frame);
}

void
adt_session_sent(adt_link_t *link, adt_frame_t *frame)
{
    follow_transmitters(link, frame);
    if (frame->has_login) {
        adt_login_sent(link, frame);
    } else if (frame->iu == ADT_IU_TIMEOUT) {
        read_timeout(frame);
    } else if (frame->iu == ADT_IU_NOP) {
        take_nop(link, frame->port->peer);
    } else if (frame->iu == ADT_IU_LOGOUT || frame->iu == ADT_IU_RESET) {
        const bool has_duration = frame->iu == ADT_IU_LOGOUT &&
                                  link->revision->logout_has_payload &&
                                  frame->header.payload_size >= 2;

        frame->sent.duration = has_duration ? adt_get16(frame->payload) : 0;
        /* It takes effect with the ACK, which the tap may miss. */
        link->parameters_sure = false;
        adt_acquit(frame->port, ADT_RULE_EXCHANGE_ID_IN_USE);
        adt_distrust_exchanges(link);
        adt_numbering_loosen(link, frame->port);
        adt_numbering_loosen(link, frame->port->peer);
    } else if (frame->header.protocol != ADT_PROTOCOL_LINK) {
        take_traffic(link, frame);
    }
}

static void
take_refusal(adt_link_t *link, adt_port_t *receiver, adt_nak_reason_t reason)
{
    const adt_port_state_t state = receiver->state.port;

    if (reason == ADT_NAK_LOGGED_OUT && state != ADT_P0_INITIAL && state != ADT_P3_LOGGED_OUT) {
        adt_session_enter(receiver, ADT_P0_INITIAL);
        link->parameters_sure = false;
    } else if (reason == ADT_NAK_LOGIN_IN_PROGRESS && state != ADT_P1_LOGIN) {
        adt_session_enter(receiver, ADT_P1_LOGIN);
        link->parameters_sure = false;
    }
}

/* Only ports that are logged in exchange numbered frames. */
static void
take_accepted_traffic(adt_link_t *link, adt_port_t *port, const adt_sent_t *sent)
{
    adt_login_overtaken(link, port, sent);
    if (sent->abandoned || port->negotiating != ADT_NO_INDEX ||
        port->peer->negotiating != ADT_NO_INDEX) {
        return;
    }
    for (size_t side = 0; side < 2; side++) {
        adt_port_t *either = &link->ports[side];

        if (either->state.port != ADT_P2_LOGGED_IN) {
            if (either->state.port != ADT_P_UNKNOWN) {
                adt_doubt_deeply(link); /* a login went by unseen */
                link->parameters = (adt_parameters_t){0};
                either->timeout = 0;
            }
            adt_session_enter(either, ADT_P2_LOGGED_IN);
        }
    }
}

void
adt_session_answered(adt_link_t *link, adt_port_t *port, const adt_sent_t *sent,
                     const adt_answer_t *answer)
{
    adt_port_t *receiver = port->peer;

    if (sent->iu == ADT_IU_LOGIN) {
        adt_login_answered(link, port, sent, answer);
    } else if (answer->negative) {
        take_refusal(link, receiver, answer->nak.reason);
    } else if (sent->iu == ADT_IU_LOGOUT && !sent->abandoned) {
        adt_session_end(link, ADT_OUTCOME_ABORTED_BY_LOGOUT, "Port Logout");
        adt_session_enter(port, ADT_P0_INITIAL);
        adt_session_enter(receiver, ADT_P3_LOGGED_OUT);
        receiver->logged_out = true;
        receiver->logout_end =
            sent->duration != 0 ? link->now.time + sent->duration * ADT_NS_PER_S : ADT_NO_TIME;
    } else if (sent->iu == ADT_IU_RESET && !sent->abandoned && !sent->blamed) {
        adt_session_end(link, ADT_OUTCOME_ABORTED_BY_RESET, "Device Reset");
        adt_session_enter(port, ADT_P0_INITIAL);
        adt_session_enter(receiver, ADT_P0_INITIAL);
    } else if (sent->iu == ADT_IU_PAUSE && !sent->blamed && port->last_sent == sent->mark.serial &&
               answer->mark.id == link->now.id) {
        receiver->state.transmitter = ADT_T2_PAUSED;
        receiver->paused_by = sent->mark;
        receiver->paused_by.time = link->now.time;
        receiver->pause_sure = !sent->ambiguous;
    } else if (sent->iu == ADT_IU_TIMEOUT && sent->duration != 0) {
        receiver->timeout = sent->duration * ADT_NS_PER_MS;
    } else if (sent->iu >= ADT_IU_COMMAND) {
        take_accepted_traffic(link, port, sent);
    }
}
