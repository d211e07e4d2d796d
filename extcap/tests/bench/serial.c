/* Measures adtdump on pseudo-terminals: its share of a core with both wires full, its wake-ups with
 * both idle, how soon it retunes, and its memory over ten million frames.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <signal.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "bench/figure.h"
#include "core/rig.h"

enum {
    FULL_RATE = 921600,
    FULL_SECONDS = 5,
    SETTLING_SECONDS = 2,
    IDLE_SECONDS = 5,
    LOGINS = 50,
    FRAMES_A_WRITE = 500,
};

typedef struct {
    rig_pty_t library;
    rig_pty_t drive;
    rig_run_t run;
} bench_t;

/* `baud` may be empty. */
static bench_t
bench_start(const char *baud, const char *output)
{
    bench_t bench = {rig_pty(), rig_pty(), {0}};

    bench.run = rig_spawn(KIT_ARGS("env", SHIM_PRELOAD, KIT_ADTDUMP, "serial", "--automation",
                                   bench.library.path, "--drive", bench.drive.path, "--baud", baud,
                                   "-w", output));
    RIG_AWAIT(rig_pty_rate(&bench.drive) == (*baud != '\0' ? FULL_RATE : ADT_DEFAULT_BAUD));
    return bench;
}

static void
bench_stop(bench_t *bench, uint64_t frames)
{
    g_autofree char *summary = g_strdup_printf(" %" PRIu64 " good frames, 0 damaged, ", frames);

    g_assert_cmpint(rig_end(&bench->run, SIGTERM), ==, 0);
    g_assert_true(rig_has_said(&bench->run, summary));
    g_assert_false(rig_has_said(&bench->run, "dropped"));
    rig_pty_close(&bench->library);
    rig_pty_close(&bench->drive);
}

static pid_t
pid_of(const bench_t *bench)
{
    return (pid_t)g_ascii_strtoll(g_subprocess_get_identifier(bench->run.process), NULL, 10);
}

static double
cpu_seconds(const bench_t *bench)
{
    clockid_t clock = 0;
    struct timespec used;

    g_assert_cmpint(clock_getcpuclockid(pid_of(bench), &clock), ==, 0);
    g_assert_cmpint(clock_gettime(clock, &used), ==, 0);
    return (double)used.tv_sec + (double)used.tv_nsec / (double)ADT_NS_PER_S;
}

/* Data frames and ACKs in turn, to at least that length. */
static GByteArray *
traffic(size_t payload_size, size_t length, uint64_t *frames)
{
    g_autoptr(GRand) dice = g_rand_new_with_seed(1);
    g_autofree uint8_t *payload = g_malloc(payload_size + 1);
    GByteArray *wire = g_byte_array_new();

    for (*frames = 0; wire->len < length; ++*frames) {
        const uint8_t number = (uint8_t)(1 + *frames / 2 % 7);

        for (size_t i = 0; i < payload_size; i++) {
            payload[i] = (uint8_t)g_rand_int(dice);
        }
        g_autoptr(GByteArray) frame = *frames % 2 == 0
                                          ? rig_frame(ADT_IU_DATA, number, payload, payload_size)
                                          : rig_frame(ADT_IU_ACK, number, NULL, 0);
        g_byte_array_append(wire, frame->data, frame->len);
    }
    return wire;
}

/* Each adapter delivers every millisecond, as in low-latency mode, and the two are out of step. */
static void
measure_load(const char *name, size_t payload_size)
{
    const size_t step = FULL_RATE / ADT_BITS_PER_BYTE / 1000 + 1;
    uint64_t frames = 0;
    g_autoptr(GByteArray) wire = traffic(payload_size, step * 1000 * FULL_SECONDS, &frames);
    bench_t bench = bench_start("921600", kit_path("load.pcap"));
    const double used = cpu_seconds(&bench);
    const int64_t start = g_get_monotonic_time();

    for (size_t turn = 0; turn / 2 * step < wire->len; turn++) {
        const size_t at = turn / 2 * step;
        const size_t count = MIN(step, wire->len - at);
        const int64_t early = start + (int64_t)turn * 500 - g_get_monotonic_time();

        g_usleep((gulong)MAX(early, 0));
        g_assert_cmpint(
            write((turn % 2 ? bench.drive : bench.library).device, wire->data + at, count), ==,
            (ssize_t)count);
    }
    figure_at_most(name,
                   (cpu_seconds(&bench) - used) * 1e8 / (double)(g_get_monotonic_time() - start),
                   "%", 5);
    bench_stop(&bench, 2 * frames);
}

static void
measure_retuning(void)
{
    bench_t bench = bench_start("", "/dev/null");
    g_autoptr(GByteArray) ack = rig_frame(ADT_IU_ACK, 0, NULL, 0);
    int64_t total = 0;
    int64_t worst = 0;

    for (int i = 0; i < LOGINS; i++) {
        const uint32_t baud = i % 2 ? 76800 : 153600;
        int64_t sent = 0;

        for (int step = 0; step < 3; step++) {
            g_autoptr(GByteArray) login = rig_login(baud, step > 0);

            rig_send(step == 1 ? &bench.drive : &bench.library, login->data, login->len);
            sent = g_get_monotonic_time();
            rig_send(step == 1 ? &bench.library : &bench.drive, ack->data, ack->len);
        }
        RIG_AWAIT(rig_pty_rate(&bench.library) == baud && rig_pty_rate(&bench.drive) == baud);

        const int64_t took = g_get_monotonic_time() - sent;
        total += took;
        worst = MAX(worst, took);
    }
    figure_show("From the final ACK to both ports retuned, on average",
                (double)total / LOGINS / 1000, "ms");
    figure_at_most("At worst", (double)worst / 1000, "ms", 50);
    bench_stop(&bench, UINT64_C(6) * LOGINS);
}

static void
measure_idling(void)
{
    bench_t bench = bench_start("", "/dev/null");

    rig_send_hex(&bench.library, RIG_POLL);
    rig_send_hex(&bench.drive, RIG_ACK);
    g_usleep(SETTLING_SECONDS * G_TIME_SPAN_SECOND);

    const uint64_t before = rig_count_sleeps(&bench.run);

    g_usleep(IDLE_SECONDS * G_TIME_SPAN_SECOND);
    figure_at_most("Wake-ups in 5 s of an idle line",
                   (double)(rig_count_sleeps(&bench.run) - before), "", 0);
    bench_stop(&bench, 2);
}

static uint64_t
peak_memory_kib(const bench_t *bench)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/status", (int)pid_of(bench));
    g_autofree char *text = NULL;

    g_assert_true(g_file_get_contents(path, &text, NULL, NULL));
    return g_ascii_strtoull(strstr(text, "VmHWM:") + strlen("VmHWM:"), NULL, 10);
}

static void
measure_memory(void)
{
    uint64_t first = 0;
    uint64_t each = 0;
    uint64_t frames = 0;
    g_autoptr(GByteArray) wire = traffic(0, (size_t)7 * FRAMES_A_WRITE, &each);
    bench_t bench = bench_start("921600", "/dev/null");

    for (uint64_t goal = 1000000; goal <= 10000000; goal *= 10) {
        for (; frames < goal; frames += 2 * each) {
            rig_send(&bench.library, wire->data, wire->len);
            rig_send(&bench.drive, wire->data, wire->len);
        }
        first = first != 0 ? first : peak_memory_kib(&bench);
    }
    const double last = (double)peak_memory_kib(&bench);

    figure_show("Peak memory after ten million frames", last / 1024, "MiB");
    figure_at_most("Against that after one million", last / (double)first, "x", 1.1);
    bench_stop(&bench, frames);
}

int
main(void)
{
    kit_prepare();
    figure_heading("adtdump serial, both wires full at 921600 baud, nothing lost");
    measure_load("Share of a core, with 1 KiB payloads", 1024);
    measure_load("With 8-byte payloads", 8);
    figure_heading("adtdump serial, otherwise");
    measure_idling();
    measure_retuning();
    measure_memory();
    return 0;
}
