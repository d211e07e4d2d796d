/* Every rule reaches the user: as a field with its culprit, and as an expert item, in one pass or
 * two.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/cases.h"
#include "analysis/script.h"
#include "kit/capture.h"

enum {
    LINKS_PER_CASE = 2
};

/* One capture of all the scripts that trip a rule of a revision, each on links of its own. */
static const char *
write_cases(const char *revision, GPtrArray *cases)
{
    kit_capture_t *capture = kit_capture_new("cases.pcap", ADT_RECORD_LINK_TYPE);
    int64_t start = 0;

    for (size_t i = 0; i < rule_case_count; i++) {
        if (g_strcmp0(rule_cases[i].revision, revision) != 0) {
            continue;
        }
        g_autoptr(GArray) steps = script_parse(rule_cases[i].trip);

        for (guint at = 0; at < steps->len; at++) {
            script_step_t *step = &g_array_index(steps, script_step_t, at);

            step->record.link += cases->len * LINKS_PER_CASE;
            kit_capture_record(capture, start + step->time, &step->record, step->body->data,
                               step->body->len);
        }
        start += 100 * ADT_NS_PER_S;
        g_ptr_array_add(cases, (gpointer)&rule_cases[i]);
    }
    return kit_capture_close(capture);
}

static void
check_case(const rule_case_t *test, guint index, char **lines)
{
    const char *culprit = strchr(test->finding, ':');
    g_autofree char *name = g_strndup(test->finding, strcspn(test->finding, ":"));
    unsigned found = 0;

    for (char **line = lines; **line != '\0'; line++) {
        g_auto(GStrv) fields = g_strsplit(*line, "|", -1);
        g_auto(GStrv) rules = g_strsplit(fields[1], ",", -1);

        if (g_ascii_strtoull(fields[0], NULL, 0) / LINKS_PER_CASE != index ||
            !g_strv_contains((const char *const *)rules, name)) {
            continue;
        }
        found++;
        g_assert_cmpstr(fields[2], ==, culprit == NULL ? "" : name);
        g_assert_cmpstr(fields[3], ==, culprit == NULL ? "" : culprit[1] == 'A' ? "1" : "2");
        for (adt_rule_id_t id = 0; id < ADT_RULE_COUNT; id++) {
            if (strcmp(adt_rule(id)->name, name) == 0) {
                g_assert_nonnull(strstr(fields[4], adt_rule(id)->summary));
            }
        }
    }
    if (found != 1) {
        g_test_fail_printf("tshark shows %s %u times", name, found);
    }
}

static void
test_revision(gconstpointer revision)
{
    static const char fields[] =
        "adt.record.link adt.finding.rule adt.violation adt.violation.by _ws.expert.message";
    g_autoptr(GPtrArray) cases = g_ptr_array_new();
    const char *capture = write_cases(revision, cases);
    g_autofree char *preference =
        g_strconcat("adt.revision:", revision != NULL ? revision : "adt-3", NULL);
    g_autofree char *one_pass =
        kit_fields(capture, "adt.finding.rule", fields, KIT_ARGS("-o", preference));
    g_autofree char *two_passes =
        kit_fields(capture, "adt.finding.rule", fields, KIT_ARGS("-o", preference, "-2"));
    g_auto(GStrv) lines = g_strsplit(one_pass, "\n", -1);

    g_assert_cmpstr(one_pass, ==, two_passes);
    g_assert_cmpuint(cases->len, >, 0);
    g_assert_nonnull(lines[0]);
    for (guint i = 0; i < cases->len; i++) {
        check_case(g_ptr_array_index(cases, i), i, lines);
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_data_func("/through-tshark/adt-3", NULL, test_revision);
    g_test_add_data_func("/through-tshark/02-329r2", "02-329r2", test_revision);
    return g_test_run();
}
