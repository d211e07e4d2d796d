/* The simulator drives adtdump through pseudo-terminals, which garble whatever is sent at another
 * rate than theirs. How soon adtdump acts is tested on a virtual clock, in test_follower.c.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <signal.h>
#include <string.h>

#include "capture/matcher.h"
#include "core/rig.h"
#include "sim/tap.h"

#define MS(count) (ADT_NS_PER_MS * (count))

typedef struct {
    rig_pty_t ptys[ADT_ROLE_DRIVE + 1];
    GByteArray *sent[ADT_ROLE_DRIVE + 1];
    rig_run_t run;
} bench_t;

/* `baud` may be empty. */
static bench_t
bench_start(const char *command, bool through_library, const char *baud)
{
    bench_t bench = {.ptys = {{0}, rig_pty(), rig_pty()},
                     .sent = {NULL, g_byte_array_new(), g_byte_array_new()}};
    const char *const *argv =
        KIT_ARGS("env", SHIM_PRELOAD, "ASAN_OPTIONS=verify_asan_link_order=0", KIT_ADTDUMP, command,
                 "--automation", bench.ptys[ADT_ROLE_AUTOMATION].path, "--drive",
                 bench.ptys[ADT_ROLE_DRIVE].path, "--baud", baud);

    bench.run = rig_start(through_library ? argv : argv + 3);
    return bench;
}

static void
bench_clear(bench_t *bench)
{
    for (adt_role_t sender = ADT_ROLE_AUTOMATION; sender <= ADT_ROLE_DRIVE; sender++) {
        rig_pty_close(&bench->ptys[sender]);
        g_byte_array_unref(bench->sent[sender]);
    }
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(bench_t, bench_clear)

static void
transmit(bench_t *bench, const sim_frame_t *frame)
{
    const rig_pty_t *pty = &bench->ptys[frame->sender];
    g_autoptr(GByteArray) heard = g_byte_array_new();

    sim_mishear(frame->wire, frame->length, frame->baud, rig_pty_rate(pty), heard);
    rig_send(pty, heard->data, heard->len);
    g_byte_array_append(bench->sent[frame->sender], frame->wire, (unsigned)frame->length);
}

static GPtrArray *
stop_and_compare(bench_t *bench)
{
    g_assert_cmpint(rig_end(&bench->run, SIGTERM), ==, 0);

    GPtrArray *records = rig_records(bench->run.capture, false);
    for (adt_role_t sender = ADT_ROLE_AUTOMATION; sender <= ADT_ROLE_DRIVE; sender++) {
        g_autoptr(GByteArray) wire = rig_wire(records, sender);
        g_assert_cmpmem(wire->data, wire->len, bench->sent[sender]->data, bench->sent[sender]->len);
    }
    return records;
}

static sim_config_t
polling(uint32_t baud, int64_t duration)
{
    sim_config_t config = sim_config_default();

    config.seed = baud;
    config.baud = baud;
    config.workload = SIM_WORKLOAD_POLLING;
    config.duration = duration;
    config.record = true;
    return config;
}

/* The line waits for the ports at a change of rate, since this machine may be busy. They have
 * heard no garbage, so only the protocol can have told them. */
static void
play_login_logout_login(const char *command, bool through_library, uint32_t baud)
{
    sim_config_t config = polling(baud, MS(4000));
    g_auto(bench_t) bench = bench_start(command, through_library, "");
    uint32_t line = ADT_DEFAULT_BAUD;

    config.script[0] = (sim_step_t){MS(1050), ADT_ROLE_AUTOMATION, SIM_DO_LOGOUT, 0};

    g_autoptr(sim_t) sim = sim_new(&config);
    for (const sim_frame_t *frame; (frame = sim_next(sim)) != NULL; line = frame->baud) {
        RIG_AWAIT(frame->baud == line ||
                  (rig_pty_rate(&bench.ptys[ADT_ROLE_AUTOMATION]) == frame->baud &&
                   rig_pty_rate(&bench.ptys[ADT_ROLE_DRIVE]) == frame->baud));
        transmit(&bench, frame);
        if (strcmp(command, "bridge") == 0) {
            rig_expect(bench.ptys[adt_role_peer(frame->sender)].device, frame->wire, frame->length);
        }
    }
    g_ptr_array_unref(stop_and_compare(&bench));

    g_autofree char *story = rig_story(bench.run.capture);
    g_autofree char *expected =
        g_strdup_printf("rate:9600:start *00 rate:%" PRIu32
                        ":login *00 rate:9600:logout *00 rate:%" PRIu32 ":login *",
                        baud, baud);
    g_assert_true(baud == ADT_DEFAULT_BAUD || g_pattern_match_simple(expected, story));
}

static void
test_every_rate(const void *command)
{
    for (size_t i = 0; i < SIM_RATE_COUNT; i++) {
        play_login_logout_login(command, false, sim_rates[i]);
        play_login_logout_login(command, true, sim_rates[i]);
    }
}

/* `zero` is the monotonic clock at the simulator's time 0. Returns how late it then is. */
static int64_t
sleep_until(int64_t zero, int64_t time)
{
    const int64_t early = zero + time / 1000 - g_get_monotonic_time();

    g_usleep((gulong)MAX(early, 0));
    return (g_get_monotonic_time() - zero) * 1000 - time;
}

static void
test_attach_mid_link(void)
{
    const sim_config_t config = polling(921600, KIT_DEADLINE_S * ADT_NS_PER_S); /* guessed last */
    g_auto(bench_t) bench = bench_start("serial", true, "");
    g_autoptr(sim_t) sim = sim_new(&config);
    const int64_t attached = g_get_monotonic_time();

    while (!rig_has_said(&bench.run, "found by search")) {
        const sim_frame_t *frame = sim_next(sim);

        g_assert_nonnull(frame);
        if (frame->start > MS(2000)) {
            sleep_until(attached, frame->time - MS(2000));
            transmit(&bench, frame);
        }
    }
    g_test_message("locked after %" PRId64 " ms", (g_get_monotonic_time() - attached) / 1000);
    g_assert_cmpint(rig_end(&bench.run, SIGTERM), ==, 0);
    g_assert_true(rig_story_has(bench.run.capture, "rate:921600:lock"));
}

/* False if the machine was so busy that it added more to the delay than adtdump allows for. */
static bool
play_delayed(adt_role_t late)
{
    sim_config_t config = polling(115200, MS(900));
    g_auto(bench_t) bench = bench_start("serial", false, "115200");
    g_autoptr(sim_t) sim = sim_new(&config);
    g_autoptr(sim_tap_t) tap =
        sim_tap_new(sim, &(sim_tap_config_t){.start = MS(500), .late = late, .lag = MS(16)});
    const int64_t zero = g_get_monotonic_time();
    int64_t worst = 0;

    for (const sim_sighting_t *seen; (seen = sim_tap_next(tap)) != NULL;) {
        sleep_until(zero, seen->time - MS(500));
        transmit(&bench, seen->frame);
        worst = MAX(worst, sleep_until(zero, seen->time - MS(500)));
    }

    g_autoptr(GPtrArray) records = stop_and_compare(&bench);
    for (unsigned i = 1; i < records->len; i++) {
        g_assert_cmpint(((rig_record_t *)records->pdata[i])->time, >=,
                        ((rig_record_t *)records->pdata[i - 1])->time);
    }

    g_autofree char *story = rig_story(bench.run.capture);
    const bool causal = g_regex_match_simple("start( A:20 D:00 D:21 A:00){3,}$", story, 0, 0);
    g_test_message("%s", story);
    g_assert_true(causal || worst > (ADT_MAX_SKEW - MS(16)) / 2);
    return causal;
}

static void
test_one_direction_delayed(void)
{
    RIG_AWAIT(play_delayed(ADT_ROLE_AUTOMATION));
    RIG_AWAIT(play_delayed(ADT_ROLE_DRIVE));
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_data_func("/link/every-rate/serial", "serial", test_every_rate);
    g_test_add_data_func("/link/every-rate/bridge", "bridge", test_every_rate);
    g_test_add_func("/link/attach-mid-link", test_attach_mid_link);
    g_test_add_func("/link/one-direction-delayed", test_one_direction_delayed);
    return g_test_run();
}
