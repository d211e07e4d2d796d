/* The report for CI servers: JUnit XML, with a suite for each capture and a case for each link.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <errno.h>
#include <inttypes.h>

#include "check/report.h"

/* A suite's counts precede its findings, so those wait in memory. Only this many are quoted. */
enum {
    MAX_QUOTED_IN_LINK = 100,
    MAX_QUOTED_IN_CAPTURE = 10000,
};

typedef struct {
    report_t report;
    const char *path;
    FILE *file;
    GHashTable *quotes; /* a GPtrArray of lines, by link */
    unsigned quoted;
} junit_t;

/* Writes `markup`, then `text` escaped. */
static void
put(const junit_t *junit, const char *markup, const char *text)
{
    g_autofree char *valid = printable(text);
    g_autofree char *escaped = g_markup_escape_text(valid, -1);

    fprintf(junit->file, "%s%s", markup, escaped);
}

static void
begin(report_t *report, const char *capture G_GNUC_UNUSED)
{
    junit_t *junit = (junit_t *)report;

    g_hash_table_remove_all(junit->quotes);
    junit->quoted = 0;
}

static void
quote(report_t *report, const char *capture, const finding_t *finding, standing_t standing)
{
    junit_t *junit = (junit_t *)report;
    GPtrArray *lines = g_hash_table_lookup(junit->quotes, GINT_TO_POINTER(finding->link));

    if (standing != STANDING_FAILS || junit->quoted == MAX_QUOTED_IN_CAPTURE) {
        return;
    }
    if (lines == NULL) {
        lines = g_ptr_array_new_with_free_func(g_free);
        g_hash_table_insert(junit->quotes, GINT_TO_POINTER(finding->link), lines);
    }
    if (lines->len < MAX_QUOTED_IN_LINK) {
        g_ptr_array_add(lines, finding_line(capture, finding));
        junit->quoted++;
    }
}

static void
put_failure(const junit_t *junit, const tally_t *tally, const char *summary)
{
    const GPtrArray *lines = g_hash_table_lookup(junit->quotes, GINT_TO_POINTER(tally->link));
    const guint count = lines != NULL ? lines->len : 0;

    put(junit, "      <failure type=\"findings\" message=\"", summary);
    fputs("\">", junit->file);
    for (guint i = 0; i < count; i++) {
        put(junit, i > 0 ? "\n" : "", lines->pdata[i]);
    }
    if (tally->failing > count) {
        fprintf(junit->file, "\n%" PRIu64 " more not shown", tally->failing - count);
    }
    fputs("</failure>\n", junit->file);
}

static void
begin_case(const junit_t *junit, const char *capture, const char *name)
{
    put(junit, "    <testcase classname=\"", capture);
    put(junit, "\" name=\"", name);
    fputs("\">\n", junit->file);
}

static void
put_link(const junit_t *junit, const char *capture, const tally_t *tally)
{
    g_autofree char *name = link_name(tally->link);
    g_autofree char *summary = tally_line(tally);

    begin_case(junit, capture, name);
    if (tally->failing > 0) {
        put_failure(junit, tally, summary);
    }
    put(junit, "      <system-out>", summary);
    fputs("</system-out>\n    </testcase>\n", junit->file);
}

static void
end(report_t *report, const verdict_t *verdict)
{
    const junit_t *junit = (const junit_t *)report;
    const GPtrArray *tallies = verdict->tallies;
    const guint errors = verdict->error != NULL;
    guint failures = 0;

    for (guint i = 0; i < tallies->len; i++) {
        failures += ((const tally_t *)tallies->pdata[i])->failing > 0;
    }
    put(junit, "  <testsuite name=\"", verdict->capture);
    fprintf(junit->file, "\" tests=\"%u\" failures=\"%u\" errors=\"%u\">\n", tallies->len + errors,
            failures, errors);
    for (guint i = 0; i < tallies->len; i++) {
        put_link(junit, verdict->capture, tallies->pdata[i]);
    }
    if (verdict->error != NULL) {
        begin_case(junit, verdict->capture, "capture");
        put(junit, "      <error type=\"not-judged\" message=\"", verdict->error);
        fputs("\"/>\n    </testcase>\n", junit->file);
    }
    fputs("  </testsuite>\n", junit->file);
}

static bool
finish(report_t *report, outcome_t outcome G_GNUC_UNUSED, GError **error)
{
    junit_t *junit = (junit_t *)report;

    fputs("</testsuites>\n", junit->file);
    const bool written = check_written(junit->file, junit->path, error);
    fclose(junit->file);
    g_hash_table_unref(junit->quotes);
    g_free(junit);
    return written;
}

/* "adtcheck --junit *.pcap" must not destroy the first capture. */
static bool
holds_other_data(const char *path)
{
    FILE *file = g_file_test(path, G_FILE_TEST_IS_REGULAR) ? fopen(path, "rb") : NULL;

    if (file == NULL) {
        return false;
    }
    const int first = fgetc(file);
    fclose(file);
    return first != EOF && first != '<';
}

report_t *
junit_report_new(const char *path, GError **error)
{
    if (holds_other_data(path)) {
        g_set_error(error, G_FILE_ERROR, G_FILE_ERROR_EXIST,
                    "--junit would overwrite %s, which is not XML; remove it or name another file",
                    path);
        return NULL;
    }
    FILE *file = fopen(path, "w");
    if (file == NULL) {
        const int cause = errno;
        g_set_error(error, G_FILE_ERROR, (gint)g_file_error_from_errno(cause),
                    "cannot write %s: %s", path, g_strerror(cause));
        return NULL;
    }
    fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"adtcheck\">\n", file);

    junit_t *junit = g_new(junit_t, 1);
    *junit = (junit_t){{begin, quote, end, finish},
                       path,
                       file,
                       g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_ptr_array_unref),
                       0};
    return &junit->report;
}
