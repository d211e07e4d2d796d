/* A port with a persistent bug is named, and its peer never is.
 *
 * ADT_TEST_RUNS and ADT_TEST_FIRST_SEED choose other runs than the usual ones.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <stdlib.h>
#include <string.h>

#include "analysis/overhear.h"
#include "analysis/script.h"

#define BYTE_ERRORS 0.0002

enum {
    LEAST_PERCENT = 90
};

static uint32_t first_seed;
static uint32_t runs;

typedef struct {
    unsigned shown; /* runs in which the bug had an occasion */
    unsigned named;
} tally_t;

static sim_config_t
link_of(uint32_t seed, double byte_errors)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(seed);
    sim_config_t config = sim_config_default();

    config.seed = seed;
    config.record = true;
    config.ack_offset = (uint8_t)g_rand_int_range(random, 1, 4);
    config.baud = sim_rates[g_rand_int_range(random, 1, SIM_RATE_COUNT)];
    config.workload = g_rand_boolean(random) ? SIM_WORKLOAD_POLLING : SIM_WORKLOAD_TRAFFIC;
    config.byte_errors = byte_errors;
    config.max_frames = 1000;
    return config;
}

static void
complain(const listener_t *listener, const sim_config_t *config, uint32_t id, const char *what,
         const char *name)
{
    g_printerr("%s in %s, seed %u, byte errors %g: %s %s\n",
               config->bug != NULL ? config->bug : config->breach, adt_role_name(config->breacher),
               config->seed, config->byte_errors, what, name);
    if (runs == 1 && id != 0) {
        listener_explain(listener, id + 4);
    }
}

/* Noise excuses any incident but a breach. So do the NAKs that give some bugs their occasion. */
static bool
misleads(const sim_config_t *config, const adt_incident_t *incident)
{
    const bool names_peer = incident->port == adt_role_peer(config->breacher);

    if (config->byte_errors != 0 ||
        (incident->kind == ADT_INCIDENT_REFUSALS && config->faults[0].effect == SIM_FAULT_BUSY)) {
        return names_peer && incident->kind == ADT_INCIDENT_BREACH;
    }
    return names_peer || incident->kind == ADT_INCIDENT_NOISE ||
           incident->kind == ADT_INCIDENT_POOR_CAPTURE;
}

/* Returns whether the incidents name the culprit: by a breach, or by the kind that is expected. */
static bool
judge_run(const sim_config_t *config, const listener_t *listener, const char *kind)
{
    size_t count = 0;
    adt_incident_t *incidents = adt_analysis_incidents(listener->analysis, 0, &count);
    bool named = false;

    for (const adt_incident_t *each = incidents; each < incidents + count; each++) {
        const char *name = adt_incident_name(each->kind);
        const bool breach = each->kind == ADT_INCIDENT_BREACH;

        named |= each->port == config->breacher && (breach || g_strcmp0(name, kind) == 0);
        if (misleads(config, each)) {
            complain(listener, config, each->first,
                     "points elsewhere:", breach ? adt_rule(each->rule)->name : name);
            g_test_fail();
        }
    }
    free(incidents);
    return named;
}

static void
try_config(const sim_config_t *config, const char *kind, tally_t *tally)
{
    g_autoptr(sim_t) sim = sim_new(config);
    g_autoptr(listener_t) listener =
        listen_to(sim, &(sim_tap_config_t){.at_receivers = config->seed % 4 != 0});
    const bool named = judge_run(config, listener, kind);

    if (sim_record(sim)->breaches > 0) {
        tally->shown++;
        tally->named += named;
        if (!named && g_test_verbose()) {
            complain(listener, config, listener->facts->len, "is not named", "");
        }
    }
}

static void
try_all(const sim_breach_t *(*list)(size_t), double byte_errors)
{
    const char *only = g_getenv("ADT_TEST_BUG");
    tally_t all = {0};

    for (size_t i = 0; list(i) != NULL; i++) {
        const sim_breach_t *bug = list(i);
        tally_t tally = {0};

        if (only != NULL && strcmp(only, bug->name) != 0) {
            continue;
        }
        for (uint32_t seed = first_seed; seed < first_seed + runs; seed++) {
            sim_config_t config = link_of(seed, byte_errors);

            config.breacher = bug->by_drive && (!bug->by_automation || seed % 2 == 0)
                                  ? ADT_ROLE_DRIVE
                                  : ADT_ROLE_AUTOMATION;
            if (list == sim_bug) {
                config.bug = bug->name;
                sim_config_provoke(&config);
            } else {
                config.breach = bug->name;
                config.breach_period = SIM_MS(3000);
                config.gap = SIM_MS(500);
                config.duration = SIM_MS(45000);
            }
            try_config(&config, bug->incident, &tally);
        }
        g_test_message("%s: named in %u of %u", bug->name, tally.named, tally.shown);
        if (tally.named == 0) {
            g_test_fail_printf("%s is never named", bug->name);
        }
        all.shown += tally.shown;
        all.named += tally.named;
    }
    g_test_message("in all: named in %u of %u", all.named, all.shown);
    if (all.named * 100 < all.shown * LEAST_PERCENT) {
        g_test_fail_printf("named in %u of %u runs", all.named, all.shown);
    }
}

static void
test_bugs_on_a_clean_line(void)
{
    try_all(sim_bug, 0);
}

static void
test_bugs_on_a_noisy_line(void)
{
    try_all(sim_bug, BYTE_ERRORS);
}

static void
test_repeated_breaches(void)
{
    try_all(sim_breach, BYTE_ERRORS);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    first_seed = kit_setting("ADT_TEST_FIRST_SEED", 1);
    runs = kit_setting("ADT_TEST_RUNS", 8);
    g_test_add_func("/culprits/bugs-on-a-clean-line", test_bugs_on_a_clean_line);
    g_test_add_func("/culprits/bugs-on-a-noisy-line", test_bugs_on_a_noisy_line);
    g_test_add_func("/culprits/repeated-breaches", test_repeated_breaches);
    return g_test_run();
}
