/* adtdump's limits that no other test takes to the edge, or not through the program. The caps that
 * CMakeLists.txt sets hold for this program too, so it keeps no large file in memory.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "capture/capture.h"
#include "core/rig.h"
#include "dissect/net.h"
#include "tcp/incarnation.h"

/* The values are those of doc/limits.md. */
enum {
    FRAME = 65540,
    STRAY = 4096,
    LINE = 16 << 20,
    REPEATED = 64 << 20,
    ROW = 256,
    COLUMNS = 64,
    HEAD = 256 << 10,
    SEQUENCE_WINDOW = 16 << 20,
};

#define POLL_ROW "00000000: " RIG_POLL " 00\n"

/* The start, then `count` times the middle, then the end. */
static const char *
write_input(const char *start, const char *middle, size_t count, const char *end)
{
    FILE *file = fopen(kit_path("input"), "we");

    g_assert_nonnull(file);
    fputs(start, file);
    while (count-- > 0) {
        fputs(middle, file);
    }
    fputs(end, file);
    g_assert_cmpint(fclose(file), ==, 0);
    return kit_path("input");
}

static void
assert_imports(const char *input, const char *output, const char *said)
{
    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS(KIT_ADTDUMP, "import", input, "-w", output), NULL);

    if (result.status != 0 || strstr(result.err, said) == NULL) {
        g_error("status %d, and \"%s\" is not in: %s", result.status, said, result.err);
    }
}

/* With so many bytes in all. */
static void
assert_counts(const char *input, size_t bytes)
{
    g_autofree char *said = g_strdup_printf(" %zu bytes", bytes);

    assert_imports(input, "/dev/null", said);
}

static void
assert_refused(const char *input, const char *why)
{
    rig_assert_fails(KIT_ARGS(KIT_ADTDUMP, "import", "--quiet", input, "-w", kit_path("refused")),
                     1, why);
    g_assert_false(g_file_test(kit_path("refused"), G_FILE_TEST_EXISTS));
}

/* The length and damage of each record. */
static void
assert_cut_into(const char *input, const char *expected)
{
    g_autoptr(GString) actual = g_string_new(NULL);

    assert_imports(input, kit_path("cut.pcap"), "");
    g_autoptr(GPtrArray) records = rig_records(kit_path("cut.pcap"), false);
    for (guint i = 0; i < records->len; i++) {
        const rig_record_t *record = records->pdata[i];
        g_string_append_printf(actual, "%zu/%x ", record->length, record->header.damage);
    }
    g_assert_cmpstr(actual->str, ==, expected);
}

/* Every byte of the payload is escaped. An odd number of 5Bh and the header give the checksum. */
static void
test_frame(void)
{
    static const char start[] = "1 A 5b 30 00 ff ff";

    assert_cut_into(write_input(start, " 7fdb", FRAME - 5, " 94 5d"), "65540/0 ");
    assert_cut_into(write_input(start, " 7fdb", FRAME - 5, " 94 00 5d"), "65540/20 2/0 ");
}

static void
test_stray_bytes(void)
{
    assert_cut_into(write_input("1 A", " 00", STRAY, " " RIG_POLL), "4096/0 5/0 ");
    assert_cut_into(write_input("1 A", " 00", STRAY + 1, " " RIG_POLL), "4096/0 1/0 5/0 ");
}

static void
test_line(void)
{
    static const char start[] = "1 A " RIG_POLL;
    const size_t count = (LINE - strlen(start)) / 2;

    assert_counts(write_input(start, "00", count, "\n"), 7 + count);
    assert_refused(write_input(start, "00", count, " \n"), "input:1: the line is longer");
}

/* Such a line is refused long before its end. */
static void
test_endless_line(void)
{
    g_auto(kit_result_t) result = kit_run(
        KIT_ARGS("sh", "-c", "tr '\\0' 0 </dev/zero | \"$0\" import --format hex - -w /dev/null",
                 KIT_ADTDUMP),
        NULL);

    g_assert_cmpint(result.status, ==, 1);
    g_assert_nonnull(strstr(result.err, "the line is longer"));
}

/* Rows of one byte take the most time. The bytes are also more than the cap on memory. */
static void
test_repeated_rows(void)
{
    for (size_t past = 0; past <= 1; past++) {
        g_autofree char *end = g_strdup_printf("%08zx: 01\n", 9 + REPEATED + past);
        const char *input = write_input(POLL_ROW "00000008: 00\n*\n", "", 0, end);

        if (past) {
            assert_refused(input, "input:4: the * rows stand for more than the limit");
        } else {
            assert_counts(input, 10 + REPEATED);
        }
    }
    assert_refused(write_input(POLL_ROW "*\n", "", 0, "ffffffffffffff8: 01\n"),
                   "the * rows stand for more than the limit");
}

static void
test_row(void)
{
    assert_counts(write_input(POLL_ROW "00000008:", " 00", ROW, "\n"), 8 + ROW);
    assert_refused(write_input(POLL_ROW "00000008:", " 00", ROW + 1, "\n"), "up to 256 bytes");
}

static const char *
write_table(size_t columns)
{
    g_autofree char *commas = g_strnfill(columns - 1, ',');
    g_autoptr(GByteArray) poll = kit_hex(RIG_POLL);
    g_autoptr(GString) rows = g_string_new(",Value\n");

    for (guint i = 0; i < poll->len; i++) {
        g_string_append_printf(rows, "%u%s0x%02X\n", i, commas, poll->data[i]);
    }
    return write_input("Time [s]", ",Other", columns - 2, rows->str);
}

static void
test_columns(void)
{
    assert_counts(write_table(COLUMNS), 7);
    rig_assert_fails(KIT_ARGS(KIT_ADTDUMP, "import", "--quiet", "--format", "saleae",
                              write_table(COLUMNS + 1), "-w", kit_path("refused")),
                     1, "input:");
}

/* A trace gives itself away by its time, its sender and its first byte. */
static void
test_detection(void)
{
    assert_imports(write_input("", "\n", HEAD - strlen("1 A 5b"), "1 A " RIG_POLL), "/dev/null",
                   "a text trace");
    const char *late = write_input("", "\n", HEAD, "1 A " RIG_POLL);

    assert_refused(late, "--format");
    g_auto(kit_result_t) named = kit_run(
        KIT_ARGS(KIT_ADTDUMP, "import", "--format", "trace", late, "-w", "/dev/null"), NULL);
    g_assert_cmpint(named.status, ==, 0);
}

static int64_t
last_time(const char *capture)
{
    g_autoptr(GPtrArray) records = rig_records(capture, false);

    g_assert_cmpuint(records->len, >, 0);
    return ((const rig_record_t *)records->pdata[records->len - 1])->time;
}

static void
test_time_in_a_trace(void)
{
    assert_imports(kit_write("input", "4294967295 A " RIG_POLL), kit_path("late.pcap"), "");
    g_assert_cmpint(last_time(kit_path("late.pcap")), ==, UINT32_MAX * ADT_NS_PER_S);
    assert_refused(kit_write("input", "4294967296 A " RIG_POLL), "input:1: ");
}

static const char *
write_packet(int64_t time)
{
    net_connection_t connection = {kit_capture_new("packet.pcap", NET_LINK_TYPE), time,
                                   .ends = {{"192.0.2.1", 49152}, {"192.0.2.2", ADT_TCP_PORT}}};
    g_autoptr(GByteArray) poll = kit_hex(RIG_POLL);

    net_send(&connection, NET_CLIENT, poll->data, poll->len);
    return kit_capture_close(connection.capture);
}

static void
assert_recorded_at(const char *packets, int64_t time)
{
    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS(KIT_ADTDUMP, "net", "-r", packets, "-w", kit_path("late.pcap")), NULL);

    g_assert_cmpint(result.status, ==, 0);
    g_assert_cmpint(last_time(kit_path("late.pcap")), ==, time);
}

/* A pcapng file can hold later times than a pcap file. */
static void
test_time_of_a_packet(void)
{
    static const int64_t times[] = {(INT64_C(1) << 31) * ADT_NS_PER_S, UINT32_MAX * ADT_NS_PER_S};
    static const char *const too_late[] = {"4294967296", "18000000000"};

    for (size_t i = 0; i < G_N_ELEMENTS(times); i++) {
        assert_recorded_at(write_packet(times[i]), times[i]);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(too_late); i++) {
        const char *shifted = kit_path("packet.pcapng");
        g_auto(kit_result_t) result = kit_run(
            KIT_ARGS("editcap", "-F", "pcapng", "-t", too_late[i], write_packet(0), shifted), NULL);

        g_assert_cmpint(result.status, ==, 0);
        assert_recorded_at(shifted, ADT_LAST_TIME);
    }
}

static void
test_sequence_window(void)
{
    for (uint32_t past = 0; past <= 1; past++) {
        const uint32_t sequences[] = {SEQUENCE_WINDOW + past, -(SEQUENCE_WINDOW + past)};

        for (size_t i = 0; i < G_N_ELEMENTS(sequences); i++) {
            adt_incarnation_t incarnation = {0};
            const adt_tcp_segment_t segment = {.sequence = sequences[i], .length = 2};

            adt_incarnation_take(&incarnation, ADT_END_CLIENT, &(adt_tcp_segment_t){0});
            g_assert_cmpint(adt_incarnation_take(&incarnation, ADT_END_CLIENT, &segment), ==,
                            past ? ADT_SEGMENT_BETRAYS : ADT_SEGMENT_BELONGS);
        }
    }
}

static void
test_demo_duration(void)
{
    rig_run_t run = rig_start(KIT_ARGS(KIT_ADTDUMP, "demo", "--duration", "31622400"));

    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 0);
    rig_assert_fails(KIT_ARGS(KIT_ADTDUMP, "demo", "--duration", "31622401", "-w", "/dev/null"), 2,
                     "--duration");
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/frame", test_frame);
    g_test_add_func("/stray-bytes", test_stray_bytes);
    g_test_add_func("/line", test_line);
    g_test_add_func("/endless-line", test_endless_line);
    g_test_add_func("/repeated-rows", test_repeated_rows);
    g_test_add_func("/row", test_row);
    g_test_add_func("/columns", test_columns);
    g_test_add_func("/detection", test_detection);
    g_test_add_func("/time-in-a-trace", test_time_in_a_trace);
    g_test_add_func("/time-of-a-packet", test_time_of_a_packet);
    g_test_add_func("/sequence-window", test_sequence_window);
    g_test_add_func("/demo-duration", test_demo_duration);
    return g_test_run();
}
