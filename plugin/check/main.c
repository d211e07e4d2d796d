/* adtcheck: a pass or a fail for ADT captures, for test rigs and CI.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <locale.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "check/explain.h"
#include "check/html/html.h"
#include "check/report.h"
#include "wire/revision.h"

typedef struct {
    char **allow;
    char *fail_on;
    char *junit;
    char *html;
    gboolean json;
    gboolean summary;
    gboolean all;
    gboolean join;
    char *explain;
    char **preferences;
    char **decode_as;
    char *tshark;
    gboolean list_incidents;
    gboolean list_rules;
    gboolean version;
    char **captures;
} options_t;

/* The reports that go to files; each is NULL unless it is wanted. */
typedef struct {
    FILE *junit;
    FILE *html_file;
    html_t *html;
} files_t;

static bool
parse_options(options_t *options, int argc, char **argv, GError **error)
{
    const GOptionEntry entries[] = {
        {"summary", 0, 0, G_OPTION_ARG_NONE, &options->summary,
         "Print only the incidents (the default on a terminal)", NULL},
        {"all", 0, 0, G_OPTION_ARG_NONE, &options->all,
         "Print every finding too (the default otherwise)", NULL},
        {"fail-on", 0, 0, G_OPTION_ARG_STRING, &options->fail_on,
         "Fail on this or worse: violation (default), outage, fault or gap", "LEVEL"},
        {"allow", 0, 0, G_OPTION_ARG_STRING_ARRAY, &options->allow,
         "Never fail on these rules or kinds of incident; may be repeated", "NAME[,NAME]"},
        {"join", 0, 0, G_OPTION_ARG_NONE, &options->join,
         "Judge the rotated files of one run as one capture", NULL},
        {"json", 0, 0, G_OPTION_ARG_NONE, &options->json, "Print JSON in place of text", NULL},
        {"junit", 0, 0, G_OPTION_ARG_FILENAME, &options->junit, "Also write JUnit XML", "FILE"},
        {"html", 0, 0, G_OPTION_ARG_FILENAME, &options->html,
         "Also write a report with pictures, in one file", "FILE"},
        {"preference", 'o', 0, G_OPTION_ARG_FILENAME_ARRAY, &options->preferences,
         "Set a Wireshark preference, as with tshark -o", "NAME:VALUE"},
        {"decode-as", 'd', 0, G_OPTION_ARG_STRING_ARRAY, &options->decode_as,
         "As with tshark -d, such as tcp.port==5000,iadt", "RULE"},
        {"tshark", 0, 0, G_OPTION_ARG_FILENAME, &options->tshark,
         "The tshark to run (default: $ADTCHECK_TSHARK, or from PATH)", "PROGRAM"},
        {"explain", 0, 0, G_OPTION_ARG_STRING, &options->explain,
         "Say what a rule or a kind of incident means, and what to do", "NAME"},
        {"list-incidents", 0, 0, G_OPTION_ARG_NONE, &options->list_incidents,
         "List the kinds of incident", NULL},
        {"list-rules", 0, 0, G_OPTION_ARG_NONE, &options->list_rules, "List the rules", NULL},
        {"version", 0, 0, G_OPTION_ARG_NONE, &options->version, "Show the version", NULL},
        {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &options->captures, NULL, NULL},
        {0},
    };
    g_autoptr(GOptionContext) context = g_option_context_new("CAPTURE...");

    g_option_context_set_summary(
        context, "Says what went wrong in ADT captures, and gives each a pass or a fail.");
    g_option_context_set_description(
        context, "Exit status: 0 passed, 1 failed, 2 could not judge or wrong usage.");
    g_option_context_add_main_entries(context, entries, NULL);
    return g_option_context_parse(context, &argc, &argv, error);
}

static bool
is_known(const char *name)
{
    for (adt_rule_id_t id = 0; id < ADT_RULE_COUNT; id++) {
        if (strcmp(name, adt_rule(id)->name) == 0) {
            return true;
        }
    }
    for (adt_incident_kind_t kind = 0; kind < ADT_INCIDENT_KIND_COUNT; kind++) {
        if (strcmp(name, adt_incident_name(kind)) == 0) {
            return true;
        }
    }
    return false;
}

static bool
refuse_name(const char *name, GError **error)
{
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "no rule or kind of incident is called \"%s\"; --list-rules and --list-incidents "
                "show them",
                name);
    return false;
}

/* An outage ranks between a violation and a fault. */
static bool
set_gate(policy_t *policy, const char *level, GError **error)
{
    const bool outage = strcmp(level, "outage") == 0;

    if (!severity_from_name(outage ? "violation" : level, &policy->fail_on)) {
        g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                    "--fail-on takes violation, outage, fault or gap, not \"%s\"", level);
        return false;
    }
    policy->fail_on_outage = outage || policy->fail_on < ADT_SEVERITY_VIOLATION;
    return true;
}

static bool
fill_policy(policy_t *policy, const options_t *options, GError **error)
{
    if (!set_gate(policy, options->fail_on != NULL ? options->fail_on : "violation", error)) {
        return false;
    }
    for (char **list = options->allow; list != NULL && *list != NULL; list++) {
        g_auto(GStrv) names = g_strsplit(*list, ",", -1);

        for (char **name = names; *name != NULL; name++) {
            if (!is_known(*name)) {
                return refuse_name(*name, error);
            }
            g_hash_table_add(policy->allowed, g_strdup(*name));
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

    fprintf(stderr, COMPLAINT_PREFIX "%s\n", line);
    return OUTCOME_NOT_JUDGED;
}

static bool
is_brief(const options_t *options)
{
    return !options->json && (options->summary || (!options->all && isatty(STDOUT_FILENO) != 0));
}

static void
print_verdict(const options_t *options, const verdict_t *verdict)
{
    const bool on_terminal = isatty(STDOUT_FILENO) != 0;
    const unsigned captures = options->join ? 1 : g_strv_length(options->captures);
    const layout_t layout = {
        .wrapped = on_terminal,
        .lines = on_terminal && !options->all ? MAX(SCREEN_LINES / captures, 1) : 0,
        .among_others = captures > 1,
    };

    if (options->json) {
        json_verdict(verdict);
    } else if (on_terminal || options->summary) {
        summary_verdict(verdict, &layout);
    } else {
        text_verdict(verdict);
    }
}

static outcome_t
judge_and_report(const options_t *options, const capture_t *capture, const policy_t *policy,
                 const files_t *files)
{
    g_autoptr(GPtrArray) command = tshark_command(options);
    finding_fn print = is_brief(options) ? NULL : text_finding;

    if (options->json) {
        json_begin_capture(capture);
        print = json_finding;
    }
    g_autoptr(portrait_t) portrait = files->html != NULL ? portrait_new() : NULL;
    verdict_t verdict = judge(command, capture, policy, print, portrait);
    char *const complaints[] = {warning_about(&verdict), complaint_about(&verdict)};

    if (files->junit != NULL) {
        junit_verdict(files->junit, &verdict);
    }
    if (files->html != NULL) {
        html_verdict(files->html, &verdict, portrait);
    }
    print_verdict(options, &verdict);
    fflush(stdout);
    for (size_t i = 0; i < G_N_ELEMENTS(complaints); i++) {
        if (complaints[i] != NULL) {
            complain(complaints[i]);
        }
        g_free(complaints[i]);
    }
    verdict_clear(&verdict);
    return verdict.outcome;
}

/* Somebody watches a live capture, and will end it with Ctrl-C before anything has been printed. */
static bool
is_watched_live(const options_t *options)
{
    struct stat input;

    return is_brief(options) && isatty(STDOUT_FILENO) != 0 &&
           g_strv_equal((const char *const *)options->captures, (const char *const[]){"-", NULL}) &&
           fstat(STDIN_FILENO, &input) == 0 && S_ISFIFO(input.st_mode);
}

static outcome_t
judge_each(const options_t *options, series_t *series, const policy_t *policy, const files_t *files)
{
    outcome_t worst = OUTCOME_PASSED;

    if (series != NULL) {
        return judge_and_report(options, &(capture_t){series_name(series), series}, policy, files);
    }
    if (is_watched_live(options)) {
        tshark_outlast_interrupt();
    }
    for (char **name = options->captures; *name != NULL; name++) {
        const outcome_t outcome =
            judge_and_report(options, &(capture_t){*name, NULL}, policy, files);
        worst = MAX(worst, outcome);
    }
    return worst;
}

static bool
is_same_file(FILE *one, FILE *other)
{
    struct stat a;
    struct stat b;

    return fstat(fileno(one), &a) == 0 && fstat(fileno(other), &b) == 0 && S_ISREG(a.st_mode) &&
           a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

static bool
open_files(files_t *files, const options_t *options, GError **error)
{
    if (options->junit != NULL) {
        files->junit = report_open("--junit", options->junit, error);
    }
    if (options->html != NULL && *error == NULL) {
        files->html_file = report_open("--html", options->html, error);
    }
    if (files->junit != NULL && files->html_file != NULL &&
        is_same_file(files->junit, files->html_file)) {
        g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                    "--junit and --html name the same file");
    }
    if (*error != NULL) {
        g_clear_pointer(&files->junit, fclose);
        g_clear_pointer(&files->html_file, fclose);
        return false;
    }
    if (files->junit != NULL) {
        junit_begin(files->junit);
    }
    if (files->html_file != NULL) {
        files->html = html_new(options->join ? 1 : g_strv_length(options->captures));
    }
    return true;
}

static outcome_t
close_files(const files_t *files, const options_t *options, outcome_t worst)
{
    g_autoptr(GError) junit_error = NULL;
    g_autoptr(GError) html_error = NULL;

    if (files->junit != NULL) {
        junit_end(files->junit);
        report_close(files->junit, options->junit, &junit_error);
    }
    if (files->html != NULL) {
        html_finish(files->html, files->html_file, &html_error);
        report_close(files->html_file, options->html, html_error == NULL ? &html_error : NULL);
    }
    worst = junit_error != NULL ? complain(junit_error->message) : worst;
    return html_error != NULL ? complain(html_error->message) : worst;
}

static outcome_t
judge_all(const options_t *options)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GHashTable) allowed = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(series_t) series = NULL;
    policy_t policy = {.allowed = allowed};
    files_t files = {0};

    if (fill_policy(&policy, options, &error) && check_revision(options->preferences, &error) &&
        options->join) {
        series = series_new(options->captures, &error);
    }
    if (error != NULL || !open_files(&files, options, &error)) {
        return complain(error->message);
    }
    const outcome_t worst =
        close_files(&files, options, judge_each(options, series, &policy, &files));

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

static void
list_incidents(void)
{
    for (adt_incident_kind_t kind = 0; kind < ADT_INCIDENT_KIND_COUNT; kind++) {
        puts(adt_incident_name(kind));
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
    } else if (options.list_incidents) {
        list_incidents();
    } else if (options.explain != NULL) {
        if (!explain(stdout, options.explain)) {
            refuse_name(options.explain, &error);
            return (int)complain(error->message);
        }
    } else if (options.summary && options.all) {
        return (int)complain("give --summary or --all, not both");
    } else if (options.captures == NULL) {
        return (int)complain("no capture given; see --help");
    } else {
        return (int)judge_all(&options);
    }
    return 0;
}
