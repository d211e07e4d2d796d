/* What becomes of the bytes and events that a source gives a capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <glob.h>
#include <string.h>

#include "capture/feed.h"
#include "cli/cli.h"
#include "core/rig.h"

typedef struct {
    adt_capture_setup_t setup;
    adt_output_setup_t output;
    adt_report_t *report;
    adt_capture_t *capture;
    GPtrArray *feeds; /* those that last to the end */
} bench_t;

static const adt_endpoints_t endpoints = {.ip_version = 4, .client_port = 1, .server_port = 4169};

/* The writer is not started until the end, like a reader that has stalled. */
static bench_t
bench_new(const char *name, bool offline, adt_recorder_setup_t recorder)
{
    GCancellable *stop = g_cancellable_new();
    adt_report_t *report = adt_report_new(NULL, true, true);
    bench_t bench = {.report = report,
                     .feeds = g_ptr_array_new_with_free_func((GDestroyNotify)adt_feed_free),
                     .setup = {.offline = offline,
                               .recorder = recorder,
                               .writer = adt_writer_new(stop, false),
                               .user = adt_report_user(report),
                               .stop = stop},
                     .output = {.path = kit_path(name),
                                .rotates = recorder.rotate_time > 0 || recorder.rotate_size > 0,
                                .stop = stop}};

    if (recorder.queue_size == 0) {
        bench.setup.recorder.queue_size = SIZE_MAX / 2;
    }
    bench.capture = adt_capture_new(&bench.setup);
    return bench;
}

static adt_feed_t *
keep(bench_t *bench, adt_feed_t *feed)
{
    g_ptr_array_add(bench->feeds, feed);
    return feed;
}

static const char *
bench_finish(bench_t *bench)
{
    adt_output_t *output = adt_output_open(&bench->output, NULL);

    g_ptr_array_unref(bench->feeds);
    adt_capture_finish(bench->capture, NULL);
    adt_writer_start(bench->setup.writer, output);
    g_assert_true(adt_writer_finish(bench->setup.writer, NULL));
    g_assert_true(adt_output_close(output, true, NULL));
    adt_report_free(bench->report);
    g_object_unref(bench->setup.stop);
    return bench->output.path;
}

static void
give(adt_feed_t *feed, adt_from_t from, int64_t seconds, const char *hex)
{
    g_autoptr(GByteArray) bytes = kit_hex(hex);

    adt_feed_bytes(feed, from,
                   &(adt_chunk_t){bytes->data, bytes->len, seconds * ADT_NS_PER_S, 0, false});
}

static void
assert_seconds(const char *capture, const char *expected)
{
    g_autoptr(GPtrArray) records = rig_records(capture, false);
    g_autoptr(GString) seconds = g_string_new(NULL);

    for (unsigned i = 0; i < records->len; i++) {
        g_string_append_printf(seconds, "%d",
                               (int)(((rig_record_t *)records->pdata[i])->time / ADT_NS_PER_S));
    }
    g_assert_cmpstr(seconds->str, ==, expected);
}

static const char *
give_disorder(const char *name, bool offline)
{
    bench_t bench = bench_new(name, offline, (adt_recorder_setup_t){0});
    adt_feed_t *feed = keep(&bench, adt_feed_new(bench.capture, &(adt_feed_setup_t){0}));

    give(feed, ADT_FROM_AUTOMATION, 1, "00 00");
    give(feed, ADT_FROM_DRIVE, 2, RIG_ACK);
    give(feed, ADT_FROM_AUTOMATION, 5, RIG_POLL "5b 20");
    give(feed, ADT_FROM_DRIVE, 3, RIG_ACK);
    give(feed, ADT_FROM_AUTOMATION, 6, "5b 20 11");
    give(feed, ADT_FROM_DRIVE, 7, RIG_ACK);
    give(feed, ADT_FROM_AUTOMATION, 8, "00 00 ce 5d");
    return bench_finish(&bench);
}

static void
test_offline_keeps_order_and_times(void)
{
    const char *capture = give_disorder("offline.pcap", true);

    rig_assert_story(capture, "A:stray D:00 A:20 A:bad D:00 D:00 A:20");
    assert_seconds(capture, "1255378");
}

static void
test_live_time_never_runs_backwards(void)
{
    assert_seconds(give_disorder("live.pcap", false), "2255578");
}

static void
test_every_byte_is_kept(void)
{
    static const uint8_t common[] = {ADT_SOF, ADT_EOF, ADT_ESCAPE, 0xff, 0x00, 0xdb};
    g_autoptr(GRand) dice = g_rand_new_with_seed(1);

    for (int mode = 0; mode < 2; mode++) {
        bench_t bench = bench_new("any.pcap", mode == 0, (adt_recorder_setup_t){0});
        adt_feed_t *feed =
            keep(&bench, adt_feed_new(bench.capture, &(adt_feed_setup_t){.skewed = true}));
        GByteArray *sent[] = {g_byte_array_new(), g_byte_array_new(), g_byte_array_new()};

        for (int i = 0; i < 20000; i++) {
            const adt_from_t from = (adt_from_t)g_rand_int_range(dice, 0, 3);
            g_autoptr(GByteArray) bytes =
                rig_frame((adt_iu_t)g_rand_int_range(dice, 0, 0x14), i % 2, NULL, 0);

            if (g_rand_int_range(dice, 0, 4) == 0) {
                bytes->data[g_rand_int_range(dice, 0, 7)] = common[i % sizeof common];
            }
            g_byte_array_append(sent[from], bytes->data, bytes->len);
            adt_feed_bytes(feed, from,
                           &(adt_chunk_t){bytes->data, bytes->len,
                                          (i + g_rand_int_range(dice, 9, 30)) * ADT_NS_PER_MS, 9600,
                                          false});
        }

        g_autoptr(GPtrArray) records = rig_records(bench_finish(&bench), false);
        for (adt_role_t sender = 0; sender <= ADT_ROLE_DRIVE; sender++) {
            g_autoptr(GByteArray) wire = rig_wire(records, sender);

            g_assert_cmpmem(wire->data, wire->len, sent[sender]->data, sent[sender]->len);
            g_byte_array_unref(sent[sender]);
        }
    }
}

static uint32_t
first_id(bool offline, const char *identity)
{
    bench_t bench = bench_new("id.pcap", offline, (adt_recorder_setup_t){0});
    const adt_feed_setup_t setup = {.identity = identity};

    give(keep(&bench, adt_feed_new(bench.capture, &setup)), ADT_FROM_DRIVE, 1, RIG_ACK);
    give(keep(&bench, adt_feed_new(bench.capture, &setup)), ADT_FROM_DRIVE, 1, RIG_ACK);

    g_autoptr(GPtrArray) records = rig_records(bench_finish(&bench), false);
    const uint32_t id = ((rig_record_t *)records->pdata[0])->header.link;
    g_assert_cmpuint(((rig_record_t *)records->pdata[1])->header.link, !=, id);
    return id;
}

static void
test_link_ids(void)
{
    g_assert_cmpuint(first_id(true, "one"), ==, first_id(true, "one"));
    g_assert_cmpuint(first_id(true, "one"), !=, first_id(true, "two"));
    g_assert_cmpuint(first_id(false, "one"), !=, first_id(false, "one"));
}

static void
test_rotation_introduces_open_links(void)
{
    bench_t bench =
        bench_new("turn.pcap", true, (adt_recorder_setup_t){.rotate_time = 10 * ADT_NS_PER_S});
    adt_feed_t *brief = adt_feed_open(bench.capture, 0, &endpoints, ADT_OPEN_NEW);
    adt_feed_t *lasting = keep(&bench, adt_feed_open(bench.capture, 0, &endpoints, ADT_OPEN_NEW));
    adt_feed_t *serial = keep(&bench, adt_feed_new(bench.capture, &(adt_feed_setup_t){0}));
    glob_t files;

    adt_feed_set_rate(serial, 0, 76800, ADT_RATE_LOGIN);
    give(brief, ADT_FROM_CLIENT, 9, RIG_POLL);
    adt_feed_free(brief);
    give(lasting, ADT_FROM_SERVER, 10, RIG_ACK);
    bench_finish(&bench);

    g_assert_cmpint(glob(kit_path("turn_*"), 0, NULL, &files), ==, 0);
    g_assert_cmpuint(files.gl_pathc, ==, 2);
    rig_assert_story(files.gl_pathv[0], "open open rate:76800:login 20");
    rig_assert_story(files.gl_pathv[1], "open:ongoing rate:76800:start 00");

    g_autoptr(GPtrArray) records = rig_records(files.gl_pathv[1], false);
    g_assert_cmpuint(((rig_record_t *)records->pdata[0])->event.endpoints.server_port, ==, 4169);
    globfree(&files);
}

static void
test_drops_are_told_to_each_link(void)
{
    bench_t bench = bench_new("drops.pcap", true, (adt_recorder_setup_t){.queue_size = 100});
    adt_feed_t *serial = keep(&bench, adt_feed_new(bench.capture, &(adt_feed_setup_t){0}));

    for (int i = 0; i < 4; i++) {
        give(serial, ADT_FROM_DRIVE, 1, RIG_ACK); /* 49 bytes of the file each */
    }
    adt_feed_set_rate(serial, 0, 19200, ADT_RATE_LOGIN);
    adt_feed_free(adt_feed_open(bench.capture, 0, &endpoints, ADT_OPEN_NEW));
    rig_assert_story(bench_finish(&bench),
                     "D:00 D:00 dropped:3 rate:19200:login open:ongoing dropped:1");
}

static void
test_links_past_the_limit_share_a_drop(void)
{
    bench_t bench = bench_new("many.pcap", true, (adt_recorder_setup_t){.queue_size = 50});

    for (int i = 0; i < 1 + 4096 + 2; i++) {
        adt_feed_t *feed = adt_feed_new(bench.capture, &(adt_feed_setup_t){0});

        give(feed, ADT_FROM_DRIVE, 1, RIG_ACK);
        adt_feed_free(feed);
    }

    g_autoptr(GPtrArray) records = rig_records(bench_finish(&bench), false);
    g_assert_cmpuint(records->len, ==, 1 + 4096);
    g_assert_cmpuint(((rig_record_t *)records->pdata[4096])->event.value, ==, 3);
}

static void
test_hold_back_is_bounded(void)
{
    bench_t bench = bench_new("held.pcap", true, (adt_recorder_setup_t){0});
    adt_feed_t *feed = keep(&bench, adt_feed_new(bench.capture, &(adt_feed_setup_t){0}));

    give(feed, ADT_FROM_AUTOMATION, 1, "5b 20"); /* and then nothing, for ever */
    for (int i = 0; i < 50000; i++) {
        give(feed, ADT_FROM_DRIVE, 2, RIG_ACK);
        g_assert_cmpuint(adt_capture_feeds(bench.capture)->order.size, <=, ADT_ORDER_SIZE);
    }

    g_autoptr(GPtrArray) records = rig_records(bench_finish(&bench), false);
    g_assert_cmpuint(records->len, ==, 50001);
}

static void
test_long_note_is_cut_between_characters(void)
{
    bench_t bench = bench_new("note.pcap", true, (adt_recorder_setup_t){0});
    g_autofree char *filler = g_strnfill(4095, 'x');

    adt_feed_note(keep(&bench, adt_feed_new(bench.capture, &(adt_feed_setup_t){0})),
                  ADT_FROM_UNKNOWN, 0, "%s\xc3\xa9", filler);

    g_autoptr(GPtrArray) records = rig_records(bench_finish(&bench), false);
    g_assert_cmpuint(((rig_record_t *)records->pdata[0])->event.text_length, ==, 4095);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/capture/offline-keeps-order-and-times", test_offline_keeps_order_and_times);
    g_test_add_func("/capture/live-time-never-runs-backwards", test_live_time_never_runs_backwards);
    g_test_add_func("/capture/every-byte-is-kept", test_every_byte_is_kept);
    g_test_add_func("/capture/link-ids", test_link_ids);
    g_test_add_func("/capture/rotation-introduces-open-links", test_rotation_introduces_open_links);
    g_test_add_func("/capture/drops-are-told-to-each-link", test_drops_are_told_to_each_link);
    g_test_add_func("/limit/links-share-a-drop", test_links_past_the_limit_share_a_drop);
    g_test_add_func("/limit/hold-back", test_hold_back_is_bounded);
    g_test_add_func("/limit/note", test_long_note_is_cut_between_characters);
    return g_test_run();
}
