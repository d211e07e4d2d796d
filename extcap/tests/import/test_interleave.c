/* Two wires without times: the order that they get must put no blame on an innocent port.
 *
 * IMPORT_SEEDS in the environment sets how many runs there are of each kind.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/analysis.h"
#include "harness.h"
#include "sim/tap.h"

#define POLL     "5b 20 11 00 00 ce 5d"
#define VHF_DATA "5b 21 11 00 04 01 17 00 86 7f db 5d"
#define ACK      "5b 00 01 00 00 fe 5d"
#define GAP      " event 5/3"

enum {
    DEFAULT_SEEDS = 60
};

typedef struct {
    unsigned counts[ADT_SEVERITY_VIOLATION + 1];
    char first_violation[ADT_MAX_MESSAGE + 64];
} verdict_t;

typedef struct {
    adt_link_t *link;
    adt_sighting_t sighting;
    verdict_t verdict;
} judge_t;

/* A run as a tap saw it. */
typedef struct {
    char *frames; /* in their true order, as outcome_t.frames */
    char *wires[ADT_ROLE_DRIVE + 1];
} run_t;

typedef struct {
    const char *name;
    double trouble;     /* the chance of each fault of the line and the ports */
    double tap_trouble; /* and of the tap */
    bool at_receivers;
    bool starts_late;
} kind_t;

static const kind_t kinds[] = {
    {"clean", 0, 0, false, false},
    {"lossy-at-senders", 0.02, 0, false, false},
    {"lossy-at-receivers", 0.02, 0, true, false},
    {"very-lossy", 0.08, 0, true, false},
    {"poor-tap", 0.01, 0.01, true, false},
    {"late-tap", 0.01, 0, false, true},
};

static void
run_clear(run_t *run)
{
    g_free(run->frames);
    g_free(run->wires[ADT_ROLE_AUTOMATION]);
    g_free(run->wires[ADT_ROLE_DRIVE]);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(run_t, run_clear)

static run_t
record_run(const sim_config_t *config, const sim_tap_config_t *tap_config)
{
    g_autoptr(sim_t) sim = sim_new(config);
    g_autoptr(sim_tap_t) tap = sim_tap_new(sim, tap_config);
    GString *frames = g_string_new(NULL);
    run_t run;

    for (const sim_sighting_t *seen; (seen = sim_tap_next(tap)) != NULL;) {
        harness_append_frame(frames, seen->sender, seen->wire, seen->length);
    }
    run.frames = g_string_free(frames, FALSE);
    for (adt_role_t role = ADT_ROLE_AUTOMATION; role <= ADT_ROLE_DRIVE; role++) {
        run.wires[role] = g_strdelimit(harness_frames_of(run.frames, role), "AD", ' ');
    }
    return run;
}

static void
judge_piece(const adt_piece_t *piece, void *context)
{
    judge_t *judge = context;
    verdict_t *verdict = &judge->verdict;
    adt_facts_t facts;

    judge->sighting.time = ++judge->sighting.id * ADT_NS_PER_MS;
    if (piece->is_frame) {
        adt_link_frame(judge->link, &judge->sighting, piece->bytes, piece->length, piece->damage,
                       &facts);
    } else {
        adt_link_stray(judge->link, &judge->sighting, piece->bytes, piece->length, &facts);
    }
    for (size_t i = 0; i < facts.finding_count; i++) {
        const adt_rule_t *rule = adt_rule(facts.findings[i].rule);

        if (verdict->counts[rule->severity]++ == 0 && rule->severity == ADT_SEVERITY_VIOLATION) {
            g_snprintf(verdict->first_violation, sizeof verdict->first_violation, "%u %s: %s",
                       judge->sighting.id, rule->name, facts.findings[i].message);
        }
    }
}

/* What the plugin's analysis makes of some frames, untimed. */
static verdict_t
judge_frames(const char *frames)
{
    adt_analysis_t *analysis = adt_analysis_new(adt_revision(ADT_REVISION_ADT3));
    judge_t judge = {.link = adt_link_new(analysis, false), .sighting.untimed = true};
    adt_deframer_t *deframer = adt_deframer_new(judge_piece, &judge);

    for (const char *line = frames; *line != '\0'; line = strchr(line, '\n') + 1) {
        judge.sighting.sender = line[0] == 'A' ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE;
        if (g_str_has_prefix(line + 1, GAP)) {
            adt_facts_t facts;
            judge.sighting.id++;
            adt_link_event(judge.link, &judge.sighting,
                           &(adt_event_t){ADT_EVENT_DROPPED, ADT_DROP_BYTES, .value = 0}, &facts);
            judge.verdict.counts[ADT_SEVERITY_GAP]++;
            continue;
        }
        g_autofree char *hex = g_strndup(line + 1, strcspn(line + 1, "\n"));
        g_autoptr(GByteArray) wire = kit_hex(hex);
        adt_deframer_feed(deframer, &(adt_chunk_t){.bytes = wire->data, .length = wire->len});
        adt_deframer_flush(deframer);
    }
    adt_deframer_free(deframer);
    adt_analysis_free(analysis);
    return judge.verdict;
}

static char *
without_layout(const char *text)
{
    GString *digits = g_string_new(NULL);

    for (; *text != '\0'; text++) {
        if (g_str_has_prefix(text, GAP)) {
            text += strlen(GAP);
        } else if (g_ascii_isxdigit(*text) && !g_ascii_isupper(*text)) {
            g_string_append_c(digits, *text);
        }
    }
    return g_string_free(digits, FALSE);
}

/* Also asserts that each wire has kept all its bytes, in their order. */
static verdict_t
judge_interleaved(const run_t *run)
{
    g_auto(outcome_t) outcome =
        harness_wires(run->wires[ADT_ROLE_AUTOMATION], run->wires[ADT_ROLE_DRIVE]);

    g_assert_cmpstr(outcome.error, ==, NULL);
    g_assert_false(outcome.timed);
    for (adt_role_t role = ADT_ROLE_AUTOMATION; role <= ADT_ROLE_DRIVE; role++) {
        g_autofree char *frames = harness_frames_of(outcome.frames, role);
        g_autofree char *got = without_layout(frames);
        g_autofree char *wanted = without_layout(run->wires[role]);
        g_assert_cmpstr(got, ==, wanted);
    }
    return judge_frames(outcome.frames);
}

static uint32_t
seed_count(void)
{
    const char *text = g_getenv("IMPORT_SEEDS");

    return text != NULL ? (uint32_t)g_ascii_strtoull(text, NULL, 10) : DEFAULT_SEEDS;
}

static sim_config_t
config_for(uint32_t seed, double trouble)
{
    sim_config_t config = sim_config_default();

    config.seed = seed;
    config.ack_offset = (uint8_t)(1 + seed % 3);
    config.max_payload = 256;
    config.workload = seed % 4 == 0 ? SIM_WORKLOAD_POLLING : SIM_WORKLOAD_MIXED;
    config.exchanges = 80;
    config.drop = config.corrupt = config.delay = trouble;
    config.busy = config.refuse = trouble / 2;
    return config;
}

static void
expect_innocent(uint32_t seed, const run_t *run, bool flawless)
{
    const verdict_t truth = judge_frames(run->frames);
    const verdict_t verdict = judge_interleaved(run);

    if (verdict.counts[ADT_SEVERITY_VIOLATION] > truth.counts[ADT_SEVERITY_VIOLATION]) {
        g_test_message("seed %u: %s", seed, verdict.first_violation);
        g_test_fail();
    }
    if (flawless && (verdict.counts[ADT_SEVERITY_GAP] > truth.counts[ADT_SEVERITY_GAP] ||
                     verdict.counts[ADT_SEVERITY_FAULT] > truth.counts[ADT_SEVERITY_FAULT])) {
        g_test_message("seed %u: the order makes up a gap or a fault", seed);
        g_test_fail();
    }
}

static void
try_seed(const kind_t *kind, uint32_t seed)
{
    const sim_config_t config = config_for(seed, kind->trouble);
    const sim_tap_config_t tap = {
        .seed = seed,
        .at_receivers = kind->at_receivers,
        .start = kind->starts_late ? SIM_MS(500 + seed % 500) : 0,
        .miss = kind->tap_trouble,
        .garble = kind->tap_trouble,
    };
    g_auto(run_t) run = record_run(&config, &tap);

    expect_innocent(seed, &run, kind->trouble == 0);
}

static void
test_innocent(gconstpointer kind)
{
    /* These lose frames in the middle of a login, or cross two logins. */
    static const uint32_t hard_seeds[] = {90, 156, 311, 330, 719, 855, 1056, 1334};

    for (size_t i = 0; i < G_N_ELEMENTS(hard_seeds); i++) {
        try_seed(kind, hard_seeds[i]);
    }
    for (uint32_t seed = 1; seed <= seed_count(); seed++) {
        try_seed(kind, seed);
    }
}

/* Cuts up to 40 frames off the start or the end of a wire. */
static void
cut_wire(char *wire, uint32_t seed)
{
    for (uint32_t count = 1 + seed / 4 % 40; count > 0; count--) {
        if (seed % 4 < 2) {
            const char *rest = strchr(wire, '\n') + 1;
            memmove(wire, rest, strlen(rest) + 1);
        } else {
            *strrchr(wire, '\n') = '\0';
            strrchr(wire, '\n')[1] = '\0';
        }
    }
}

/* Two terminal programs are never started and stopped at the same moment. */
static void
test_unequal_files(void)
{
    for (uint32_t seed = 1; seed <= 2 * seed_count(); seed++) {
        const sim_config_t config = config_for(seed / 2, 0.005);
        g_auto(run_t) run = record_run(&config, &(sim_tap_config_t){0});

        cut_wire(run.wires[ADT_ROLE_AUTOMATION + seed % 2], seed);
        expect_innocent(seed, &run, false);
    }
}

/* The frames that both files cover keep their order, and a gap marks each end of the rest. */
static void
test_late_file(void)
{
    const sim_config_t config = config_for(4, 0);
    g_auto(run_t) run = record_run(&config, &(sim_tap_config_t){0});

    cut_wire(run.wires[ADT_ROLE_DRIVE], 4 * 29);
    g_auto(outcome_t) outcome =
        harness_wires(run.wires[ADT_ROLE_AUTOMATION], run.wires[ADT_ROLE_DRIVE]);
    g_auto(GStrv) parts = g_strsplit(outcome.frames, "D" GAP "\n", -1);
    g_assert_cmpuint(g_strv_length(parts), ==, 3);
    g_assert_null(strchr(parts[1], 'D'));
    g_assert_true(g_str_has_suffix(run.frames, parts[2]));
}

static void
test_annex_b(void)
{
    for (unsigned clause = 2; clause <= 10; clause++) {
        for (uint8_t number = 1; number <= 7; number++) {
            const sim_config_t config = sim_config_annex_b(clause, number);
            g_auto(run_t) sent = record_run(&config, &(sim_tap_config_t){0});
            g_auto(run_t) heard = record_run(&config, &(sim_tap_config_t){.at_receivers = true});

            g_assert_cmpstr(judge_interleaved(&sent).first_violation, ==, "");
            g_assert_cmpstr(judge_interleaved(&heard).first_violation, ==, "");
        }
    }
}

/* Far more logins go unanswered than the search looks ahead. */
static void
test_drive_switched_on_late(void)
{
    sim_config_t config = config_for(4, 0);

    config.starter = ADT_ROLE_AUTOMATION;
    config.faults[0] =
        (sim_fault_t){SIM_FAULT_DROP, ADT_ROLE_AUTOMATION, ADT_IU_LOGIN, .count = 300};
    g_auto(run_t) run = record_run(&config, &(sim_tap_config_t){0});
    g_auto(outcome_t) outcome =
        harness_wires(run.wires[ADT_ROLE_AUTOMATION], run.wires[ADT_ROLE_DRIVE]);
    g_assert_cmpstr(outcome.frames, ==, run.frames);
}

static void
test_equal_times(void)
{
    g_auto(outcome_t) outcome =
        harness_wires("1 ? " POLL "\n1 ? " ACK, "1 ? " ACK "\n1 ? " VHF_DATA);

    g_assert_true(outcome.timed);
    g_assert_cmpstr(outcome.frames, ==, "A " POLL "\nD " ACK "\nD " VHF_DATA "\nA " ACK "\n");
}

static void
test_unusable_times(void)
{
    static const struct {
        const char *drive;
        const char *note;
    } cases[] = {
        {"91 ? " ACK "\n92 ? " VHF_DATA, "different clocks"},
        {ACK " " VHF_DATA, "d has no times"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_auto(outcome_t) outcome = harness_wires("1 ? " POLL "\n3 ? " ACK, cases[i].drive);

        g_assert_false(outcome.timed);
        g_assert_cmpstr(outcome.frames, ==, "A " POLL "\nD " ACK "\nD " VHF_DATA "\nA " ACK "\n");
        assert_contains(outcome.notes, cases[i].note);
    }
}

static void
test_mistaken_files(void)
{
    g_auto(outcome_t) swapped = harness_wires(ACK " " VHF_DATA, POLL " " ACK);
    g_auto(outcome_t) silent = harness_wires(POLL, "");
    g_auto(outcome_t) merged = harness_wires(POLL " " ACK " " VHF_DATA, ACK);
    g_auto(outcome_t) both = harness_wires("1 A " POLL "\n2 D " ACK, ACK);

    g_assert_cmpstr(swapped.frames, ==, "D " POLL "\nA " ACK "\nA " VHF_DATA "\nD " ACK "\n");
    assert_contains(swapped.notes, "the wrong way round");
    g_assert_cmpstr(silent.frames, ==, "A " POLL "\n");
    assert_contains(silent.notes, "d: no ADT frame");
    assert_contains(merged.notes, "a: this seems to hold both directions");
    assert_contains(both.error, "a: there are the channels \"A\", \"D\"");
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
        g_autofree char *path = g_strconcat("/interleave/", kinds[i].name, NULL);
        g_test_add_data_func(path, &kinds[i], test_innocent);
    }
    g_test_add_func("/interleave/unequal-files", test_unequal_files);
    g_test_add_func("/interleave/late-file", test_late_file);
    g_test_add_func("/interleave/annex-b", test_annex_b);
    g_test_add_func("/interleave/drive-switched-on-late", test_drive_switched_on_late);
    g_test_add_func("/interleave/equal-times", test_equal_times);
    g_test_add_func("/interleave/unusable-times", test_unusable_times);
    g_test_add_func("/interleave/mistaken-files", test_mistaken_files);
    return g_test_run();
}
