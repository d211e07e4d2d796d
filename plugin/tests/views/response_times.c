/* -z adt,srt against the simulator's record.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "views/scene.h"

#define ROW "^ *\\d+  (\\S.*?) +(\\d+) +([\\d.]+) +([\\d.]+) +([\\d.]+) +([\\d.]+)$"

typedef struct {
    unsigned calls;
    int64_t least;
    int64_t most;
    int64_t sum;
} times_t;

/* NULL for a link service. */
static const char *
request_name(const sim_exchange_t *exchange)
{
    static const char *const commands[256] = {
        [0x00] = "TEST UNIT READY", [0x12] = "INQUIRY",      [0x1b] = "LOAD UNLOAD",
        [0x1d] = "SEND DIAGNOSTIC", [0x3b] = "WRITE BUFFER", [0x3c] = "READ BUFFER(10)",
        [0x4d] = "LOG SENSE",       [0xa5] = "MOVE MEDIUM",  [0xb8] = "READ ELEMENT STATUS",
    };
    static const char *const functions[256] = {
        [0x01] = "ABORT TASK",         [0x02] = "ABORT TASK SET", [0x04] = "CLEAR TASK SET",
        [0x08] = "LOGICAL UNIT RESET", [0x80] = "QUERY TASK",
    };

    switch (exchange->iu) {
    case ADT_IU_COMMAND:
    case ADT_IU_COMMAND_EXPANDED:
        return commands[exchange->opcode];
    case ADT_IU_TASK_MANAGEMENT:
        return functions[exchange->opcode];
    default:
        return exchange->iu >= ADT_IU_VHF_REQUEST ? adt_iu_name(exchange->iu) : NULL;
    }
}

static void
add_link(GHashTable *table, const scene_t *scene, uint32_t link)
{
    const GPtrArray *exchanges = scene_record(scene, link)->exchanges;

    for (guint i = 0; i < exchanges->len; i++) {
        const sim_exchange_t *exchange = exchanges->pdata[i];
        const sighting_t *response = scene_first_sound(scene, link, exchange->response);
        const char *name = request_name(exchange);

        if (response == NULL || name == NULL) {
            continue;
        }
        const int64_t time =
            response->time - scene_first_sound(scene, link, exchange->request)->time;
        times_t *times = g_hash_table_lookup(table, name);

        if (times == NULL) {
            times = g_new0(times_t, 1);
            times->least = time;
            g_hash_table_insert(table, (gpointer)name, times);
        }
        *times = (times_t){times->calls + 1, MIN(times->least, time), MAX(times->most, time),
                           times->sum + time};
    }
}

static void
assert_seconds(const char *text, int64_t time)
{
    g_assert_cmpfloat_with_epsilon(g_ascii_strtod(text, NULL), (double)time / 1e9, 1.5e-6);
}

/* The table holds the links from `first` on. */
static void
check(const scene_t *scene, uint32_t first, const char *const *arguments)
{
    g_autoptr(GHashTable) table = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, g_free);
    g_autofree char *text = kit_tshark(scene->path, arguments);
    g_autoptr(GPtrArray) rows = scene_rows(text, ROW);
    g_autoptr(GPtrArray) headings = scene_rows(text, "^Index");

    for (uint32_t link = first; link < scene->sims->len; link++) {
        add_link(table, scene, link);
    }
    g_assert_cmpuint(g_hash_table_size(table), >, 10);
    g_assert_cmpuint(rows->len, ==, g_hash_table_size(table));
    g_assert_cmpuint(headings->len, ==, 1); /* the GUI would list several tables twice */
    for (guint i = 0; i < rows->len; i++) {
        char **row = rows->pdata[i];
        const times_t *times = g_hash_table_lookup(table, row[1]);

        g_test_message("%s", row[0]);
        g_assert_nonnull(times);
        g_assert_cmpuint(g_ascii_strtoull(row[2], NULL, 10), ==, times->calls);
        assert_seconds(row[3], times->least);
        assert_seconds(row[4], times->most);
        assert_seconds(row[5], times->sum / times->calls);
        assert_seconds(row[6], times->sum);
    }
}

static void
test_serial(void)
{
    g_autoptr(scene_t) scene = scene_new_traffic(SCENE_SERIAL);

    check(scene, 0, KIT_ARGS("-q", "-z", "adt,srt"));
    check(scene, 1, KIT_ARGS("-q", "-2", "-z", "adt,srt,adt.link == 1"));
}

static void
test_tcp(void)
{
    g_autoptr(scene_t) scene = scene_new_traffic(SCENE_TCP);

    check(scene, 0, KIT_ARGS("-q", "-z", "adt,srt"));
}

static void
test_untimed(void)
{
    g_autoptr(scene_t) scene = scene_new_traffic(SCENE_UNTIMED);
    g_autofree char *text = kit_tshark(scene->path, KIT_ARGS("-z", "adt,srt"));
    g_autoptr(GPtrArray) rows = scene_rows(text, ROW);

    g_assert_nonnull(strstr(text, "SCSI Response"));
    g_assert_nonnull(strstr(text, "SRT Statistics"));
    g_assert_cmpuint(rows->len, ==, 0);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/response-times/serial", test_serial);
    g_test_add_func("/response-times/tcp", test_tcp);
    g_test_add_func("/response-times/untimed", test_untimed);
    return g_test_run();
}
