/* Taps that read late, hold the link up, or hear both directions on one wire. None of that may
 * point at a port.
 *
 * ADT_TEST_RUNS and ADT_TEST_FIRST_SEED choose other runs than the usual ones.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/overhear.h"
#include "analysis/tale.h"

#define POOR_CAPTURE (1U << ADT_INCIDENT_POOR_CAPTURE)
#define ANY_INCIDENT (~(1U << ADT_INCIDENT_BREACH))

static uint32_t first_seed;
static uint32_t runs;

typedef listener_t *(*listen_fn)(sim_t *sim, GRand *random);

static int64_t
some_delay(GRand *random)
{
    return SIM_MS(g_rand_int_range(random, 20, g_rand_boolean(random) ? 200 : 2000));
}

/* Each wire keeps its own order, and nothing else: one wire comes first, or they are shuffled. */
static void
hear_backlog(listener_t *listener, GQueue *wires, GRand *random, int64_t began, int64_t end)
{
    static const double chances[] = {0, 0.5, 1};
    const double drive_first = chances[g_rand_int_range(random, 0, G_N_ELEMENTS(chances))];
    const adt_record_t like = {.flags = ADT_RECORD_READ_LATE, .lateness = end - began};

    while (wires[0].length + wires[1].length > 0) {
        const bool drive =
            wires[0].length == 0 || (wires[1].length > 0 && g_rand_double(random) < drive_first);
        g_autofree sim_sighting_t *sighting = g_queue_pop_head(&wires[drive]);

        sighting->time = end;
        listener_hear(listener, sighting, &like);
    }
}

static listener_t *
listen_with_stops(sim_t *sim, GRand *random)
{
    g_autoptr(sim_tap_t) tap = sim_tap_new(sim, &(sim_tap_config_t){0});
    listener_t *listener = listener_new(NULL);
    GQueue wires[2] = {G_QUEUE_INIT, G_QUEUE_INIT};
    int64_t began = SIM_MS(g_rand_int_range(random, 0, 3000));
    int64_t end = began + some_delay(random);

    for (const sim_sighting_t *sighting; (sighting = sim_tap_next(tap)) != NULL;) {
        while (sighting->time > end) {
            hear_backlog(listener, wires, random, began, end);
            began = end + SIM_MS(g_rand_int_range(random, 1, 6000));
            end = began + some_delay(random);
        }
        if (sighting->time > began) {
            g_queue_push_tail(&wires[sighting->sender == ADT_ROLE_DRIVE],
                              g_memdup2(sighting, sizeof *sighting));
        } else {
            listener_hear(listener, sighting, &(adt_record_t){0});
        }
    }
    hear_backlog(listener, wires, random, began, end);
    return listener;
}

static listener_t *
listen_through_servers(sim_t *sim, GRand *random)
{
    const sim_tap_config_t config = {.late = g_rand_boolean(random) ? ADT_ROLE_AUTOMATION
                                                                    : ADT_ROLE_DRIVE,
                                     .lag = some_delay(random) / 2,
                                     .jitter = g_rand_boolean(random)};
    g_autoptr(sim_tap_t) tap = sim_tap_new(sim, &config);
    listener_t *listener = listener_new(NULL);

    for (const sim_sighting_t *sighting; (sighting = sim_tap_next(tap)) != NULL;) {
        listener_hear(listener, sighting, &(adt_record_t){.lateness = SIM_MS(1000)});
    }
    return listener;
}

/* The line's delays stand for those of the bridge. */
static listener_t *
listen_as_bridge(sim_t *sim, GRand *random G_GNUC_UNUSED)
{
    g_autoptr(sim_tap_t) tap = sim_tap_new(sim, &(sim_tap_config_t){.at_receivers = true});
    listener_t *listener = listener_new(NULL);

    for (const sim_sighting_t *sighting; (sighting = sim_tap_next(tap)) != NULL;) {
        const adt_record_t held = {.flags = ADT_RECORD_READ_LATE | ADT_RECORD_FORWARDED_LATE,
                                   .lateness = sighting->time - sighting->frame->time};

        listener_hear(listener, sighting, held.lateness > SIM_MS(20) ? &held : &(adt_record_t){0});
    }
    return listener;
}

static listener_t *
listen_on_one_wire(sim_t *sim, GRand *random)
{
    const adt_role_t label = g_rand_boolean(random) ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE;
    const sim_tap_config_t config = {
        .start = g_rand_boolean(random) ? 0 : SIM_MS(g_rand_int_range(random, 0, 1000))};
    g_autoptr(sim_tap_t) tap = sim_tap_new(sim, &config);
    listener_t *listener = listener_new(NULL);

    for (const sim_sighting_t *sighting; (sighting = sim_tap_next(tap)) != NULL;) {
        sim_sighting_t labelled = *sighting;

        labelled.sender = label;
        listener_hear(listener, &labelled, &(adt_record_t){0});
    }
    return listener;
}

static sim_config_t
link_of(uint32_t seed, GRand *random)
{
    sim_config_t config = sim_config_default();

    config.seed = seed;
    config.record = true;
    config.exchanges = 100;
    config.ack_offset = (uint8_t)(1 + seed % 3);
    config.baud = sim_rates[g_rand_int_range(random, 0, SIM_RATE_COUNT)];
    config.workload = (sim_workload_t)g_rand_int_range(random, 0, SIM_WORKLOAD_NONE);
    return config;
}

static void
complain(const listener_t *listener, uint32_t seed, uint32_t id, const char *what)
{
    g_printerr("seed %u, frame %u: %s\n", seed, id, what);
    if (runs == 1) {
        listener_explain(listener, id + 4);
    }
    g_test_fail();
}

/* `allowed` has a bit for each kind of incident that may come. */
static void
expect_only(const listener_t *listener, uint32_t seed, unsigned allowed)
{
    g_autoptr(GArray) incidents = tale_incidents(listener);

    for (guint i = 0; i < incidents->len; i++) {
        const adt_incident_t *incident = &g_array_index(incidents, adt_incident_t, i);

        if ((allowed >> incident->kind & 1) == 0) {
            complain(listener, seed, incident->last, incident->summary);
        }
    }
}

/* The mixed workload has its ports lose their state on purpose. */
static void
test_healthy_link(gconstpointer listen)
{
    for (uint32_t seed = first_seed; seed < first_seed + runs; seed++) {
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        sim_config_t config = link_of(seed, random);

        if (*(const listen_fn *)listen == listen_as_bridge) {
            config.delay = 0.01;
            config.max_delay = some_delay(random);
        }
        g_autoptr(sim_t) sim = sim_new(&config);
        g_autoptr(listener_t) listener = (*(const listen_fn *)listen)(sim, random);

        expect_only(listener, seed,
                    POOR_CAPTURE |
                        (config.workload == SIM_WORKLOAD_MIXED ? 1U << ADT_INCIDENT_RESTART : 0));
    }
}

static void
test_lossy_line(gconstpointer listen)
{
    for (uint32_t seed = first_seed; seed < first_seed + runs; seed++) {
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        sim_config_t config = link_of(seed, random);

        config.drop = g_rand_double_range(random, 0, 0.05);
        config.busy = config.refuse = 0.01;

        g_autoptr(sim_t) sim = sim_new(&config);
        g_autoptr(listener_t) listener = (*(const listen_fn *)listen)(sim, random);

        expect_only(listener, seed, ANY_INCIDENT);
    }
}

/* Between the stops there is enough to name the culprit by. */
static void
test_bugs_show_between_stops(void)
{
    unsigned tried = 0;
    unsigned named = 0;
    size_t bugs = 0;

    while (sim_bug(++bugs) != NULL) {
    }
    for (uint32_t seed = first_seed; seed < first_seed + runs; seed++) {
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        sim_config_t config = link_of(seed, random);
        const sim_breach_t *bug = sim_bug(seed % bugs);

        config.baud = MAX(config.baud, 19200);
        config.workload = SIM_WORKLOAD_TRAFFIC;
        config.exchanges = 0;
        config.max_frames = 1000;
        config.bug = bug->name;
        config.breacher = bug->by_drive ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION;
        sim_config_provoke(&config);

        g_autoptr(sim_t) sim = sim_new(&config);
        g_autoptr(listener_t) listener = listen_with_stops(sim, random);
        g_autoptr(GArray) incidents = tale_incidents(listener);
        bool is_named = false;

        for (guint i = 0; i < incidents->len; i++) {
            const adt_incident_t *incident = &g_array_index(incidents, adt_incident_t, i);

            is_named |= incident->port == config.breacher;
            if (incident->kind == ADT_INCIDENT_BREACH &&
                incident->port == adt_role_peer(config.breacher)) {
                complain(listener, seed, incident->last, incident->summary);
            }
        }
        tried += sim_record(sim)->breaches > 0;
        named += is_named;
    }
    g_test_message("named in %u of %u", named, tried);
    g_assert_cmpuint((uint64_t)named * 100, >=, (uint64_t)tried * 85);
}

/* The simulator's record says who sent each frame. */
static void
test_senders_are_inferred(void)
{
    for (uint32_t seed = first_seed; seed < first_seed + runs; seed++) {
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        const sim_config_t config = link_of(seed, random);
        g_autoptr(sim_t) sim = sim_new(&config);
        g_autoptr(listener_t) listener = listen_on_one_wire(sim, random);
        g_autofree char *findings = script_findings(listener->facts, ADT_SEVERITY_GAP);
        const char *said = strstr(findings, "both-directions");
        guint right = 0;

        for (guint i = 0; i < listener->facts->len; i++) {
            right += script_facts(listener->facts, (int)i + 1)->sender ==
                     ((const sim_frame_t *)listener->truths->pdata[i])->sender;
        }
        if (listener->facts->len > 100 &&
            (said == NULL || strstr(said + 1, "both-directions") != NULL ||
             right * 10 < listener->facts->len * 8)) {
            complain(listener, seed, 20, findings);
        }
    }
}

int
main(int argc, char **argv)
{
    static const struct {
        const char *name;
        listen_fn listen;
    } taps[] = {{"stops", listen_with_stops},
                {"servers", listen_through_servers},
                {"bridge", listen_as_bridge},
                {"both-directions", listen_on_one_wire}};

    kit_init(&argc, &argv);
    first_seed = kit_setting("ADT_TEST_FIRST_SEED", 1);
    runs = kit_setting("ADT_TEST_RUNS", 150);
    for (size_t i = 0; i < G_N_ELEMENTS(taps); i++) {
        g_autofree char *healthy = g_strconcat("/taps/healthy/", taps[i].name, NULL);
        g_autofree char *lossy = g_strconcat("/taps/lossy/", taps[i].name, NULL);

        g_test_add_data_func(healthy, &taps[i].listen, test_healthy_link);
        g_test_add_data_func(lossy, &taps[i].listen, test_lossy_line);
    }
    g_test_add_func("/taps/bugs-show-between-stops", test_bugs_show_between_stops);
    g_test_add_func("/taps/senders-are-inferred", test_senders_are_inferred);
    return g_test_run();
}
