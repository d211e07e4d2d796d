/* adtdump is stopped, suspended or kept from writing while a link goes on.
 *
 * ADT_TEST_RUNS and ADT_TEST_FIRST_SEED choose other runs than the usual ones.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "serial/line.h"
#include "sim/sim.h"
#include "tcp/sockets.h"

#define MS(count) (ADT_NS_PER_MS * (count))

#define PLAY_TIME MS(4500)

static char *
state_of(const rig_run_t *run)
{
    return g_strdup_printf("/proc/%s/status", g_subprocess_get_identifier(run->process));
}

static void
hold(const rig_run_t *run)
{
    g_autofree char *state = state_of(run);

    g_subprocess_send_signal(run->process, SIGSTOP);
    RIG_AWAIT(line_log_has(state, "T (stopped)"));
}

/* One link of several that are played at once, each to an adtdump of its own. */
typedef struct {
    rig_pty_t ptys[ADT_ROLE_DRIVE + 1];
    GByteArray *sent[ADT_ROLE_DRIVE + 1];
    size_t written[ADT_ROLE_DRIVE + 1];
    rig_run_t run;
    sim_t *sim;
    const sim_frame_t *next;
    GRand *random;
    unsigned stops;
    bool stopped;
    int64_t switches_at;
} play_t;

static play_t
play_start(uint32_t seed)
{
    static const uint32_t rates[] = {115200, 38400, 460800, 9600};
    static const sim_workload_t workloads[] = {SIM_WORKLOAD_ALL_BYTES, SIM_WORKLOAD_LOG_SENSE};
    sim_config_t config = sim_config_default();
    play_t play = {.ptys = {{0}, rig_pty(), rig_pty()},
                   .sent = {NULL, g_byte_array_new(), g_byte_array_new()},
                   .random = g_rand_new_with_seed(seed)};

    config.seed = seed;
    config.ack_offset = (uint8_t)(1 + seed % 3);
    config.baud = rates[seed % G_N_ELEMENTS(rates)];
    config.workload = workloads[seed / 3 % G_N_ELEMENTS(workloads)];
    config.max_payload = 512;
    config.end = PLAY_TIME;
    config.record = true;
    play.sim = sim_new(&config);
    play.next = sim_next(play.sim);
    play.switches_at = MS(g_rand_int_range(play.random, 300, 600));
    play.run = rig_start(SERIAL("--automation", play.ptys[ADT_ROLE_AUTOMATION].path, "--drive",
                                play.ptys[ADT_ROLE_DRIVE].path));
    for (adt_role_t sender = ADT_ROLE_AUTOMATION; sender <= ADT_ROLE_DRIVE; sender++) {
        fcntl(play.ptys[sender].device, F_SETFL, O_NONBLOCK);
    }
    return play;
}

/* A pseudo-terminal holds less than an adapter's driver, so the rest waits here. Returns whether
 * any does. */
static bool
write_pending(play_t *play)
{
    bool pending = false;

    for (adt_role_t sender = ADT_ROLE_AUTOMATION; sender <= ADT_ROLE_DRIVE; sender++) {
        const GByteArray *sent = play->sent[sender];
        size_t *written = &play->written[sender];
        const ssize_t count =
            *written < sent->len
                ? write(play->ptys[sender].device, sent->data + *written, sent->len - *written)
                : 0;

        *written += (size_t)MAX(count, 0);
        pending |= *written < sent->len;
    }
    return pending;
}

/* The first stop is for 2 s or for 20 ms, and the others for anything between. */
static void
play_until(play_t *play, int64_t now, bool is_long)
{
    if (now >= play->switches_at) {
        const int longest = g_rand_boolean(play->random) ? 100 : 700;
        const int64_t length = play->stops > 0 ? MS(g_rand_int_range(play->random, 20, longest))
                                               : MS(is_long ? 2000 : 20);

        play->stopped = !play->stopped;
        g_subprocess_send_signal(play->run.process, play->stopped ? SIGSTOP : SIGCONT);
        play->stops += play->stopped;
        play->switches_at =
            now + (play->stopped ? length : MS(g_rand_int_range(play->random, 30, 500)));
    }
    for (; play->next != NULL && play->next->time <= now; play->next = sim_next(play->sim)) {
        g_byte_array_append(play->sent[play->next->sender], play->next->wire,
                            (guint)play->next->length);
        write_pending(play);
    }
    write_pending(play);
}

static void
play_finish(play_t *play, uint32_t seed)
{
    g_subprocess_send_signal(play->run.process, SIGCONT);
    RIG_AWAIT(!write_pending(play) && !rig_is_readable(play->ptys[ADT_ROLE_AUTOMATION].port) &&
              !rig_is_readable(play->ptys[ADT_ROLE_DRIVE].port));
    line_stop(&play->run);

    g_autoptr(GPtrArray) records = rig_records(play->run.capture, false);
    for (adt_role_t sender = ADT_ROLE_AUTOMATION; sender <= ADT_ROLE_DRIVE; sender++) {
        g_autoptr(GByteArray) wire = rig_wire(records, sender);

        g_assert_cmpmem(wire->data, wire->len, play->sent[sender]->data, play->sent[sender]->len);
        g_byte_array_unref(play->sent[sender]);
        rig_pty_close(&play->ptys[sender]);
    }
    g_auto(kit_result_t) check = kit_run(
        KIT_ARGS(KIT_ADTCHECK, "--tshark", KIT_TSHARK, "--fail-on", "fault", play->run.capture),
        NULL);

    if (check.status != 0 || strstr(check.out, "tap read late") == NULL) {
        g_test_fail_printf("seed %u: %s", seed, check.out);
    }
    sim_free(play->sim);
    g_rand_free(play->random);
}

static void
test_stops_blame_nobody(void)
{
    enum {
        AT_ONCE = 6 /* each ACK offset with each workload */
    };
    const uint32_t first = kit_setting("ADT_TEST_FIRST_SEED", 0);

    for (uint32_t seed = first; seed < first + kit_setting("ADT_TEST_RUNS", AT_ONCE);
         seed += AT_ONCE) {
        play_t plays[AT_ONCE];

        for (uint32_t i = 0; i < AT_ONCE; i++) {
            plays[i] = play_start(seed + i);
        }
        /* This sleep paces the line. */
        for (int64_t zero = g_get_monotonic_time(), now = 0; now < PLAY_TIME; g_usleep(200)) {
            now = (g_get_monotonic_time() - zero) * 1000;
            for (uint32_t i = 0; i < AT_ONCE; i++) {
                play_until(&plays[i], now, i % 2 == 0);
            }
        }
        for (uint32_t i = 0; i < AT_ONCE; i++) {
            play_finish(&plays[i], seed + i);
        }
    }
}

/* The whole of a session waits, with far more frames than there are frame numbers. */
static void
test_backlog_is_put_in_order(void)
{
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();
    sim_config_t config = sim_config_default();
    g_autoptr(GString) expected = g_string_new("rate:9600:start");
    rig_run_t run = rig_start(SERIAL("--automation", library.path, "--drive", drive.path));
    const int64_t began = g_get_real_time() * 1000;

    config.ack_offset = 1;
    config.starter = ADT_ROLE_AUTOMATION;
    config.workload = SIM_WORKLOAD_POLLING;
    config.exchanges = 40;
    hold(&run);

    g_autoptr(sim_t) sim = sim_new(&config);
    for (const sim_frame_t *frame; (frame = sim_next(sim)) != NULL;) {
        const rig_pty_t *pty = frame->sender == ADT_ROLE_DRIVE ? &drive : &library;

        g_assert_cmpint(write(pty->device, frame->wire, frame->length), ==, (ssize_t)frame->length);
        g_string_append_printf(expected, " %c:%02x", "?AD"[frame->sender], frame -> iu);
    }
    RIG_AWAIT(g_get_real_time() * 1000 - began > MS(150));
    g_subprocess_send_signal(run.process, SIGCONT);
    RIG_AWAIT(rig_story_has(run.capture, "rate:115200"));
    line_stop(&run);
    rig_assert_story(run.capture, g_string_append(expected, " rate:115200:login")->str);
    g_assert_true(rig_has_said(&run, "ms late"));

    g_autoptr(GPtrArray) records = rig_records(run.capture, false);
    for (guint i = 1; i + 1 < records->len; i++) {
        const rig_record_t *record = records->pdata[i];

        g_assert_cmphex(record->header.flags, ==, ADT_RECORD_READ_LATE);
        g_assert_cmpint(record->header.lateness, >=, MS(150));
    }
    g_autofree char *findings =
        kit_fields(run.capture, "adt.gap || adt.fault || adt.ack_time || adt.response_time",
                   "frame.number adt.gap", NULL);
    g_assert_cmpstr(findings, ==, "2|late-read\n");
}

/* On an idle line, a stop in which nothing came is nothing to the frames that follow. */
static bool
is_prompt_after_a_stop(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    rig_run_t run = rig_start(SERIAL("--drive", pty.path));

    RIG_AWAIT(rig_story_has(run.capture, "rate"));
    hold(&run);
    g_subprocess_send_signal(run.process, SIGCONT);
    const int64_t continued = g_get_monotonic_time();
    RIG_AWAIT(g_get_monotonic_time() - continued > 100 * G_TIME_SPAN_MILLISECOND);
    rig_send_hex(&pty, RIG_ACK);
    line_stop(&run);

    g_autoptr(GPtrArray) records = rig_records(run.capture, false);
    return ((rig_record_t *)records->pdata[1])->header.flags == 0;
}

/* It may take several tries, since a busy machine does make reads late. */
static void
test_idle_stop(void)
{
    RIG_AWAIT(is_prompt_after_a_stop());
}

static void
test_suspend(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    g_autofree char *sign = g_strconcat("SHIM_SUSPEND=", kit_path("suspended"), NULL);
    rig_run_t run =
        rig_start(KIT_ARGS("env", SHIM, sign, KIT_ADTDUMP, "serial", "--drive", pty.path));

    rig_send_hex(&pty, RIG_ACK "5b 20 11");
    RIG_AWAIT(rig_story_has(run.capture, "D:00"));
    kit_write("suspended", "");
    rig_send_hex(&pty, "00 00 ce 5d" RIG_POLL);
    line_stop(&run);
    rig_assert_story(run.capture, "rate:9600:start D:00 D:bad dropped D:stray D:20");

    g_autofree char *gap =
        kit_fields(run.capture, "adt.gap == \"capture-loss\"", "adt.event.text", NULL);
    g_autofree char *late = kit_fields(run.capture, "frame.time_relative > 59", "adt.kind", NULL);
    g_assert_true(
        g_regex_match_simple("^the computer was suspended for (59999|60000) ms$", gap, 0, 0));
    g_assert_cmpstr(late, ==, "2\n1\n");
}

/* A bridge on two pseudo-terminals, or a relay between two sockets. */
typedef struct {
    rig_pty_t ptys[2];
    GSocket *sockets[2];
    int fds[2]; /* the library's, then the drive's */
    rig_run_t run;
} inline_t;

static inline_t
inline_start(const char *command)
{
    inline_t link = {0};

    if (strcmp(command, "bridge") == 0) {
        link = (inline_t){.ptys = {rig_pty(), rig_pty()}};
        link.run = rig_start(KIT_ARGS(KIT_ADTDUMP, command, "--automation", link.ptys[0].path,
                                      "--drive", link.ptys[1].path, "-q", "--queue-size", "256k"));
    } else {
        g_autoptr(GSocket) front = sockets_reserve("127.0.0.1");
        g_autoptr(GSocket) back = sockets_listen("127.0.0.1");

        link.run =
            rig_start(KIT_ARGS(KIT_ADTDUMP, command, "--listen", sockets_name(front), "--connect",
                               sockets_name(back), "-q", "--queue-size", "256k"));
        link.sockets[0] = sockets_connect("127.0.0.1", sockets_port(front));
        link.sockets[1] = sockets_accept(back);
    }
    for (size_t i = 0; i < 2; i++) {
        link.fds[i] =
            link.sockets[i] != NULL ? g_socket_get_fd(link.sockets[i]) : link.ptys[i].device;
    }
    return link;
}

static void
inline_clear(inline_t *link)
{
    for (size_t i = 0; i < 2; i++) {
        rig_pty_close(&link->ptys[i]);
        g_clear_object(&link->sockets[i]);
    }
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(inline_t, inline_clear)

static void
pass(const inline_t *link, size_t from, GByteArray *wire)
{
    g_assert_cmpint(write(link->fds[from], wire->data, wire->len), ==, wire->len);
    g_subprocess_send_signal(link->run.process, SIGCONT);
    rig_expect(link->fds[1 - from], wire->data, wire->len);
    g_byte_array_unref(wire);
}

/* The library times out twice and logs in anew, and the capture has all that at one moment. */
static void
test_stalled_link(const void *command)
{
    g_auto(inline_t) link = inline_start(command);
    const uint32_t baud = strcmp(command, "bridge") == 0 ? 9600 : 0;

    for (size_t step = 0; step < 3; step++) {
        pass(&link, step % 2, rig_login(baud, step > 0));
        pass(&link, 1 - step % 2, rig_frame(ADT_IU_ACK, 0, NULL, 0));
    }
    hold(&link.run);
    const int64_t held = g_get_monotonic_time();
    RIG_AWAIT(g_get_monotonic_time() - held > 300 * G_TIME_SPAN_MILLISECOND);
    pass(&link, 0, kit_hex(RIG_POLL "5b 06 01 00 00 f8 5d 5b 06 01 00 00 f8 5d"));
    pass(&link, 0,
         kit_hex(baud != 0 ? "5b 02 20 00 08 00 60 00 81 04 00 00 60 50 5d"
                           : "5b 02 20 00 08 00 60 00 81 04 00 00 00 30 5d"));
    pass(&link, 1, kit_hex(RIG_ACK "5b 07 01 00 00 f9 5d 5b 07 01 00 00 f9 5d"));
    line_stop(&link.run);

    g_autofree char *late =
        kit_fields(link.run.capture,
                   "adt.iu == 6 && adt.record.forwarded_late == 1 && adt.record.lateness > 0.3",
                   "adt.frame_number", NULL);
    g_auto(kit_result_t) check = kit_run(
        KIT_ARGS(KIT_ADTCHECK, "--tshark", KIT_TSHARK, "--summary", link.run.capture), NULL);
    g_assert_cmpstr(late, ==, "1\n1\n");
    g_assert_nonnull(strstr(check.out, "held the link up"));
    g_assert_null(strstr(check.out, "restart"));
    g_assert_cmpint(check.status, ==, 0);
}

static void
limit_file(const rig_run_t *run, const char *limit)
{
    g_auto(kit_result_t) result = kit_run(
        KIT_ARGS("prlimit", "--pid", g_subprocess_get_identifier(run->process), limit), NULL);

    g_assert_cmpint(result.status, ==, 0);
}

/* Each frame is in the capture, or counted in its gap. */
static void
test_link_outlasts_the_disk(const void *command)
{
    static const uint8_t payload[1000];
    static const unsigned counts[] = {20, 400}; /* the queue holds the first */

    for (size_t i = 0; i < G_N_ELEMENTS(counts); i++) {
        g_auto(inline_t) link = inline_start(command);
        uint64_t frames = 0;
        uint64_t dropped = 0;

        limit_file(&link.run, "--fsize=5000:");
        for (unsigned count = 0; count < counts[i]; count++) {
            pass(&link, count % 2, rig_frame(ADT_IU_VENDOR, 1, payload, sizeof payload));
        }
        RIG_AWAIT(rig_has_said(&link.run, "File too large") &&
                  (i == 0 || rig_has_said(&link.run, "being dropped")));
        limit_file(&link.run, "--fsize=unlimited:");
        RIG_AWAIT(rig_has_said(&link.run, "being written again") &&
                  (i == 0 || rig_story_has(link.run.capture, "dropped")));
        pass(&link, 0, kit_hex(RIG_POLL));
        g_assert_cmpint(rig_end(&link.run, SIGTERM), ==, 1);

        g_autoptr(GPtrArray) records = rig_records(link.run.capture, false);
        for (guint at = 0; at < records->len; at++) {
            const rig_record_t *record = records->pdata[at];

            frames += record->header.kind == ADT_RECORD_FRAME;
            dropped += record->event.code == ADT_EVENT_DROPPED ? record->event.value : 0;
        }
        g_assert_cmpuint(frames + dropped, ==, counts[i] + 1);
        g_assert_cmpint(dropped > 0, ==, i > 0);
    }
}

static void
test_disk_stays_full(void)
{
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();
    const inline_t link = {
        .fds = {library.device, drive.device},
        .run = rig_spawn(KIT_ARGS(KIT_ADTDUMP, "bridge", "--automation", library.path, "--drive",
                                  drive.path, "-w", "/dev/full"))};
    rig_run_t run = link.run;

    RIG_AWAIT(rig_has_said(&run, "No space left on device"));
    pass(&link, 0, kit_hex(RIG_POLL));
    pass(&link, 1, kit_hex(RIG_ACK));
    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 1);
    g_assert_true(rig_has_said(&run, "(3 records were lost)"));
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/tap/stops-blame-nobody", test_stops_blame_nobody);
    g_test_add_func("/tap/backlog-is-put-in-order", test_backlog_is_put_in_order);
    g_test_add_func("/tap/idle-stop", test_idle_stop);
    g_test_add_func("/tap/suspend", test_suspend);
    g_test_add_data_func("/stalled/bridge", "bridge", test_stalled_link);
    g_test_add_data_func("/stalled/relay", "relay", test_stalled_link);
    g_test_add_data_func("/full-disk/bridge", "bridge", test_link_outlasts_the_disk);
    g_test_add_data_func("/full-disk/relay", "relay", test_link_outlasts_the_disk);
    g_test_add_func("/full-disk/to-the-end", test_disk_stays_full);
    return g_test_run();
}
