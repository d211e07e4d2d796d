/* -z adt,tree against the simulator's record.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "views/scene.h"

/* The indent, the name, the count, and the next three columns. */
#define ROW "^( *)(\\S.*?)  +(\\d+)(?: +([\\d.]+) +([\\d.]+) +([\\d.]+))?"

enum {
    MAX_DEPTH = 4
};

typedef struct {
    uint64_t count;
    double least; /* these three in milliseconds, for a measure */
    double most;
    double sum;
} node_t;

static const char *const directions[] = {
    [ADT_ROLE_AUTOMATION] = "From the automation device",
    [ADT_ROLE_DRIVE] = "From the drive",
};

/* A tree is a table of nodes by path, such as "Link 0/From the drive/Corrupt frames". */
static GHashTable *
tree_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
}

static node_t *
node_at(GHashTable *tree, const char *path)
{
    if (!g_hash_table_contains(tree, path)) {
        g_hash_table_insert(tree, g_strdup(path), g_new0(node_t, 1));
    }
    return g_hash_table_lookup(tree, path);
}

/* Counts one more under a heading of a link or direction, and under a name below it, if any. */
static node_t *
count(GHashTable *tree, uint32_t link, adt_role_t role, const char *heading, const char *name)
{
    g_autofree char *top = g_strdup_printf("Link %u", link);
    g_autofree char *path =
        g_build_path("/", top, role != ADT_ROLE_UNKNOWN ? directions[role] : "", heading, NULL);
    node_t *node = node_at(tree, path);

    node->count++;
    if (name != NULL) {
        g_autofree char *leaf = g_build_path("/", path, name, NULL);
        node_at(tree, leaf)->count++;
    }
    return node;
}

static void
measure(node_t *node, int64_t time)
{
    const double ms = (double)time / 1e6;

    node->least = node->count == 1 ? ms : MIN(node->least, ms);
    node->most = MAX(node->most, ms);
    node->sum += ms;
}

/* Table 53. */
static const char *
nak_name(uint8_t payload)
{
    static const char *const names[128] = {
        [0x03] = "Unexpected frame number (0x03)",
        [0x04] = "Awaiting Initiate Recovery IU (0x04)",
        [0x41] = "Out of resources (0x41)",
    };

    g_assert_nonnull(names[payload & 0x7f]);
    return names[payload & 0x7f];
}

static void
expect_frame(GHashTable *tree, const scene_t *scene, const sighting_t *seen)
{
    const sim_frame_t *frame = seen->frame;
    const uint32_t link = seen->link;
    const adt_role_t role = frame->sender;

    count(tree, link, ADT_ROLE_UNKNOWN, NULL, NULL);
    count(tree, link, role, NULL, NULL);
    if (seen->corrupt) {
        count(tree, link, role, "Corrupt frames", NULL);
        count(tree, link, role, "Faults by rule", "corrupt-frame");
        return;
    }
    count(tree, link, role, "Frames by type", adt_iu_name(frame->iu));
    if (frame->iu == ADT_IU_NAK) {
        count(tree, link, role, "NAKs by code", nak_name(frame->payload[0]));
        count(tree, link, role, "Faults by rule", "nak");
    }
    if (frame->retransmission_of != 0 &&
        scene_first_sound(scene, link, frame->retransmission_of) != seen) {
        count(tree, link, role, "Retransmissions", NULL);
    }
    if (frame->answers != 0 && scene->kind != SCENE_UNTIMED) {
        measure(count(tree, link, role, "ACK time (ms)", NULL),
                seen->time - scene_frame(scene, link, frame->answers)->time);
    }
}

static void
expect_recovery(GHashTable *tree, uint32_t link, const sim_recovery_t *recovery)
{
    static const struct {
        const char *cause;
        const char *fault;
    } names[] = {
        [SIM_CAUSE_TIMEOUT] = {"timeout", "ack-timeout"},
        [SIM_CAUSE_NAK] = {"nak", NULL},
        [SIM_CAUSE_ACK_ORDER] = {"ack-order", "ack-lost"},
    };

    count(tree, link, recovery->port, "Recoveries by cause", names[recovery->cause].cause);
    if (names[recovery->cause].fault != NULL) {
        count(tree, link, recovery->port, "Faults by rule", names[recovery->cause].fault);
    }
    count(tree, link, ADT_ROLE_UNKNOWN, "Recoveries by outcome",
          recovery->outcome == SIM_RECOVERY_SUCCEEDED ? "succeeded" : "failed");
}

static GHashTable *
expect(const scene_t *scene)
{
    GHashTable *tree = tree_new();

    SCENE_EACH (seen, scene) {
        expect_frame(tree, scene, seen);
    }
    for (uint32_t link = 0; link < scene->sims->len; link++) {
        const GPtrArray *recoveries = scene_record(scene, link)->recoveries;

        for (guint i = 0; i < recoveries->len; i++) {
            expect_recovery(tree, link, recoveries->pdata[i]);
        }
    }
    return tree;
}

/* Leaves out the nodes that count nothing. */
static GHashTable *
read_tree(const char *capture, const char *const *arguments)
{
    g_autofree char *text = kit_tshark(capture, arguments);
    g_autoptr(GPtrArray) rows = scene_rows(text, ROW);
    GHashTable *tree = tree_new();
    char *names[MAX_DEPTH + 1] = {NULL};

    for (guint i = 0; i < rows->len; i++) {
        char **row = rows->pdata[i];
        const size_t depth = strlen(row[1]);
        node_t node = {.count = g_ascii_strtoull(row[3], NULL, 10)};

        g_assert_cmpuint(depth, <, MAX_DEPTH);
        names[depth] = row[2];
        names[depth + 1] = NULL;
        if (g_str_has_suffix(row[2], "(ms)")) {
            node.sum = g_ascii_strtod(row[4], NULL) * (double)node.count;
            node.least = g_ascii_strtod(row[5], NULL);
            node.most = g_ascii_strtod(row[6], NULL);
        }
        g_autofree char *path = g_strjoinv("/", names);

        g_assert_false(g_hash_table_contains(tree, path));
        if (node.count != 0) {
            *node_at(tree, path) = node;
        }
    }
    return tree;
}

/* Compares the nodes whose paths match a pattern. */
static void
compare(GHashTable *shown, GHashTable *truth, const char *pattern)
{
    g_autoptr(GList) paths =
        g_list_concat(g_hash_table_get_keys(truth), g_hash_table_get_keys(shown));
    unsigned compared = 0;

    for (const GList *path = paths; path != NULL; path = path->next) {
        if (!g_regex_match_simple(pattern, path->data, 0, 0)) {
            continue;
        }
        const node_t *a = node_at(shown, path->data);
        const node_t *b = node_at(truth, path->data);

        compared++;
        if (a->count != b->count || ABS(a->least - b->least) > 0.001 ||
            ABS(a->most - b->most) > 0.001 || ABS(a->sum - b->sum) > 0.01 * (double)a->count) {
            g_test_message("%s: %u (%g to %g, sum %g), not %u (%g to %g, sum %g)",
                           (const char *)path->data, (unsigned)a->count, a->least, a->most, a->sum,
                           (unsigned)b->count, b->least, b->most, b->sum);
            g_test_fail();
        }
    }
    g_assert_cmpuint(compared, >, 0);
}

static void
test_traffic(gconstpointer kind)
{
    g_autoptr(scene_t) scene = scene_new_traffic(GPOINTER_TO_UINT(kind));
    g_autoptr(GHashTable) truth = expect(scene);
    g_autoptr(GHashTable) one_pass = read_tree(scene->path, KIT_ARGS("-q", "-z", "adt,tree"));
    g_autoptr(GHashTable) two_passes =
        read_tree(scene->path, KIT_ARGS("-q", "-2", "-z", "adt,tree"));

    compare(one_pass, truth, "^(?!.*Time lost)");
    compare(one_pass, two_passes, "");
}

static void
test_untimed(void)
{
    g_autoptr(scene_t) scene = scene_new_traffic(SCENE_UNTIMED);
    g_autoptr(GHashTable) truth = expect(scene);
    g_autoptr(GHashTable) shown = read_tree(scene->path, KIT_ARGS("-q", "-z", "adt,tree"));

    compare(shown, truth, "\\(ms\\)|Frames by type|Retransmissions");
}

/* Each cause of annex B. The time lost runs from the frame in error to its retransmission. */
static void
test_recoveries(void)
{
    sim_config_t links[] = {sim_config_annex_b(2, 1), sim_config_annex_b(4, 1),
                            sim_config_annex_b(5, 1), sim_config_annex_b(6, 7)};

    /* B.5 loses an ACK. If the tap saw it whole, it could not tell. */
    for (size_t i = 0; i < SIM_MAX_FAULTS; i++) {
        if (links[2].faults[i].effect == SIM_FAULT_DROP) {
            links[2].faults[i].effect = SIM_FAULT_CORRUPT;
        }
    }
    g_autoptr(scene_t) scene = scene_new(SCENE_SERIAL, links, G_N_ELEMENTS(links));
    g_autoptr(GHashTable) truth = expect(scene);
    g_autoptr(GHashTable) shown = read_tree(scene->path, KIT_ARGS("-q", "-z", "adt,tree"));

    SCENE_EACH (seen, scene) {
        const sim_recovery_t *recovery = scene_record(scene, seen->link)->recoveries->pdata[0];

        if (seen->frame->retransmission_of == recovery->frame_in_error) {
            measure(count(truth, seen->link, ADT_ROLE_UNKNOWN, "Time lost in recovery (ms)", NULL),
                    seen->time - scene_frame(scene, seen->link, recovery->frame_in_error)->time);
        }
    }
    compare(shown, truth, "");
}

/* The drive hears neither a poll nor the two Initiate Recovery IUs for it. */
static void
test_failed_recovery(void)
{
    sim_config_t link = sim_config_default();

    link.workload = SIM_WORKLOAD_POLLING;
    link.duration = SIM_MS(4000);
    link.faults[0] = link.faults[1] = (sim_fault_t){SIM_FAULT_DROP, ADT_ROLE_AUTOMATION,
                                                    ADT_IU_VHF_REQUEST, .after = SIM_MS(1000)};
    link.faults[1].iu = ADT_IU_RECOVERY;
    link.faults[1].count = 2;

    g_autoptr(scene_t) scene = scene_new(SCENE_SERIAL, &link, 1);
    g_autoptr(GHashTable) truth = expect(scene);
    g_autoptr(GHashTable) shown = read_tree(scene->path, KIT_ARGS("-q", "-z", "adt,tree"));

    g_assert_cmpuint(node_at(truth, "Link 0/Recoveries by outcome/failed")->count, ==, 1);
    compare(shown, truth, "Recoveries");
}

/* A violation counts against its culprit, whichever port's frame brings it to light. */
static void
test_violations(void)
{
    static const char *const rules[] = {"sense-missing", "ack-offset-exceeded",
                                        "frame-number-skipped", "timeout-too-early"};
    sim_config_t links[2 * G_N_ELEMENTS(rules)];
    g_autoptr(GHashTable) truth = tree_new();

    for (uint32_t i = 0; i < G_N_ELEMENTS(links); i++) {
        links[i] = sim_config_default();
        links[i].workload = SIM_WORKLOAD_POLLING;
        links[i].duration = SIM_MS(5000);
        links[i].breach = rules[i / 2];
        links[i].breacher = i % 2 == 0 ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE;
        count(truth, i, links[i].breacher, "Violations by rule", links[i].breach);
    }
    g_autoptr(scene_t) scene = scene_new(SCENE_SERIAL, links, G_N_ELEMENTS(links));
    g_autoptr(GHashTable) shown = read_tree(scene->path, KIT_ARGS("-q", "-z", "adt,tree"));

    compare(shown, truth, "Violations");
}

/* What the capture lost is not held against the line. */
static void
test_gaps(void)
{
    kit_capture_t *capture = kit_capture_new("gaps.pcap", ADT_RECORD_LINK_TYPE);
    g_autoptr(GByteArray) wire = kit_hex("00 00 5b 20 11");
    g_autoptr(GHashTable) truth = tree_new();

    kit_capture_wire(capture, 0, &(adt_record_t){.sender = ADT_ROLE_DRIVE}, wire->data, wire->len);

    g_autoptr(GHashTable) shown =
        read_tree(kit_capture_close(capture), KIT_ARGS("-q", "-z", "adt,tree"));

    count(truth, 0, ADT_ROLE_DRIVE, "Runs of stray bytes", NULL);
    count(truth, 0, ADT_ROLE_DRIVE, "Frames that the capture cut short", NULL);
    count(truth, 0, ADT_ROLE_UNKNOWN, "Gaps by rule", "partial-frame");
    count(truth, 0, ADT_ROLE_DRIVE, "Faults by rule", "stray-bytes");
    compare(shown, truth, "/.*/|Gaps");
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_data_func("/health/serial", GUINT_TO_POINTER(SCENE_SERIAL), test_traffic);
    g_test_add_data_func("/health/tcp", GUINT_TO_POINTER(SCENE_TCP), test_traffic);
    g_test_add_func("/health/untimed", test_untimed);
    g_test_add_func("/health/recoveries", test_recoveries);
    g_test_add_func("/health/failed-recovery", test_failed_recovery);
    g_test_add_func("/health/violations", test_violations);
    g_test_add_func("/health/gaps", test_gaps);
    return g_test_run();
}
