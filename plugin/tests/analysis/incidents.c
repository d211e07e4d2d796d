/* Each kind of incident, its near misses, their order, the limits and the bounds.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <stdlib.h>
#include <string.h>

#include "analysis/tale.h"

#define ACCEPT               ":8060008101000480"
#define IDLE                 "01200000"
#define VHF(data)            "D vhf a1 > :" data "; A ack <; "
#define POLLS(count)         "{" #count "| A poll a1 > +500; D ack <; " VHF(IDLE) "}"
#define MINUTES(count, data) "{" #count "| A poll a1 > +59880; D ack <; " VHF(data) "}"
#define UP                   LOGIN POLLS(4) "? event :0900 +80; " /* 23 steps, 2.8 s */
#define TCP_UP               "? open; " LOGIN_TCP "{4| C poll a1 >; S ack <; S vhf a1 >; C ack <; }"
#define DRIVE_LOGIN                                                                                \
    "D login d0; A ack; A login d0 " ACCEPT "; D ack; D login d0 " ACCEPT "; A ack; "
#define TRIES(count)  "{" #count "| A login +700; }"
#define TRY_LATER(ms) "? event :0900 +" #ms "; "
#define FAILS         "A poll a1 > +500; A ir = +150; A ir = +150; "
#define RESENT        "A ir = +150; D irack <; A poll a1 =; D ack <; " VHF(IDLE)
#define DAMAGED_POLL  "A poll a1 > bad +500; " RESENT
#define LATE_ACK                                                                                   \
    "A poll a1 > +500; A ir = +150; D ack <; D irack <; " VHF(IDLE) "A poll a1 =; D ack <; "
#define BUSY(ms)                                                                                   \
    "A poll a1 > +500; D nak < :c1 +1; A ir = +" #ms "; D irack <; A poll a1 =; D ack <; " VHF(IDLE)
#define CDB(start)                                                                                 \
    ":00000000" start "0000000000000000000000"                                                     \
    "00001000"
#define COMMAND(start) "A cmd a2 > " CDB(start) "; D ack <; "
#define INQUIRY        COMMAND("1200000024")
#define LOAD           COMMAND("1b00000001")
#define MOVE           "D cmd d2 > " CDB("a500000000") "; A ack <; "
#define REFUSED        "A cmd a2 >; D nak < :40; "
#define GOOD           "D rsp a2 >; A ack <; "
#define NO_SENSE       "D rsp a2 > :00020000; A ack <; "
#define SENSE(key, code)                                                                           \
    "D rsp a2 > :000200127000" key "000000000a00000000" code "00000000; A ack <; "
#define ALERTS(flags) "D data a2 > :00000000000000101200000c00006008" flags "; A ack <; "
#define ABORT         "A tmf a3 > :00000102; D ack <; D rsp a3 >; A ack <; "
#define BAD_SUM(id)                                                                                \
    "A login a" #id " +700; D ack a" #id " bad +10; D login a" #id " " ACCEPT " bad +10; "
#define BAD_SUMS "{2| " BAD_SUM(1) BAD_SUM(2) BAD_SUM(3) BAD_SUM(4) BAD_SUM(5) BAD_SUM(6) "}"
#define LDI      ":020007abffff0000000101b303"

typedef struct {
    const char *name;
    const char *outline;
    const char *words;
    const char *tale;
} tale_t;

static const tale_t tales[] = {
#define TALE(name, outline, words, tale) {"/incidents/" name, outline, words, tale},
#include "analysis/incidents.def"
};

static GArray *
incidents_of(const char *tale)
{
    g_autoptr(listener_t) listener = listener_new(NULL);

    tale_tell(listener, tale);
    return tale_incidents(listener);
}

static void
test_tale(gconstpointer data)
{
    const tale_t *tale = data;
    g_autoptr(GArray) incidents = incidents_of(tale->tale);
    g_autofree char *outline = tale_outline(incidents);
    g_autoptr(GString) words = g_string_new(NULL);

    for (guint i = 0; i < incidents->len; i++) {
        const adt_incident_t *incident = &g_array_index(incidents, adt_incident_t, i);

        g_string_append_printf(words, "%s %s\n", incident->summary, incident->advice);
    }
    g_test_message("%s", words->str);
    if (strcmp(outline, tale->outline) != 0 || strstr(words->str, tale->words) == NULL) {
        g_test_fail_printf("gives \"%s\", expected \"%s\" and \"%s\"", outline, tale->outline,
                           tale->words);
    }
}

/* The poll is step 24, at 3.3 s. Two recoveries and 201 logins follow. */
static void
test_figures(void)
{
    g_autoptr(listener_t) listener = listener_new(NULL);

    tale_tell(listener, UP FAILS TRIES(201));

    size_t count = 0;
    adt_incident_t *silence = adt_analysis_incidents(listener->analysis, ADT_NS_PER_S, &count);

    g_assert_cmpuint(count, ==, 1);
    g_assert_cmpuint(silence->link, ==, 0);
    g_assert_cmpint(silence->rule, ==, ADT_RULE_COUNT);
    g_assert_cmpuint(silence->count, ==, 204);
    g_assert_cmpuint(silence->first, ==, 24);
    g_assert_cmpuint(silence->last, ==, 227);
    g_assert_cmpint(silence->start, ==, 2300 * ADT_NS_PER_MS);
    g_assert_cmpint(silence->duration, ==, (300 + 201 * 700) * ADT_NS_PER_MS);
    g_assert_nonnull(strstr(silence->summary, "at 2.30 s"));
    free(silence);

    /* It is known at the first login. */
    for (int step = 1; step <= 227; step++) {
        g_assert_cmpuint(script_facts(listener->facts, step)->incident_count, ==, step >= 27);
    }
}

static void
test_a_breach_starts_at_its_first_sign(void)
{
    g_autoptr(GArray) incidents = incidents_of(BAD_SUMS);
    const adt_incident_t *breach = &g_array_index(incidents, adt_incident_t, 0);

    g_assert_cmpint(breach->rule, ==, ADT_RULE_FRAME_CHECKSUM);
    g_assert_cmpuint(breach->first, <=, 3);
    g_assert_cmpint(breach->start, ==, (690 + 10 * (int64_t)breach->first) * ADT_NS_PER_MS);
}

static void
test_healthy_frames_are_not_marked(void)
{
    g_autoptr(listener_t) listener = listener_new(NULL);

    tale_tell(listener, UP "{10| " DAMAGED_POLL POLLS(9) "}");
    for (int step = 1; step <= (int)listener->facts->len; step++) {
        const adt_facts_t *facts = script_facts(listener->facts, step);

        g_assert_true(
            facts->incident_count == 0 ||
            (facts->finding_count > 0 && facts->findings[0].rule == ADT_RULE_CORRUPT_FRAME));
    }
}

static void
test_limits(void)
{
    static const struct {
        uint32_t seconds;
        const char *outline;
    } cases[] = {{10, "unanswered:D!!"}, {20, ""}, {0, ""}};

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(listener_t) listener = listener_new(NULL);

        adt_analysis_set_limit(listener->analysis, ADT_LIMIT_COMMAND, cases[i].seconds);
        tale_tell(listener,
                  cases[i].seconds != 0 ? UP INQUIRY POLLS(25) : UP INQUIRY POLLS(500) ABORT);

        g_autoptr(GArray) incidents = tale_incidents(listener);
        g_autofree char *outline = tale_outline(incidents);

        g_assert_cmpstr(outline, ==, cases[i].outline);
    }
}

/* However often trouble recurs, it takes no more incidents, and the last outage is not lost. */
static void
test_bounds(void)
{
    g_autoptr(GArray) incidents = incidents_of(UP "{200| " DRIVE_LOGIN POLLS(20) LOAD SENSE(
        "04", "4400") FAILS TRIES(20) LOGIN POLLS(20) "}" FAILS TRIES(5));
    g_autofree char *outline = tale_outline(incidents);

    g_assert_cmpstr(outline, ==, "silence:D!! device-error:D restart:D");
    g_assert_nonnull(strstr(g_array_index(incidents, adt_incident_t, 0).summary, "201 times"));
    for (guint i = 0; i < incidents->len; i++) {
        g_assert_cmpuint(g_array_index(incidents, adt_incident_t, i).index, <, 3);
        g_assert_cmpuint(g_array_index(incidents, adt_incident_t, i).count, >=, 200);
    }
}

/* The server drops each new connection just after its login. */
static void
test_connections_are_one_story(void)
{
    g_autoptr(GString) tale = g_string_new(NULL);
    g_auto(GStrv) steps = g_strsplit("? open; " LOGIN_TCP "S event :0701", ";", -1);

    for (unsigned link = 0; link < 9; link++) {
        for (char **step = steps; *step != NULL; step++) {
            g_string_append_printf(tale, "%s link%u;", *step, link);
        }
    }
    g_autoptr(GArray) incidents = incidents_of(tale->str);
    g_autofree char *outline = tale_outline(incidents);

    g_assert_cmpstr(outline, ==, "login-loop:D!!");
    g_assert_cmpuint(g_array_index(incidents, adt_incident_t, 0).link, ==, 0);
}

static void
test_links_are_apart(void)
{
    g_autoptr(GArray) incidents = incidents_of(UP "{9| A login link1 +700; " POLLS(1) "}");
    g_autofree char *outline = tale_outline(incidents);

    g_assert_cmpstr(outline, ==, "never-up:D!!");
    g_assert_cmpuint(g_array_index(incidents, adt_incident_t, 0).link, ==, 1);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    for (size_t i = 0; i < G_N_ELEMENTS(tales); i++) {
        g_test_add_data_func(tales[i].name, &tales[i], test_tale);
    }
    g_test_add_func("/incidents/figures", test_figures);
    g_test_add_func("/incidents/a-breach-starts-at-its-first-sign",
                    test_a_breach_starts_at_its_first_sign);
    g_test_add_func("/incidents/healthy-frames-are-not-marked", test_healthy_frames_are_not_marked);
    g_test_add_func("/incidents/limits", test_limits);
    g_test_add_func("/incidents/bounds", test_bounds);
    g_test_add_func("/incidents/connections-are-one-story", test_connections_are_one_story);
    g_test_add_func("/incidents/links-are-apart", test_links_are_apart);
    return g_test_run();
}
