/* -z flow,adt against the simulator's record.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "views/scene.h"

/* The time, the comment, what is left of the arrow, and the arrow. */
#define ARROW "^\\|([\\d.]+) *\\|.*\\|([^|\n]+)\n(.*?)(<-+|-+>)"

enum {
    RAIL_WIDTH = 20,
    OWN_LINKS = 19, /* those that get rails of their own */
};

static const char any_capture[] = KIT_SOURCE_DIR "/test-captures/annex-b2/capture.pcap";

/* Where a rail's name stands in the heading. */
static size_t
rail_of(const char *text, const char *name)
{
    const char *at = strstr(text, name);
    const char *line = at;

    g_assert_nonnull(at);
    while (line > text && line[-1] != '\n') {
        line--;
    }
    return (size_t)(at - line) / RAIL_WIDTH;
}

/* The graph holds the links from `first` on. */
static void
check(const scene_t *scene, uint32_t first, const char *const *arguments)
{
    g_autofree char *text = kit_tshark(scene->path, arguments);
    g_autoptr(GPtrArray) rows = scene_rows(text, ARROW);
    const sighting_t *opening = scene->sightings->pdata[0];
    guint count = 0;

    for (uint32_t link = first; link < MIN(scene->sims->len, OWN_LINKS); link++) {
        const size_t left = 2 * (size_t)(link - first);

        g_assert_cmpuint(rail_of(text, scene_end(scene, link, ADT_ROLE_AUTOMATION)), ==, left);
        g_assert_cmpuint(rail_of(text, scene_end(scene, link, ADT_ROLE_DRIVE)), ==, left + 1);
    }
    SCENE_EACH (seen, scene) {
        if (seen->link < first) {
            continue;
        }
        g_assert_cmpuint(count, <, rows->len);

        char **row = rows->pdata[count++];
        const char *name = seen->corrupt ? "Damaged frame" : adt_iu_name(seen->frame->iu);

        if (!g_str_has_prefix(row[2], name)) {
            g_error("packet %u is no %s in\n%s", seen->packet, name, row[0]);
        }
        g_assert_cmpfloat_with_epsilon(g_ascii_strtod(row[1], NULL),
                                       (double)(seen->time - opening->time) / 1e9, 1.5e-6);
        g_assert_cmpint(row[4][0] == '<', ==, seen->frame->sender == ADT_ROLE_DRIVE);
        g_assert_cmpuint(strlen(row[3]) / RAIL_WIDTH, ==,
                         2 * MIN(seen->link - first, OWN_LINKS) + 1);
    }
    g_assert_cmpuint(count, ==, rows->len);
}

static void
test_serial(void)
{
    g_autoptr(scene_t) scene = scene_new_traffic(SCENE_SERIAL);

    check(scene, 0, KIT_ARGS("-q", "-z", "flow,adt"));
    check(scene, 1, KIT_ARGS("-q", "-2", "-z", "flow,adt,adt.link == 1"));
    check(scene, 1, KIT_ARGS("-q", "-z", "flow,adt,network,adt.link == 1"));
}

static void
test_tcp(void)
{
    g_autoptr(scene_t) scene = scene_new_traffic(SCENE_TCP);

    check(scene, 0, KIT_ARGS("-q", "-z", "flow,adt,standard"));
}

/* Annex B.2 to B.10 over and over, on more links than Wireshark has rails for. */
static void
test_many_links(void)
{
    sim_config_t links[OWN_LINKS + 3];

    for (unsigned i = 0; i < G_N_ELEMENTS(links); i++) {
        links[i] = sim_config_annex_b(2 + i % 9, 1);
    }
    g_autoptr(scene_t) scene = scene_new(SCENE_SERIAL, links, G_N_ELEMENTS(links));

    check(scene, 0, KIT_ARGS("-q", "-z", "flow,adt"));
}

static void
test_wrong_option(void)
{
    static const char *const options[] = {"flow,adtx", "flow,adt,adt.link =="};

    for (size_t i = 0; i < G_N_ELEMENTS(options); i++) {
        g_auto(kit_result_t) result =
            kit_run(KIT_ARGS(KIT_TSHARK, "-r", any_capture, "-z", options[i]), NULL);

        g_assert_cmpint(result.status, ==, 1);
        g_assert_nonnull(strstr(result.err, options[i]));
    }
}

/* The GUI draws "All Flows" at first, under the title of the first type in this list. */
static void
test_listed_after_all_flows(void)
{
    g_auto(GStrv) answers =
        scene_sharkd(any_capture, "{\"jsonrpc\":\"2.0\",\"id\":2,\"method\":\"info\"}\n");

    g_assert_true(g_regex_match_simple("\"All Flows\".*\"ADT Flows\"", answers[0], 0, 0));
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/flow/serial", test_serial);
    g_test_add_func("/flow/tcp", test_tcp);
    g_test_add_func("/flow/many-links", test_many_links);
    g_test_add_func("/flow/wrong-option", test_wrong_option);
    g_test_add_func("/flow/listed-after-all-flows", test_listed_after_all_flows);
    return g_test_run();
}
