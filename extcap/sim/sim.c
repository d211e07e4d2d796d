/* The virtual clock, and the choices made by seed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/breach.h"

#include <string.h>

/* A run without an end of its own ends when the ports have failed to log in for this long. */
#define LOGIN_LIMIT (3600 * ADT_NS_PER_S)
#define PATIENCE    (10 * ADT_NS_PER_S)

static bool
coin(sim_t *sim)
{
    return sim_chance(sim->random, 0.5);
}

static void
decide(sim_t *sim, sim_choice_t *choice)
{
    const sim_choice_t drawn = coin(sim) ? SIM_YES : SIM_NO;

    *choice = *choice == SIM_BY_SEED ? drawn : *choice;
}

static void
choose_traits(sim_port_t *port)
{
    sim_t *sim = port->sim;
    sim_traits_t *traits = &port->traits;
    const int64_t turnaround = sim_between(sim->random, 50000, 900000);

    traits->ack_offset = sim->config.ack_offset;
    traits->max_payload = sim->config.max_payload;
    traits->turnaround = sim->config.turnaround != 0 ? sim->config.turnaround : turnaround;
    traits->slack = coin(sim) ? 0 : sim_between(sim->random, 1, 20);
    traits->starts_timer_late = coin(sim);
    traits->insists_on_login = coin(sim) && !sim_is_drive(port);
    traits->skips_entering = coin(sim) && sim_is_tcp(sim);
    traits->discards_in_logout = coin(sim);
    traits->echoes_exchange = coin(sim);
}

/* One port or the other can do more than is configured, but never both. */
static void
choose_abilities(sim_t *sim)
{
    const sim_config_t *config = &sim->config;

    sim->ports[coin(sim)].traits.ack_offset =
        (uint8_t)sim_between(sim->random, config->ack_offset, 3);
    sim->ports[coin(sim)].traits.max_payload =
        (uint16_t)(config->max_payload * sim_between(sim->random, 1, 2));
    for (size_t i = 0; i < SIM_RATE_COUNT && !sim_is_tcp(sim); i++) {
        if (sim_rates[i] > config->baud && sim_chance(sim->random, 0.3)) {
            sim->ports[coin(sim)].traits.rates |= (uint16_t)(1 << i);
        }
    }
}

static void
choose_starter(sim_t *sim)
{
    const int64_t drawn = sim_between(sim->random, 0, 2);
    const adt_role_t starter =
        sim->config.starter != ADT_ROLE_UNKNOWN ? sim->config.starter : (adt_role_t)drawn;

    for (size_t i = 0; i < G_N_ELEMENTS(sim->ports); i++) {
        if (starter == ADT_ROLE_UNKNOWN || starter == sim->ports[i].role) {
            sim->ports[i].login_time = sim_between(sim->random, SIM_MS(1), SIM_MS(25));
        }
    }
}

static void
plant_trouble(sim_t *sim)
{
    sim_config_t *config = &sim->config;
    const bool persists = config->bug != NULL || config->breach_period != 0;

    if (config->breach != NULL) {
        sim->breach = (sim_breach_state_t){
            SIM_BREACH_AHEAD, sim_method_find(config->breach), .due = config->breach_time,
            .again = config->breach_period != 0 ? config->breach_time + config->breach_period : 0};
    }
    if (config->bug != NULL) {
        sim_port(sim, config->breacher)->bug = sim_bug_named(config->bug);
    }
    if (config->end == 0 && persists) {
        config->end = config->duration;
    }
    if (config->patience == 0 && (persists || config->byte_errors > 0)) {
        config->patience = PATIENCE;
    }
}

sim_t *
sim_new(const sim_config_t *config)
{
    g_return_val_if_fail(sim_config_check(config) == NULL, NULL);

    sim_t *sim = g_new0(sim_t, 1);

    sim->config = *config;
    sim->random = g_rand_new_with_seed(config->seed);
    memcpy(sim->faults, config->faults, sizeof config->faults);
    sim->record.frames = g_ptr_array_new_with_free_func(sim_frame_unref);
    sim->record.exchanges = g_ptr_array_new_with_free_func(sim_exchange_unref);
    sim->record.recoveries = g_ptr_array_new_with_free_func(g_rc_box_release);
    decide(sim, &sim->config.refusal_uses_number);
    decide(sim, &sim->config.aoe_resets_rate);
    sim->latency = sim_is_tcp(sim) ? sim_between(sim->random, 50000, 300000) : 0;
    for (size_t i = 0; i < G_N_ELEMENTS(sim->ports); i++) {
        sim_port_t *port = &sim->ports[i];

        port->sim = sim;
        port->peer = &sim->ports[1 - i];
        port->role = i == 0 ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE;
        choose_traits(port);
        port->login_time = SIM_NEVER;
        sim_port_set_defaults(port);
        sim_window_restart(port, SIM_OUTCOME_ABORTED_BY_RESET);
    }
    choose_abilities(sim);
    choose_starter(sim);
    sim_drive_init(sim);
    plant_trouble(sim);
    return sim;
}

void
sim_free(sim_t *sim)
{
    for (size_t i = 0; i < G_N_ELEMENTS(sim->ports); i++) {
        sim_port_t *port = &sim->ports[i];

        sim_port_abort(port, SIM_OUTCOME_OPEN);
        sim_port_enter(port, SIM_P0_INITIAL);
        g_clear_pointer(&port->sending, sim_frame_unref);
        g_queue_clear_full(&port->acknowledgements, sim_frame_unref);
        g_queue_clear_full(&port->arriving, sim_frame_unref);
        g_queue_clear_full(&port->jobs, g_free);
        adt_deframer_free(port->deframer);
    }
    g_clear_pointer(&sim->shown, sim_frame_unref);
    g_ptr_array_unref(sim->record.frames);
    g_ptr_array_unref(sim->record.exchanges);
    g_ptr_array_unref(sim->record.recoveries);
    g_rand_free(sim->random);
    g_free(sim);
}

static int64_t
next_arrival(const sim_port_t *port)
{
    const GList *head = port->arriving.head;

    return head != NULL ? ((const sim_frame_t *)head->data)->arrival : SIM_NEVER;
}

/* Does all that is due now, short of finishing a frame. */
static void
act(sim_t *sim)
{
    for (size_t i = 0; i < G_N_ELEMENTS(sim->ports); i++) {
        sim_port_t *port = &sim->ports[i];

        while (next_arrival(port) <= sim->now) {
            sim_frame_t *frame = g_queue_pop_head(&port->arriving);

            sim_port_receive(port, frame);
            sim_frame_unref(frame);
        }
        sim_port_tick(port);
    }
    sim_drive_tick(sim);
    sim_breach_tick(sim);
    sim_workload_tick(sim);
    for (size_t i = 0; i < G_N_ELEMENTS(sim->ports); i++) {
        sim_port_t *port = &sim->ports[i];

        if (port->sending == NULL && (port->sending = sim_port_next(port)) != NULL) {
            sim_line_start(port, port->sending);
        }
    }
}

/* False if nothing more will happen. */
static bool
advance(sim_t *sim)
{
    int64_t soonest = SIM_NEVER;

    for (size_t i = 0; i < G_N_ELEMENTS(sim->ports); i++) {
        const sim_port_t *port = &sim->ports[i];

        if (port->sending != NULL) {
            sim_expect(sim, port->sending->time, &soonest);
        }
        sim_expect(sim, next_arrival(port), &soonest);
        sim_port_expect(port, &soonest);
    }
    sim_expect(sim, sim->drive.motion_time, &soonest);
    sim_expect(sim, sim->breach.due, &soonest);
    sim_expect(sim, sim->breach.again, &soonest);
    sim_workload_expect(sim, &soonest);
    if (sim->ports[0].state == SIM_P2_LOGGED_IN) {
        sim->last_logged_in = soonest;
    }
    if (soonest == SIM_NEVER ||
        (sim->config.end != 0 ? soonest > sim->config.end
                              : soonest - sim->last_logged_in > LOGIN_LIMIT)) {
        return false;
    }
    sim->now = soonest;
    return true;
}

const sim_frame_t *
sim_next(sim_t *sim)
{
    g_clear_pointer(&sim->shown, sim_frame_unref);
    if (sim->config.max_frames != 0 && sim->frames == sim->config.max_frames) {
        return NULL;
    }
    do {
        for (size_t i = 0; i < G_N_ELEMENTS(sim->ports); i++) {
            sim_port_t *port = &sim->ports[i];

            if (port->sending != NULL && port->sending->time <= sim->now) {
                sim->shown = g_steal_pointer(&port->sending);
                sim_frame_record(sim, sim->shown);
                sim_line_finish(port, sim->shown);
                if (sim->shown->after != NULL) {
                    sim->shown->after(port);
                }
                return sim->shown;
            }
        }
        act(sim);
    } while (advance(sim));
    return NULL;
}

const sim_record_t *
sim_run(sim_t *sim)
{
    while (sim_next(sim) != NULL) {
    }
    return &sim->record;
}

const sim_record_t *
sim_record(const sim_t *sim)
{
    return &sim->record;
}
