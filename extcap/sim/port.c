/* The ADT port and transmitter state machines (4.3.2, 4.3.4): which part of a port gets a frame,
 * and which may send the next.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/model.h"

enum {
    FRAMING_ERROR_LIMIT = 4, /* 4.6.2.2 */
};

/* How long a port with open exchanges bears silence before it takes their state for lost. */
#define WAIT_LIMIT SIM_MS(30000)

void
sim_port_set_parameters(sim_port_t *port, uint32_t baud, uint8_t offset, uint16_t payload)
{
    if (baud != port->baud) {
        port->baud_since = port->sim->now;
        port->asked_timeout = 0;
    }
    port->baud = port->agreed_baud = baud;
    port->ack_offset = offset;
    port->max_payload = payload;
}

/* 4.2 */
void
sim_port_set_defaults(sim_port_t *port)
{
    sim_port_set_parameters(port, sim_is_tcp(port->sim) ? 0 : ADT_DEFAULT_BAUD, 1,
                            SIM_DEFAULT_PAYLOAD);
}

/* An I_T nexus loss (4.9). */
void
sim_port_abort(sim_port_t *port, sim_outcome_t outcome)
{
    port->must_abort = true;
    for (unsigned i = 0; i < 2 * SIM_IDS; i++) {
        sim_slot_close(port, &port->slots[i / SIM_IDS][i % SIM_IDS], outcome);
    }
    if (sim_is_drive(port)) {
        port->sim->drive.aer_mask = 0;
        port->sim->drive.expanded_mask = 0;
    }
}

/* Every change of state stops the machines of the state left. Frames left unacknowledged may or
 * may not have arrived, which is a loss of state (4.7 c). */
void
sim_port_enter(sim_port_t *port, sim_port_state_t state)
{
    if (port->out.count > 0 || port->service.action == SIM_DO_LOGOUT) {
        sim_port_abort(port, SIM_OUTCOME_ABORTED_BY_LOGIN);
    }
    sim_window_stop(port);
    sim_service_stop(port, SIM_OUTCOME_ABANDONED);
    sim_login_stop(port);
    port->paused = false;
    port->entered = 0;
    port->login_time = SIM_NEVER;
    port->state = state;
}

/* The port cannot tell what state its peer is in (4.7 c). */
void
sim_port_lose_state(sim_port_t *port)
{
    sim_port_abort(port, SIM_OUTCOME_ABORTED_BY_LOGIN);
    sim_login_start(port);
}

void
sim_port_end_session(sim_port_t *port)
{
    sim_port_set_defaults(port);
    port->asked_timeout = 0;
    if (sim_is_tcp(port->sim)) {
        port->connection++;
    }
}

/* 4.8 */
void
sim_port_hard_reset(sim_port_t *port)
{
    sim_t *sim = port->sim;

    sim_window_restart(port, SIM_OUTCOME_ABORTED_BY_RESET);
    sim_port_enter(port, SIM_P0_INITIAL);
    sim_port_end_session(port);
    g_queue_clear_full(&port->acknowledgements, sim_frame_unref);
    port->booted = sim->now + sim_between(sim->random, SIM_MS(300), SIM_MS(1200));
    port->login_time = port->booted;
}

/* 4.11 */
int64_t
sim_port_period(const sim_port_t *port)
{
    const int64_t least = adt_ack_timeout(port->baud, port->max_payload, port->ack_offset);

    return MAX(least, port->asked_timeout);
}

/* When the acknowledgement of a frame, which may be NULL, is overdue. */
int64_t
sim_port_deadline(const sim_port_t *port, const sim_frame_t *frame)
{
    if (frame == NULL || frame->number == 0) {
        return SIM_NEVER;
    }
    const int64_t period = sim_port_period(port);
    const int64_t start = port->traits.starts_timer_late
                              ? MAX(frame->time, port->out.last_acknowledged)
                              : frame->time;

    return start + MAX(period, frame->period) * (100 + port->traits.slack) / 100;
}

/* Whether a bug changes the ACK of this frame. */
static bool
spoil_ack(const sim_port_t *port, const sim_frame_t *frame, sim_draft_t *ack)
{
    const uint8_t number = ack->header.frame_number;

    if (frame->iu == ADT_IU_RECOVERY) {
        if (sim_has_bug(port, SIM_BUG_PLAIN_ACK)) {
            sim_draft_remake(ack, ADT_IU_ACK, 0);
            return true;
        }
    } else if (number != 0 && sim_has_bug(port, SIM_BUG_ACK_NEXT)) {
        ack->header.frame_number = sim_number_after(number);
    } else if (sim_has_bug(port, SIM_BUG_ACK_ZERO)) {
        ack->header.frame_number = 0;
    }
    return ack->header.frame_number != number;
}

/* Queues an acknowledgement IU, which is a NAK if `nak` holds a payload for one. NULL if a bug
 * withholds it. */
sim_frame_t *
sim_port_answer(sim_port_t *port, sim_frame_t *frame, uint8_t number, uint8_t nak)
{
    static const adt_iu_t ius[2][2] = {{ADT_IU_ACK, ADT_IU_NAK},
                                       {ADT_IU_RECOVERY_ACK, ADT_IU_RECOVERY_NAK}};
    sim_draft_t draft =
        sim_draft(port, ius[frame->iu == ADT_IU_RECOVERY][nak != 0], nak != 0 ? ADT_NAK_SIZE : 0);

    frame->handling = nak != 0 ? SIM_HANDLING_NAKED : SIM_HANDLING_ACCEPTED;
    if (nak == 0 && sim_has_bug(port, SIM_BUG_NO_ACK) && frame->iu == port->bug.detail) {
        sim_neglect(port, frame);
        return NULL;
    }
    draft.header.frame_number = number;
    draft.breach = nak == 0 && spoil_ack(port, frame, &draft);
    if (port->traits.echoes_exchange) {
        draft.header.x_origin = frame->header.x_origin;
        draft.header.exchange_id = frame->header.exchange_id;
    }
    draft.payload[0] = nak;
    draft.exchange = frame->exchange;

    sim_frame_t *answer = sim_frame_new(port, &draft);

    answer->answers = frame->number;
    g_queue_push_tail(&port->acknowledgements, answer);
    return answer;
}

sim_frame_t *
sim_port_ack(sim_port_t *port, sim_frame_t *frame)
{
    return sim_port_answer(port, frame, frame->header.frame_number, 0);
}

/* 7.5.3.3 */
sim_frame_t *
sim_port_nak(sim_port_t *port, sim_frame_t *frame, sim_nak_t status)
{
    const unsigned pr = port->in.state == SIM_RE1_PENDING ? SIM_NAK_PR : 0;

    return sim_port_answer(port, frame, port->in.expected, (uint8_t)(status | pr));
}

static void
count_framing_errors(sim_port_t *port, unsigned count)
{
    if (port->state != SIM_P1_LOGIN && port->state != SIM_P2_LOGGED_IN) {
        return;
    }
    port->framing_errors += count;
    if (port->framing_errors >= FRAMING_ERROR_LIMIT) {
        port->framing_errors = 0;
        sim_port_set_defaults(port);
        sim_port_lose_state(port);
    }
}

/* 7.6: a new connection ends the session on the old one. A port that tries to log in on a closed
 * connection learns from TCP that it is closed. */
static bool
follow_connection(sim_port_t *port, const sim_frame_t *frame)
{
    if (frame->connection > port->connection) {
        sim_port_abort(port, SIM_OUTCOME_ABORTED_BY_LOGOUT);
        sim_port_enter(port, SIM_P0_INITIAL);
        g_queue_clear_full(&port->acknowledgements, sim_frame_unref);
        port->connection = frame->connection;
    } else if (frame->connection < port->connection && frame->iu == ADT_IU_LOGIN) {
        port->peer->connection = MAX(port->peer->connection, port->connection);
    }
    return frame->connection == port->connection;
}

static void
receive_acknowledgement(sim_port_t *port, sim_frame_t *frame)
{
    if (frame->excess != 0) {
        return;
    }
    frame->handling = SIM_HANDLING_ACCEPTED;
    if (port->state == SIM_P1_LOGIN) {
        sim_login_answered(port, frame);
    } else if (port->service.unacknowledged != NULL) {
        sim_service_answered(port, frame);
    } else {
        sim_window_answered(port, frame);
    }
}

static void
receive_request(sim_port_t *port, sim_frame_t *frame)
{
    const adt_header_t *header = &frame->header;
    const adt_iu_t iu = frame->iu;
    const bool any_state =
        iu == ADT_IU_LOGIN || iu == ADT_IU_LOGOUT || iu == ADT_IU_NOP || iu == ADT_IU_RESET;
    const bool unnumbered = any_state || iu == ADT_IU_PAUSE;

    port->paused = false;
    if (header->reserved) {
        sim_port_nak(port, frame, SIM_NAK_RESERVED_BIT);
    } else if (unnumbered != (header->frame_number == 0)) {
        sim_port_nak(port, frame, SIM_NAK_ILLEGAL_IU);
    } else if (!any_state && port->state != SIM_P2_LOGGED_IN) {
        sim_port_nak(port, frame,
                     port->state == SIM_P1_LOGIN ? SIM_NAK_LOGIN_IN_PROGRESS : SIM_NAK_LOGGED_OUT);
    } else if (iu == ADT_IU_LOGIN) {
        sim_login_receive(port, frame);
    } else if (frame->excess != 0 && (unnumbered || iu == ADT_IU_RECOVERY)) {
        sim_port_nak(port, frame, sim_length_error(frame));
    } else if (unnumbered) {
        sim_service_receive(port, frame);
    } else {
        sim_window_receive(port, frame);
    }
}

static void
receive(sim_port_t *port, sim_frame_t *frame)
{
    const int64_t now = port->sim->now;

    frame->handling = SIM_HANDLING_IGNORED;
    if (now < port->booted || !follow_connection(port, frame)) {
        return;
    }
    port->framing_errors = 0;
    port->entered = 0;
    port->last_heard = now;
    if (port->reacted <= now) {
        port->reacted = now + MAX(port->traits.turnaround, frame->stall);
    }
    if (adt_iu_is_acknowledgement(frame->iu)) {
        receive_acknowledgement(port, frame);
    } else if (!port->traits.discards_in_logout || port->service.action != SIM_DO_LOGOUT ||
               port->service.unacknowledged == NULL) {
        receive_request(port, frame);
    }
}

void
sim_port_receive(sim_port_t *port, sim_frame_t *frame)
{
    if (frame->received != NULL) {
        receive(port, frame->received);
        frame->handling = frame->received->handling;
        frame->neglected = frame->received->neglected;
    } else if (port->sim->now >= port->booted) {
        count_framing_errors(port, frame->framing_errors);
    }
}

static sim_frame_t *
next_when_active(sim_port_t *port)
{
    sim_frame_t *frame = sim_window_next(port);

    if (frame != NULL || !sim_window_has_room(port) || port->service.pause_end != 0) {
        return frame;
    }
    if (port->service.action == SIM_DO_NOTHING) {
        frame = sim_exchange_continue(port);
        if (frame == NULL) {
            frame = sim_job_next(port);
        }
    }
    return frame != NULL ? frame : sim_service_next(port);
}

sim_frame_t *
sim_port_next(sim_port_t *port)
{
    sim_frame_t *frame = NULL;

    if (port->sim->now < MAX(port->reacted, port->entered) || port->sim->now < port->booted) {
        return NULL;
    }
    if (!g_queue_is_empty(&port->acknowledgements)) { /* 7.5.3.4 */
        return g_queue_pop_head(&port->acknowledgements);
    }
    if (port->state == SIM_P2_LOGGED_IN &&
        (!port->paused || sim_has_bug(port, SIM_BUG_PAUSE_IGNORED))) {
        frame = next_when_active(port);
    }
    if (frame != NULL) {
        frame->breach |= port->paused || port->baud != port->agreed_baud;
    }
    return port->state == SIM_P1_LOGIN ? sim_login_next(port) : frame;
}

static int64_t
silence_deadline(const sim_port_t *port)
{
    const bool waiting = port->state == SIM_P2_LOGGED_IN && !port->paused && port->open_slots > 0 &&
                         port->out.count == 0;

    return waiting ? port->last_heard + WAIT_LIMIT + 4 * sim_port_period(port) : SIM_NEVER;
}

/* The port that owes the response is the second to give up. */
static int64_t
patience_deadline(const sim_port_t *port)
{
    const int64_t patience = port->sim->config.patience;
    int64_t deadline = SIM_NEVER;

    if (patience == 0 || port->state != SIM_P2_LOGGED_IN || port->paused || port->open_slots == 0) {
        return deadline;
    }
    const int64_t limit = patience + 4 * sim_port_period(port);

    for (unsigned i = 0; i < 2 * SIM_IDS; i++) {
        const sim_exchange_t *exchange = port->slots[i / SIM_IDS][i % SIM_IDS].exchange;

        if (exchange != NULL && exchange->progress != SIM_NEVER) {
            deadline = MIN(deadline, exchange->progress +
                                         (exchange->originator == port->role ? limit : 2 * limit));
        }
    }
    return deadline;
}

void
sim_port_tick(sim_port_t *port)
{
    const int64_t now = port->sim->now;

    if (now < port->booted) {
        return;
    }
    if (now >= port->login_time) {
        sim_login_start(port);
    }
    if (now >= sim_login_deadline(port)) {
        sim_login_restart(port);
    }
    if (now >= sim_window_deadline(port)) {
        sim_window_recover(port, SIM_CAUSE_TIMEOUT);
    }
    sim_service_tick(port);
    if (now >= silence_deadline(port) || now >= patience_deadline(port)) {
        sim_port_lose_state(port);
    }
}

void
sim_port_expect(const sim_port_t *port, int64_t *soonest)
{
    const sim_t *sim = port->sim;
    const int64_t times[] = {
        port->login_time,
        port->reacted,
        port->entered,
        port->service.pause_end,
        port->booted,
        silence_deadline(port),
        patience_deadline(port),
        sim_login_deadline(port),
        sim_window_deadline(port),
        sim_port_deadline(port, port->service.unacknowledged),
    };

    for (size_t i = 0; i < G_N_ELEMENTS(times); i++) {
        sim_expect(sim, times[i], soonest);
    }
    for (unsigned i = 0; port->open_slots > 0 && i < 2 * SIM_IDS; i++) {
        sim_expect(sim, port->slots[i / SIM_IDS][i % SIM_IDS].ready, soonest);
    }
}
