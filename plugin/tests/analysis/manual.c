/* doc/proofs.md, doc/conformance.md, the definitions in the source, and the table of rules agree.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/facts.h"
#include "analysis/incident.h"
#include "kit/kit.h"

static char *proofs;
static char *duties;

static void
test_every_violation_has_its_rows(void)
{
    for (adt_rule_id_t id = 0; id < ADT_RULE_COUNT; id++) {
        const adt_rule_t *rule = adt_rule(id);

        if (rule->severity != ADT_SEVERITY_VIOLATION) {
            continue;
        }
        g_autofree char *name = g_strdup_printf("`%s`", rule->name);
        g_autofree char *row = g_strdup_printf("\n| %s | %s |", name, rule->clause);

        if (strstr(proofs, row) == NULL) {
            g_test_fail_printf("no row starts with%s", g_strdelimit(row, "\n", ' '));
        }
        if (adt_rule_applies(id, adt_revision(ADT_REVISION_ADT3)) && strstr(duties, name) == NULL) {
            g_test_fail_printf("no duty is checked by %s", name);
        }
    }
}

static bool
is_known(const char *name)
{
    for (adt_rule_id_t id = 0; id < ADT_RULE_COUNT; id++) {
        if (strcmp(adt_rule(id)->name, name) == 0) {
            return true;
        }
    }
    for (adt_incident_kind_t kind = 0; kind < ADT_INCIDENT_KIND_COUNT; kind++) {
        if (strcmp(adt_incident_name(kind), name) == 0) {
            return true;
        }
    }
    return strcmp(name, adt_cause_name(ADT_CAUSE_ACK_ORDER)) == 0;
}

static void
test_every_name_is_a_rule(void)
{
    g_autoptr(GRegex) names = g_regex_new("`([a-z]+(-[a-z]+)+)`|\n\\| `([a-z]+)` \\|", 0, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    g_autofree char *pages = g_strconcat(proofs, duties, NULL);
    unsigned count = 0;

    for (g_regex_match(names, pages, 0, &match); g_match_info_matches(match);
         g_match_info_next(match, NULL)) {
        g_autofree char *name =
            g_match_info_fetch(match, g_match_info_get_match_count(match) > 3 ? 3 : 1);

        count++;
        if (!is_known(name)) {
            g_test_fail_printf("%s is neither a rule nor a kind of incident", name);
        }
    }
    g_assert_cmpuint(count, >=, ADT_RULE_COUNT);
}

static char *
read_rule_sources(void)
{
    const char *folder = KIT_SOURCE_DIR "/plugin/analysis/judge";
    g_autoptr(GDir) dir = g_dir_open(folder, 0, NULL);
    GString *all = g_string_new(NULL);

    g_assert_nonnull(dir);
    for (const char *name; (name = g_dir_read_name(dir)) != NULL;) {
        g_autofree char *path = g_build_filename(folder, name, NULL);
        g_autofree char *text = NULL;

        g_assert_true(g_file_get_contents(path, &text, NULL, NULL));
        g_string_append(all, text);
    }
    return g_string_free(all, FALSE);
}

/* A definition is a comment that starts with the names of its rules and a colon. */
static void
test_every_rule_is_defined(void)
{
    g_autofree char *sources = read_rule_sources();

    for (adt_rule_id_t id = 0; id < ADT_RULE_COUNT; id++) {
        const adt_rule_t *rule = adt_rule(id);
        g_autofree char *pattern = g_strdup_printf(
            "^/\\* ([a-z-]+,[\\s*]+)*%s(,[\\s*]+[a-z-]+)*: %s", rule->name,
            rule->severity == ADT_SEVERITY_VIOLATION ? "[^/]+ Proof: [^/]+ Excuse:" : "");

        if (!g_regex_match_simple(pattern, sources, G_REGEX_MULTILINE, 0)) {
            g_test_fail_printf("%s lacks its definition, or the proof and excuse in it",
                               rule->name);
        }
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_assert_true(g_file_get_contents(KIT_SOURCE_DIR "/doc/proofs.md", &proofs, NULL, NULL));
    g_assert_true(g_file_get_contents(KIT_SOURCE_DIR "/doc/conformance.md", &duties, NULL, NULL));
    g_test_add_func("/manual/every-violation-has-its-rows", test_every_violation_has_its_rows);
    g_test_add_func("/manual/every-name-is-a-rule", test_every_name_is_a_rule);
    g_test_add_func("/manual/every-rule-is-defined", test_every_rule_is_defined);
    return g_test_run();
}
