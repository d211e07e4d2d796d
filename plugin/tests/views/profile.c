/* The ADT profile: it loads, and its colours, buttons and graphs select what they are named for.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "views/scene.h"

#define PROFILE KIT_SOURCE_DIR "/plugin/profile"
#define RECORDS KIT_SOURCE_DIR "/test-captures/records-version-1/capture.pcap"

enum {
    MAX_ARGUMENTS = 16
};

typedef struct {
    const char *name;
    scene_test_fn holds;
} claim_t;

/* A polled drive that loads, with a failed command, a NAK, corruption, a logout and a violation. */
static scene_t *
make_scene(scene_kind_t kind)
{
    static const sim_step_t script[] = {
        {SIM_MS(500), ADT_ROLE_AUTOMATION, SIM_DO_INQUIRY, 0},
        {SIM_MS(700), ADT_ROLE_AUTOMATION, SIM_DO_BAD_COMMAND, 0},
        {SIM_MS(900), ADT_ROLE_DRIVE, SIM_DO_INSERT, 0},
        {SIM_MS(1200), ADT_ROLE_AUTOMATION, SIM_DO_LOAD, 0},
        {SIM_MS(4000), ADT_ROLE_AUTOMATION, SIM_DO_WRITE_BUFFER, 0},
        {SIM_MS(8000), ADT_ROLE_AUTOMATION, SIM_DO_LOGOUT, 0},
        {SIM_MS(11000), ADT_ROLE_AUTOMATION, SIM_DO_RESET, 0},
    };
    sim_config_t link = sim_config_default();

    memcpy(link.script, script, sizeof script - (kind == SCENE_TCP ? 2 * sizeof *script : 0));
    link.baud = kind == SCENE_TCP ? 0 : link.baud;
    link.workload = SIM_WORKLOAD_POLLING;
    link.poll_interval = SIM_MS(330);
    link.duration = SIM_MS(8000);
    link.faults[0] = (sim_fault_t){SIM_FAULT_BUSY, ADT_ROLE_AUTOMATION, ADT_IU_VHF_REQUEST,
                                   .after = SIM_MS(4500)};
    if (kind != SCENE_TCP) {
        link.faults[1] =
            (sim_fault_t){SIM_FAULT_CORRUPT, ADT_ROLE_DRIVE, ADT_IU_ACK, .after = SIM_MS(5200)};
    }
    link.breach = "sense-length";
    link.breacher = ADT_ROLE_DRIVE;
    link.breach_time = SIM_MS(6500);
    return scene_new(kind, &link, 1);
}

#define CLAIM(name, condition)                                                                     \
    static bool name(const scene_t *scene G_GNUC_UNUSED, const sighting_t *seen,                   \
                     const void *context G_GNUC_UNUSED)                                            \
    {                                                                                              \
        return (condition);                                                                        \
    }
#define IS(claim) claim(scene, seen, NULL)

static bool
is_iu(const sighting_t *seen, adt_iu_t first, adt_iu_t last)
{
    return !seen->corrupt && seen->frame->iu >= first && seen->frame->iu <= last;
}

static bool
is_session_iu(adt_iu_t iu)
{
    return iu == ADT_IU_LOGIN || iu == ADT_IU_LOGOUT || iu == ADT_IU_RESET;
}

/* The VHF Data IU before this one, or NULL. */
static const sim_frame_t *
last_report(const scene_t *scene, const sighting_t *seen)
{
    for (uint64_t number = seen->frame->number - 1; number > 0; number--) {
        const sighting_t *before = scene_frame(scene, seen->link, number);

        if (is_iu(before, ADT_IU_VHF_DATA, ADT_IU_VHF_DATA)) {
            return before->frame;
        }
    }
    return NULL;
}

CLAIM(violation, seen->frame->breach)
CLAIM(fault, seen->corrupt || seen->frame->iu == ADT_IU_NAK ||
                 (seen->frame->recovery != NULL && seen->frame->recovery->cause != SIM_CAUSE_NAK))
CLAIM(finding, IS(violation) || IS(fault))
CLAIM(recovery, scene_in_recovery(scene, seen))
CLAIM(problem, IS(finding) || IS(recovery))
CLAIM(ack, is_iu(seen, ADT_IU_ACK, ADT_IU_ACK))
CLAIM(not_ack, !IS(ack))
CLAIM(scsi, is_iu(seen, ADT_IU_COMMAND, ADT_IU_COMMAND_EXPANDED))
CLAIM(failure, is_iu(seen, ADT_IU_RESPONSE, ADT_IU_RESPONSE) && seen->frame->exchange->status != 0)
CLAIM(session, !seen->corrupt && is_session_iu(seen->frame->iu))
CLAIM(login, seen->frame->exchange != NULL && is_session_iu(seen->frame->exchange->iu))
CLAIM(report, is_iu(seen, ADT_IU_VHF_DATA, ADT_IU_VHF_DATA))
CLAIM(change,
      IS(report) && last_report(scene, seen) != NULL &&
          memcmp(last_report(scene, seen)->payload, seen->frame->payload, ADT_VHF_SIZE) != 0)
CLAIM(in_poll, seen->frame->exchange != NULL && seen->frame->exchange->iu == ADT_IU_VHF_REQUEST)
CLAIM(news,
      !IS(in_poll) || IS(problem) || IS(change) || (IS(report) && last_report(scene, seen) == NULL))
CLAIM(from_automation, !seen->corrupt && seen->frame->sender == ADT_ROLE_AUTOMATION)
CLAIM(from_drive, !seen->corrupt && seen->frame->sender == ADT_ROLE_DRIVE)
CLAIM(answer, !seen->corrupt && seen->frame->answers != 0)

static GPtrArray *
read_rows(const char *path, const char *pattern)
{
    g_autofree char *text = NULL;

    g_assert_true(g_file_get_contents(path, &text, NULL, NULL));
    return scene_rows(text, pattern);
}

/* Each row of a table begins with a switch, a name and a filter. */
static void
check_table(const scene_t *scene, const char *path, const claim_t *claims, size_t count)
{
    g_autoptr(GPtrArray) rows = read_rows(path, "^\"\\w+\",\"(.*?)\",\"(.*?)\",");
    g_auto(GStrv) filters = g_new0(char *, count + 1);

    g_assert_cmpuint(rows->len, ==, count);
    for (size_t i = 0; i < count; i++) {
        char **row = rows->pdata[i];

        g_assert_cmpstr(row[1], ==, claims[i].name);
        filters[i] = g_strdup_printf("adt && (%s)", row[2]); /* not TCP's handshake */
    }
    g_auto(GStrv) selected = scene_select(scene->path, (const char *const *)filters);

    for (size_t i = 0; i < count; i++) {
        g_autofree char *expected = scene_packets(scene, claims[i].holds, NULL);

        g_test_message("%s", claims[i].name);
        g_assert_cmpstr(expected, !=, "");
        g_assert_cmpstr(selected[i], ==, expected);
    }
}

static void
test_buttons(gconstpointer kind)
{
    static const claim_t claims[] = {
        {"Problems", problem}, {"Hide ACKs", not_ack}, {"Hide unchanged polls", news},
        {"SCSI", scsi},        {"Login", login},
    };
    g_autoptr(scene_t) scene = make_scene(GPOINTER_TO_UINT(kind));

    check_table(scene, PROFILE "/dfilter_buttons", claims, G_N_ELEMENTS(claims));
}

static void
test_graphs(void)
{
    static const claim_t claims[] = {
        {"Payload bytes from the automation device", from_automation},
        {"Payload bytes from the drive", from_drive},
        {"Mean ACK time (microseconds)", answer},
        {"Longest ACK time (microseconds)", answer},
        {"Findings", finding},
    };
    g_autoptr(scene_t) scene = make_scene(SCENE_SERIAL);

    check_table(scene, PROFILE "/io_graphs", claims, G_N_ELEMENTS(claims));
}

/* What tshark prints with the profile, of which it must have no complaint. */
static char *
with_profile(const char *capture, const char *const *arguments)
{
    const char *argv[MAX_ARGUMENTS] = {KIT_TSHARK, "-r", capture};

    memcpy(argv + 3, arguments, g_strv_length((char **)arguments) * sizeof *arguments);
    g_setenv("WIRESHARK_CONFIG_DIR", PROFILE, TRUE);

    g_auto(kit_result_t) result = kit_run(argv, NULL);

    g_unsetenv("WIRESHARK_CONFIG_DIR");
    g_assert_cmpint(result.status, ==, 0);
    g_assert_cmpstr(result.err, ==, "");
    return g_steal_pointer(&result.out);
}

#define COLOURS "-2", "--color", "-T", "fields", "-e", "frame.coloring_rule.name"

static void
test_colours(void)
{
    static const claim_t claims[] = {
        {"Violation", violation},
        {"Fault", fault},
        {"Recovery", recovery},
        {"Failed command", failure},
        {"Drive state change", change},
        {"Login, logout, reset", session},
        {"ACK", ack},
        {"SCSI", scsi},
    };
    g_autoptr(scene_t) scene = make_scene(SCENE_SERIAL);
    g_autofree char *text = with_profile(scene->path, KIT_ARGS(COLOURS));
    g_auto(GStrv) colours = g_strsplit(text, "\n", -1);

    g_assert_cmpuint(g_strv_length(colours), ==, scene->packet_count + 1);
    SCENE_EACH (seen, scene) {
        size_t i = 0;

        while (i < G_N_ELEMENTS(claims) && !claims[i].holds(scene, seen, NULL)) {
            i++;
        }
        g_assert_cmpstr(colours[seen->packet - 1], ==,
                        i < G_N_ELEMENTS(claims) ? claims[i].name : "");
    }
    for (size_t i = 0; i < G_N_ELEMENTS(claims); i++) {
        g_assert_true(g_strv_contains((const char *const *)colours, claims[i].name));
    }
}

/* The two colours that no simulated frame has. */
static void
test_colours_of_events(void)
{
    g_autofree char *text =
        with_profile(RECORDS, KIT_ARGS(COLOURS, "-e", "adt.event", "-Y", "adt.event"));
    g_autofree char *rate = g_strdup_printf("Line event\t%d\n", ADT_EVENT_RATE);
    g_autofree char *loss = g_strdup_printf("Gap\t%d\n", ADT_EVENT_DROPPED);

    g_assert_nonnull(strstr(text, rate));
    g_assert_nonnull(strstr(text, loss));
}

/* An Initiate Recovery ACK fills every column but that of the exchange. */
static void
test_columns(void)
{
    const sim_config_t link = sim_config_annex_b(2, 1);
    g_autoptr(scene_t) scene = scene_new(SCENE_SERIAL, &link, 1);
    g_autofree char *text = with_profile(scene->path, KIT_ARGS("-T", "tabs"));
    g_autoptr(GPtrArray) rows = scene_rows(
        text, "^ *(\\d+)\t *[\\d.]+\t0\tAutomation\t\t0\t([\\d.]+)\t\tInitiate Recovery ACK");
    g_autoptr(GPtrArray) logins = scene_rows(text, "\t0\t\t\t\tPort Login");

    g_assert_cmpuint(logins->len, >, 0);
    g_assert_cmpuint(rows->len, ==, 1);

    char **row = rows->pdata[0];
    const sighting_t *seen = scene_frame(scene, 0, g_ascii_strtoull(row[1], NULL, 10));
    const int64_t time = seen->time - scene_frame(scene, 0, seen->frame->answers)->time;

    g_assert_cmpfloat_with_epsilon(g_ascii_strtod(row[2], NULL), (double)time / 1e9, 1e-9);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_data_func("/profile/buttons/serial", GUINT_TO_POINTER(SCENE_SERIAL), test_buttons);
    g_test_add_data_func("/profile/buttons/tcp", GUINT_TO_POINTER(SCENE_TCP), test_buttons);
    g_test_add_func("/profile/graphs", test_graphs);
    g_test_add_func("/profile/colours", test_colours);
    g_test_add_func("/profile/colours-of-events", test_colours_of_events);
    g_test_add_func("/profile/columns", test_columns);
    return g_test_run();
}
