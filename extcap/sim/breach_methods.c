/* The rules that a port can be made to break, and the method of breaking each.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/breach.h"

enum {
    ODD_BURST = 102,
    SHIFT = 64,
};

static bool
set_reserved_bit(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->header.reserved = true;
    return true;
}

static bool
reserve_protocol(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->header.protocol = 5;
    return true;
}

static bool
reserve_type(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->header.type = 0x0b;
    return true;
}

static bool
give_number(sim_port_t *port, sim_draft_t *draft)
{
    draft->header.frame_number = port->out.next_number;
    return true;
}

static bool
clear_number(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->header.frame_number = 0;
    return true;
}

static bool
flip_origin(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->header.x_origin = !draft->header.x_origin;
    return true;
}

static bool
make_oversized(sim_port_t *port, sim_draft_t *draft)
{
    const size_t size = (size_t)port->max_payload + 4;

    sim_draft_remake(draft, ADT_IU_COMMAND_EXPANDED, size);
    adt_put16(draft->payload + 10, (uint16_t)(size - ADT_EXPANDED_HEADER_SIZE));
    return true;
}

static bool
offer_bad_rate(sim_port_t *port, sim_draft_t *draft)
{
    adt_put16(draft->payload + 6, sim_is_tcp(port->sim) ? 96 : 48);
    return true;
}

static bool
accepts(const sim_draft_t *draft)
{
    return (draft->payload[0] & 0x80) != 0;
}

/* Downwards, so that nothing is raised as well. */
static bool
change_accepted(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    const uint16_t size = adt_get16(draft->payload + 4);

    if (accepts(draft) && size > SIM_DEFAULT_PAYLOAD) {
        adt_put16(draft->payload + 4, SIM_DEFAULT_PAYLOAD);
    } else if (accepts(draft)) {
        draft->payload[1] = 2 << 5; /* revision 2.0 */
    }
    return accepts(draft);
}

static bool
withhold_accept(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    const bool accepted = accepts(draft);

    draft->payload[0] = 0;
    return accepted;
}

static bool
raise_payload(sim_port_t *port, sim_draft_t *draft)
{
    if (!draft->opens) {
        draft->payload[0] = 0;
        adt_put16(draft->payload + 4, (uint16_t)(port->login.received.max_payload_size + 272));
    }
    return !draft->opens;
}

static bool
drop_aoe(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    if (!draft->opens) {
        draft->payload[0] = 0;
        draft->payload[3] &= 0x7f;
    }
    return !draft->opens;
}

/* A Transfer Ready and a Data IU both begin with an offset and a length. */
static bool
shift_offset(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    adt_put32(draft->payload, SHIFT);
    adt_put32(draft->payload + 4, SHIFT);
    return true;
}

/* The first burst is of an odd length, which is allowed, and the second follows on from it. */
static bool
misalign(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    const bool second = adt_get32(draft->payload) != 0;

    if (!second) {
        adt_put32(draft->payload + 4, ODD_BURST);
    }
    return second;
}

static bool
overstate_sense(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->payload[3] += 14;
    return true;
}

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
    return port->out.recovery->attempts > 0 && skip_number(port, draft);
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
    sim_fault_t *faults = port->sim->faults + SIM_MAX_FAULTS;
    const uint32_t lost = port->sim->breach.method->lost;

    faults[0] = (sim_fault_t){SIM_FAULT_BUSY, port->role, ADT_IU_COMMAND, .count = 1};
    if (lost > 0) {
        faults[1] = (sim_fault_t){SIM_FAULT_DROP, port->role, ADT_IU_RECOVERY, .count = lost};
    }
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
    if (sent) {
        sim_window_recover(port, SIM_CAUSE_TIMEOUT);
    }
    return true;
}

#define ON_COMMAND  SELF, SIM_DO_TEST_UNIT_READY, ADT_IU_COMMAND
#define ON_RECOVERY SELF, SIM_DO_TEST_UNIT_READY, ADT_IU_RECOVERY
#define ON_NOP      SELF, SIM_DO_NOP, ADT_IU_NOP
#define ON_LOGIN    SELF, SIM_DO_LOGIN, ADT_IU_LOGIN
#define ON_REPLY    PEER, SIM_DO_LOGIN, ADT_IU_LOGIN
#define ON_READY    PEER, SIM_DO_WRITE_BUFFER, ADT_IU_TRANSFER_READY
#define ON_DATA     SELF, SIM_DO_WRITE_BUFFER, ADT_IU_DATA
#define ON_SENSE    PEER, SIM_DO_BAD_COMMAND, ADT_IU_RESPONSE

/* The offset and the size of a payload's field. */
#define REASON_CODE  2, 1
#define MAX_PAYLOAD  4, 2
#define BURST_LENGTH 4, 4
#define DATA_LENGTH  4, 4
#define SENSE_LENGTH 2, 2
#define ACTIVITY     2, 1

static const sim_method_t methods[] = {
    /* In what a frame holds. */
    {EITHER("header-reserved-bit"), ON_NOP, .tamper = set_reserved_bit},
    {EITHER("reserved-protocol"), ON_COMMAND, .tamper = reserve_protocol},
    {EITHER("reserved-frame-type"), ON_COMMAND, .tamper = reserve_type},
    {EITHER("frame-number-not-zero"), ON_NOP, .tamper = give_number},
    {EITHER("frame-number-zero"), ON_COMMAND, .tamper = clear_number},
    {EITHER("link-payload-size"), ON_NOP, .growth = 4},
    {EITHER("reserved-code"), SELF, SIM_DO_LOGOUT, ADT_IU_LOGOUT, .field = {REASON_CODE, 0x20}},
    {DRIVE("pause-by-drive"), ON_NOP, .becomes = ADT_IU_PAUSE},
    {DRIVE("reset-by-drive"), ON_NOP, .becomes = ADT_IU_RESET, .size = ADT_RESET_SIZE},
    {DRIVE("vhf-request-by-drive"), ON_COMMAND, .becomes = ADT_IU_VHF_REQUEST},
    {AUTOMATION("vhf-data-by-automation"), ON_COMMAND, .becomes = ADT_IU_VHF_DATA,
     .size = ADT_VHF_SIZE},
    {AUTOMATION("aer-by-automation"), ON_COMMAND, .becomes = ADT_IU_AER, .size = ADT_VHF_SIZE},
    {EITHER("x-origin"), ON_COMMAND, .tamper = flip_origin},
    {EITHER("login-too-short"), ON_LOGIN, .growth = -2},
    {EITHER("login-payload-size"), ON_LOGIN, .field = {MAX_PAYLOAD, SIM_DEFAULT_PAYLOAD / 2}},
    {EITHER("login-baud"), ON_LOGIN, .tamper = offer_bad_rate},
    {EITHER("login-accept-changed"), ON_REPLY, .tamper = change_accepted},
    {EITHER("login-raised"), ON_REPLY, .tamper = raise_payload},
    {EITHER("login-accept-missing"), ON_REPLY, .tamper = withhold_accept},
    {EITHER("login-aoe-dropped"), PEER, SIM_DO_LOGIN_AOE, ADT_IU_LOGIN, .tamper = drop_aoe},
    {EITHER("payload-too-large"), ON_COMMAND, .tamper = make_oversized},
    {EITHER("no-such-exchange"), ON_COMMAND, flip_origin, .becomes = ADT_IU_RESPONSE,
     .size = ADT_RESPONSE_HEADER_SIZE},
    {EITHER("command-size"), ON_COMMAND, .growth = 4},
    {EITHER("task-management-size"), SELF, SIM_DO_ABORT, ADT_IU_TASK_MANAGEMENT, .growth = 4},
    {EITHER("transfer-ready-size"), ON_READY, .growth = 4},
    {EITHER("transfer-ready-zero"), ON_READY, .field = {BURST_LENGTH, 0}},
    {EITHER("transfer-ready-alignment"), ON_READY, .tamper = misalign},
    {EITHER("transfer-ready-offset"), ON_READY, .tamper = shift_offset},
    {EITHER("data-empty"), ON_DATA, .field = {DATA_LENGTH, 0}, .size = ADT_DATA_HEADER_SIZE},
    {EITHER("data-length"), ON_DATA, .growth = -2},
    {EITHER("data-offset"), ON_DATA, shift_offset, .size = ADT_DATA_HEADER_SIZE + SHIFT},
    {EITHER("data-overrun"), ON_DATA, .field = {DATA_LENGTH, SIM_BREACH_BUFFER + 4}, .growth = 4},
    {EITHER("sense-length"), ON_SENSE, .tamper = overstate_sense},
    {EITHER("sense-missing"), ON_SENSE, .field = {SENSE_LENGTH, 0},
     .size = ADT_RESPONSE_HEADER_SIZE},
    {EITHER("aer-control-mask"), SELF, SIM_DO_ENABLE_AER, ADT_IU_AER_CONTROL,
     .field = {ACTIVITY, 0x0f}},

    /* In when a frame is sent, and in how it follows from those before it. */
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
    {EITHER("recovery-retry-changed"), ON_RECOVERY, change_retry, provoke_recovery, .lost = 1},
    {EITHER("recovery-too-many"), ON_RECOVERY, try_again, provoke_recovery, .lost = 2},
    {EITHER("timeout-too-early"), PEER, SIM_DO_ABORT, ADT_IU_RECOVERY, .watch = time_out_early},
};

const sim_breach_t *
sim_breach(size_t index)
{
    return index < G_N_ELEMENTS(methods) ? &methods[index].breach : NULL;
}

const sim_method_t *
sim_method_find(const char *name)
{
    return (const sim_method_t *)sim_find(sim_breach, name);
}
