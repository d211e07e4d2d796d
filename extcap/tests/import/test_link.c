/* One simulated link, written in every format, imports through adtdump to the same frames.
 * socat, jpnevulator, sigrok-cli, xxd, hexdump and od write their formats themselves.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "link.h"

#define RATE_OPTION "--sample-rate=1MHz"

static void
check_one_file(const char *name, const char *path, keeps_t keeps)
{
    g_auto(outcome_t) outcome = harness_adtdump(KIT_ARGS(RATE_OPTION, path), NULL);

    link_check(name, &outcome, keeps);
    g_assert_null(strstr(outcome.notes, "skipped"));
}

static void
check_two_files(const char *name, const char *automation, const char *drive, keeps_t keeps)
{
    g_auto(outcome_t) outcome =
        harness_adtdump(KIT_ARGS(RATE_OPTION, "--automation", automation, "--drive", drive), NULL);

    link_check(name, &outcome, keeps);
    g_assert_null(strstr(outcome.notes, "skipped"));
}

static void
test_written(gconstpointer data)
{
    const writer_t *writer = data;
    g_autofree char *first =
        link_write(writer, writer->per_wire ? ADT_ROLE_AUTOMATION : ADT_ROLE_UNKNOWN);

    if (writer->per_wire) {
        g_autofree char *second = link_write(writer, ADT_ROLE_DRIVE);
        check_two_files(writer->name, kit_write("a", first), kit_write("d", second), writer->keeps);
    } else {
        check_one_file(writer->name, kit_write("both", first), writer->keeps);
    }
}

static const char *
write_raw(const char *name, adt_role_t wire)
{
    g_autoptr(GByteArray) raw = link_raw(wire);

    return harness_write(name, raw->data, raw->len);
}

static void
test_raw(void)
{
    check_one_file("merged", write_raw("both", ADT_ROLE_UNKNOWN), KEEPS_SEQUENCE);
    check_two_files("wires", write_raw("a", ADT_ROLE_AUTOMATION), write_raw("d", ADT_ROLE_DRIVE),
                    KEEPS_WIRES);
}

/* Runs a command on a file, and returns the path of what it printed. */
static const char *
run_tool(const char *command, const char *input, const char *output)
{
    g_autofree char *quoted = g_shell_quote(input);
    g_autofree char *line = g_strjoin(" ", command, quoted, NULL);
    g_auto(GStrv) argv = NULL;

    g_assert_true(g_shell_parse_argv(line, NULL, &argv, NULL));
    g_auto(kit_result_t) result = kit_run((const char *const *)argv, NULL);
    g_assert_cmpint(result.status, ==, 0);
    return harness_write(output, result.out, strlen(result.out));
}

static const char *const dump_tools[] = {
    "xxd",         "xxd -a",  "xxd -g1",     "xxd -u -g4", "xxd -c 8",       "xxd -c 32",
    "xxd -e",      "xxd -b",  "xxd -d",      "xxd -p",     "hexdump -C",     "hexdump",
    "hexdump -x",  "od",      "od -tx1",     "od -x",      "od -b",          "od -tu1",
    "od -Ax -tx1", "od -tx4", "od -Ad -tx1", "od -tx1z",   "od -v -An -tx1",
};

static void
test_dumps(void)
{
    const char *automation = write_raw("a.bin", ADT_ROLE_AUTOMATION);
    const char *drive = write_raw("d.bin", ADT_ROLE_DRIVE);

    for (size_t i = 0; i < G_N_ELEMENTS(dump_tools); i++) {
        check_two_files(dump_tools[i], run_tool(dump_tools[i], automation, "a"),
                        run_tool(dump_tools[i], drive, "d"), KEEPS_WIRES);
    }
}

/* Rows that repeat, characters that look like hex, and a last row of every length. */
static void
test_dump_edges(void)
{
    static const char tail[] = "ab cd 5b12 ef 00 a";
    uint8_t payload[200] = {0};
    uint8_t frame[ADT_MIN_FRAME + sizeof payload];
    uint8_t wire[ADT_WIRE_SIZE(sizeof frame)];

    for (size_t length = 1; length < sizeof tail; length += 1 + length / 6) {
        const adt_header_t header = {.protocol = ADT_PROTOCOL_VENDOR,
                                     .payload_size = sizeof payload};
        const size_t size =
            adt_frame_to_wire(frame, adt_frame_build(&header, payload, frame), wire);
        g_autoptr(GString) expected = g_string_new(NULL);

        memcpy(wire + size, tail, length);
        harness_append_frame(expected, ADT_ROLE_UNKNOWN, wire, size);
        harness_append_frame(expected, ADT_ROLE_UNKNOWN, wire + size, length);
        const char *input = harness_write("edges.bin", wire, size + length);
        for (size_t i = 0; i < G_N_ELEMENTS(dump_tools); i++) {
            g_autofree char *text = NULL;
            g_assert_true(
                g_file_get_contents(run_tool(dump_tools[i], input, "dump"), &text, NULL, NULL));
            g_auto(outcome_t) outcome = harness_text(text, NULL);
            g_test_message("%s, %zu", dump_tools[i], length);
            g_assert_cmpstr(outcome.error, ==, NULL);
            g_assert_cmpstr(outcome.frames, ==, expected->str);
        }
    }
}

/* The levels of the two wires, in bits 0 and 1 of a byte for each sample. */
static const char *
write_samples(void)
{
    const GArray *bytes = link_get()->bytes;
    const int64_t period = ADT_NS_PER_S / LINK_SAMPLE_RATE;
    const size_t count =
        (size_t)(g_array_index(bytes, link_byte_t, bytes->len - 1).time / period) + 999;
    g_autofree uint8_t *samples = memset(g_malloc(count), 3, count);

    for (guint i = 0; i < bytes->len; i++) {
        const link_byte_t *byte = &g_array_index(bytes, link_byte_t, i);
        const unsigned levels = (unsigned)byte->value << 1; /* after a start bit of 0 */

        for (int64_t time = 0; time * LINK_BAUD < 9 * ADT_NS_PER_S; time += period) {
            if ((levels >> time * LINK_BAUD / ADT_NS_PER_S & 1) == 0) {
                samples[(byte->time + time) / period] &= byte->sender == ADT_ROLE_DRIVE ? 1 : 2;
            }
        }
    }
    return harness_write("samples", samples, count);
}

static const char *
run_sigrok(const char *arguments, const char *samples, const char *output)
{
    g_autofree char *command = g_strconcat("sigrok-cli -I binary:numchannels=2:samplerate=1000000 ",
                                           arguments, " -i", NULL);

    return run_tool(command, samples, output);
}

static void
test_sigrok(void)
{
    static const char *const radixes[] = {"hex", "dec", "oct", "bin", "ascii"};
    const char *samples = write_samples();

    for (size_t i = 0; i < G_N_ELEMENTS(radixes); i++) {
        g_autofree char *arguments = g_strdup_printf(
            "-P uart:rx=1:format=%s -P uart:rx=0:format=%s --protocol-decoder-samplenum",
            radixes[i], radixes[i]);
        check_one_file(radixes[i], run_sigrok(arguments, samples, "both"), KEEPS_TIMES);
    }
    check_one_file("no sample numbers",
                   run_sigrok("-P uart:rx=0 -P uart:rx=1 -A uart=rx-data", samples, "both"),
                   KEEPS_WIRES);
#define DATA_ONLY ":format=dec -A uart=rx-data --protocol-decoder-samplenum"
    check_two_files("a file for each wire", run_sigrok("-P uart:rx=0" DATA_ONLY, samples, "a"),
                    run_sigrok("-P uart:rx=1" DATA_ONLY, samples, "d"), KEEPS_TIMES);
}

/* Sends each frame into one end, and waits for it at the other. */
static void
play_through(const int ends[2])
{
    const GPtrArray *frames = link_get()->frames;

    for (guint i = 0; i < frames->len; i++) {
        const sim_frame_t *frame = frames->pdata[i];
        const bool from_drive = frame->sender == ADT_ROLE_DRIVE;
        struct pollfd far_end = {ends[!from_drive], POLLIN, 0};
        uint8_t passed[256];

        g_assert_cmpint(write(ends[from_drive], frame->wire, frame->length), ==, frame->length);
        for (size_t left = frame->length; left > 0;) {
            g_assert_cmpint(poll(&far_end, 1, KIT_DEADLINE_S * 1000), ==, 1);
            const ssize_t count = read(far_end.fd, passed, MIN(left, sizeof passed));
            g_assert_cmpint(count, >, 0);
            left -= (size_t)count;
        }
    }
}

/* The real tool's times must be those of the clock. */
static void
check_logged(const char *name, const char *path, int64_t started)
{
    g_auto(outcome_t) outcome = harness_adtdump(KIT_ARGS(path), NULL);
    const double first = g_ascii_strtod(outcome.records, NULL) * G_USEC_PER_SEC;

    link_check(name, &outcome, KEEPS_TIMES);
    g_assert_null(strstr(outcome.notes, "skipped"));
    g_assert_cmpfloat(first, >=, (double)started - 1);
    g_assert_cmpfloat(first, <=, (double)g_get_real_time());
}

static void
test_socat(gconstpointer option)
{
    g_autoptr(GSubprocessLauncher) launcher = g_subprocess_launcher_new(G_SUBPROCESS_FLAGS_NONE);
    const int64_t started = g_get_real_time();
    int ends[2];

    for (int i = 0; i < 2; i++) {
        int pair[2];
        g_assert_cmpint(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair), ==, 0);
        ends[i] = pair[0];
        g_subprocess_launcher_take_fd(launcher, pair[1], 50 + i);
    }
    g_subprocess_launcher_set_stderr_file_path(launcher, kit_path(option));
    g_autoptr(GSubprocess) socat =
        g_subprocess_launcher_spawn(launcher, NULL, "socat", "-x", option, "FD:51", "FD:50", NULL);
    g_assert_nonnull(socat);
    play_through(ends);
    close(ends[0]);
    close(ends[1]);
    g_assert_true(g_subprocess_wait(socat, NULL, NULL));
    check_logged(option, kit_path(option), started);
}

static void
test_jpnevulator(gconstpointer options)
{
    g_autoptr(GString) command = g_string_new(NULL);
    g_autoptr(GByteArray) raw = link_raw(ADT_ROLE_UNKNOWN);
    const char *log = kit_path("jpnevulator.log");
    const int64_t started = g_get_real_time();
    g_auto(GStrv) argv = NULL;
    int ends[2];
    int ports[2];

    g_string_printf(command, "jpnevulator --read --pass --count %u %s", raw->len,
                    (const char *)options);
    for (int i = 0; i < 2; i++) {
        struct termios settings = {0};
        cfmakeraw(&settings);
        g_assert_cmpint(openpty(&ends[i], &ports[i], NULL, &settings, NULL), ==, 0);
        g_string_append_printf(command, " --tty %s:port%d", ttyname(ports[i]), i);
    }
    g_assert_true(g_shell_parse_argv(command->str, NULL, &argv, NULL));
    g_autoptr(GSubprocessLauncher) launcher = g_subprocess_launcher_new(G_SUBPROCESS_FLAGS_NONE);
    unlink(log);
    g_subprocess_launcher_set_stdout_file_path(launcher, log);
    g_autoptr(GSubprocess) tool =
        g_subprocess_launcher_spawnv(launcher, (const char *const *)argv, NULL);
    g_assert_nonnull(tool);
    play_through(ends);
    g_assert_true(g_subprocess_wait(tool, NULL, NULL));
    for (int i = 0; i < 2; i++) {
        close(ends[i]);
        close(ports[i]);
    }
    if (strstr(options, "--timing-print") != NULL) {
        check_logged(options, log, started);
    } else {
        check_one_file(options, log, KEEPS_ORDER);
    }
}

int
main(int argc, char **argv)
{
    g_setenv("TZ", "XXX-5:30", TRUE); /* the tools write local time */
    kit_init(&argc, &argv);
    for (const writer_t *writer = link_writers; writer->name != NULL; writer++) {
        g_autofree char *path = g_strconcat("/link/", writer->name, NULL);
        g_test_add_data_func(path, writer, test_written);
    }
    g_test_add_func("/link/raw", test_raw);
    g_test_add_func("/link/dumps", test_dumps);
    g_test_add_func("/link/dump-edges", test_dump_edges);
    g_test_add_func("/link/sigrok-cli", test_sigrok);
    g_test_add_data_func("/link/socat", "-x", test_socat);
    g_test_add_data_func("/link/socat-verbose", "-v", test_socat);
    g_test_add_data_func("/link/jpnevulator", "--timing-print", test_jpnevulator);
    g_test_add_data_func("/link/jpnevulator-all", "--timing-print --ascii --byte-count",
                         test_jpnevulator);
    g_test_add_data_func("/link/jpnevulator-untimed", "", test_jpnevulator);
    return g_test_run();
}
