/* adtdump demo, read by the real tshark.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "kit/kit.h"

static const char *
make(const char *scenario, const char *seed, const char *duration)
{
    g_autofree char *name = g_strdup_printf("%s-%s.pcap", scenario, seed);
    const char *path = kit_path(name);
    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS(KIT_ADTDUMP, "demo", "--scenario", scenario, "--seed", seed, "--fast",
                         "--duration", duration, "-w", path),
                NULL);

    g_assert_cmpint(result.status, ==, 0);
    return path;
}

static void
test_story(void)
{
    static const char *const story[] = {
        "Port Login",
        "VHF Data",
        "LOAD UNLOAD: Not Ready, Medium Not Present",
        "loading",
        "mounted",
        "LOAD UNLOAD: Good",
        "Initiate Recovery",
        "recovery succeeded",
        "cleaning requested",
    };
    g_autofree char *text = kit_tshark(make("library", "1", "10"), KIT_ARGS("-Y", "adt"));
    const char *rest = text;

    for (size_t i = 0; i < G_N_ELEMENTS(story); i++) {
        rest = strstr(rest, story[i]);
        if (rest == NULL) {
            g_error("no \"%s\" in its place in\n%s", story[i], text);
        }
    }
}

/* Each scenario shows what it is named for, and no port is blamed but the guilty one. */
static void
test_scenarios(void)
{
    static const struct {
        const char *name;
        const char *filter;
        const char *violations;
    } scenarios[] = {
        {"library", "frame.time_relative > 40 && adc.vhf.crqst == 1", ""},
        {"polling", "frame.time_relative > 58 && adc.vhf", ""},
        {"busy", "adt.scsi.tmf", ""},
        {"noisy", "adt.recovery.outcome == \"succeeded\"", ""},
        {"drop-off", "adt.recovery.outcome == \"failed\"", ""},
        {"violation", "scsi.status == 2", "sense-missing|2\n"},
        {"hung-command", "frame.time_relative > 58 && adc.vhf", ""},
        {"dead-drive", "frame.time_relative > 58 && adt.iu == 0x02", ""},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(scenarios); i++) {
        const char *capture = make(scenarios[i].name, "1", "60");
        g_autofree char *shown = kit_fields(capture, scenarios[i].filter, "frame.number", NULL);
        g_autofree char *blamed = kit_fields(capture, "adt.violation || _ws.malformed",
                                             "adt.violation adt.violation.by", NULL);

        g_test_message("%s", scenarios[i].name);
        g_assert_cmpstr(shown, !=, "");
        g_assert_cmpstr(blamed, ==, scenarios[i].violations);
    }
}

static GBytes *
contents(const char *path)
{
    char *bytes = NULL;
    gsize length = 0;

    g_assert_true(g_file_get_contents(path, &bytes, &length, NULL));
    return g_bytes_new_take(bytes, length);
}

static void
test_seed(void)
{
    g_autoptr(GBytes) first = contents(make("noisy", "7", "5"));
    g_autoptr(GBytes) again = contents(make("noisy", "7", "5"));
    g_autoptr(GBytes) other = contents(make("noisy", "8", "5"));

    g_assert_true(g_bytes_equal(first, again));
    g_assert_false(g_bytes_equal(first, other));
}

static void
test_live_in_tshark(void)
{
    g_auto(kit_result_t) result = kit_run(KIT_ARGS(KIT_TSHARK, "-i", "adt-demo", "-c", "32"), NULL);

    g_assert_cmpint(result.status, ==, 0);
    g_assert_nonnull(strstr(result.out, "Port Login"));
    g_assert_nonnull(strstr(result.out, "LOAD UNLOAD: Not Ready, Medium Not Present"));
}

/* In real time it takes as long as it says, and gives the frames that --fast gives. */
static void
test_real_time(void)
{
    const char *fields = "adt.sender adt.iu adt.checksum";
    const char *path = kit_path("live.pcap");
    const gint64 start = g_get_monotonic_time();
    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS(KIT_ADTDUMP, "demo", "--duration", "1.5", "-w", path), NULL);

    g_assert_cmpint(result.status, ==, 0);
    g_assert_cmpint(g_get_monotonic_time() - start, >=, 1500000);

    g_autofree char *live = kit_fields(path, NULL, fields, NULL);
    g_autofree char *fast = kit_fields(make("library", "1", "1.5"), NULL, fields, NULL);

    g_assert_cmpstr(live, ==, fast);
}

static void
test_wrong_usage(void)
{
    static const char *const options[] = {"--fast", "--scenario=none", "--seed=4294967296",
                                          "--duration=-1"};
    const char *path = kit_path("unwritten.pcap");

    for (size_t i = 0; i < G_N_ELEMENTS(options); i++) {
        g_auto(kit_result_t) result =
            kit_run(KIT_ARGS(KIT_ADTDUMP, "demo", options[i], "-w", path), NULL);

        g_assert_cmpint(result.status, ==, 2);
        g_assert_cmpstr(result.err, !=, "");
        g_assert_false(g_file_test(path, G_FILE_TEST_EXISTS));
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/demo/story", test_story);
    g_test_add_func("/demo/scenarios", test_scenarios);
    g_test_add_func("/demo/seed", test_seed);
    g_test_add_func("/demo/live-in-tshark", test_live_in_tshark);
    g_test_add_func("/demo/real-time", test_real_time);
    g_test_add_func("/demo/wrong-usage", test_wrong_usage);
    return g_test_run();
}
