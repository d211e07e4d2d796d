/* Port Logout, Pause, NOP and Device Reset (7.5.5 to 7.5.7, 7.5.11). A port sends one only when it
 * has nothing else unacknowledged, and nothing else until it is settled.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/model.h"

enum {
    MAX_ATTEMPTS = 3,
    LAST_REASON = 6, /* table 56 */
};

/* False if it must wait. Logouts that crossed could leave both ports logged out for good. */
bool
sim_service_start(sim_port_t *port, sim_action_t action)
{
    const sim_port_t *peer = port->peer;

    if (port->out.count > 0 ||
        (action == SIM_DO_LOGOUT &&
         (peer->state != SIM_P2_LOGGED_IN || peer->service.action == SIM_DO_LOGOUT))) {
        return false;
    }
    port->service.action = action;
    return true;
}

static void
settle(sim_port_t *port, sim_outcome_t outcome)
{
    sim_service_t *service = &port->service;

    if (service->unacknowledged != NULL) {
        sim_exchange_end(port, service->unacknowledged->exchange, outcome);
        g_clear_pointer(&service->unacknowledged, sim_frame_unref);
    }
}

void
sim_service_stop(sim_port_t *port, sim_outcome_t outcome)
{
    settle(port, outcome);
    port->service = (sim_service_t){.action = SIM_DO_NOTHING};
}

sim_frame_t *
sim_service_next(sim_port_t *port)
{
    sim_service_t *service = &port->service;
    GRand *random = port->sim->random;
    sim_draft_t draft;

    if (service->action == SIM_DO_NOTHING || service->unacknowledged != NULL) {
        return NULL;
    }
    if (service->action == SIM_DO_LOGOUT) {
        draft = sim_exchange_draft(port, ADT_IU_LOGOUT, ADT_LOGOUT_SIZE);
        adt_put16(draft.payload, (uint16_t)sim_between(random, 0, 3));
        draft.payload[2] = (uint8_t)sim_between(random, 0, LAST_REASON);
    } else if (service->action == SIM_DO_RESET) {
        draft = sim_exchange_draft(port, ADT_IU_RESET, ADT_RESET_SIZE);
        draft.payload[0] = (uint8_t)sim_between(random, 0, 1);
    } else {
        draft =
            sim_exchange_draft(port, service->action == SIM_DO_NOP ? ADT_IU_NOP : ADT_IU_PAUSE, 0);
    }
    service->attempts++;
    service->unacknowledged = sim_frame_new(port, &draft);
    return g_rc_box_acquire(service->unacknowledged);
}

static void
log_out(sim_port_t *port, sim_frame_t *frame)
{
    const int64_t duration = adt_get16(frame->payload) * ADT_NS_PER_S;

    sim_port_ack(port, frame)->after = sim_port_end_session;
    sim_window_restart(port, SIM_OUTCOME_ABORTED_BY_LOGOUT);
    sim_port_enter(port, SIM_P3_LOGGED_OUT);
    if (duration != 0) {
        port->login_time = port->sim->now + duration + sim_port_period(port);
    }
}

void
sim_service_receive(sim_port_t *port, sim_frame_t *frame)
{
    const adt_iu_t iu = frame->iu;

    if (iu == ADT_IU_LOGOUT) {
        log_out(port, frame);
    } else if (iu == ADT_IU_NOP) {
        sim_port_ack(port, frame);
    } else if (!sim_is_drive(port)) {
        sim_port_nak(port, frame, SIM_NAK_ILLEGAL_IU);
    } else if (iu == ADT_IU_RESET) {
        sim_port_ack(port, frame)->after = sim_port_hard_reset;
    } else {
        sim_port_ack(port, frame);
        port->paused = true;
    }
}

static void
succeed(sim_port_t *port, adt_iu_t iu)
{
    sim_t *sim = port->sim;

    if (iu == ADT_IU_PAUSE) {
        port->service.pause_end = sim->now + sim_between(sim->random, SIM_MS(200), SIM_MS(400));
    } else if (iu != ADT_IU_NOP) {
        sim_window_restart(port, iu == ADT_IU_RESET ? SIM_OUTCOME_ABORTED_BY_RESET
                                                    : SIM_OUTCOME_ABORTED_BY_LOGOUT);
        sim_port_enter(port, SIM_P0_INITIAL);
        sim_port_end_session(port);
        port->login_time = sim->now + sim_between(sim->random, SIM_MS(300), SIM_MS(1900));
    }
}

void
sim_service_answered(sim_port_t *port, const sim_frame_t *answer)
{
    const sim_frame_t *sent = port->service.unacknowledged;
    const adt_iu_t iu = sent->iu;
    const bool breach = sent->breach;

    if (sent->number == 0) {
        return;
    }
    if (answer->iu == ADT_IU_ACK && answer->header.frame_number == 0) {
        sim_service_stop(port, SIM_OUTCOME_COMPLETED);
        succeed(port, iu);
    } else if (answer->iu == ADT_IU_NAK) {
        sim_service_stop(port, SIM_OUTCOME_REFUSED);
        if (!breach) {
            sim_port_lose_state(port);
        }
    }
}

void
sim_service_tick(sim_port_t *port)
{
    sim_service_t *service = &port->service;
    sim_t *sim = port->sim;

    if (sim->now >= sim_port_deadline(port, service->unacknowledged)) { /* 4.6.2.5.2 */
        settle(port, SIM_OUTCOME_ABANDONED);
        if (service->attempts == MAX_ATTEMPTS) {
            sim_port_lose_state(port);
        }
    }
    if (service->pause_end != 0 && sim->now >= service->pause_end) {
        service->pause_end = 0;
        if (port->open_slots == 0 && sim_chance(sim->random, 0.3)) { /* any frame ends a pause */
            sim_queue(port, (sim_job_t){.action = SIM_DO_POLL}, true);
        } else {
            sim_service_start(port, SIM_DO_NOP);
        }
    }
}
