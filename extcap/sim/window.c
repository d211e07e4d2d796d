/* Numbered frames: the ACK offset, the frame counters, and the transmitter and receiver error
 * recovery state machines (4.3.5, 4.3.6, 4.4 to 4.6).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/model.h"

#include <string.h>

enum {
    MAX_RETRIES = 5,
};

/* Aborts every exchange, and numbers the frames from 1 again (4.5.2, 4.5.3, 4.7). */
void
sim_window_restart(sim_port_t *port, sim_outcome_t outcome)
{
    sim_port_abort(port, outcome);
    if (outcome != SIM_OUTCOME_ABORTED_BY_LOGIN || !sim_has_bug(port, SIM_BUG_NUMBERS_KEPT)) {
        port->out.next_number = 1;
    }
    port->out.astray = port->out.next_number != 1;
    port->in = (sim_inbound_t){.state = SIM_RE0_IDLE, .expected = 1};
}

static void
end_recovery(sim_port_t *port, sim_recovery_outcome_t outcome)
{
    sim_outbound_t *out = &port->out;

    if (out->recovery != NULL) {
        out->recovery->outcome = outcome;
        out->recovery->end_time = port->sim->now;
        g_clear_pointer(&out->recovery, g_rc_box_release);
    }
    g_clear_pointer(&out->request, sim_frame_unref);
}

void
sim_window_stop(sim_port_t *port)
{
    sim_outbound_t *out = &port->out;

    end_recovery(port, SIM_RECOVERY_INTERRUPTED);
    while (out->count > 0) {
        sim_frame_unref(out->frames[--out->count]);
    }
    out->started = 0;
    out->retries = 0;
    port->in.state = SIM_RE0_IDLE;
}

/* Nothing follows a frame that will be refused: where a refusal does not use up the number, the
 * standard has no way to go on with the frames behind it. */
bool
sim_window_has_room(const sim_port_t *port)
{
    const sim_outbound_t *out = &port->out;
    const unsigned offset =
        sim_has_bug(port, SIM_BUG_OFFSET) ? SIM_WINDOW : port->ack_offset + port->extra_offset;

    return out->recovery == NULL && out->count < offset &&
           (out->count == 0 || !out->frames[out->count - 1]->meets_refusal ||
            port->sim->config.refusal_uses_number == SIM_YES);
}

sim_frame_t *
sim_window_send(sim_port_t *port, sim_draft_t *draft)
{
    sim_outbound_t *out = &port->out;

    draft->header.frame_number = out->next_number;
    draft->breach |= out->astray || out->next_number == 0 ||
                     (sim_has_bug(port, SIM_BUG_OFFSET) && out->count >= port->ack_offset);
    out->astray = false;

    sim_frame_t *frame = sim_frame_new(port, draft);

    if (sim_has_bug(port, SIM_BUG_WRAP_TO_ZERO)) {
        out->next_number = (uint8_t)((out->next_number + 1) % SIM_NUMBERS);
    } else if (frame->header.frame_number != 0) {
        out->next_number = sim_number_after(frame->header.frame_number);
    }
    out->frames[out->count++] = g_rc_box_acquire(frame);
    out->started = out->count;
    return frame;
}

static uint64_t
first_transmission(const sim_frame_t *frame)
{
    return frame->retransmission_of != 0 ? frame->retransmission_of : frame->number;
}

static sim_frame_t *
retransmit(sim_port_t *port, sim_frame_t **place)
{
    const sim_frame_t *old = *place;
    sim_draft_t draft = {.header = old->header,
                         .payload = port->sim->scratch,
                         .exchange = old->exchange,
                         .opens = old->opens,
                         .responds = old->responds,
                         .repeats = true,
                         .breach = sim_has_bug(port, SIM_BUG_NO_RECOVERY)};

    memcpy(draft.payload, old->payload, draft.header.payload_size);

    sim_frame_t *frame = sim_frame_new(port, &draft);

    frame->retransmission_of = first_transmission(old);
    frame->meets_refusal = old->meets_refusal;
    g_clear_pointer(place, sim_frame_unref);
    *place = g_rc_box_acquire(frame);
    return frame;
}

sim_frame_t *
sim_window_next(sim_port_t *port)
{
    sim_outbound_t *out = &port->out;

    if (out->recovery == NULL) {
        return out->started < out->count ? retransmit(port, &out->frames[out->started++]) : NULL;
    }
    if (out->request != NULL) {
        return NULL;
    }
    sim_draft_t draft = sim_draft(port, ADT_IU_RECOVERY, 0);

    draft.header.frame_number = out->frames[0]->header.frame_number;
    if (sim_has_bug(port, SIM_BUG_RECOVERY_NEXT)) {
        draft.header.frame_number = out->next_number;
        draft.breach = true;
    }
    draft.breach |= sim_has_bug(port, SIM_BUG_SHORT_TIMEOUT) && out->recovery->attempts == 0 &&
                    out->recovery->cause == SIM_CAUSE_TIMEOUT;
    out->request = sim_frame_new(port, &draft);
    out->request->recovery = g_rc_box_acquire(out->recovery);
    return g_rc_box_acquire(out->request);
}

/* A Retryable Error Detected message, or an Initiate Recovery NAK. */
void
sim_window_recover(sim_port_t *port, sim_cause_t cause)
{
    sim_outbound_t *out = &port->out;

    if (out->recovery == NULL && port->sim->config.patience != 0 && out->retries++ == MAX_RETRIES) {
        sim_port_lose_state(port);
    } else if (sim_has_bug(port, SIM_BUG_NO_RECOVERY) && out->recovery == NULL) {
        out->started = 0;
    } else if (out->recovery == NULL) {
        out->recovery = g_rc_box_new0(sim_recovery_t);
        out->recovery->port = port->role;
        out->recovery->cause = cause;
        out->recovery->frame_in_error = first_transmission(out->frames[0]);
    } else if (out->recovery->attempts < 2 + port->extra_recoveries) {
        g_clear_pointer(&out->request, sim_frame_unref);
    } else { /* 4.3.2.4.1 */
        end_recovery(port, SIM_RECOVERY_FAILED);
        sim_port_set_defaults(port);
        sim_port_lose_state(port);
    }
}

/* A Recovery Succeeded message. */
void
sim_window_resume(sim_port_t *port)
{
    end_recovery(port, SIM_RECOVERY_SUCCEEDED);
    port->out.started = 0;
}

int64_t
sim_window_deadline(const sim_port_t *port)
{
    const sim_outbound_t *out = &port->out;

    if (out->recovery != NULL) {
        return sim_port_deadline(port, out->request);
    }
    const int64_t deadline = out->started > 0 ? sim_port_deadline(port, out->frames[0]) : SIM_NEVER;

    if (deadline != SIM_NEVER && sim_has_bug(port, SIM_BUG_SHORT_TIMEOUT)) {
        return out->frames[0]->time + sim_port_period(port) / 4;
    }
    return deadline;
}

/* A NAK with PR = 0. Where the port cannot be sure what number the peer now expects, it has lost
 * state (4.7 c); likewise if the line has cost an exchange one of its later frames. */
static void
take_refusal(sim_port_t *port, const sim_frame_t *refused, uint8_t status)
{
    const uint8_t number = refused->header.frame_number;
    const bool uses_number = port->sim->config.refusal_uses_number == SIM_YES;
    const bool foreseen =
        refused->meets_refusal || number == 0 || (refused->breach && port->sim->config.bug == NULL);
    const bool damaged = status == SIM_NAK_RESERVED_BIT || status == SIM_NAK_ILLEGAL_IU ||
                         (status <= SIM_NAK_UNDER_LENGTH && !refused->opens);

    if (status == SIM_NAK_LOGIN_IN_PROGRESS || status == SIM_NAK_LOGGED_OUT ||
        ((!uses_number || damaged) && !foreseen)) {
        sim_port_lose_state(port);
    } else if (!uses_number && number != 0) {
        port->out.next_number = number;
    }
}

static void
answered_in_recovery(sim_port_t *port, const sim_frame_t *answer)
{
    const sim_frame_t *request = port->out.request;

    if (request == NULL || request->number == 0) {
        return;
    }
    if (answer->iu == ADT_IU_RECOVERY_NAK) {
        sim_window_recover(port, SIM_CAUSE_NAK);
    } else if (answer->iu == ADT_IU_RECOVERY_ACK &&
               answer->header.frame_number == request->header.frame_number) {
        sim_window_resume(port);
    }
}

static void
retire_oldest(sim_port_t *port, const sim_frame_t *nak)
{
    sim_outbound_t *out = &port->out;
    sim_frame_t *oldest = out->frames[0];

    out->count--;
    out->started--;
    memmove(out->frames, out->frames + 1, out->count * sizeof out->frames[0]);
    out->last_acknowledged = port->sim->now;
    out->retries = 0;
    sim_exchange_answered(port, oldest, nak != NULL);
    if (nak != NULL) {
        take_refusal(port, oldest, nak->payload[0]);
    }
    sim_frame_unref(oldest);
}

/* 4.6.1.2 */
void
sim_window_answered(sim_port_t *port, sim_frame_t *answer)
{
    sim_outbound_t *out = &port->out;
    const bool nak = answer->iu == ADT_IU_NAK;
    const bool pr = nak && (answer->payload[0] & SIM_NAK_PR) != 0;

    if (out->recovery != NULL) {
        answered_in_recovery(port, answer);
        return;
    }
    if ((!nak && answer->iu != ADT_IU_ACK) || out->started == 0 || out->frames[0]->number == 0) {
        return;
    }
    const uint8_t number = out->frames[0]->header.frame_number;

    if (pr && sim_has_bug(port, SIM_BUG_NAK_IGNORED)) {
        sim_neglect(port, answer);
    } else if (pr && sim_has_bug(port, SIM_BUG_NAK_AS_ACK)) {
        out->astray = true;
        retire_oldest(port, NULL);
    } else if (pr) {
        sim_window_recover(port, SIM_CAUSE_NAK);
    } else if (answer->header.frame_number != number && number != 0) {
        sim_window_recover(port, SIM_CAUSE_ACK_ORDER);
    } else {
        retire_oldest(port, nak ? answer : NULL);
    }
}

/* 4.6.2.4. In RE1 the port is never busy, as 4.6.2.7.3 and 7.5.3.3 would differ on PR. */
static void
receive_recovery(sim_port_t *port, sim_frame_t *frame)
{
    sim_inbound_t *in = &port->in;

    if (frame->meets_busy && in->state != SIM_RE1_PENDING) {
        sim_port_nak(port, frame, SIM_NAK_OUT_OF_RESOURCES);
        return;
    }
    sim_port_ack(port, frame);
    if (frame->header.frame_number != in->expected) {
        in->state = SIM_RE2_RECOVERING;
    } else if (in->state == SIM_RE1_PENDING) {
        in->state = SIM_RE0_IDLE;
    }
}

/* 4.4: whether the peer has sent past frames whose ACKs are still queued here. */
static bool
offset_exceeded(const sim_port_t *port)
{
    unsigned owed = 0;

    for (const GList *link = port->acknowledgements.tail; link != NULL; link = link->prev) {
        const sim_frame_t *answer = link->data;

        if (answer->iu != ADT_IU_ACK || answer->header.frame_number == 0) {
            break;
        }
        owed++;
    }
    return owed >= port->ack_offset && !port->sim->config.tolerant;
}

static void
use_number(sim_inbound_t *in, sim_nak_t answer)
{
    in->answers[in->expected] = answer;
    in->expected = sim_number_after(in->expected);
    /* No retransmission reaches back as far as the number that now comes into the window. */
    in->answers[sim_number_after(sim_number_after(in->expected))] = SIM_NAK_NONE;
}

static sim_nak_t
protocol_error(sim_port_t *port, const sim_frame_t *frame)
{
    if (frame->excess != 0) {
        return sim_length_error(frame);
    }
    if (frame->header.payload_size > port->max_payload) {
        return SIM_NAK_PAYLOAD_EXCEEDED;
    }
    if (frame->meets_refusal) {
        return frame->iu == ADT_IU_TIMEOUT ? SIM_NAK_VENDOR_PROTOCOL : SIM_NAK_UNSUPPORTED_TYPE;
    }
    return sim_exchange_check(port, frame);
}

static void
receive_expected(sim_port_t *port, sim_frame_t *frame)
{
    sim_inbound_t *in = &port->in;

    if (frame->meets_busy && frame->header.protocol != ADT_PROTOCOL_LINK) { /* 4.6.2.7.4 */
        in->state = SIM_RE1_PENDING;
        sim_port_nak(port, frame, SIM_NAK_OUT_OF_RESOURCES);
        return;
    }
    const sim_nak_t error = protocol_error(port, frame);

    in->state = SIM_RE0_IDLE;
    if (error == SIM_NAK_NONE) {
        sim_port_ack(port, frame);
        use_number(in, error);
        sim_exchange_receive(port, frame);
    } else { /* 4.6.2.6.4 */
        sim_port_nak(port, frame, error);
        if (port->sim->config.refusal_uses_number == SIM_YES) {
            use_number(in, error);
        }
    }
}

void
sim_window_receive(sim_port_t *port, sim_frame_t *frame)
{
    sim_inbound_t *in = &port->in;
    const uint8_t number = frame->header.frame_number;

    if (frame->iu == ADT_IU_RECOVERY) {
        receive_recovery(port, frame);
    } else if (offset_exceeded(port)) {
        frame->handling = SIM_HANDLING_IGNORED;
    } else if (in->state == SIM_RE1_PENDING) {
        sim_port_nak(port, frame, SIM_NAK_AWAITING_RECOVERY);
    } else if (number == in->expected) {
        receive_expected(port, frame);
    } else if (in->state == SIM_RE2_RECOVERING && frame->excess != 0) {
        sim_port_nak(port, frame, sim_length_error(frame));
    } else if (in->state == SIM_RE2_RECOVERING) {
        sim_port_answer(port, frame, number, (uint8_t)in->answers[number]);
        frame->handling = SIM_HANDLING_DUPLICATE;
    } else {
        in->state = SIM_RE1_PENDING;
        sim_port_nak(port, frame, SIM_NAK_UNEXPECTED_NUMBER);
    }
}
