/* -z adt,incidents and its window say what adtcheck says, and lead to the frames.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>
#include <unistd.h>

#include "views/scene.h"

#define VIEW "-q", "-z", "adt,incidents"

enum {
    LINKS = 4,
    TERMINAL_WIDTH = 79,
};

static scene_t *scene;
static char *printed;
static GPtrArray *incidents; /* adtcheck's: title, first frame, and summary with advice */

/* The gravest trouble is not the first. */
static scene_t *
make_scene(void)
{
    sim_config_t links[LINKS];

    for (size_t i = 0; i < LINKS; i++) {
        links[i] = sim_config_default();
    }
    sim_config_story(&links[0], "power-cycle", ADT_ROLE_AUTOMATION);
    sim_config_story(&links[1], "hung-command", ADT_ROLE_DRIVE);
    sim_config_story(&links[2], "dead", ADT_ROLE_DRIVE);
    links[3].workload = SIM_WORKLOAD_POLLING;
    links[3].breach = "sense-length";
    links[3].breacher = ADT_ROLE_DRIVE;
    links[3].duration = SIM_MS(5000);
    return scene_new(SCENE_SERIAL, links, LINKS);
}

static const char *
part_of(guint incident, size_t part)
{
    return ((char **)incidents->pdata[incident])[part];
}

static void
expect_incidents(const char *text)
{
    g_autoptr(GRegex) fold = g_regex_new("(\\s|What to do:)+", 0, 0, NULL);
    g_autofree char *plain = g_regex_replace_literal(fold, text, -1, 0, " ", 0, NULL);

    for (guint i = 0; i < incidents->len; i++) {
        g_autofree char *wanted =
            g_strdup_printf(" %u. %s %s Filter: ", i + 1, part_of(i, 1), part_of(i, 3));

        if (strstr(plain, wanted) == NULL) {
            g_test_fail_printf("\"%s\" is not in: %s", wanted, plain);
        }
    }
}

static void
test_same_as_adtcheck(void)
{
    g_auto(GStrv) lines = g_strsplit(printed, "\n", -1);

    expect_incidents(printed);
    g_assert_nonnull(strstr(printed, "\n4 incidents"));
    g_assert_nonnull(strstr(printed, "\n4. restart (link 0, look at Automation, frame"));
    g_assert_nonnull(strstr(printed, ". unanswered (outage, link 1, look at Drive, frame"));
    g_assert_nonnull(strstr(printed, ". never-up (outage, link 2, look at Drive, frames"));
    g_assert_nonnull(strstr(printed, ". breach of sense-length (link 3, by Drive, frame"));
    for (char **line = lines; *line != NULL; line++) {
        g_assert_cmpuint(strlen(*line), <=, TERMINAL_WIDTH);
    }
}

/* Not with -i, since dumpcap can hang on a pipe when AddressSanitizer is preloaded. */
static void
test_two_passes_and_pipe(void)
{
    g_autofree char *twice = kit_tshark(scene->path, KIT_ARGS("-2", VIEW));
    g_auto(kit_result_t) piped =
        kit_run(KIT_ARGS("sh", "-c", "f=$1; shift; cat \"$f\" | \"$0\" -r - \"$@\"", KIT_TSHARK,
                         scene->path, VIEW),
                NULL);

    g_assert_cmpstr(twice, ==, printed);
    g_assert_cmpstr(piped.out, ==, printed);
}

/* A hung command has no finding, so only its incident can bring it under the Problems button. */
static void
test_filters(void)
{
    g_autofree char *buttons = NULL;

    g_assert_true(g_file_get_contents(KIT_SOURCE_DIR "/plugin/profile/dfilter_buttons", &buttons,
                                      NULL, NULL));
    g_autoptr(GPtrArray) problems = scene_rows(buttons, "\"Problems\",\"(.*?)\"");
    g_autoptr(GPtrArray) rows = scene_rows(printed, "^ +Filter: (.*)");
    g_auto(GStrv) filters = g_new0(char *, LINKS + 2);

    g_assert_cmpuint(rows->len, ==, LINKS);
    for (guint i = 0; i < LINKS; i++) {
        filters[i] = g_strdup(((char **)rows->pdata[i])[1]);
    }
    filters[LINKS] = g_strdup_printf("adt.link == 1 && (%s)", ((char **)problems->pdata[0])[1]);

    g_auto(GStrv) selected = scene_select(scene->path, (const char *const *)filters);
    for (guint i = 0; i < LINKS; i++) {
        g_autofree char *first = g_strconcat(part_of(i, 2), " ", NULL);

        g_assert_true(g_str_has_prefix(selected[i], first));
    }
    g_assert_cmpstr(selected[LINKS], !=, "");
}

static void
test_window(void)
{
    const char *probe = kit_path(PROBE_FOLDER "/window-probe.so");
    g_autoptr(GPtrArray) filters = scene_rows(printed, "^ +Filter: (.*)");

    g_assert_cmpint(g_mkdir_with_parents(kit_path(PROBE_FOLDER), 0755), ==, 0);
    g_assert_cmpint(symlink(PROBE, probe), ==, 0);
    g_autofree char *text = kit_tshark(scene->path, KIT_ARGS(VIEW));
    g_assert_cmpint(unlink(probe), ==, 0);

    g_assert_true(g_str_has_prefix(text, "window ADT Incidents\nbutton All packets\napply \n"));
    expect_incidents(text);
    for (guint i = 0; i < incidents->len; i++) {
        g_autofree char *press = g_strdup_printf("button Show %u\napply %s\ngo to %s\n", i + 1,
                                                 ((char **)filters->pdata[i])[1], part_of(i, 2));

        g_assert_nonnull(strstr(text, press));
    }
}

static void
test_nothing_to_show(void)
{
    const char *healthy = KIT_SOURCE_DIR "/test-captures/scsi-encapsulation/capture.pcap";
    g_autofree char *none = kit_tshark(healthy, KIT_ARGS(VIEW));
    g_autofree char *no_adt = kit_tshark(healthy, KIT_ARGS("--disable-protocol", "adt", VIEW));
    g_auto(kit_result_t) filtered =
        kit_run(KIT_ARGS(KIT_TSHARK, "-r", healthy, "-q", "-z", "adt,incidents,adt"), NULL);

    g_assert_nonnull(strstr(none, "\nNo incidents.\n"));
    g_assert_nonnull(strstr(no_adt, "no ADT traffic"));
    g_assert_cmpint(filtered.status, !=, 0);
    g_assert_nonnull(strstr(filtered.err, "takes no filter"));
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    scene = make_scene();
    printed = kit_tshark(scene->path, KIT_ARGS(VIEW));

    g_auto(kit_result_t) check =
        kit_run(KIT_ARGS(KIT_ADTCHECK, "--tshark", KIT_TSHARK, scene->path), NULL);
    incidents = scene_rows(check.out, ": incident (.*?frames? (\\d+).*?\\)): (.*)");
    g_assert_cmpuint(incidents->len, ==, LINKS);

    g_test_add_func("/incidents/same-as-adtcheck", test_same_as_adtcheck);
    g_test_add_func("/incidents/two-passes-and-pipe", test_two_passes_and_pipe);
    g_test_add_func("/incidents/filters", test_filters);
    g_test_add_func("/incidents/window", test_window);
    g_test_add_func("/incidents/nothing-to-show", test_nothing_to_show);
    return g_test_run();
}
