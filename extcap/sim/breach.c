/* Makes a port break one rule, once. On a quiet link an action is ordered, and the first frame that
 * fits is tampered with. Both ports then carry on by the standard.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/model.h"

#include <string.h>

enum {
    BUFFER_SIZE = 200, /* one burst and one Data IU on any link */
    ODD_BURST = 102,
};

/* Longer than a tap may be wrong about the order of the two directions, shorter than any time-out
 * period. */
#define EVIDENT SIM_MS(60)

struct sim_plot {
    sim_breach_t breach;
    enum {
        SELF,
        PEER
    } actor;
    sim_action_t action;
    adt_iu_t iu;                                          /* of the frame to tamper with */
    bool (*tamper)(sim_port_t *port, sim_draft_t *draft); /* false: not this frame */
    void (*prepare)(sim_port_t *port);                    /* once, with the action */
    bool (*watch)(sim_port_t *port);                      /* at every event, until it is true */
};

/* Tampering. */

static bool
as_it_is(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft G_GNUC_UNUSED)
{
    return true;
}

static bool
resize(sim_draft_t *draft, size_t size)
{
    if (size > draft->header.payload_size) {
        memset(draft->payload + draft->header.payload_size, 0, size - draft->header.payload_size);
    }
    draft->header.payload_size = (uint16_t)size;
    return true;
}

static bool
remake(sim_draft_t *draft, adt_iu_t iu, size_t size)
{
    sim_draft_retype(draft, iu);
    draft->header.payload_size = 0;
    return resize(draft, size);
}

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
skip_number(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->header.frame_number = sim_number_after(draft->header.frame_number);
    return true;
}

static bool
lengthen(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    return resize(draft, (size_t)draft->header.payload_size + 4);
}

static bool
shorten(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    return resize(draft, (size_t)draft->header.payload_size - 2);
}

static bool
reserve_reason(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->payload[2] = 0x20;
    return true;
}

static bool
make_pause(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    return remake(draft, ADT_IU_PAUSE, 0);
}

static bool
make_reset(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    return remake(draft, ADT_IU_RESET, ADT_RESET_SIZE);
}

static bool
make_vhf_request(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    return remake(draft, ADT_IU_VHF_REQUEST, 0);
}

static bool
make_vhf_data(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    return remake(draft, ADT_IU_VHF_DATA, ADT_VHF_SIZE);
}

static bool
make_aer(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    return remake(draft, ADT_IU_AER, ADT_VHF_SIZE);
}

static bool
flip_origin(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->header.x_origin = !draft->header.x_origin;
    return true;
}

static bool
make_response(sim_port_t *port, sim_draft_t *draft)
{
    remake(draft, ADT_IU_RESPONSE, ADT_RESPONSE_HEADER_SIZE);
    return flip_origin(port, draft);
}

static bool
make_oversized(sim_port_t *port, sim_draft_t *draft)
{
    const size_t size = (size_t)port->max_payload + 4;

    remake(draft, ADT_IU_COMMAND_EXPANDED, size);
    adt_put16(draft->payload + 10, (uint16_t)(size - ADT_EXPANDED_HEADER_SIZE));
    return true;
}

static bool
offer_small_payload(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    adt_put16(draft->payload + 4, SIM_DEFAULT_PAYLOAD / 2);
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
        adt_put16(draft->payload + 4, (uint16_t)(port->login.received.max_payload_size + 256));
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

static bool
exceed_offset(sim_port_t *port, sim_draft_t *draft G_GNUC_UNUSED)
{
    port->extra_offset = port->out.count < port->ack_offset;
    return port->extra_offset == 0;
}

static bool
reuse_id(sim_port_t *port, sim_draft_t *draft)
{
    for (uint8_t id = 0; id < SIM_IDS; id++) {
        if (port->slots[sim_is_drive(port)][id].exchange != NULL) {
            draft->header.exchange_id = id;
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

/* BURST LENGTH and DATA LENGTH are at the same place, as are the two DATA OFFSET fields. */
static bool
clear_length(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    adt_put32(draft->payload + 4, 0);
    return resize(draft, ADT_DATA_HEADER_SIZE);
}

static bool
shift_offset(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    adt_put32(draft->payload, 64);
    adt_put32(draft->payload + 4, 64);
    return draft->header.payload_size == ADT_TRANSFER_READY_SIZE ||
           resize(draft, ADT_DATA_HEADER_SIZE + 64);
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
overrun(sim_port_t *port, sim_draft_t *draft)
{
    adt_put32(draft->payload + 4, BUFFER_SIZE + 4);
    return lengthen(port, draft);
}

static bool
overstate_sense(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->payload[3] += 14;
    return true;
}

static bool
omit_sense(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    adt_put16(draft->payload + 2, 0);
    return resize(draft, ADT_RESPONSE_HEADER_SIZE);
}

static bool
split_activity(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->payload[2] = 0x0f;
    return true;
}

/* Preparing. */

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
    stall_peer(port, commands_time(port, port->ack_offset + 1U) + EVIDENT);
}

static void
answer_slowly(sim_port_t *port)
{
    stall_peer(port, sim_port_period(port) * 4 / 5);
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

/* Watching. */

/* Whether this long has passed since the condition first held. */
static bool
held_for(const sim_port_t *port, bool condition, int64_t time)
{
    sim_t *sim = port->sim;

    if (condition && sim->plotter.cue == 0) {
        sim->plotter.cue = sim->now + time;
    }
    return sim->plotter.cue != 0 && sim->now >= sim->plotter.cue;
}

/* Slips a TEST UNIT READY past the state machines. */
static bool
slip_command(sim_port_t *port, bool now)
{
    if (now) {
        sim_draft_t draft = sim_exchange_draft(port, ADT_IU_COMMAND, ADT_COMMAND_SIZE);

        give_number(port, &draft);

        sim_parcel_t *parcel = sim_seal(port, &draft);

        parcel->exchange->outcome = SIM_OUTCOME_REFUSED;
        g_queue_push_tail(&port->acknowledgements, parcel);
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
    return slip_command(port, held_for(port, port->state == SIM_P3_LOGGED_OUT, 2 * EVIDENT));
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
    return order_if(port, SIM_DO_TEST_UNIT_READY, held_for(port, port->paused, EVIDENT));
}

static bool
overlap(sim_port_t *port)
{
    return order_if(port, SIM_DO_TEST_UNIT_READY,
                    held_for(port, port->peer->open_slots > 0, 2 * EVIDENT));
}

/* Recovery cannot mend a skipped number: the peer discards the frame as a duplicate, and would
 * those after it. The port logs in again when its command goes unanswered. */
static bool
miss_response(sim_port_t *port)
{
    const bool unanswered = port->open_slots > 0 && port->out.count == 0;

    return order_if(port, SIM_DO_LOGIN_AOE, held_for(port, unanswered, SIM_MS(500)));
}

static bool
resume_early(sim_port_t *port)
{
    if (port->out.recovery == NULL || port->out.recovery->attempts == 0) {
        return false;
    }
    sim_window_resume(port);
    stall_peer(port, commands_time(port, 1) + EVIDENT);
    return true;
}

static bool
time_out_early(sim_port_t *port)
{
    const bool sent = port->out.count > 0 && port->out.frames[0]->frame.number != 0;

    if (!held_for(port, sent, sim_port_period(port) / 5)) {
        return false;
    }
    sim_window_time_out(port);
    return true;
}

#define EITHER(name)                                                                               \
    {                                                                                              \
        name, true, true, false                                                                    \
    }
#define SERIAL(name)                                                                               \
    {                                                                                              \
        name, true, true, true                                                                     \
    }
#define AUTOMATION(name)                                                                           \
    {                                                                                              \
        name, true, false, false                                                                   \
    }
#define DRIVE(name)                                                                                \
    {                                                                                              \
        name, false, true, false                                                                   \
    }

#define ON_NOP      SELF, SIM_DO_NOP, ADT_IU_NOP
#define ON_COMMAND  SELF, SIM_DO_TEST_UNIT_READY, ADT_IU_COMMAND
#define ON_RECOVERY SELF, SIM_DO_TEST_UNIT_READY, ADT_IU_RECOVERY
#define ON_LOGIN    SELF, SIM_DO_LOGIN, ADT_IU_LOGIN
#define ON_REPLY    PEER, SIM_DO_LOGIN, ADT_IU_LOGIN
#define ON_READY    PEER, SIM_DO_WRITE_BUFFER, ADT_IU_TRANSFER_READY
#define ON_DATA     SELF, SIM_DO_WRITE_BUFFER, ADT_IU_DATA
#define ON_SENSE    PEER, SIM_DO_BAD_COMMAND, ADT_IU_RESPONSE

static const sim_plot_t plots[] = {
    {EITHER("header-reserved-bit"), ON_NOP, .tamper = set_reserved_bit},
    {EITHER("reserved-protocol"), ON_COMMAND, .tamper = reserve_protocol},
    {EITHER("reserved-frame-type"), ON_COMMAND, .tamper = reserve_type},
    {EITHER("frame-number-not-zero"), ON_NOP, .tamper = give_number},
    {EITHER("frame-number-zero"), ON_COMMAND, .tamper = clear_number},
    {EITHER("link-payload-size"), ON_NOP, .tamper = lengthen},
    {EITHER("reserved-code"), SELF, SIM_DO_LOGOUT, ADT_IU_LOGOUT, .tamper = reserve_reason},
    {DRIVE("pause-by-drive"), ON_NOP, .tamper = make_pause},
    {DRIVE("reset-by-drive"), ON_NOP, .tamper = make_reset},
    {DRIVE("vhf-request-by-drive"), ON_COMMAND, .tamper = make_vhf_request},
    {AUTOMATION("vhf-data-by-automation"), ON_COMMAND, .tamper = make_vhf_data},
    {AUTOMATION("aer-by-automation"), ON_COMMAND, .tamper = make_aer},
    {EITHER("x-origin"), ON_COMMAND, .tamper = flip_origin},
    {EITHER("login-too-short"), ON_LOGIN, .tamper = shorten},
    {EITHER("login-payload-size"), ON_LOGIN, .tamper = offer_small_payload},
    {EITHER("login-baud"), ON_LOGIN, .tamper = offer_bad_rate},
    {EITHER("login-accept-changed"), ON_REPLY, .tamper = change_accepted},
    {EITHER("login-raised"), ON_REPLY, .tamper = raise_payload},
    {EITHER("login-accept-missing"), ON_REPLY, .tamper = withhold_accept},
    {EITHER("login-aoe-dropped"), PEER, SIM_DO_LOGIN_AOE, ADT_IU_LOGIN, .tamper = drop_aoe},
    {EITHER("payload-too-large"), ON_COMMAND, .tamper = make_oversized},
    {EITHER("ack-offset-exceeded"), ON_COMMAND, exceed_offset, .prepare = flood},
    {EITHER("frame-number-skipped"), ON_COMMAND, skip_number, .watch = miss_response},
    {EITHER("exchange-id-in-use"), SELF, SIM_DO_SELF_TEST, ADT_IU_COMMAND, reuse_id,
     .watch = overlap},
    {EITHER("no-such-exchange"), ON_COMMAND, .tamper = make_response},
    {DRIVE("sent-while-paused"), PEER, SIM_DO_PAUSE, ADT_IU_COMMAND, as_it_is,
     .watch = speak_paused},
    {EITHER("sent-during-login"), PEER, SIM_DO_LOGIN_AOE, ADT_IU_COMMAND, as_it_is,
     .watch = speak_in_login},
    {SERIAL("sent-while-logged-out"), PEER, SIM_DO_LOGOUT, ADT_IU_COMMAND, as_it_is,
     .watch = speak_logged_out},
    {EITHER("sent-during-recovery"), ON_COMMAND, when_repeated, provoke_recovery, resume_early},
    {EITHER("retransmission-changed"), ON_COMMAND, change_repeat, .prepare = provoke_recovery},
    {EITHER("recovery-retry-changed"), ON_RECOVERY, change_retry, .prepare = lose_one_recovery},
    {EITHER("recovery-too-many"), ON_RECOVERY, try_again, .prepare = lose_two_recoveries},
    {EITHER("timeout-too-early"), ON_RECOVERY, as_it_is, answer_slowly, time_out_early},
    {EITHER("command-size"), ON_COMMAND, .tamper = lengthen},
    {EITHER("task-management-size"), SELF, SIM_DO_ABORT, ADT_IU_TASK_MANAGEMENT,
     .tamper = lengthen},
    {EITHER("transfer-ready-size"), ON_READY, .tamper = lengthen},
    {EITHER("transfer-ready-zero"), ON_READY, .tamper = clear_length},
    {EITHER("transfer-ready-alignment"), ON_READY, .tamper = misalign},
    {EITHER("transfer-ready-offset"), ON_READY, .tamper = shift_offset},
    {EITHER("data-empty"), ON_DATA, .tamper = clear_length},
    {EITHER("data-length"), ON_DATA, .tamper = shorten},
    {EITHER("data-offset"), ON_DATA, .tamper = shift_offset},
    {EITHER("data-overrun"), ON_DATA, .tamper = overrun},
    {EITHER("sense-length"), ON_SENSE, .tamper = overstate_sense},
    {EITHER("sense-missing"), ON_SENSE, .tamper = omit_sense},
    {EITHER("aer-control-mask"), SELF, SIM_DO_ENABLE_AER, ADT_IU_AER_CONTROL,
     .tamper = split_activity},
};

const sim_breach_t *
sim_breach(size_t index)
{
    return index < G_N_ELEMENTS(plots) ? &plots[index].breach : NULL;
}

static const sim_plot_t *
find_plot(const char *name)
{
    for (size_t i = 0; i < G_N_ELEMENTS(plots); i++) {
        if (g_strcmp0(plots[i].breach.name, name) == 0) {
            return &plots[i];
        }
    }
    return NULL;
}

const sim_breach_t *
sim_breach_find(const char *name)
{
    const sim_plot_t *plot = find_plot(name);

    return plot != NULL ? &plot->breach : NULL;
}

void
sim_breach_init(sim_t *sim)
{
    sim->plotter.plot = find_plot(sim->config.breach);
    if (sim->plotter.plot != NULL) {
        sim->plotter.phase = SIM_BREACH_AHEAD;
        sim->plotter.cue = sim->config.breach_time;
    }
}

bool
sim_breach_under_way(const sim_t *sim)
{
    return sim->plotter.phase >= SIM_BREACH_DRAINING;
}

bool
sim_breach_tamper(sim_port_t *port, sim_draft_t *draft)
{
    sim_plotter_t *plotter = &port->sim->plotter;

    if (plotter->phase != SIM_BREACH_ARMED || port->role != port->sim->config.breacher ||
        (adt_iu_t)(draft->header.protocol << 4 | draft->header.type) != plotter->plot->iu ||
        !plotter->plot->tamper(port, draft)) {
        return false;
    }
    plotter->phase = SIM_BREACH_SETTLING;
    return true;
}

static bool
is_quiet(const sim_port_t *port)
{
    return port->state == SIM_P2_LOGGED_IN && port->sim->now >= MAX(port->entered, port->reacted) &&
           port->sending == NULL && port->acknowledgements.length == 0 &&
           port->arriving.length == 0 && port->jobs.length == 0 && port->open_slots == 0 &&
           port->out.count == 0 && port->service.action == SIM_DO_NOTHING &&
           port->service.pause_end == 0 && port->sim->drive.motion == NULL;
}

static void
arm(sim_port_t *port)
{
    sim_plotter_t *plotter = &port->sim->plotter;
    const sim_plot_t *plot = plotter->plot;

    plotter->phase = SIM_BREACH_ARMED;
    plotter->cue = 0;
    plotter->cued = plot->watch == NULL;
    sim_order(plot->actor == SELF ? port : port->peer, plot->action, BUFFER_SIZE);
    if (plot->prepare != NULL) {
        plot->prepare(port);
    }
}

void
sim_breach_tick(sim_t *sim)
{
    sim_plotter_t *plotter = &sim->plotter;
    sim_port_t *port = sim_port(sim, sim->config.breacher);

    if (plotter->phase == SIM_BREACH_AHEAD && sim->now >= plotter->cue) {
        plotter->phase = SIM_BREACH_DRAINING;
        plotter->cue = 0;
    }
    if (!sim_breach_under_way(sim)) {
        return;
    }
    const bool quiet = is_quiet(port) && is_quiet(port->peer);

    if (plotter->phase == SIM_BREACH_DRAINING) {
        plotter->cue = quiet ? plotter->cue : 0;
        if (held_for(port, quiet, EVIDENT)) {
            arm(port);
        }
    } else if (!plotter->cued) {
        plotter->cued = plotter->plot->watch(port);
    } else if (plotter->phase == SIM_BREACH_SETTLING && quiet) {
        plotter->phase = SIM_BREACH_OVER;
    }
}
