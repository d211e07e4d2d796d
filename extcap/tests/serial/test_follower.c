/* Following and finding the rate, on a virtual clock, with a UART that garbles what it hears at
 * the wrong rate.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <string.h>

#include "core/rig.h"
#include "sim/tap.h"
#include "source/serial/follower.h"

#define MS(count) (ADT_NS_PER_MS * (count))
#define EPOCH     MS(1000000)

typedef struct bench bench_t;

typedef struct {
    bench_t *bench;
    adt_role_t sender;
    adt_deframer_t *deframer;
} wire_t;

struct bench {
    adt_follower_t *follower;
    wire_t wires[ADT_ROLE_DRIVE + 1];
    uint32_t top_rate; /* of the adapters; 0 for any */
    uint32_t baud;
    uint32_t old_baud;
    int64_t now;
    int64_t changed;
    int64_t locked; /* when a search last ended */
    GString *story; /* "login:115200 logout:9600 " */
    unsigned missed;
};

static void
on_piece(const adt_piece_t *piece, void *context)
{
    const wire_t *wire = context;

    adt_follower_piece(wire->bench->follower, wire->sender, piece);
}

/* `only` is the one wire that is tapped, or unknown for both. */
static bench_t *
bench_new(adt_role_t only)
{
    bench_t *bench = g_new0(bench_t, 1);

    bench->follower = adt_follower_new(adt_revision(ADT_REVISION_ADT3), ADT_DEFAULT_BAUD, true);
    bench->baud = bench->old_baud = ADT_DEFAULT_BAUD;
    bench->now = EPOCH;
    bench->story = g_string_new(NULL);
    for (adt_role_t sender = ADT_ROLE_AUTOMATION; sender <= ADT_ROLE_DRIVE; sender++) {
        wire_t *wire = &bench->wires[sender];

        *wire = (wire_t){bench, sender, adt_deframer_new(on_piece, wire)};
        adt_follower_hears(bench->follower, sender, only != adt_role_peer(sender));
    }
    return bench;
}

static void
bench_free(bench_t *bench)
{
    adt_deframer_free(bench->wires[ADT_ROLE_AUTOMATION].deframer);
    adt_deframer_free(bench->wires[ADT_ROLE_DRIVE].deframer);
    g_free(bench->follower);
    g_string_free(bench->story, true);
    g_free(bench);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC(bench_t, bench_free)

static void
obey(bench_t *bench)
{
    static const char *const causes[] = {"start",           "login",  "logout", "reset",
                                         "recovery-failed", "search", "lock",   "login-failed"};

    for (adt_retune_t retune; adt_follower_take(bench->follower, &retune);) {
        if (bench->top_rate != 0 && retune.baud > bench->top_rate) {
            adt_follower_refuse(bench->follower, bench->baud, bench->now);
            continue;
        }
        g_string_append_printf(bench->story, "%s:%" PRIu32 " ", causes[retune.cause], retune.baud);
        if (retune.cause == ADT_RATE_LOCK) {
            bench->locked = bench->now;
            continue;
        }
        bench->old_baud = bench->baud;
        bench->baud = retune.baud;
        bench->changed = bench->now;
        if (retune.cause == ADT_RATE_SEARCH) {
            adt_deframer_flush(bench->wires[ADT_ROLE_AUTOMATION].deframer);
            adt_deframer_flush(bench->wires[ADT_ROLE_DRIVE].deframer);
        }
    }
}

static void
advance(bench_t *bench, int64_t time)
{
    for (int64_t deadline; (deadline = adt_follower_deadline(bench->follower)) <= time;) {
        bench->now = MAX(bench->now, deadline);
        adt_follower_tick(bench->follower, bench->now);
        obey(bench);
    }
    bench->now = MAX(bench->now, time);
}

/* Bytes that began on the line at `start` are read at `time`. */
static void
hear(bench_t *bench, adt_role_t sender, const uint8_t *bytes, size_t length, uint32_t baud,
     int64_t start, int64_t time)
{
    adt_deframer_t *deframer = bench->wires[sender].deframer;
    g_autoptr(GByteArray) heard = g_byte_array_new();

    advance(bench, time);

    const uint32_t listening = start >= bench->changed ? bench->baud : bench->old_baud;
    sim_mishear(bytes, length, baud, listening, heard);
    bench->missed += listening != baud;

    const adt_chunk_t chunk = {heard->data, heard->len, time, bench->baud, false};
    if (chunk.length > 0) {
        adt_deframer_feed(deframer, &chunk);
        adt_follower_chunk(bench->follower, sender, &chunk,
                           adt_deframer_in_frame(deframer)    ? ADT_HELD_FRAME
                           : adt_deframer_has_stray(deframer) ? ADT_HELD_STRAY
                                                              : ADT_HELD_NOTHING);
        obey(bench);
    }
}

static void
play(bench_t *bench, const sim_config_t *config, const sim_tap_config_t *where)
{
    g_autoptr(sim_t) sim = sim_new(config);
    g_autoptr(sim_tap_t) tap = sim_tap_new(sim, where);
    const int64_t zero = bench->now - where->start;

    for (const sim_sighting_t *seen; (seen = sim_tap_next(tap)) != NULL;) {
        hear(bench, seen->sender, seen->wire, seen->length, seen->frame->baud,
             zero + seen->frame->start, zero + seen->time);
    }
}

/* Takes the bytes, which are sent after a pause. */
static void
send_after(bench_t *bench, int64_t pause, adt_role_t sender, uint32_t baud, GByteArray *bytes)
{
    const int64_t start = bench->now + pause;

    hear(bench, sender, bytes->data, bytes->len, baud, start,
         start + adt_line_time(baud, bytes->len));
    g_byte_array_unref(bytes);
}

static sim_config_t
polling(uint32_t seed, uint32_t baud, int64_t duration)
{
    sim_config_t config = sim_config_default();

    config.seed = seed;
    config.baud = baud;
    config.workload = SIM_WORKLOAD_POLLING;
    config.duration = duration;
    config.aoe_resets_rate = SIM_NO;
    return config;
}

static bench_t *
logged_in(uint32_t baud)
{
    bench_t *bench = bench_new(ADT_ROLE_UNKNOWN);
    const sim_config_t config = polling(1, baud, MS(1000));

    play(bench, &config, &(sim_tap_config_t){0});
    g_assert_cmpuint(bench->baud, ==, baud);
    g_string_truncate(bench->story, 0);
    return bench;
}

static void
assert_round_trip(const bench_t *bench, uint32_t baud, const char *cause)
{
    g_autofree char *expected =
        g_strdup_printf("login:%" PRIu32 " %s:9600 login:%" PRIu32 " ", baud, cause, baud);

    g_assert_cmpstr(bench->story->str, ==, baud == ADT_DEFAULT_BAUD ? "" : expected);
    g_assert_cmpuint(bench->missed, ==, 0);
    g_assert_cmpint(adt_follower_deadline(bench->follower), ==, INT64_MAX);
}

static void
test_logout_and_reset(void)
{
    for (uint32_t seed = 0; seed < 120; seed++) {
        const bool resets = seed / 10 % 3 == 0;
        sim_config_t config = polling(seed, sim_rates[seed % SIM_RATE_COUNT], MS(9000));
        g_autoptr(bench_t) bench = bench_new(ADT_ROLE_UNKNOWN);
        const sim_tap_config_t where = {.late = (adt_role_t)(seed / 40), .lag = MS(16)};

        g_test_message("seed %u", seed);
        config.script[0] =
            (sim_step_t){MS(2050), seed / 10 % 2 ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION,
                         resets ? SIM_DO_RESET : SIM_DO_LOGOUT, 0};
        play(bench, &config, &where);
        assert_round_trip(bench, config.baud, resets ? "reset" : "logout");
    }
}

static void
test_one_wire(void)
{
    for (uint32_t seed = 0; seed < 40; seed++) {
        const adt_role_t only = seed % 2 ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION;
        sim_config_t config = polling(seed, 76800, MS(9000));
        g_autoptr(bench_t) bench = bench_new(only);

        g_test_message("seed %u", seed);
        config.script[0] = (sim_step_t){MS(2050), only, SIM_DO_LOGOUT, 0};
        play(bench, &config, &(sim_tap_config_t){.only = only});
        assert_round_trip(bench, config.baud, "logout");
    }
}

static void
test_failed_recovery(void)
{
    for (uint32_t seed = 0; seed < 20; seed++) {
        sim_config_t config = polling(seed, sim_rates[seed % SIM_RATE_COUNT], MS(30000));
        g_autoptr(bench_t) bench = bench_new(ADT_ROLE_UNKNOWN);

        g_test_message("seed %u", seed);
        config.faults[0] = (sim_fault_t){SIM_FAULT_DROP, ADT_ROLE_AUTOMATION, ADT_IU_VHF_REQUEST,
                                         .after = MS(2000)};
        config.faults[1] = (sim_fault_t){seed < 10 ? SIM_FAULT_DROP : SIM_FAULT_BUSY,
                                         ADT_ROLE_AUTOMATION, ADT_IU_RECOVERY, .count = 2};
        play(bench, &config, &(sim_tap_config_t){0});
        assert_round_trip(bench, config.baud, "recovery-failed");
    }
}

static void
test_successful_recoveries(void)
{
    sim_config_t config = polling(1, 115200, MS(9000));
    g_autoptr(bench_t) bench = bench_new(ADT_ROLE_UNKNOWN);

    config.faults[0] = (sim_fault_t){SIM_FAULT_CORRUPT, ADT_ROLE_AUTOMATION, ADT_IU_VHF_REQUEST,
                                     .after = MS(2000), .count = 3};
    config.faults[1] =
        (sim_fault_t){SIM_FAULT_CORRUPT, ADT_ROLE_AUTOMATION, ADT_IU_RECOVERY, .count = 1};
    play(bench, &config, &(sim_tap_config_t){.at_receivers = true});
    g_assert_cmpstr(bench->story->str, ==, "login:115200 ");
}

static void
test_attach_mid_link(void)
{
    static const int intervals[] = {10, 20, 50, 100, 150};

    for (uint32_t seed = 0; seed < 200; seed++) {
        sim_config_t config = polling(seed, sim_rates[seed % SIM_RATE_COUNT], MS(5000));
        g_autoptr(bench_t) bench = bench_new(ADT_ROLE_UNKNOWN);

        config.poll_interval = MS(intervals[seed / 10 % G_N_ELEMENTS(intervals)]);
        play(bench, &config, &(sim_tap_config_t){.start = MS(2000) + MS(seed) / 2});
        g_test_message("seed %u: %s", seed, bench->story->str);
        g_assert_cmpuint(bench->baud, ==, config.baud);
        g_assert_true(config.baud == ADT_DEFAULT_BAUD ? bench->story->len == 0 : bench->locked > 0);
        g_assert_cmpint(bench->locked, <=, EPOCH + MS(2000));
    }
}

static void
test_attach_to_slow_or_busy_link(void)
{
    for (uint32_t seed = 0; seed < 20; seed++) {
        sim_config_t config = polling(seed, sim_rates[seed % SIM_RATE_COUNT], MS(600000));
        g_autoptr(bench_t) bench = bench_new(ADT_ROLE_UNKNOWN);

        config.poll_interval = MS(8000);
        if (seed >= 10) {
            config.workload = SIM_WORKLOAD_ALL_BYTES;
            config.duration = MS(8000);
        }
        play(bench, &config, &(sim_tap_config_t){.start = MS(2000)});
        g_test_message("seed %u: %s", seed, bench->story->str);
        g_assert_cmpuint(bench->baud, ==, config.baud);
    }
}

static void
test_reset_without_notice(void)
{
    g_autoptr(bench_t) bench = logged_in(250000); /* which is not in table 8 */

    for (int i = 0; i < 4; i++) {
        send_after(bench, MS(700), ADT_ROLE_DRIVE, 9600, rig_login(250000, false));
    }
    g_assert_cmpstr(bench->story->str, ==, "search:9600 lock:9600 ");

    /* The rest of the login is missed, and the link is back at the last rate. */
    for (int i = 0; i < 10; i++) {
        send_after(bench, MS(100), ADT_ROLE_AUTOMATION, 250000, kit_hex(RIG_POLL RIG_ACK));
    }
    g_assert_cmpstr(bench->story->str, ==, "search:9600 lock:9600 search:250000 lock:250000 ");
}

/* The first frames at 9600 are lost, but the end of the login is seen. */
static void
test_power_cycle(void)
{
    for (uint32_t seed = 0; seed < 54; seed++) {
        sim_config_t config = polling(seed, sim_rates[1 + seed % (SIM_RATE_COUNT - 1)], MS(9000));
        g_autoptr(bench_t) bench = bench_new(ADT_ROLE_UNKNOWN);

        config.script[0] = (sim_step_t){
            MS(2050), seed / 9 % 2 ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION, SIM_DO_POWER_CYCLE, 0};
        play(bench, &config, &(sim_tap_config_t){0});
        g_test_message("seed %u: missed %u: %s", seed, bench->missed, bench->story->str);
        g_assert_true(g_regex_match_simple(":9600 login:[0-9]+ $", bench->story->str, 0, 0));
    }
}

/* Whatever happens on the link, the tap ends up at its rate. */
static void
test_always_finds_the_way_back(void)
{
    for (uint32_t seed = 0; seed < 60; seed++) {
        sim_config_t config = polling(seed, sim_rates[seed % SIM_RATE_COUNT], MS(40000));
        g_autoptr(bench_t) bench = bench_new(ADT_ROLE_UNKNOWN);

        config.aoe_resets_rate = SIM_BY_SEED;
        config.script[0] =
            (sim_step_t){MS(2050), seed / 10 % 2 ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION,
                         seed / 20 == 0 ? SIM_DO_LOGIN_AOE : SIM_DO_POWER_CYCLE, 0};
        play(bench, &config, &(sim_tap_config_t){.seed = seed, .garble = seed < 40 ? 0 : 0.1});
        g_test_message("seed %u: missed %u: %s", seed, bench->missed, bench->story->str);
        g_assert_cmpuint(bench->baud, ==, config.baud);
    }
}

static void
send_noise(bench_t *bench, GRand *dice, int64_t duration)
{
    for (const int64_t end = bench->now + duration; bench->now < end;) {
        const uint32_t noise[] = {g_rand_int(dice), g_rand_int(dice)};

        send_after(bench, MS(1), g_rand_boolean(dice) ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION,
                   bench->baud,
                   g_byte_array_append(g_byte_array_new(), (const uint8_t *)noise, sizeof noise));
    }
}

static void
test_noise(void)
{
    g_autoptr(GRand) dice = g_rand_new_with_seed(1);
    g_autoptr(bench_t) bench = logged_in(115200);
    g_autoptr(bench_t) waiting = bench_new(ADT_ROLE_UNKNOWN);

    for (int64_t i = 1; i <= 90; i++) {
        send_noise(bench, dice, MS(10 * i));
        send_after(bench, MS(100 * i), ADT_ROLE_DRIVE, 115200, kit_hex(RIG_ACK));
    }
    send_after(bench, MS(100), ADT_ROLE_DRIVE, 115200, kit_zeroes(200));
    send_after(bench, MS(100), ADT_ROLE_DRIVE, 115200, kit_hex(RIG_ACK));
    for (int i = 0; i < 10; i++) { /* bursts far apart on an idle line do not add up */
        send_noise(bench, dice, MS(5));
        advance(bench, bench->now + MS(6000));
    }
    g_assert_cmpstr(bench->story->str, ==, "");

    /* A device that is switched on may glitch before it logs in. */
    send_noise(waiting, dice, MS(100));
    advance(waiting, waiting->now + MS(1000));
    g_assert_cmpstr(waiting->story->str, ==, "");

    /* After longer noise it searches, and in the silence that follows rests at 9600. */
    send_noise(bench, dice, MS(1700));
    advance(bench, bench->now + MS(3100));
    g_assert_true(g_str_has_prefix(bench->story->str, "search:9600 search:115200 search:38400 "));
    g_assert_cmpuint(bench->baud, ==, ADT_DEFAULT_BAUD);
    g_assert_cmpint(adt_follower_deadline(bench->follower), ==, INT64_MAX);
}

static void
test_longest_frame_is_not_garbage(void)
{
    static const uint8_t payload[ADT_MAX_PAYLOAD];
    g_autoptr(GByteArray) frame = rig_frame(ADT_IU_DATA, 1, payload, ADT_MAX_PAYLOAD);
    g_autoptr(bench_t) bench = bench_new(ADT_ROLE_UNKNOWN);

    send_after(bench, 0, ADT_ROLE_DRIVE, 9600, kit_hex(RIG_ACK));
    for (unsigned at = 0; at < frame->len; at += 16) {
        send_after(
            bench, 0, ADT_ROLE_DRIVE, 9600,
            g_byte_array_append(g_byte_array_new(), frame->data + at, MIN(16, frame->len - at)));
        g_assert_false(adt_follower_needs_advice(bench->follower, ADT_ROLE_DRIVE));
    }
    g_assert_cmpstr(bench->story->str, ==, "");
}

static void
test_one_wire_reversed(void)
{
    g_autoptr(bench_t) bench = logged_in(38400);
    unsigned advice = 0;

    for (int i = 0; i < 100; i++) {
        send_after(bench, MS(100), ADT_ROLE_AUTOMATION, 38400, kit_hex(RIG_POLL));
        send_after(bench, MS(1), ADT_ROLE_DRIVE, 38400, kit_hex("52 bf 7f 00 a3"));
        g_assert_false(adt_follower_needs_advice(bench->follower, ADT_ROLE_AUTOMATION));
        advice += adt_follower_needs_advice(bench->follower, ADT_ROLE_DRIVE);
        g_assert_true(i > 25 || advice == 0);
    }
    g_assert_cmpuint(advice, ==, 1);
    g_assert_cmpstr(bench->story->str, ==, "");
}

static void
test_other_protocol_holds_the_rate(void)
{
    g_autoptr(bench_t) bench = bench_new(ADT_ROLE_UNKNOWN);

    for (int i = 0; i < 100; i++) {
        send_after(bench, MS(500), ADT_ROLE_DRIVE, 9600, kit_hex("06 03"));
        if (i % 10 == 0) {
            adt_follower_foreign(bench->follower, bench->now);
        }
        g_assert_false(adt_follower_needs_advice(bench->follower, ADT_ROLE_DRIVE));
    }
    g_assert_cmpstr(bench->story->str, ==, "");

    /* It is not held for ever: the drive may have been set to ADT. */
    const sim_config_t config = polling(1, 38400, MS(30000));
    play(bench, &config, &(sim_tap_config_t){.start = MS(2000)});
    g_assert_true(g_str_has_suffix(bench->story->str, "lock:38400 "));
}

static void
test_search_skips_what_the_adapter_lacks(void)
{
    const sim_config_t config = polling(1, 76800, MS(4000));
    g_autoptr(bench_t) bench = bench_new(ADT_ROLE_UNKNOWN);
    g_autoptr(bench_t) useless = bench_new(ADT_ROLE_UNKNOWN);

    bench->top_rate = 115200;
    play(bench, &config, &(sim_tap_config_t){.start = MS(2000)});
    g_assert_cmpstr(
        bench->story->str, ==,
        "search:115200 search:38400 search:19200 search:57600 search:76800 lock:76800 ");

    useless->top_rate = 9600;
    play(useless, &config, &(sim_tap_config_t){.start = MS(2000)});
    g_assert_cmpstr(useless->story->str, ==, "");
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/follow/logout-and-reset", test_logout_and_reset);
    g_test_add_func("/follow/one-wire", test_one_wire);
    g_test_add_func("/follow/failed-recovery", test_failed_recovery);
    g_test_add_func("/follow/successful-recoveries", test_successful_recoveries);
    g_test_add_func("/search/attach-mid-link", test_attach_mid_link);
    g_test_add_func("/search/slow-or-busy-link", test_attach_to_slow_or_busy_link);
    g_test_add_func("/search/reset-without-notice", test_reset_without_notice);
    g_test_add_func("/search/power-cycle", test_power_cycle);
    g_test_add_func("/search/finds-the-way-back", test_always_finds_the_way_back);
    g_test_add_func("/search/skips-what-the-adapter-lacks",
                    test_search_skips_what_the_adapter_lacks);
    g_test_add_func("/garbage/noise", test_noise);
    g_test_add_func("/garbage/longest-frame", test_longest_frame_is_not_garbage);
    g_test_add_func("/garbage/one-wire-reversed", test_one_wire_reversed);
    g_test_add_func("/garbage/other-protocol", test_other_protocol_holds_the_rate);
    return g_test_run();
}
