/* adtdump import and the interface adt-file, as users meet them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <pty.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "link.h"

#define POLL "5b 20 11 00 00 ce 5d"
#define ACK  "5b 00 01 00 00 fe 5d"

#define TRACE   "2.5 D " POLL "\n1.000000001 ? " ACK "\n1.000000001 A " ACK "\n"
#define RECORDS "2.500000000 D " POLL "\n1.000000001 ? " ACK "\n1.000000001 A " ACK "\n"

static char *
contents(const char *path)
{
    char *text = NULL;

    g_assert_true(g_file_get_contents(path, &text, NULL, NULL));
    return text;
}

static void
test_trace_as_written(void)
{
    g_auto(outcome_t) from_file = harness_adtdump(KIT_ARGS(kit_write("t", TRACE)), NULL);
    g_auto(outcome_t) from_stdin = harness_adtdump(KIT_ARGS("-"), TRACE);

    g_assert_cmpstr(from_file.records, ==, RECORDS);
    g_assert_true(from_file.timed);
    g_assert_cmpstr(from_stdin.records, ==, RECORDS);
    assert_contains(from_stdin.notes, "standard input: read as a text trace");
}

static void
test_damage_is_kept(void)
{
    g_auto(outcome_t) outcome = harness_adtdump(
        KIT_ARGS("--sample-rate", "1k", "--drive", "-"),
        "100-180 uart-1: 5B\n200-280 uart-1: 00\n300-380 uart-1: 01\n400-480 uart-1: 00\n"
        "500-580 uart-1: 00\n600-680 uart-1: FE\n700-780 uart-1: 5D\n800-880 uart-1: 41\n"
        "880-890 uart-1: Frame error\n1000-1010 uart-1: Frame error\n1100-1180 uart-1: 5B\n");

    g_assert_cmpstr(outcome.records, ==,
                    "0.700000000 D " ACK "\n0.800000000 D 41 !\n1.000000000 D event 2/1\n"
                    "1.100000000 D 5b\n");
}

#define LDI          "02 00 03 ab ff ff 04 b1 03"
#define LDI_WITH_SOF "02 00 03 ac 5b 00 0a 03"

static void
test_stray_bytes_keep_their_times(void)
{
    g_auto(outcome_t) lone = harness_text("1 D 41\n2 A " POLL "\n3 D 42\n3.01 D 43\n4 D 44\n"
                                          "5 D 5b 00 01\n9 D 00 00 fe 5d\n",
                                          NULL);
    g_autoptr(GString) trickle = g_string_new("0 A " POLL "\n");

    g_assert_cmpstr(lone.records, ==,
                    "1.000000000 D 41\n2.000000000 A " POLL "\n3.010000000 D 42 43\n"
                    "4.000000000 D 44\n9.000000000 D " ACK "\n");

    for (unsigned ms = 0; ms < 10000; ms += 20) {
        g_string_append_printf(trickle, "%u.%03u D 80\n", ms / 1000, ms % 1000);
    }
    g_auto(outcome_t) garbage = harness_text(trickle->str, NULL);
    g_auto(GStrv) records = g_strsplit(garbage.records, " D ", -1);
    g_auto(GStrv) bytes = g_strsplit(garbage.frames, " 80", -1);
    g_assert_cmpuint(g_strv_length(records) - 1, ==, 10); /* one for each second or so */
    g_assert_cmpuint(g_strv_length(bytes) - 1, ==, 500);
}

static void
test_other_protocols(void)
{
    g_autoptr(GByteArray) raw = kit_hex(LDI LDI);
    g_auto(outcome_t) ldi =
        harness_adtdump(KIT_ARGS("-"), "1 A " LDI_WITH_SOF "\n2 D 06 03\n6 A " LDI "\n");
    g_auto(outcome_t) binary = harness_import(raw->data, raw->len, NULL);
    g_auto(outcome_t) aci = harness_text("1 D 05\n2 D 15\n3 D 15\n", NULL);
    g_auto(outcome_t) library = harness_text("1 A 05\n2 A 15\n3 A 15\n4 D " ACK "\n", NULL);

    g_assert_cmpstr(ldi.records, ==,
                    "1.000000000 A 02 00 03 ac\n1.000000000 A 5b 00 0a 03\n2.000000000 D 06 03\n"
                    "6.000000000 A " LDI "\n");
    assert_contains(ldi.notes, "a port speaks IBM LDI, not ADT");
    g_assert_null(strstr(ldi.notes, "polarity"));
    assert_contains(binary.notes, "IBM LDI");
    assert_contains(aci.notes, "probably speaks HP ACI");
    g_assert_null(strstr(library.notes, "ACI"));
}

static void
test_options(void)
{
    g_auto(outcome_t) outcome = harness_adtdump(
        KIT_ARGS("--format=docklight", "--date-order=dmy", "--drive-channel=tx", "--revision=adt-3",
                 "-"),
        "4/3/2025 10:15:02.104 [TX] - " POLL "\n4/3/2025 10:15:02.109 [RX] - " ACK "\n");

    g_assert_cmpstr(outcome.records, ==,
                    "1741083302.104000000 D " POLL "\n1741083302.109000000 A " ACK "\n");
}

static void
expect_refusal(const char *const *arguments, const char *status, const char *cause)
{
    g_auto(outcome_t) outcome = harness_adtdump(arguments, NULL);

    assert_contains(outcome.error, cause);
    g_assert_true(g_str_has_prefix(outcome.error, status));
}

static void
test_refusals(void)
{
    const char *trace = kit_write("t", TRACE);

    expect_refusal(KIT_ARGS("--format=hex"), "2 ", "either one trace");
    expect_refusal(KIT_ARGS(trace, "--drive", trace), "2 ", "either one trace");
    expect_refusal(KIT_ARGS("--automation=-", "--drive=-"), "2 ", "standard input");
    expect_refusal(KIT_ARGS("--automation", trace, "--drive", trace), "2 ", "the same file");
    expect_refusal(KIT_ARGS(trace, "--sample-rate=0"), "2 ", "--sample-rate");
    expect_refusal(KIT_ARGS(trace, "--format=morse"), "2 ", "saleae");
    expect_refusal(KIT_ARGS(kit_path("absent")), "1 ", "absent");
    expect_refusal(KIT_ARGS(kit_path(".")), "1 ", "directory");
    expect_refusal(KIT_ARGS(kit_write("empty", "")), "1 ", "no ADT frame");
}

static void
test_quoted_text_is_harmless(void)
{
    g_auto(outcome_t) outcome =
        harness_adtdump(KIT_ARGS("-"), "so\x1b[2J on %s\n" TRACE "4 A \x1b\xff%n\n");

    assert_contains(outcome.error, "[2J on %s");
    assert_contains(outcome.error, "%n\" is not a byte");
    g_assert_null(strchr(outcome.error, '\x1b'));
    g_assert_true(g_utf8_validate(outcome.error, -1, NULL));
}

static void
test_good_file_survives(void)
{
    const char *bad = kit_write("bad.txt", TRACE "4 A 5b 0\n");
    const char *output = kit_write("good.pcap", "precious");
    g_auto(kit_result_t) result = kit_run(KIT_ARGS(KIT_ADTDUMP, "import", bad, "-w", output), NULL);
    g_autofree char *kept = contents(output);

    g_assert_cmpint(result.status, ==, 1);
    assert_contains(result.err, "bad.txt:4: \"0\" is not a byte in hex");
    g_assert_cmpstr(kept, ==, "precious");
}

static void
test_output_onto_input(void)
{
    const char *trace = kit_write("own.txt", TRACE);
    const char *alias = kit_path("alias.txt");

    g_assert_cmpint(symlink(trace, alias), ==, 0);
    const char *const *commands[] = {
        KIT_ARGS(KIT_ADTDUMP, "import", trace, "-w", trace),
        KIT_ARGS(KIT_ADTDUMP, "import", "--drive", alias, "-w", trace),
        KIT_ARGS("sh", "-c", "exec \"$0\" import - -w \"$1\" <\"$1\"", KIT_ADTDUMP, trace),
    };
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        g_auto(kit_result_t) result = kit_run(commands[i], NULL);
        g_autofree char *kept = contents(trace);

        g_assert_cmpint(result.status, !=, 0);
        g_assert_cmpstr(kept, ==, TRACE);
    }
}

static const char *
write_long_trace(void)
{
    g_autoptr(GString) text = g_string_new(NULL);

    for (int i = 0; i < 100000; i++) {
        g_string_append_printf(text, "%d A " POLL "\n", i);
    }
    return kit_write("long.txt", text->str);
}

static void
test_no_room_for_spool(void)
{
    g_autofree char *setting = g_strconcat("TMPDIR=", kit_path("absent"), NULL);
    g_auto(kit_result_t) result = kit_run(
        KIT_ARGS("env", setting, KIT_ADTDUMP, "import", write_long_trace(), "-w", kit_path("o")),
        NULL);

    g_assert_cmpint(result.status, ==, 1);
    assert_contains(result.err, "set TMPDIR");
    g_assert_false(g_file_test(kit_path("o"), G_FILE_TEST_EXISTS));
}

static void
test_progress_on_terminal(void)
{
    const char *trace = write_long_trace();
    g_autoptr(GSubprocessLauncher) launcher = g_subprocess_launcher_new(G_SUBPROCESS_FLAGS_NONE);
    g_autoptr(GString) shown = g_string_new(NULL);
    int terminal = -1;
    int far_end = -1;
    char block[256];

    g_assert_cmpint(openpty(&terminal, &far_end, NULL, NULL, NULL), ==, 0);
    g_subprocess_launcher_take_stderr_fd(launcher, far_end);
    g_autoptr(GSubprocess) adtdump = g_subprocess_launcher_spawn(
        launcher, NULL, KIT_ADTDUMP, "import", trace, "-w", kit_path("long.pcap"), NULL);
    g_clear_object(&launcher); /* closes its copy of the far end */
    for (ssize_t count; (count = read(terminal, block, sizeof block)) > 0;) {
        g_string_append_len(shown, block, count);
    }
    close(terminal);
    g_assert_true(g_subprocess_wait_check(adtdump, NULL, NULL));
    assert_contains(shown->str, "%");
}

static void
test_stopped_while_waiting(void)
{
    const char *pipe = kit_path("pipe");

    g_assert_cmpint(mkfifo(pipe, 0600), ==, 0);
    g_autoptr(GSubprocess) adtdump =
        g_subprocess_new(G_SUBPROCESS_FLAGS_STDERR_SILENCE, NULL, KIT_ADTDUMP, "import", pipe, "-w",
                         kit_path("stopped.pcap"), NULL);
    FILE *writer = fopen(pipe, "we"); /* returns once adtdump has opened its end */
    g_assert_nonnull(writer);
    g_subprocess_send_signal(adtdump, SIGTERM);
    g_assert_true(g_subprocess_wait_check(adtdump, NULL, NULL));
    g_assert_false(g_file_test(kit_path("stopped.pcap"), G_FILE_TEST_EXISTS));
    fclose(writer);
}

/* Nothing may rest on made-up times, although the link has a time-out in it. */
static void
test_untimed_in_tshark(void)
{
    g_autoptr(GByteArray) automation = link_raw(ADT_ROLE_AUTOMATION);
    g_autoptr(GByteArray) drive = link_raw(ADT_ROLE_DRIVE);
    const char *capture = kit_path("untimed.pcap");
    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS(KIT_ADTDUMP, "import", "-w", capture, "--automation",
                         harness_write("a", automation->data, automation->len), "--drive",
                         harness_write("d", drive->data, drive->len)),
                NULL);

    g_assert_cmpint(result.status, ==, 0);
    g_autofree char *unfounded =
        kit_fields(capture, "adt.violation || adt.gap || adt.response_time || adt.ack_time",
                   "frame.number", NULL);
    g_autofree char *outcomes =
        kit_fields(capture, "adt.recovery.outcome", "adt.recovery.outcome", NULL);
    g_assert_cmpstr(unfounded, ==, "");
    g_assert_cmpstr(outcomes, ==, "succeeded\n");
}

/* Wireshark shows whatever an extcap writes to standard error as a failure. */
static void
test_extcap_is_silent(void)
{
    const char *trace = kit_write("titled.txt", "A title\n" TRACE);
    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS(KIT_ADTDUMP, "--capture", "--extcap-interface", "adt-file", "--fifo",
                         kit_write("fifo", ""), "--trace", trace),
                NULL);
    g_autofree char *senders = kit_fields(kit_path("fifo"), NULL, "adt.frame_number", NULL);

    g_assert_cmpint(result.status, ==, 0);
    g_assert_cmpstr(result.err, ==, "");
    g_assert_cmpstr(senders, ==, "1\n1\n1\n");
}

static void
test_interface_in_tshark(void)
{
    g_autofree char *setting = g_strconcat(
        "extcap.adt_file.trace:", kit_write("live.txt", "1 A " POLL "\n2 D " ACK), NULL);
    g_auto(kit_result_t) result = kit_run(
        KIT_ARGS(KIT_TSHARK, "-i", "adt-file", "-o", setting, "-T", "fields", "-e", "adt.sender"),
        NULL);

    g_assert_cmpint(result.status, ==, 0);
    g_assert_cmpstr(result.out, ==, "1\n2\n");
}

int
main(int argc, char **argv)
{
    g_setenv("TZ", "UTC", TRUE);
    kit_init(&argc, &argv);
    g_test_add_func("/command/trace-as-written", test_trace_as_written);
    g_test_add_func("/command/damage-is-kept", test_damage_is_kept);
    g_test_add_func("/command/stray-times", test_stray_bytes_keep_their_times);
    g_test_add_func("/command/other-protocols", test_other_protocols);
    g_test_add_func("/command/options", test_options);
    g_test_add_func("/command/refusals", test_refusals);
    g_test_add_func("/command/quoted-text-is-harmless", test_quoted_text_is_harmless);
    g_test_add_func("/command/good-file-survives", test_good_file_survives);
    g_test_add_func("/command/output-onto-input", test_output_onto_input);
    g_test_add_func("/command/no-room-for-spool", test_no_room_for_spool);
    g_test_add_func("/command/progress-on-terminal", test_progress_on_terminal);
    g_test_add_func("/command/stopped-while-waiting", test_stopped_while_waiting);
    g_test_add_func("/command/untimed-in-tshark", test_untimed_in_tshark);
    g_test_add_func("/command/extcap-is-silent", test_extcap_is_silent);
    g_test_add_func("/command/interface-in-tshark", test_interface_in_tshark);
    return g_test_run();
}
