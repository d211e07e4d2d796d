/* Every rule and kind of incident is explained, and doc/findings.md says the same.
 *
 * With --update, writes that page instead of testing it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/explain.h"

#include <string.h>

#include "kit/kit.h"

#define PAGE KIT_SOURCE_DIR "/doc/findings.md"

enum {
    PAGE_WIDTH = 120,
    TERMINAL_WIDTH = 79,
};

static const char introduction[] =
    "# Incidents and findings\n\n"
    "An **incident** is what you would put in a ticket: one cause, however many frames it took. A "
    "**finding** is about one frame, and names a rule. Start with the incidents. "
    "`adtcheck --explain NAME` prints any entry of this page.\n\n"
    "| Kind of finding | Filter | Whose trouble |\n|---|---|---|\n"
    "| [Violation](#violations) | `adt.violation` | A port broke the standard. |\n"
    "| [Fault](#faults) | `adt.fault` | The line's or a device's, of a kind that the protocol "
    "provides for. |\n"
    "| [Gap](#gaps) | `adt.gap` | The capture is incomplete, misordered or mislabelled. |\n\n"
    "A finding sits on the frame at which it becomes known, which may be later than the frame it "
    "is about. Clauses are those of ADT-3 revision 3.\n\n"
    "## Incidents\n\n"
    "The port that an incident names is where to look, and only a `breach` blames it. "
    "[Diagnosis](diagnosis.md) says when each is raised.\n";

static const char *const sections[] = {
    [ADT_SEVERITY_VIOLATION] =
        "\n## Violations\n\n`adt.violation.by` names the port: 1 for the automation device, 2 for "
        "the drive, and 0 if the capture cannot tell. Filter on one rule with "
        "`adt.violation == \"payload-too-large\"`. [Proofs](proofs.md) has the evidence that each "
        "needs.\n",
    [ADT_SEVERITY_FAULT] = "\n## Faults\n",
    [ADT_SEVERITY_GAP] = "\n## Gaps\n",
};

/* Breaks the lines that are no rows of a table. */
static void
wrap(char *text)
{
    char *line = text;
    char *space = NULL;

    for (char *at = text; *at != '\0'; at++) {
        if (*at == '\n') {
            line = at + 1;
            space = NULL;
        } else if (*at == ' ') {
            space = at;
        } else if (at - line >= PAGE_WIDTH && *line != '|' && space != NULL) {
            *space = '\n';
            line = space + 1;
        }
    }
}

static void
add_advice(GString *page, const explanation_t *row)
{
    g_string_append_printf(page, "\n- **Usual causes:** %s\n- **What to do:** %s\n", row->causes,
                           row->cure);
}

/* Returns the topic's last row. */
static const explanation_t *
add_topic(GString *page, const explanation_t *topic)
{
    const bool has_clauses = *adt_rule(topic[1].rule)->clause != '\0';
    const explanation_t *row = topic;

    g_string_append_printf(page, "\n### %s\n\n| Rule | Meaning |%s\n|---|---|%s\n", topic->text,
                           has_clauses ? " Clause |" : "", has_clauses ? "---|" : "");
    while (row[1].what == EXPLAINS_RULE) {
        const adt_rule_t *rule = adt_rule((++row)->rule);

        g_assert_cmpint(rule->severity, ==, adt_rule(topic[1].rule)->severity);
        g_string_append_printf(page, "| `%s` | %s |", rule->name, row->text);
        g_string_append_printf(page, has_clauses ? " %s |\n" : "%s\n", rule->clause);
    }
    add_advice(page, topic);
    return row;
}

static char *
make_page(void)
{
    GString *page = g_string_new(introduction);
    const char *section = NULL;

    for (const explanation_t *row = explanations; row->text != NULL; row++) {
        if (row->what == EXPLAINS_INCIDENT) {
            g_string_append_printf(page, "\n### %s\n\n%s\n", explained_name(row), row->text);
            add_advice(page, row);
            continue;
        }
        if (section != sections[adt_rule(row[1].rule)->severity]) {
            section = sections[adt_rule(row[1].rule)->severity];
            g_string_append(page, section);
        }
        row = add_topic(page, row);
    }
    g_string_append(page, "\nThis page is made from `plugin/check/explain.def`:\n\n"
                          "    cmake --build build --target update-findings\n");
    wrap(page->str);
    return g_string_free(page, FALSE);
}

static void
test_page(void)
{
    g_autofree char *fresh = make_page();
    g_autofree char *kept = NULL;

    g_assert_true(g_file_get_contents(PAGE, &kept, NULL, NULL));
    if (strcmp(fresh, kept) != 0) {
        g_test_fail_printf("doc/findings.md is out of date: build the target update-findings");
    }
}

/* NULL if explain() does not know the name. */
static char *
explanation_of(const char *name)
{
    const char *path = kit_path("explanation");
    FILE *out = fopen(path, "w");
    char *text = NULL;

    g_assert_nonnull(out);
    const bool known = explain(out, name);
    g_assert_cmpint(fclose(out), ==, 0);
    g_assert_true(g_file_get_contents(path, &text, NULL, NULL));
    g_assert_cmpint(known, ==, *text != '\0');
    if (!known) {
        g_clear_pointer(&text, g_free);
    }
    return text;
}

static void
expect_explained(const char *name, const char *severity, const char *clause)
{
    unsigned rows = 0;

    for (const explanation_t *row = explanations; row->text != NULL; row++) {
        rows += g_strcmp0(explained_name(row), name) == 0;
    }
    if (rows != 1) {
        g_test_fail_printf("%s has %u rows in plugin/check/explain.def", name, rows);
        return;
    }
    g_autofree char *text = explanation_of(name);
    g_auto(GStrv) lines = g_strsplit(text, "\n", -1);

    g_assert_true(g_str_has_prefix(text, name));
    g_assert_nonnull(strstr(text, severity));
    g_assert_nonnull(strstr(text, clause));
    g_assert_true(g_pattern_match_simple(
        "*\n\nMeaning\n  ?*.\n\nUsual causes\n  ?*.\n\nWhat to do\n  ?*.\n", text));
    g_assert_null(strchr(text, '`'));
    for (char **line = lines + 1; *line != NULL; line++) {
        g_assert_cmpuint(strlen(*line), <=, TERMINAL_WIDTH);
    }
}

static void
test_every_name(void)
{
    for (adt_rule_id_t id = 0; id < ADT_RULE_COUNT; id++) {
        const adt_rule_t *rule = adt_rule(id);

        expect_explained(rule->name, adt_severity_name(rule->severity), rule->clause);
    }
    for (adt_incident_kind_t kind = 0; kind < ADT_INCIDENT_KIND_COUNT; kind++) {
        expect_explained(adt_incident_name(kind), "incident", "");
    }
}

static void
test_other_names(void)
{
    g_assert_null(explanation_of(""));
    g_assert_null(explanation_of("Logins"));
    g_assert_null(explanation_of("login"));
}

static void
test_rule_has_advice_of_its_topic(void)
{
    g_autofree char *text = explanation_of("discovery-address");

    g_assert_true(g_pattern_match_simple("*224.0.23.63*causes*discovery*to do*datagram*", text));
}

int
main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "--update") == 0) {
        g_autofree char *page = make_page();

        return g_file_set_contents(PAGE, page, -1, NULL) ? 0 : 1;
    }
    kit_init(&argc, &argv);
    g_test_add_func("/explain/every-name", test_every_name);
    g_test_add_func("/explain/other-names", test_other_names);
    g_test_add_func("/explain/advice-of-topic", test_rule_has_advice_of_its_topic);
    g_test_add_func("/explain/page", test_page);
    return g_test_run();
}
