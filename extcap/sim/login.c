/* The link negotiation state machine (4.3.3, 7.5.4).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/model.h"

#define WAIT_LIMIT SIM_MS(15000) /* 4.3.3.3 d */
#define ENTERING   SIM_MS(100)   /* 4.3.4.2.1 */

static bool
same_parameters(const adt_login_t *a, const adt_login_t *b)
{
    return a->aoe == b->aoe && a->major == b->major && a->minor == b->minor &&
           a->max_ack_offset == b->max_ack_offset && a->max_payload_size == b->max_payload_size &&
           a->baud == b->baud;
}

static bool
decode(const sim_frame_t *frame, adt_login_t *login)
{
    return adt_login_decode(adt_revision(ADT_REVISION_ADT3), frame->payload,
                            frame->header.payload_size, login);
}

static void
encode(const adt_login_t *login, uint8_t *payload)
{
    payload[0] = (uint8_t)(login->accept << 7);
    payload[1] = (uint8_t)(login->major << 5 | login->minor);
    payload[3] = (uint8_t)(login->aoe << 7 | login->max_ack_offset);
    adt_put16(payload + 4, login->max_payload_size);
    adt_put16(payload + 6, (uint16_t)(login->baud / 100));
}

/* The highest rate that the port supports, up to a limit. */
static uint32_t
best_rate(const sim_port_t *port, uint32_t limit)
{
    const uint32_t configured = port->sim->config.baud;
    uint32_t best = configured <= limit ? configured : ADT_DEFAULT_BAUD;

    for (size_t i = 0; i < SIM_RATE_COUNT; i++) {
        if ((port->traits.rates >> i & 1) != 0 && sim_rates[i] <= limit) {
            best = MAX(best, sim_rates[i]);
        }
    }
    return best;
}

/* The starting parameters, lowered to whatever has been offered in this exchange. */
static adt_login_t
offer(const sim_port_t *port)
{
    const sim_login_t *login = &port->login;
    adt_login_t offered = {.major = 3,
                           .max_ack_offset = port->traits.ack_offset,
                           .max_payload_size = port->traits.max_payload,
                           .baud = best_rate(port, UINT32_MAX)};

    if (login->has_sent) {
        offered.max_ack_offset = login->sent.max_ack_offset;
        offered.max_payload_size = MIN(offered.max_payload_size, login->sent.max_payload_size);
        offered.baud = login->sent.baud;
    }
    offered.aoe = port->must_abort;
    if (login->exchange != NULL) {
        offered.max_ack_offset = MIN(offered.max_ack_offset, login->received.max_ack_offset);
        offered.max_payload_size = MIN(offered.max_payload_size, login->received.max_payload_size);
        offered.baud = best_rate(port, MIN(offered.baud, login->received.baud));
        offered.accept = same_parameters(&offered, &login->received);
    }
    return offered;
}

void
sim_login_stop(sim_port_t *port)
{
    sim_login_t *login = &port->login;

    if (login->exchange != NULL) {
        sim_exchange_end(port, login->exchange, SIM_OUTCOME_ABANDONED);
        sim_exchange_unref(login->exchange);
    }
    g_clear_pointer(&login->unacknowledged, sim_frame_unref);
    *login = (sim_login_t){.state = SIM_N0_IDLE};
}

/* An Initiate Login message. */
void
sim_login_start(sim_port_t *port)
{
    sim_port_enter(port, SIM_P1_LOGIN);
    port->login.state = SIM_N1_NEGOTIATING;
    port->login.due = true;
}

/* 4.3.3.3 */
void
sim_login_restart(sim_port_t *port)
{
    sim_port_set_defaults(port);
    sim_login_start(port);
    port->entered = port->sim->now + port->sim->config.login_delay;
}

static void
complete(sim_port_t *port)
{
    const adt_login_t agreed = port->login.sent;

    sim_exchange_end(port, port->login.exchange, SIM_OUTCOME_COMPLETED);
    sim_port_enter(port, SIM_P2_LOGGED_IN);
    sim_port_set_parameters(port, sim_has_bug(port, SIM_BUG_RATE_KEPT) ? port->baud : agreed.baud,
                            agreed.max_ack_offset, agreed.max_payload_size);
    port->agreed_baud = agreed.baud;
    if (agreed.max_ack_offset == 0) { /* an offer was misheard, and nothing could be sent */
        port->login_time = port->sim->now + 2 * ENTERING;
    }
    port->must_abort &= !agreed.aoe;
    port->entered = port->traits.skips_entering ? 0 : port->sim->now + ENTERING;
}

static void
after_last_ack(sim_port_t *port)
{
    if (port->login.state == SIM_N3_ACCEPT_ACK_SENT) {
        complete(port);
    }
}

static void
after_aoe(sim_port_t *port)
{
    if (port->sim->config.aoe_resets_rate == SIM_YES) {
        sim_port_set_defaults(port);
    }
}

/* N0 has no timer in the standard. This one keeps a port from waiting there for ever. */
static void
idle(sim_port_t *port)
{
    sim_port_enter(port, SIM_P1_LOGIN);
    port->login.give_up_at = port->sim->now + WAIT_LIMIT;
}

/* 4.6.2.6.1, 4.6.2.7.1 */
static void
refuse(sim_port_t *port, sim_frame_t *frame, sim_nak_t status)
{
    const bool renegotiates =
        status == SIM_NAK_NEGOTIATION_ERROR &&
        (port->login.state == SIM_N1_NEGOTIATING || port->login.state == SIM_N2_ACCEPT_SENT);

    sim_port_nak(port, frame, status)->after = sim_port_set_defaults;
    if (renegotiates) {
        sim_login_start(port);
    } else {
        idle(port);
    }
}

static void
reply_to(sim_port_t *port, const adt_login_t *received)
{
    sim_login_t *login = &port->login;

    g_clear_pointer(&login->unacknowledged, sim_frame_unref);
    login->state = SIM_N1_NEGOTIATING;
    login->received = *received;
    login->give_up_at = 0;
    login->due = true;
}

static void
receive_in_exchange(sim_port_t *port, sim_frame_t *frame, const adt_login_t *received)
{
    sim_login_t *login = &port->login;
    const bool accept_sent = login->state != SIM_N1_NEGOTIATING;

    if (received->accept != same_parameters(received, &login->sent) ||
        (accept_sent && !received->accept)) {
        refuse(port, frame, SIM_NAK_NEGOTIATION_ERROR);
    } else if (accept_sent) {
        sim_port_ack(port, frame)->after = after_last_ack;
        g_clear_pointer(&login->unacknowledged, sim_frame_unref);
        login->give_up_at = 0;
        login->state = SIM_N3_ACCEPT_ACK_SENT;
    } else {
        sim_port_ack(port, frame);
        reply_to(port, received);
    }
}

/* 4.3.3.2 */
static void
receive_new_exchange(sim_port_t *port, sim_frame_t *frame, const adt_login_t *received)
{
    sim_login_t *login = &port->login;
    const bool negotiating = login->state != SIM_N0_IDLE && login->state != SIM_N3_ACCEPT_ACK_SENT;
    const bool own = login->exchange == NULL || login->exchange->originator == port->role;

    if (received->accept && login->state == SIM_N0_IDLE) {
        refuse(port, frame, SIM_NAK_NEGOTIATION_ERROR);
        return;
    }
    if (received->accept || adt_originator(&frame->header) == port->role) {
        sim_port_nak(port, frame, SIM_NAK_INVALID_EXCHANGE);
        return;
    }
    sim_port_ack(port, frame);
    if (!sim_is_drive(port) && negotiating && own) {
        frame->handling = SIM_HANDLING_IGNORED;
    } else if (port->traits.insists_on_login) {
        frame->handling = SIM_HANDLING_IGNORED;
        sim_login_start(port);
    } else {
        sim_login_stop(port);
        login->exchange = g_rc_box_acquire(frame->exchange);
        reply_to(port, received);
    }
}

static bool
is_valid(const sim_port_t *port, const adt_login_t *login)
{
    return login->major >= 3 && login->max_payload_size >= SIM_DEFAULT_PAYLOAD &&
           (sim_is_tcp(port->sim) ? login->baud == 0 : login->baud >= ADT_DEFAULT_BAUD);
}

void
sim_login_receive(sim_port_t *port, sim_frame_t *frame)
{
    const sim_login_t *login = &port->login;
    const adt_header_t *header = &frame->header;
    adt_login_t received;

    if (port->state != SIM_P1_LOGIN) {
        idle(port);
    }
    if (frame->excess != 0 || !decode(frame, &received) || !is_valid(port, &received)) {
        refuse(port, frame,
               frame->excess != 0 ? sim_length_error(frame) : SIM_NAK_NEGOTIATION_ERROR);
        return;
    }
    if (received.aoe) {
        sim_window_restart(port, SIM_OUTCOME_ABORTED_BY_LOGIN);
        after_aoe(port);
    }
    if (frame->meets_busy) {
        refuse(port, frame, SIM_NAK_OUT_OF_RESOURCES);
    } else if (login->has_sent && login->state != SIM_N3_ACCEPT_ACK_SENT &&
               adt_originator(header) == login->exchange->originator &&
               header->exchange_id == login->exchange->id) {
        receive_in_exchange(port, frame, &received);
    } else {
        receive_new_exchange(port, frame, &received);
    }
}

void
sim_login_answered(sim_port_t *port, const sim_frame_t *answer)
{
    sim_login_t *login = &port->login;
    const bool awaited = login->unacknowledged != NULL && login->unacknowledged->number != 0;

    if (answer->iu == ADT_IU_NAK) { /* 4.6.2.5.1, whichever frame it refuses */
        if (awaited && answer->answers == login->unacknowledged->number) {
            sim_exchange_end(port, login->exchange, SIM_OUTCOME_REFUSED);
        }
        sim_login_restart(port);
    } else if (answer->iu == ADT_IU_ACK && answer->header.frame_number == 0 && awaited) {
        g_clear_pointer(&login->unacknowledged, sim_frame_unref);
        login->give_up_at = port->sim->now + WAIT_LIMIT;
        if (login->state == SIM_N4_AGREED) {
            complete(port);
        }
    }
}

sim_frame_t *
sim_login_next(sim_port_t *port)
{
    sim_login_t *login = &port->login;

    if (!login->due) {
        return NULL;
    }
    const adt_login_t offered = offer(port);
    sim_draft_t draft;

    if (login->exchange == NULL) {
        draft = sim_exchange_draft(port, ADT_IU_LOGIN, SIM_LOGIN_SIZE);
    } else {
        draft = sim_draft(port, ADT_IU_LOGIN, SIM_LOGIN_SIZE);
        draft.header.x_origin = login->exchange->originator == ADT_ROLE_DRIVE;
        draft.header.exchange_id = login->exchange->id;
        draft.exchange = login->exchange;
        draft.responds = offered.accept && login->received.accept;
    }
    encode(&offered, draft.payload);

    sim_frame_t *frame = sim_frame_new(port, &draft);

    if (!decode(frame, &login->sent)) {
        login->sent = offered;
    }
    if (login->exchange == NULL) {
        login->exchange = g_rc_box_acquire(frame->exchange);
    }
    if (login->sent.accept) {
        login->state = login->received.accept ? SIM_N4_AGREED : SIM_N2_ACCEPT_SENT;
    }
    if (login->sent.aoe) {
        sim_window_restart(port, SIM_OUTCOME_ABORTED_BY_LOGIN);
        frame->after = after_aoe;
    }
    login->due = false;
    login->has_sent = true;
    login->unacknowledged = g_rc_box_acquire(frame);
    return frame;
}

int64_t
sim_login_deadline(const sim_port_t *port)
{
    const sim_login_t *login = &port->login;

    return login->give_up_at != 0 ? login->give_up_at
                                  : sim_port_deadline(port, login->unacknowledged);
}
