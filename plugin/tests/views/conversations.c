/* Conversations, endpoints and their filters against the simulator's record.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>
#include <unistd.h>

#include "views/scene.h"

#define SIZE "[\\d,]+ \\w+"

typedef struct {
    uint64_t frames[3]; /* by sender */
    uint64_t bytes[3];
    int64_t start;
    int64_t end;
} totals_t;

static totals_t
add_up(const scene_t *scene, uint32_t link)
{
    const sighting_t *opening = scene->sightings->pdata[0];
    totals_t totals = {.start = scene_frame(scene, link, 1)->time - opening->time};

    SCENE_EACH (seen, scene) {
        if (seen->link == link) {
            totals.frames[seen->frame->sender]++;
            totals.bytes[seen->frame->sender] +=
                ADT_MIN_FRAME + (uint64_t)seen->frame->header.payload_size;
            totals.end = seen->time - opening->time;
        }
    }
    return totals;
}

static void
assert_number(const char *text, uint64_t number)
{
    g_assert_cmpuint(g_ascii_strtoull(text, NULL, 10), ==, number);
}

static void
check_conversation(const scene_t *scene, uint32_t link, const char *text)
{
    const totals_t totals = add_up(scene, link);
    const adt_role_t first = scene_frame(scene, link, 1)->frame->sender;
    const adt_role_t peer = adt_role_peer(first);
    g_autofree char *pattern =
        g_strdup_printf("^\\Q%s\\E +<-> \\Q%s\\E +(\\d+) " SIZE " +(\\d+) " SIZE " +(\\d+) " SIZE
                        " +([\\d.]+) +([\\d.]+)",
                        scene_end(scene, link, first), scene_end(scene, link, peer));
    g_autoptr(GPtrArray) rows = scene_rows(text, pattern);

    g_assert_cmpuint(rows->len, ==, 1);
    char **row = rows->pdata[0];

    assert_number(row[1], totals.frames[peer]);
    assert_number(row[2], totals.frames[first]);
    assert_number(row[3], totals.frames[first] + totals.frames[peer]);
    g_assert_cmpfloat_with_epsilon(g_ascii_strtod(row[4], NULL), (double)totals.start / 1e9, 1e-6);
    g_assert_cmpfloat_with_epsilon(g_ascii_strtod(row[5], NULL),
                                   (double)(totals.end - totals.start) / 1e9, 1e-4);
}

static void
check_endpoint(const scene_t *scene, uint32_t link, adt_role_t role, const char *text)
{
    const totals_t totals = add_up(scene, link);
    const adt_role_t peer = adt_role_peer(role);
    g_autofree char *pattern = g_strdup_printf(
        "^\\Q%s\\E +\\d+ +\\d+ +(\\d+) +(\\d+) +(\\d+) +(\\d+)", scene_end(scene, link, role));
    g_autoptr(GPtrArray) rows = scene_rows(text, pattern);

    g_assert_cmpuint(rows->len, ==, 1);
    char **row = rows->pdata[0];

    assert_number(row[1], totals.frames[role]);
    assert_number(row[2], totals.bytes[role]);
    assert_number(row[3], totals.frames[peer]);
    assert_number(row[4], totals.bytes[peer]);
}

static bool
same_link(const scene_t *scene G_GNUC_UNUSED, const sighting_t *seen, const void *other)
{
    return seen->link == ((const sighting_t *)other)->link;
}

/* What "Apply as Filter" makes of each row of the two tables. */
static void
check_row_filters(const scene_t *scene)
{
    g_auto(GStrv) answers =
        scene_sharkd(scene->path, "{\"jsonrpc\":\"2.0\",\"id\":2,\"method\":\"tap\",\"params\":"
                                  "{\"tap0\":\"conv:ADT\"}}\n"
                                  "{\"jsonrpc\":\"2.0\",\"id\":3,\"method\":\"tap\",\"params\":"
                                  "{\"tap0\":\"endpt:ADT\"}}\n");
    g_autofree char *both = g_strjoinv("\n", answers);
    g_autoptr(GPtrArray) rows = scene_rows(both, "\"filter\":\"((?:[^\"\\\\]|\\\\.)*)\"");
    g_auto(GStrv) filters = g_new0(char *, rows->len + 1);
    const guint links = scene->sims->len;

    g_assert_cmpuint(rows->len, ==, 3 * (guint64)links);
    for (guint i = 0; i < rows->len; i++) {
        filters[i] = g_strcompress(((char **)rows->pdata[i])[1]);
    }
    g_auto(GStrv) selected = scene_select(scene->path, (const char *const *)filters);

    for (guint i = 0; i < rows->len; i++) {
        const uint32_t link = i < links ? i : (i - links) / 2;
        g_autofree char *expected = scene_packets(scene, same_link, scene_frame(scene, link, 1));

        g_assert_cmpstr(selected[i], ==, expected);
    }
}

/* Wireshark 4.6 rounds the bytes in this table, unless it is told not to. */
static char *
list_endpoints(const scene_t *scene)
{
    g_auto(kit_result_t) defaults = kit_run(KIT_ARGS(KIT_TSHARK, "-G", "defaultprefs"), NULL);
    const bool rounds = strstr(defaults.out, "#conv.machine_readable:") != NULL;

    return kit_tshark(scene->path, KIT_ARGS("-q", "-z", "endpoints,adt", rounds ? "-o" : NULL,
                                            "conv.machine_readable:TRUE"));
}

static void
test_tables(gconstpointer kind)
{
    g_autoptr(scene_t) scene = scene_new_traffic(GPOINTER_TO_UINT(kind));
    g_autofree char *text = kit_tshark(scene->path, KIT_ARGS("-q", "-z", "conv,adt"));
    g_autofree char *endpoints = list_endpoints(scene);
    g_autoptr(GPtrArray) rows = scene_rows(text, " <-> ");

    g_assert_cmpuint(rows->len, ==, scene->sims->len);
    for (uint32_t link = 0; link < scene->sims->len; link++) {
        check_conversation(scene, link, text);
        check_endpoint(scene, link, ADT_ROLE_AUTOMATION, endpoints);
        check_endpoint(scene, link, ADT_ROLE_DRIVE, endpoints);
    }
    check_row_filters(scene);
}

static bool
same_exchange(const scene_t *scene G_GNUC_UNUSED, const sighting_t *seen, const void *other)
{
    return seen->frame->exchange != NULL &&
           seen->frame->exchange == ((const sighting_t *)other)->frame->exchange;
}

/* No link here has more than one. */
static bool
same_recovery(const scene_t *scene, const sighting_t *seen, const void *other)
{
    return same_link(scene, seen, other) && scene_in_recovery(scene, seen);
}

static bool
same_breach(const scene_t *scene, const sighting_t *seen, const void *other)
{
    return same_link(scene, seen, other) && seen->frame->breach;
}

/* The menu of each packet has the entry if `same` holds for the packet itself, and then the entry
 * selects all for which it holds. */
static void
check_entry(const scene_t *scene, char **menus, const char *title, scene_test_fn same)
{
    g_autofree char *pattern = g_strdup_printf("(?:^|,)%s: ([^,]+)", title);
    g_autoptr(GPtrArray) filters = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GPtrArray) expected = g_ptr_array_new_with_free_func(g_free);

    SCENE_EACH (seen, scene) {
        g_autoptr(GPtrArray) rows = scene_rows(menus[seen->packet - 1], pattern);

        if (rows->len != same(scene, seen, seen)) {
            g_error("packet %u offers %s %u times", seen->packet, title, rows->len);
        }
        if (rows->len != 0) {
            g_ptr_array_add(filters, g_strdup(((char **)rows->pdata[0])[1]));
            g_ptr_array_add(expected, scene_packets(scene, same, seen));
        }
    }
    g_assert_cmpuint(filters->len, >, 0);
    g_ptr_array_add(filters, NULL);

    g_auto(GStrv) selected = scene_select(scene->path, (const char *const *)filters->pdata);

    for (guint i = 0; i < expected->len; i++) {
        g_assert_cmpstr(selected[i], ==, expected->pdata[i]);
    }
}

static void
test_menu(void)
{
    sim_config_t links[] = {sim_config_annex_b(2, 1), sim_config_annex_b(3, 7),
                            sim_config_default()};

    links[2].workload = SIM_WORKLOAD_TRAFFIC;
    links[2].exchanges = 10;
    links[2].breach = "header-reserved-bit";
    links[2].breacher = ADT_ROLE_DRIVE;

    g_autoptr(scene_t) scene = scene_new(SCENE_SERIAL, links, G_N_ELEMENTS(links));
    const char *probe = kit_path(PROBE_FOLDER "/menu-probe.so");

    g_assert_cmpint(g_mkdir_with_parents(kit_path(PROBE_FOLDER), 0755), ==, 0);
    g_assert_cmpint(symlink(PROBE, probe), ==, 0);

    g_autofree char *text = kit_fields(scene->path, NULL, "probe.menu", KIT_ARGS("-2"));
    g_auto(GStrv) menus = g_strsplit(text, "\n", -1);

    g_assert_cmpint(unlink(probe), ==, 0);
    g_assert_cmpuint(g_strv_length(menus), ==, scene->packet_count + 1);
    check_entry(scene, menus, "ADT Link", same_link);
    check_entry(scene, menus, "ADT Exchange", same_exchange);
    check_entry(scene, menus, "ADT Recovery", same_recovery);
    check_entry(scene, menus, "ADT Incident", same_breach);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_data_func("/conversations/serial", GUINT_TO_POINTER(SCENE_SERIAL), test_tables);
    g_test_add_data_func("/conversations/tcp", GUINT_TO_POINTER(SCENE_TCP), test_tables);
    g_test_add_func("/conversations/menu", test_menu);
    return g_test_run();
}
