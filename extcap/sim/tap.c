/* A tap on the simulated link, with its defects.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/tap.h"

#include "sim/model.h"

typedef struct {
    sim_sighting_t sighting; /* with a reference to its frame */
    uint8_t *garbled;
} held_t;

struct sim_tap {
    sim_t *sim;
    sim_tap_config_t config;
    GRand *random;
    GQueue held;     /* of held_t, in order of time */
    int64_t last[2]; /* by sender */
    int64_t horizon; /* no frame still to come can be seen before this */
    held_t *shown;
};

static void
free_held(void *data)
{
    held_t *held = data;

    sim_frame_unref((sim_frame_t *)held->sighting.frame);
    g_free(held->garbled);
    g_free(held);
}

sim_tap_t *
sim_tap_new(sim_t *sim, const sim_tap_config_t *config)
{
    sim_tap_t *tap = g_new0(sim_tap_t, 1);
    const guint32 seeds[] = {config->seed, sim->config.seed};

    tap->sim = sim;
    tap->config = *config;
    tap->random = g_rand_new_with_seed_array(seeds, G_N_ELEMENTS(seeds));
    return tap;
}

void
sim_tap_free(sim_tap_t *tap)
{
    g_queue_clear_full(&tap->held, free_held);
    g_clear_pointer(&tap->shown, free_held);
    g_rand_free(tap->random);
    g_free(tap);
}

/* What is on the wire where and when the tap listens, which may be nothing. */
static sim_sighting_t
look(sim_tap_t *tap, const sim_frame_t *frame)
{
    const sim_tap_config_t *config = &tap->config;
    const int64_t span = frame->time - frame->start;
    sim_sighting_t seen = {.time = config->at_receivers ? frame->arrival : frame->time,
                           .wire = frame->wire,
                           .length = frame->length,
                           .intact = true,
                           .frame = frame};

    if (config->at_receivers && frame->fate != SIM_FATE_DELIVERED &&
        !sim_chance(tap->random, config->rescue)) {
        seen.wire = frame->heard;
        seen.length = frame->heard_length;
        seen.intact = false;
    }
    if (seen.time <= config->start) {
        seen.length = 0;
    } else if (seen.time - span < config->start && seen.length > 0) {
        const size_t caught = (size_t)((int64_t)seen.length * (seen.time - config->start) / span);

        seen.wire += seen.length - caught;
        seen.length = caught;
        seen.intact = false;
    }
    return seen;
}

/* By time, then in the order of sending. */
static int
compare_held(const void *one, const void *other, void *context G_GNUC_UNUSED)
{
    const sim_sighting_t *a = &((const held_t *)one)->sighting;
    const sim_sighting_t *b = &((const held_t *)other)->sighting;

    return (a->time != b->time ? a->time < b->time : a->frame->number < b->frame->number) ? -1 : 1;
}

static void
watch(sim_tap_t *tap, sim_frame_t *frame)
{
    const sim_tap_config_t *config = &tap->config;
    const adt_role_t sender = frame->sender;
    const bool wire = sender == ADT_ROLE_DRIVE;
    sim_sighting_t seen = look(tap, frame);

    if (seen.length == 0 || (config->only != ADT_ROLE_UNKNOWN && sender != config->only) ||
        sim_chance(tap->random, config->miss)) {
        return;
    }
    held_t *held = g_new0(held_t, 1);

    if (seen.intact && sim_chance(tap->random, config->garble)) {
        seen.wire = held->garbled = sim_corrupt(tap->random, seen.wire, seen.length);
        seen.intact = false;
    }
    uint8_t *damaged = sim_damage(tap->random, config->byte_errors, seen.wire, &seen.length);

    if (damaged != NULL) {
        g_free(held->garbled);
        seen.wire = held->garbled = damaged;
        seen.intact = false;
    }
    if (sender == config->late) {
        seen.time += config->jitter ? sim_between(tap->random, 0, config->lag) : config->lag;
    }
    seen.time = tap->last[wire] = MAX(seen.time, tap->last[wire]);
    if (!config->anonymous) {
        seen.sender = config->swapped ? adt_role_peer(sender) : sender;
    }
    held->sighting = seen;
    g_rc_box_acquire(frame);
    g_queue_insert_sorted(&tap->held, held, compare_held, NULL);
}

const sim_sighting_t *
sim_tap_next(sim_tap_t *tap)
{
    g_clear_pointer(&tap->shown, free_held);
    for (;;) {
        const held_t *head = g_queue_peek_head(&tap->held);

        if (head != NULL && head->sighting.time <= tap->horizon) {
            tap->shown = g_queue_pop_head(&tap->held);
            return &head->sighting;
        }
        if (tap->horizon == SIM_NEVER) {
            return NULL;
        }
        const sim_frame_t *frame = sim_next(tap->sim);

        tap->horizon = frame != NULL ? frame->time : SIM_NEVER;
        if (frame != NULL) {
            watch(tap, tap->sim->shown);
        }
    }
}
