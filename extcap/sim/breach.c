/* Makes a port break one rule, once. On a quiet link an action is ordered, and the first frame that
 * fits is tampered with. Both ports then carry on by the standard.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/breach.h"

static const sim_plot_t *
plot_at(size_t index)
{
    static const sim_plot_t *const tables[] = {sim_content_plots, sim_conduct_plots};

    for (size_t i = 0; i < G_N_ELEMENTS(tables); i++) {
        for (const sim_plot_t *plot = tables[i]; plot->breach.name != NULL; plot++) {
            if (index-- == 0) {
                return plot;
            }
        }
    }
    return NULL;
}

static const sim_plot_t *
find_plot(const char *name)
{
    const sim_plot_t *plot;

    for (size_t i = 0; (plot = plot_at(i)) != NULL; i++) {
        if (g_strcmp0(plot->breach.name, name) == 0) {
            break;
        }
    }
    return plot;
}

const sim_breach_t *
sim_breach(size_t index)
{
    const sim_plot_t *plot = plot_at(index);

    return plot != NULL ? &plot->breach : NULL;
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

bool
sim_held_for(const sim_port_t *port, bool condition, int64_t time)
{
    sim_t *sim = port->sim;

    if (condition && sim->plotter.cue == 0) {
        sim->plotter.cue = sim->now + time;
    }
    return sim->plotter.cue != 0 && sim->now >= sim->plotter.cue;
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
    sim_order(plot->actor == SELF ? port : port->peer, plot->action, SIM_PLOT_BUFFER);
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
        if (sim_held_for(port, quiet, SIM_EVIDENT)) {
            arm(port);
        }
    } else if (!plotter->cued) {
        plotter->cued = plotter->plot->watch(port);
    } else if (plotter->phase == SIM_BREACH_SETTLING && quiet) {
        plotter->phase = SIM_BREACH_OVER;
    }
}
