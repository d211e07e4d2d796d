/* Every rule trips once when it should, names the right port, and stays silent at a near miss.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/cases.h"
#include "analysis/script.h"

#define DISCOVERY "69414454"
#define GROUP     "e000173f"

static const struct {
    adt_rule_id_t rule;
    const char *trip;
    const char *trip_destination;
    const char *near_miss;
} discovery_cases[] = {
    {ADT_RULE_DISCOVERY_LENGTH, DISCOVERY "0000 0005 60800000 00", GROUP,
     DISCOVERY "0000 0004 60800000"},
    {ADT_RULE_DISCOVERY_LENGTH, DISCOVERY "0000 01f8 60800000", GROUP,
     DISCOVERY "0000 0008 60800000 f0020000"},
    {ADT_RULE_DISCOVERY_LENGTH, DISCOVERY "0000 000c 60800000 f0020000", GROUP,
     DISCOVERY "0000 0004 60800000 00000000"},
    {ADT_RULE_DISCOVERY_DESCRIPTOR, DISCOVERY "0000 000c 60800000 01060003 41424301", GROUP,
     DISCOVERY "0000 000c 60800000 01060003 41424300"},
    {ADT_RULE_DISCOVERY_DESCRIPTOR, DISCOVERY "0000 000c 60800000 01060005 41424344", GROUP,
     DISCOVERY "0000 000c 60800000 01060004 41424344"},
    {ADT_RULE_DISCOVERY_DESCRIPTOR_TYPE, DISCOVERY "0000 0008 60800000 40020000", GROUP,
     DISCOVERY "0002 0008 60800000 40020000"},
    {ADT_RULE_DISCOVERY_ADDRESS, DISCOVERY "0000 0004 60800000", "ffffffff",
     DISCOVERY "0100 0004 60800000"},
};

static guint
count_word(const char *text, const char *word)
{
    g_auto(GStrv) words = g_strsplit(text, " ", -1);
    guint count = 0;

    for (char **each = words; *each != NULL; each++) {
        count += strcmp(*each, word) == 0;
    }
    return count;
}

static void
check(const rule_case_t *test, const char *script, guint times)
{
    g_autoptr(GArray) facts = script_run(test->revision, script);
    g_autofree char *all = script_findings(facts, ADT_SEVERITY_GAP);
    g_autofree char *violations = script_findings(facts, ADT_SEVERITY_VIOLATION);
    const bool is_violation = strchr(test->finding, ':') != NULL;

    if (count_word(all, test->finding) != times ||
        strcmp(violations, is_violation && times > 0 ? test->finding : "") != 0) {
        g_test_fail_printf("expected %s %u times, got \"%s\" from: %s", test->finding, times, all,
                           script);
    }
}

static void
test_case(gconstpointer data)
{
    const rule_case_t *test = data;

    check(test, test->trip, 1);
    check(test, test->near_miss, 0);
}

static adt_facts_t
judge(const char *message_hex, const char *destination_hex)
{
    g_autoptr(GByteArray) message = kit_hex(message_hex);
    g_autoptr(GByteArray) destination = kit_hex(destination_hex);
    adt_facts_t facts;

    adt_judge_discovery(message->data, message->len, destination->data, destination->len, &facts);
    return facts;
}

static void
test_discovery(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(discovery_cases); i++) {
        const char *destination = discovery_cases[i].trip_destination;
        const adt_facts_t facts = judge(discovery_cases[i].trip, destination);

        g_assert_cmpuint(facts.finding_count, ==, 1);
        g_assert_cmpint(facts.findings[0].rule, ==, discovery_cases[i].rule);
        g_assert_cmpint(facts.findings[0].by, ==, ADT_ROLE_DRIVE);
        g_assert_cmpuint(judge(discovery_cases[i].near_miss, destination).finding_count, ==, 0);
    }
}

static void
test_every_rule_has_a_case(void)
{
    for (adt_rule_id_t id = 0; id < ADT_RULE_COUNT; id++) {
        const char *name = adt_rule(id)->name;
        bool found = false;

        for (size_t i = 0; i < rule_case_count; i++) {
            const char *finding = rule_cases[i].finding;
            found |= g_str_has_prefix(finding, name) && strcspn(finding, ":") == strlen(name);
        }
        for (size_t i = 0; i < G_N_ELEMENTS(discovery_cases); i++) {
            found |= discovery_cases[i].rule == id;
        }
        if (!found) {
            g_test_fail_printf("no case for %s", name);
        }
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    for (size_t i = 0; i < rule_case_count; i++) {
        g_autofree char *path = g_strdup_printf("/rules/%zu-%s", i, rule_cases[i].finding);
        g_test_add_data_func(path, &rule_cases[i], test_case);
    }
    g_test_add_func("/rules/discovery", test_discovery);
    g_test_add_func("/rules/every-rule-has-a-case", test_every_rule_has_a_case);
    return g_test_run();
}
