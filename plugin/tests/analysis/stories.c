/* The simulator's stories give the right incident and port, and its healthy links give none.
 *
 * ADT_TEST_RUNS and ADT_TEST_FIRST_SEED choose other runs than the usual ones.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/overhear.h"
#include "analysis/tale.h"

static uint32_t first_seed;
static uint32_t runs;

static sim_config_t
link_of(uint32_t seed)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(seed);
    sim_config_t config = sim_config_default();

    config.seed = seed;
    config.record = true;
    config.ack_offset = (uint8_t)g_rand_int_range(random, 1, 4);
    config.baud = sim_rates[g_rand_int_range(random, 0, SIM_RATE_COUNT)];
    return config;
}

static GArray *
incidents_of(const sim_config_t *config, const sim_tap_config_t *tap)
{
    g_autoptr(sim_t) sim = sim_new(config);
    g_autoptr(listener_t) listener = listen_to(sim, tap);

    return tale_incidents(listener);
}

static void
complain(const char *name, const sim_config_t *config, const GArray *incidents)
{
    g_autofree char *outline = tale_outline(incidents);

    g_printerr("%s, seed %u, gives \"%s\"\n", name, config->seed, outline);
    for (guint i = 0; i < incidents->len; i++) {
        g_printerr("    %s\n", g_array_index(incidents, adt_incident_t, i).summary);
    }
    g_test_fail();
}

/* A reset that outlasts a recovery can look just like a silence. */
static bool
is_told(const sim_breach_t *story, adt_role_t port, const GArray *incidents)
{
    if (incidents->len != 1) {
        return incidents->len == 0 && story->incident[0] == '\0';
    }
    const adt_incident_t *incident = &g_array_index(incidents, adt_incident_t, 0);

    return incident->port == port &&
           (strcmp(adt_incident_name(incident->kind), story->incident) == 0 ||
            (incident->kind == ADT_INCIDENT_SILENCE && strcmp(story->incident, "restart") == 0));
}

static void
test_story(gconstpointer data)
{
    const sim_breach_t *story = data;

    for (uint32_t seed = first_seed; seed < first_seed + runs; seed++) {
        const adt_role_t port =
            story->by_automation && seed % 2 == 0 ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE;
        const bool is_noise = strcmp(story->incident, "noise") == 0;
        sim_config_t config = link_of(seed);

        sim_config_story(&config, story->name, port);

        /* Only a tap beyond the damage can tell which wire it is on. */
        g_autoptr(GArray) incidents =
            incidents_of(&config, &(sim_tap_config_t){.at_receivers = is_noise});

        /* So much noise can make a port lose its state. */
        while (is_noise && incidents->len > 0 &&
               g_array_index(incidents, adt_incident_t, 0).kind == ADT_INCIDENT_RESTART) {
            g_array_remove_index(incidents, 0);
        }
        if (!is_told(story, port, incidents)) {
            complain(story->name, &config, incidents);
        }
    }
}

/* The mixed workload has its ports lose their state on purpose. */
static void
try_healthy(const char *name, const sim_tap_config_t *tap, double nak_chance, unsigned due)
{
    for (sim_workload_t workload = 0; workload < SIM_WORKLOAD_NONE; workload++) {
        const unsigned allowed =
            due | (workload == SIM_WORKLOAD_MIXED ? 1U << ADT_INCIDENT_RESTART : 0);

        for (uint32_t seed = first_seed; seed < first_seed + runs; seed++) {
            sim_config_t config = link_of(seed);
            sim_tap_config_t seeded = *tap;

            seeded.seed = seed;
            config.workload = workload;
            config.exchanges = workload == SIM_WORKLOAD_ALL_BYTES ? 30 : 120;
            config.busy = config.refuse = nak_chance;

            g_autoptr(GArray) incidents = incidents_of(&config, &seeded);

            for (guint i = 0; i < incidents->len; i++) {
                if ((allowed >> g_array_index(incidents, adt_incident_t, i).kind & 1) == 0) {
                    complain(name, &config, incidents);
                }
            }
        }
    }
}

static void
test_healthy_links(void)
{
    try_healthy("a perfect tap", &(sim_tap_config_t){0}, 0, 0);
    try_healthy("an occasional NAK", &(sim_tap_config_t){0}, 0.01, 0);
    try_healthy("a late start", &(sim_tap_config_t){.start = SIM_MS(1234)}, 0, 0);
    try_healthy("no senders", &(sim_tap_config_t){.anonymous = true}, 0, 0);
}

static void
test_poor_taps_point_at_no_port(void)
{
    static const sim_tap_config_t taps[] = {
        {.only = ADT_ROLE_AUTOMATION},
        {.only = ADT_ROLE_DRIVE},
        {.swapped = true},
        {.miss = 0.02},
        {.garble = 0.03},
        {.late = ADT_ROLE_DRIVE, .lag = SIM_MS(12)},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(taps); i++) {
        g_autofree char *name = g_strdup_printf("poor tap %zu", i);

        try_healthy(name, &taps[i], 0, 1U << ADT_INCIDENT_POOR_CAPTURE);
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    first_seed = kit_setting("ADT_TEST_FIRST_SEED", 1);
    runs = kit_setting("ADT_TEST_RUNS", 6);
    for (size_t i = 0; sim_story(i) != NULL; i++) {
        g_autofree char *name = g_strconcat("/stories/", sim_story(i)->name, NULL);

        g_test_add_data_func(name, sim_story(i), test_story);
    }
    g_test_add_func("/stories/healthy-links", test_healthy_links);
    g_test_add_func("/stories/poor-taps-point-at-no-port", test_poor_taps_point_at_no_port);
    return g_test_run();
}
