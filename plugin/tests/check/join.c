/* adtcheck --join, on files that adtdump has rotated.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/expect.h"

/* What does not depend on how a capture is cut into files. */
#define STORY                                                                                      \
    ".captures[0] | .verdict, .links, (.findings[], .incidents[] | "                               \
    "del(.frame, .file, .first_frame, .first_file, .last_frame, .last_file))"

/* The drive dies at about 3 s, in the second of four files. */
#define DEMO "\"$ADTDUMP\" demo --scenario dead-drive --fast --duration 7.5 -q"

static kit_result_t
shell(const char *script)
{
    return kit_run(KIT_ARGS("bash", "-ec", script, KIT_ADTCHECK), NULL);
}

static char *
output_of(const char *script)
{
    g_auto(kit_result_t) result = shell(script);

    g_assert_cmpstr(result.err, ==, "");
    g_assert_cmpint(result.status, ==, 0);
    return g_steal_pointer(&result.out);
}

static void
test_as_one_capture(void)
{
    g_autofree char *whole = output_of("\"$0\" --json whole.pcap");
    g_autofree char *joined = output_of("\"$0\" --json --join $(ls -r run_*.pcap)");
    g_autofree char *expected = query(whole, STORY);
    g_autofree char *actual = query(joined, STORY);
    g_autofree char *names = query(joined, ".captures[] | .file, .files[]");

    assert_holds(expected, "\"silence\"");
    g_assert_cmpstr(actual, ==, expected);
    assert_matches(names, "run_*.pcap\nrun_00001_*\nrun_00002_*\nrun_00003_*\nrun_00004_*\n");

    /* The last finding is at the capture's last packet, and so at the last file's. */
    g_autofree char *last = query(joined, ".captures[0] | (.findings[-1] | .file, .frame), "
                                          "(.incidents[0] | .last_file, .last_frame)");
    g_autofree char *packets = output_of("capinfos -Trc run_00004_* run_00004_* | tr '\\t' '\\n'");

    g_assert_cmpstr(last, ==, packets);
}

/* dumpcap writes pcapng, may compress, and goes on from 99999 with 0. */
static void
test_ring_buffer(void)
{
    g_autofree char *text =
        output_of("n=99998; for file in run_*.pcap; do\n"
                  "    printf -v name ring_%05d_20260131093000.pcapng $((n++ % 100000))\n"
                  "    editcap $file $name\n"
                  "done\n"
                  "gzip ring_99999_*; \"$0\" --join ring_*");
    g_autofree char *count = output_of("capinfos -Trc ring_00001_* | cut -f 2");
    g_autofree char *expected = g_strdup_printf(
        "ring_99999_20260131093000.pcapng.gz:*\n"
        "ring_*.pcapng: incident silence (outage, link 0, look at Drive, frame * of "
        "ring_99999_20260131093000.pcapng.gz to frame %s of ring_00001_20260131093000.pcapng): *\n"
        "ring_*.pcapng: link 0: * frames, 0 violations, * faults, 0 gaps\n"
        "ring_*.pcapng: passed\n",
        g_strchomp(count));

    assert_matches(text, expected);
}

static void
test_refusals(void)
{
    static const char *const cases[][2] = {
        {"\"$0\" --join run_0000[124]_*", "missing between run_00002_"},
        {"\"$0\" --join run_* whole.pcap", "whole.pcap is not named as a rotated file"},
        {"\"$0\" --join run_* other_00005_20260131093000.pcap", "not of one run"},
        {"\"$0\" --join a_00001_20260131093000 a_00001_20260131093005", "does not follow"},
        {"\"$0\" --join a_00001_20260131093000 a_00002_20260130093000", "does not follow"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        assert_not_judged(shell(cases[i][0]), cases[i][1]);
    }
}

/* Otherwise the next file's first bytes would pass for the rest of the packet. */
static void
test_file_cut_short(void)
{
    g_auto(kit_result_t) result = shell("mkdir cut; cp run_* cut; truncate -s -1 cut/run_00003_*\n"
                                        "\"$0\" --join cut/*");

    g_assert_cmpint(result.status, ==, 2);
    assert_matches(result.err, "adtcheck: cannot judge cut/run_*.pcap: cannot join "
                               "cut/run_00003_*: it is cut short\n");
    assert_holds(result.out, "incident silence");
    g_assert_null(strstr(result.out, "run_00004_"));
}

int
main(int argc, char **argv)
{
    expect_init(&argc, &argv);
    g_setenv("ADTDUMP", KIT_ADTDUMP, TRUE);
    g_free(output_of(DEMO " -w whole.pcap; " DEMO " --rotate-time 1.9 -w run.pcap"));
    g_test_add_func("/join/as-one-capture", test_as_one_capture);
    g_test_add_func("/join/ring-buffer", test_ring_buffer);
    g_test_add_func("/join/refusals", test_refusals);
    g_test_add_func("/join/file-cut-short", test_file_cut_short);
    return g_test_run();
}
