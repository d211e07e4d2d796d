/* What the devices are asked to do: the script, the workload, and each port's queue of jobs.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/model.h"

enum {
    MAX_WAITING = 3, /* the workload adds no job to a queue this long */
    DRIVE_SHARE_PERCENT = 30,
};

/* The mixed workload. Those that start a new login come last. */
static const struct {
    sim_action_t action;
    uint8_t weight;
} mix[] = {
    {SIM_DO_POLL, 24},
    {SIM_DO_TEST_UNIT_READY, 6},
    {SIM_DO_INQUIRY, 5},
    {SIM_DO_SERIAL_NUMBER, 2},
    {SIM_DO_SELF_TEST, 2},
    {SIM_DO_BAD_COMMAND, 2},
    {SIM_DO_WRITE_BUFFER, 5},
    {SIM_DO_READ_BUFFER, 5},
    {SIM_DO_ABORT, 4},
    {SIM_DO_LOG_STATUS, 6},
    {SIM_DO_LOG_TAPEALERT, 3},
    {SIM_DO_LOAD, 4},
    {SIM_DO_UNLOAD, 2},
    {SIM_DO_MOVE_MEDIUM, 2},
    {SIM_DO_READ_ELEMENT_STATUS, 3},
    {SIM_DO_INSERT, 4},
    {SIM_DO_REMOVE, 2},
    {SIM_DO_CLEANING, 3},
    {SIM_DO_ENABLE_AER, 4},
    {SIM_DO_ENABLE_AER_EXPANDED, 3},
    {SIM_DO_NOP, 2},
    {SIM_DO_PAUSE, 2},
    {SIM_DO_DISCOVER_TIMEOUT, 2},
    {SIM_DO_CHANGE_TIMEOUT, 1},
    {SIM_DO_LOGIN, 1},
    {SIM_DO_LOGIN_AOE, 1},
    {SIM_DO_LOGOUT, 1},
    {SIM_DO_RESET, 1},
};

void
sim_queue(sim_port_t *port, sim_job_t job, bool first)
{
    sim_job_t *copy = g_new(sim_job_t, 1);

    *copy = job;
    g_queue_push_nth(&port->jobs, copy, first ? 0 : -1);
}

static sim_port_t *
actor(sim_port_t *named, sim_action_t action)
{
    if (action >= SIM_DO_MOVE_MEDIUM) {
        return sim_port(named->sim, ADT_ROLE_DRIVE);
    }
    return action >= SIM_DO_PAUSE ? sim_port(named->sim, ADT_ROLE_AUTOMATION) : named;
}

void
sim_order(sim_port_t *port, sim_action_t action, uint32_t size)
{
    if (action == SIM_DO_POWER_CYCLE) {
        sim_port_hard_reset(port);
    } else if (action == SIM_DO_FREEZE) {
        port->booted = size != 0 ? port->sim->now + SIM_MS(size) : SIM_NEVER;
    } else if (action >= SIM_DO_INSERT) {
        sim_drive_handle(port->sim, action, size);
    } else {
        sim_queue(actor(port, action), (sim_job_t){.action = action, .value = size}, false);
    }
}

/* An AER that was disabled while it waited. */
static bool
is_void(const sim_port_t *port, const sim_job_t *job)
{
    const sim_drive_t *drive = &port->sim->drive;

    return job->action == SIM_DO_NOTHING &&
           (job->report == ADT_IU_AER ? drive->aer_mask : drive->expanded_mask) == 0;
}

/* False if it must wait: frames left unacknowledged would call for AOE. */
static bool
start_login(sim_port_t *port, bool aoe)
{
    if (aoe) {
        sim_port_abort(port, SIM_OUTCOME_ABORTED_BY_LOGIN);
    } else if (port->out.count > 0) {
        return false;
    }
    sim_login_start(port);
    return true;
}

/* Starts the job at the head of the queue, if it can. Login and the link services make their
 * frames themselves. */
sim_frame_t *
sim_job_next(sim_port_t *port)
{
    const sim_job_t *job;
    sim_frame_t *frame = NULL;
    bool started;

    while ((job = g_queue_peek_head(&port->jobs)) != NULL && is_void(port, job)) {
        g_free(g_queue_pop_head(&port->jobs));
    }
    if (job == NULL) {
        return NULL;
    }
    if (job->action == SIM_DO_LOGIN || job->action == SIM_DO_LOGIN_AOE) {
        started = start_login(port, job->action == SIM_DO_LOGIN_AOE);
    } else if (job->action == SIM_DO_LOGOUT || job->action == SIM_DO_PAUSE ||
               job->action == SIM_DO_NOP || job->action == SIM_DO_RESET) {
        started = sim_service_start(port, job->action);
    } else {
        frame = sim_exchange_start(port, job);
        started = frame != NULL;
    }
    if (started) {
        g_free(g_queue_pop_head(&port->jobs));
    }
    return frame;
}

static sim_action_t
choose_action(sim_t *sim)
{
    const bool keeps_login = sim->config.workload == SIM_WORKLOAD_TRAFFIC;
    int64_t total = 0;
    size_t i = 0;

    for (; i < G_N_ELEMENTS(mix) && !(keeps_login && mix[i].action == SIM_DO_LOGIN); i++) {
        total += mix[i].weight;
    }
    total = sim_between(sim->random, 0, total - 1);
    for (i = 0; i + 1 < G_N_ELEMENTS(mix) && total >= mix[i].weight; i++) {
        total -= mix[i].weight;
    }
    return mix[i].action;
}

static bool
issue_mixed(sim_t *sim)
{
    const sim_action_t action = choose_action(sim);
    sim_port_t *port =
        actor(&sim->ports[sim_chance(sim->random, DRIVE_SHARE_PERCENT / 100.0)], action);

    sim->workload.tick =
        sim->now + sim_between(sim->random, 1,
                               SIM_MS(20) + sim->config.gap + adt_line_time(sim->config.baud, 400));
    if (port->state != SIM_P2_LOGGED_IN || port->jobs.length >= MAX_WAITING) {
        return false;
    }
    if (action == SIM_DO_ABORT) {
        sim_order(port, SIM_DO_SELF_TEST, 0);
    }
    sim_order(port, action, (uint32_t)sim_between(sim->random, 1, 2500));
    return true;
}

/* The other workloads start an exchange only when the last has ended. */
static bool
issue_in_turn(sim_t *sim)
{
    sim_port_t *port = sim_port(sim, ADT_ROLE_AUTOMATION);
    const sim_workload_t workload = sim->config.workload;

    if (workload == SIM_WORKLOAD_POLLING) {
        sim->workload.tick = sim->now + sim->config.poll_interval;
    }
    if (port->state != SIM_P2_LOGGED_IN || port->jobs.length > 0 ||
        (workload == SIM_WORKLOAD_POLLING ? sim_exchange_has(port, false, ADT_IU_VHF_REQUEST)
                                          : port->open_slots > 0)) {
        return false;
    }
    if (workload == SIM_WORKLOAD_ALL_BYTES) {
        sim_order(port, sim->workload.issued % 2 == 0 ? SIM_DO_WRITE_BUFFER : SIM_DO_READ_BUFFER,
                  256);
    } else {
        sim_order(port, workload == SIM_WORKLOAD_POLLING ? SIM_DO_POLL : SIM_DO_LOG_STATUS, 0);
    }
    return true;
}

static bool
is_working(const sim_t *sim)
{
    const sim_config_t *config = &sim->config;

    return config->workload != SIM_WORKLOAD_NONE &&
           (config->duration == 0 || sim->now < config->duration) &&
           (config->exchanges == 0 || sim->workload.issued < config->exchanges);
}

/* NULL past the end. A repeat of the script is cut short when the workload ends. */
static const sim_step_t *
next_step(const sim_t *sim)
{
    const size_t index = sim->workload.step;

    if (index == SIM_MAX_STEPS || sim->config.script[index].action == SIM_DO_NOTHING) {
        return NULL;
    }
    return sim->workload.script_start == 0 || is_working(sim) ? &sim->config.script[index] : NULL;
}

void
sim_workload_tick(sim_t *sim)
{
    sim_workload_state_t *workload = &sim->workload;
    const sim_step_t *step;

    while ((step = next_step(sim)) != NULL && sim->now >= workload->script_start + step->time) {
        sim_order(sim_port(sim, step->role), step->action, step->size);
        workload->step++;
        if (next_step(sim) == NULL && sim->config.script_period != 0) {
            workload->step = 0;
            workload->script_start += sim->config.script_period;
        }
    }
    if (is_working(sim) && !sim_breach_under_way(sim) && sim->now >= workload->tick) {
        workload->issued += sim_is_varied(sim) ? issue_mixed(sim) : issue_in_turn(sim);
    }
}

void
sim_workload_expect(const sim_t *sim, int64_t *soonest)
{
    const sim_step_t *step = next_step(sim);

    if (step != NULL) {
        sim_expect(sim, sim->workload.script_start + step->time, soonest);
    }
    if (is_working(sim)) {
        sim_expect(sim, sim->workload.tick, soonest);
    }
}
