/* Breaches in when a frame is sent, and in how it follows from those before it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/breach.h"

static bool
skip_number(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->header.frame_number = sim_number_after(draft->header.frame_number);
    return true;
}

static bool
exceed_offset(sim_port_t *port, sim_draft_t *draft G_GNUC_UNUSED)
{
    port->extra_offset = port->out.count < port->ack_offset;
    return port->extra_offset == 0;
}

static bool
reuse_id(sim_port_t *port, sim_draft_t *draft)
{
    for (unsigned id = 0; id < SIM_IDS; id++) {
        if (port->slots[sim_is_drive(port)][id].exchange != NULL) {
            draft->header.exchange_id = (uint8_t)id;
            return true;
        }
    }
    return false;
}

static bool
when_repeated(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    return draft->repeats;
}

static bool
change_repeat(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    if (draft->repeats) {
        adt_put32(draft->payload + 20, SIM_DEFAULT_PAYLOAD);
    }
    return draft->repeats;
}

static bool
change_retry(sim_port_t *port, sim_draft_t *draft)
{
    return port->out.state == SIM_TE2_RETRYING && skip_number(port, draft);
}

static bool
try_again(sim_port_t *port, sim_draft_t *draft G_GNUC_UNUSED)
{
    port->extra_recoveries = port->out.recovery->attempts < 2;
    return port->extra_recoveries == 0;
}

static void
stall_peer(sim_port_t *port, int64_t time)
{
    port->peer->reacted = port->sim->now + time;
}

static int64_t
commands_time(const sim_port_t *port, size_t count)
{
    return adt_line_time(port->baud, count * (ADT_COMMAND_SIZE + ADT_MIN_FRAME + 4));
}

static void
flood(sim_port_t *port)
{
    for (unsigned i = 0; i < port->ack_offset; i++) {
        sim_order(port, SIM_DO_TEST_UNIT_READY, 0);
    }
    stall_peer(port, commands_time(port, port->ack_offset + 1U) + SIM_EVIDENT);
}

static void
provoke_recovery(sim_port_t *port)
{
    port->sim->faults[SIM_MAX_FAULTS] =
        (sim_fault_t){.effect = SIM_FAULT_BUSY, .sender = port->role, .iu = ADT_IU_COMMAND};
}

static void
lose_one_recovery(sim_port_t *port)
{
    provoke_recovery(port);
    port->sim->faults[SIM_MAX_FAULTS + 1] =
        (sim_fault_t){.effect = SIM_FAULT_DROP, .sender = port->role, .iu = ADT_IU_RECOVERY};
}

static void
lose_two_recoveries(sim_port_t *port)
{
    lose_one_recovery(port);
    port->sim->faults[SIM_MAX_FAULTS + 1].count = 2;
}

/* Slips a TEST UNIT READY past the state machines. */
static bool
slip_command(sim_port_t *port, bool now)
{
    if (now) {
        sim_draft_t draft = sim_exchange_draft(port, ADT_IU_COMMAND, ADT_COMMAND_SIZE);

        draft.header.frame_number = port->out.next_number;

        sim_frame_t *frame = sim_frame_new(port, &draft);

        frame->exchange->outcome = SIM_OUTCOME_REFUSED;
        g_queue_push_tail(&port->acknowledgements, frame);
    }
    return now;
}

static bool
speak_in_login(sim_port_t *port)
{
    return slip_command(port, port->state == SIM_P1_LOGIN);
}

static bool
speak_logged_out(sim_port_t *port)
{
    return slip_command(port,
                        sim_held_for(port, port->state == SIM_P3_LOGGED_OUT, 2 * SIM_EVIDENT));
}

static bool
order_if(sim_port_t *port, sim_action_t action, bool now)
{
    if (now) {
        port->paused = false;
        sim_order(port, action, 0);
    }
    return now;
}

static bool
speak_paused(sim_port_t *port)
{
    return order_if(port, SIM_DO_TEST_UNIT_READY, sim_held_for(port, port->paused, SIM_EVIDENT));
}

static bool
overlap(sim_port_t *port)
{
    return order_if(port, SIM_DO_TEST_UNIT_READY,
                    sim_held_for(port, port->peer->open_slots > 0, 2 * SIM_EVIDENT));
}

/* Recovery cannot mend a skipped number: the peer discards the frame as a duplicate, and would
 * those after it. The port logs in again when its command goes unanswered. */
static bool
miss_response(sim_port_t *port)
{
    const bool unanswered = port->open_slots > 0 && port->out.count == 0;

    return order_if(port, SIM_DO_LOGIN_AOE, sim_held_for(port, unanswered, SIM_MS(500)));
}

static bool
resume_early(sim_port_t *port)
{
    if (port->out.recovery == NULL || port->out.recovery->attempts == 0) {
        return false;
    }
    sim_window_resume(port);
    stall_peer(port, commands_time(port, 1) + SIM_EVIDENT);
    return true;
}

/* On a prompt response, so that the request bounds the time at which it was sent. */
static bool
time_out_early(sim_port_t *port)
{
    const bool sent = port->out.count > 0 && port->out.frames[0]->number != 0;

    if (sent) {
        stall_peer(port, SIM_EVIDENT);
    }
    if (!sim_held_for(port, sent, SIM_MS(5))) {
        return false;
    }
    sim_window_recover(port, SIM_CAUSE_TIMEOUT);
    return true;
}

#define ON_RECOVERY SELF, SIM_DO_TEST_UNIT_READY, ADT_IU_RECOVERY

const sim_method_t sim_conduct_methods[] = {
    {EITHER("ack-offset-exceeded"), ON_COMMAND, exceed_offset, .prepare = flood},
    {EITHER("frame-number-skipped"), ON_COMMAND, skip_number, .watch = miss_response},
    {EITHER("exchange-id-in-use"), SELF, SIM_DO_SELF_TEST, ADT_IU_COMMAND, reuse_id,
     .watch = overlap},
    {DRIVE("sent-while-paused"), PEER, SIM_DO_PAUSE, ADT_IU_COMMAND, .watch = speak_paused},
    {EITHER("sent-during-login"), PEER, SIM_DO_LOGIN_AOE, ADT_IU_COMMAND, .watch = speak_in_login},
    {SERIAL("sent-while-logged-out"), PEER, SIM_DO_LOGOUT, ADT_IU_COMMAND,
     .watch = speak_logged_out},
    {EITHER("sent-during-recovery"), ON_COMMAND, when_repeated, provoke_recovery,
     .watch = resume_early},
    {EITHER("retransmission-changed"), ON_COMMAND, change_repeat, .prepare = provoke_recovery},
    {EITHER("recovery-retry-changed"), ON_RECOVERY, change_retry, .prepare = lose_one_recovery},
    {EITHER("recovery-too-many"), ON_RECOVERY, try_again, .prepare = lose_two_recoveries},
    {EITHER("timeout-too-early"), PEER, SIM_DO_ABORT, ADT_IU_RECOVERY, .watch = time_out_early},
    {.breach.name = NULL},
};
