/* The report for CI servers: JUnit XML, with a suite for each capture and a case for each link.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "check/report.h"

/* Writes `markup`, then `text` escaped. */
static void
put(FILE *file, const char *markup, const char *text)
{
    g_autofree char *safe = escaped(text);

    fprintf(file, "%s%s", markup, safe);
}

static bool
fails(const tally_t *tally)
{
    return tally->failing + tally->failing_outages > 0;
}

/* A line for each of a link's incidents that has at least this standing. */
static void
put_incidents(FILE *file, const verdict_t *verdict, int64_t link, standing_t least)
{
    for (guint i = 0; i < verdict->incidents->len; i++) {
        const judged_incident_t *incident = verdict_incident(verdict, i);

        if (incident->what.link == link && incident->standing >= least) {
            g_autofree char *line = incident_line(verdict->capture, &incident->what);
            put(file, "\n", line);
        }
    }
}

static void
put_failure(FILE *file, const verdict_t *verdict, const tally_t *tally, const char *counts)
{
    const guint count = tally->quotes->len;
    g_autoptr(GString) message = g_string_new(counts);

    if (tally->failing_outages > 0) {
        append_count(message, tally->failing_outages, "outage");
    }
    put(file, "      <failure type=\"", tally->failing > 0 ? "findings" : "outage");
    put(file, "\" message=\"", message->str);
    fputs("\">", file);
    for (guint i = 0; i < count; i++) {
        put(file, i > 0 ? "\n" : "", tally->quotes->pdata[i]);
    }
    if (tally->failing > count) {
        fprintf(file, "\n%" PRIu64 " more not shown", tally->failing - count);
    }
    put_incidents(file, verdict, tally->link, STANDING_FAILS);
    fputs("</failure>\n", file);
}

static void
begin_case(FILE *file, const char *capture, const char *name)
{
    put(file, "    <testcase classname=\"", capture);
    put(file, "\" name=\"", name);
    fputs("\">\n", file);
}

static void
put_link(FILE *file, const verdict_t *verdict, const tally_t *tally)
{
    g_autofree char *name = link_name(tally->link);
    g_autofree char *summary = tally_line(tally);

    begin_case(file, verdict->capture->name, name);
    if (fails(tally)) {
        put_failure(file, verdict, tally, summary);
    }
    put(file, "      <system-out>", summary);
    put_incidents(file, verdict, tally->link, STANDING_NOTED);
    fputs("</system-out>\n    </testcase>\n", file);
}

void
junit_verdict(FILE *file, const verdict_t *verdict)
{
    const GPtrArray *tallies = verdict->tallies;
    const guint errors = verdict->error != NULL;
    guint failures = 0;

    for (guint i = 0; i < tallies->len; i++) {
        failures += fails(tallies->pdata[i]);
    }
    put(file, "  <testsuite name=\"", verdict->capture->name);
    fprintf(file, "\" tests=\"%u\" failures=\"%u\" errors=\"%u\">\n", tallies->len + errors,
            failures, errors);
    for (guint i = 0; i < tallies->len; i++) {
        put_link(file, verdict, tallies->pdata[i]);
    }
    if (verdict->error != NULL) {
        begin_case(file, verdict->capture->name, "capture");
        put(file, "      <error type=\"not-judged\" message=\"", verdict->error);
        fputs("\"/>\n    </testcase>\n", file);
    }
    fputs("  </testsuite>\n", file);
}

void
junit_begin(FILE *file)
{
    fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"adtcheck\">\n", file);
}

void
junit_end(FILE *file)
{
    fputs("</testsuites>\n", file);
}
