/* The plugin never ends the program that has loaded it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "kit/kit.h"

/* The list covers what assert(), g_assert(), g_error() and ws_error() expand to. */
static void
test_imports(void)
{
    static const char fatal[] =
        "^(_?_?(quick_)?[eE]xit|(g_)?abort|v?errx?|error(_at_line)?|raise|kill|__assert\\w*|"
        "g_assert\\w*|g_logv?|g_log_structured\\w*|g_on_error\\w*|ws_log_fatal\\w*)[@ ]";
    g_auto(kit_result_t) nm =
        kit_run(KIT_ARGS("nm", "--dynamic", "--undefined-only", "--portability", PLUGIN), NULL);
    g_auto(GStrv) lines = g_strsplit(nm.out, "\n", -1);

    g_assert_cmpint(nm.status, ==, 0);
    g_assert_nonnull(strstr(nm.out, "proto_register_plugin "));
    for (char **line = lines; *line != NULL; line++) {
        if (g_regex_match_simple(fatal, *line, 0, 0)) {
            g_test_message("the plugin imports %s", *line);
            g_test_fail();
        }
    }
}

/* The first call is for the capture's analysis, and the second for its first link. */
static void
test_no_memory(gconstpointer capture)
{
    static const char *const failing[] = {"ADT_FAILING_CALL=1", "ADT_FAILING_CALL=2"};
    static const char preload[] = "LD_PRELOAD=" NO_MEMORY;

#ifdef __SANITIZE_ADDRESS__
    g_test_skip("AddressSanitizer has its own calloc()");
    return;
#endif
    for (size_t i = 0; i < G_N_ELEMENTS(failing); i++) {
        g_auto(kit_result_t) tshark =
            kit_run(KIT_ARGS("env", preload, failing[i], KIT_TSHARK, "-2Vr", capture), NULL);
        g_auto(kit_result_t) check = kit_run(
            KIT_ARGS("env", preload, failing[i], KIT_ADTCHECK, "--tshark", KIT_TSHARK, capture),
            NULL);

        g_assert_cmpint(tshark.status, ==, 0);
        g_assert_nonnull(strstr(tshark.err, "No memory for an ADT link"));

        /* A capture that was only partly analysed must not pass. */
        g_assert_cmpint(check.status, ==, 2);
        g_assert_nonnull(strstr(check.err, "out of memory"));
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_unsetenv("WIRESHARK_ABORT_ON_DISSECTOR_BUG");
    g_test_add_func("/survival/imports", test_imports);
    g_test_add_data_func("/survival/no-memory/serial",
                         KIT_SOURCE_DIR "/test-captures/annex-b2/capture.pcap", test_no_memory);
    g_test_add_data_func("/survival/no-memory/tcp",
                         KIT_SOURCE_DIR "/test-captures/iadt/capture.pcap", test_no_memory);
    return g_test_run();
}
