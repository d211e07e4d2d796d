/* Makes a port break one rule. On a quiet link an action is ordered, and the first frame that
 * fits is tampered with. Both ports then carry on by the standard.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/breach.h"

bool
sim_breach_under_way(const sim_t *sim)
{
    return sim->breach.phase >= SIM_BREACH_DRAINING;
}

/* Makes the changes that the method gives as data. */
static void
alter(sim_draft_t *draft, const sim_method_t *method)
{
    const int size = method->size != 0 ? method->size : draft->header.payload_size + method->growth;
    uint8_t *field = draft->payload + method->field.offset;

    if (method->becomes != 0) {
        sim_draft_remake(draft, method->becomes, method->size);
        return;
    }
    while (draft->header.payload_size < size) {
        draft->payload[draft->header.payload_size++] = 0;
    }
    draft->header.payload_size = (uint16_t)size;
    for (unsigned i = 0; i < method->field.size; i++) {
        field[i] = (uint8_t)(method->field.value >> 8 * (method->field.size - 1 - i));
    }
}

bool
sim_breach_tamper(sim_port_t *port, sim_draft_t *draft)
{
    sim_breach_state_t *breach = &port->sim->breach;

    if (breach->phase != SIM_BREACH_ARMED || port->role != port->sim->config.breacher ||
        adt_iu(adt_revision(ADT_REVISION_ADT3), &draft->header) != breach->method->iu ||
        (breach->method->tamper != NULL && !breach->method->tamper(port, draft))) {
        return false;
    }
    alter(draft, breach->method);
    breach->phase = SIM_BREACH_SETTLING;
    return true;
}

bool
sim_held_for(const sim_port_t *port, bool condition, int64_t time)
{
    sim_t *sim = port->sim;

    if (condition && sim->breach.due == 0) {
        sim->breach.due = sim->now + time;
    }
    return sim->breach.due != 0 && sim->now >= sim->breach.due;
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
    sim_breach_state_t *breach = &port->sim->breach;
    const sim_method_t *method = breach->method;

    breach->phase = SIM_BREACH_ARMED;
    breach->due = 0;
    breach->watched = method->watch == NULL;
    sim_order(method->actor == SELF ? port : port->peer, method->action, SIM_BREACH_BUFFER);
    if (method->prepare != NULL) {
        method->prepare(port);
    }
}

void
sim_breach_tick(sim_t *sim)
{
    sim_breach_state_t *breach = &sim->breach;
    sim_port_t *port = sim_port(sim, sim->config.breacher);

    if (breach->again != 0 && sim->now >= breach->again) { /* even if the line foiled the last */
        breach->again += sim->config.breach_period;
        breach->phase = SIM_BREACH_AHEAD;
        breach->due = 0;
        port->extra_offset = port->extra_recoveries = 0;
    }
    if (breach->phase == SIM_BREACH_AHEAD && sim->now >= breach->due) {
        breach->phase = SIM_BREACH_DRAINING;
        breach->due = 0;
    }
    if (!sim_breach_under_way(sim)) {
        return;
    }
    const bool quiet = is_quiet(port) && is_quiet(port->peer);

    if (breach->phase == SIM_BREACH_DRAINING) {
        breach->due = quiet ? breach->due : 0;
        if (sim_held_for(port, quiet, SIM_EVIDENT)) {
            arm(port);
        }
    } else if (!breach->watched) {
        breach->watched = breach->method->watch(port);
    } else if (breach->phase == SIM_BREACH_SETTLING && quiet) {
        breach->phase = SIM_BREACH_OVER;
    }
}
