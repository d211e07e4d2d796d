/* adtcheck: a pass or a fail for ADT captures, for test rigs and CI.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <locale.h>
#include <string.h>

#include "check/report.h"
#include "wire/revision.h"

typedef struct {
    char **allow;
    char *fail_on;
    char *junit;
    gboolean json;
    char **preferences;
    char **decode_as;
    char *tshark;
    gboolean list_rules;
    gboolean version;
    char **captures;
} options_t;

static bool
parse_options(options_t *options, int argc, char **argv, GError **error)
{
    const GOptionEntry entries[] = {
        {"fail-on", 0, 0, G_OPTION_ARG_STRING, &options->fail_on,
         "Fail on this or worse: violation (default), fault or gap", "SEVERITY"},
        {"allow", 0, 0, G_OPTION_ARG_STRING_ARRAY, &options->allow,
         "Never fail on these rules; may be repeated", "RULE[,RULE]"},
        {"json", 0, 0, G_OPTION_ARG_NONE, &options->json, "Print JSON in place of text", NULL},
        {"junit", 0, 0, G_OPTION_ARG_FILENAME, &options->junit, "Also write JUnit XML", "FILE"},
        {"preference", 'o', 0, G_OPTION_ARG_FILENAME_ARRAY, &options->preferences,
         "Set a Wireshark preference, as with tshark -o", "NAME:VALUE"},
        {"decode-as", 'd', 0, G_OPTION_ARG_STRING_ARRAY, &options->decode_as,
         "As with tshark -d, such as tcp.port==5000,iadt", "RULE"},
        {"tshark", 0, 0, G_OPTION_ARG_FILENAME, &options->tshark,
         "The tshark to run (default: $ADTCHECK_TSHARK, or from PATH)", "PROGRAM"},
        {"list-rules", 0, 0, G_OPTION_ARG_NONE, &options->list_rules, "List the rules", NULL},
        {"version", 0, 0, G_OPTION_ARG_NONE, &options->version, "Show the version", NULL},
        {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &options->captures, NULL, NULL},
        {0},
    };
    g_autoptr(GOptionContext) context = g_option_context_new("CAPTURE...");

    g_option_context_set_summary(context, "Checks ADT captures against the standard's rules.");
    g_option_context_set_description(
        context, "Exit status: 0 passed, 1 failed, 2 could not judge or wrong usage.");
    g_option_context_add_main_entries(context, entries, NULL);
    return g_option_context_parse(context, &argc, &argv, error);
}

static bool
allow_rule(policy_t *policy, const char *name, GError **error)
{
    for (adt_rule_id_t id = 0; id < ADT_RULE_COUNT; id++) {
        if (strcmp(name, adt_rule(id)->name) == 0) {
            g_hash_table_add(policy->allowed, (gpointer)adt_rule(id)->name);
            return true;
        }
    }
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "no rule is called \"%s\"; --list-rules shows them", name);
    return false;
}

static bool
fill_policy(policy_t *policy, const options_t *options, GError **error)
{
    if (options->fail_on != NULL && !severity_from_name(options->fail_on, &policy->fail_on)) {
        g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                    "--fail-on takes violation, fault or gap, not \"%s\"", options->fail_on);
        return false;
    }
    for (char **list = options->allow; list != NULL && *list != NULL; list++) {
        g_auto(GStrv) names = g_strsplit(*list, ",", -1);

        for (char **name = names; *name != NULL; name++) {
            if (!allow_rule(policy, *name, error)) {
                return false;
            }
        }
    }
    return true;
}

/* tshark would take a misspelt revision for the default, and judge the ports by the wrong rules. */
static bool
check_revision(char **preferences, GError **error)
{
    static const char prefix[] = "adt.revision:";

    for (; preferences != NULL && *preferences != NULL; preferences++) {
        if (g_str_has_prefix(*preferences, prefix) &&
            adt_revision_find(g_strchug(*preferences + strlen(prefix))) == NULL) {
            g_autoptr(GString) names = g_string_new(NULL);

            for (adt_revision_id_t id = 0; id < ADT_REVISION_COUNT; id++) {
                g_string_append_printf(names, " %s", adt_revision(id)->name);
            }
            g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                        "%s names no revision; choose from:%s", *preferences, names->str);
            return false;
        }
    }
    return true;
}

static void
pass_on(GPtrArray *command, const char *option, char **values)
{
    for (; values != NULL && *values != NULL; values++) {
        g_ptr_array_add(command, (gpointer)option);
        g_ptr_array_add(command, *values);
    }
}

static GPtrArray *
tshark_command(const options_t *options)
{
    const char *tshark = options->tshark != NULL ? options->tshark : g_getenv("ADTCHECK_TSHARK");
    GPtrArray *command = g_ptr_array_new();

    g_ptr_array_add(command, (gpointer)(tshark != NULL && *tshark != '\0' ? tshark : "tshark"));
    pass_on(command, "-o", options->preferences);
    pass_on(command, "-d", options->decode_as);
    return command;
}

static outcome_t
complain(const char *message)
{
    g_autofree char *line = printable(message);

    fprintf(stderr, "adtcheck: %s\n", line);
    return OUTCOME_NOT_JUDGED;
}

/* `junit` may be NULL. */
static outcome_t
judge_and_report(const options_t *options, const char *capture, const policy_t *policy, FILE *junit)
{
    g_autoptr(GPtrArray) command = tshark_command(options);

    if (options->json) {
        json_begin_capture(capture);
    }
    verdict_t verdict =
        judge(command, capture, policy, options->json ? json_finding : text_finding);

    if (junit != NULL) {
        junit_verdict(junit, &verdict);
    }
    if (options->json) {
        json_verdict(&verdict);
    } else {
        text_verdict(&verdict);
    }
    if (verdict.error != NULL) {
        g_autofree char *message = g_strdup_printf("cannot judge %s: %s", capture, verdict.error);

        fflush(stdout);
        complain(message);
    }
    verdict_clear(&verdict);
    return verdict.outcome;
}

static outcome_t
judge_all(const options_t *options)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GHashTable) allowed = g_hash_table_new(g_str_hash, g_str_equal);
    policy_t policy = {ADT_SEVERITY_VIOLATION, allowed};
    outcome_t worst = OUTCOME_PASSED;
    FILE *junit = NULL;

    if (fill_policy(&policy, options, &error) && check_revision(options->preferences, &error) &&
        options->junit != NULL) {
        junit = junit_open(options->junit, &error);
    }
    if (error != NULL) {
        return complain(error->message);
    }
    for (char **capture = options->captures; *capture != NULL; capture++) {
        const outcome_t outcome = judge_and_report(options, *capture, &policy, junit);
        worst = MAX(worst, outcome);
    }
    if (junit != NULL && !junit_close(junit, options->junit, &error)) {
        worst = complain(error->message);
        g_clear_error(&error);
    }
    if (options->json) {
        json_finish(worst);
    }
    return check_written(stdout, "standard output", &error) ? worst : complain(error->message);
}

static void
list_rules(void)
{
    for (adt_rule_id_t id = 0; id < ADT_RULE_COUNT; id++) {
        const adt_rule_t *rule = adt_rule(id);

        printf("%-32s %-9s %-11s %s\n", rule->name, adt_severity_name(rule->severity),
               *rule->clause != '\0' ? rule->clause : "-", rule->summary);
    }
}

int
main(int argc, char **argv)
{
    static options_t options; /* its strings last as long as the program */
    g_autoptr(GError) error = NULL;

    setlocale(LC_CTYPE, "");
    setvbuf(stdout, NULL, _IOLBF, 0); /* a rig may be reading along */
    if (!parse_options(&options, argc, argv, &error)) {
        return (int)complain(error->message);
    }
    if (options.version) {
        puts("adtcheck " ADT_VERSION);
    } else if (options.list_rules) {
        list_rules();
    } else if (options.captures == NULL) {
        return (int)complain("no capture given; see --help");
    } else {
        return (int)judge_all(&options);
    }
    return 0;
}
