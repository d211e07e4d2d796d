/* The report for programs: one JSON document, written as the findings arrive.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "check/report.h"

/* There is only one standard output, and so only one such report. */
static bool has_capture;
static bool has_finding; /* in this capture */

static const char *const ports[] = {
    [ADT_ROLE_UNKNOWN] = NULL, [ADT_ROLE_AUTOMATION] = "automation", [ADT_ROLE_DRIVE] = "drive"};

/* JSON cannot hold bytes that are not UTF-8. */
static void
put_string(const char *text)
{
    g_autofree char *valid = g_utf8_validate(text, -1, NULL) ? g_strdup(text) : printable(text);

    putchar('"');
    for (const char *next = valid; *next != '\0'; next++) {
        if (g_ascii_iscntrl(*next)) {
            printf("\\u%04x", (unsigned)*next);
        } else {
            printf("%s%c", *next == '"' || *next == '\\' ? "\\" : "", *next);
        }
    }
    putchar('"');
}

/* A member whose value is a string, or null. */
static void
put_text(const char *name, const char *text, const char *after)
{
    printf("\"%s\": ", name);
    if (text != NULL) {
        put_string(text);
    } else {
        printf("null");
    }
    printf("%s", after);
}

static void
put_truth(const char *name, bool truth, const char *after)
{
    printf("\"%s\": %s%s", name, truth ? "true" : "false", after);
}

static void
put_seconds(const char *name, int64_t nanoseconds)
{
    char digits[G_ASCII_DTOSTR_BUF_SIZE] = "null";

    if (nanoseconds != ADT_NO_TIME) {
        g_ascii_formatd(digits, sizeof digits, "%.15g", (double)nanoseconds / ADT_NS_PER_S);
    }
    printf("\"%s\": %s, ", name, digits);
}

/* The members "frame" and, in a joined capture, "file", each after `prefix`. */
static void
put_spot(const char *prefix, const capture_t *capture, const spot_t *spot)
{
    printf("\"%sframe\": %" PRIu64 ", ", prefix, spot->packet);
    if (capture->series != NULL) {
        printf("\"%sfile\": ", prefix);
        put_string(spot->file);
        printf(", ");
    }
}

static void
put_link(int64_t link)
{
    if (link == DISCOVERY_LINK) {
        printf("\"link\": null, ");
    } else {
        printf("\"link\": %" PRId64 ", ", link);
    }
}

void
json_begin_capture(const capture_t *capture)
{
    printf("%s\n  {", has_capture ? "," : "{\"captures\": [");
    put_text("file", capture->name, ",\n   ");
    if (capture->series != NULL) {
        printf("\"files\": [");
        for (size_t i = 0; series_file(capture->series, i) != NULL; i++) {
            printf("%s", i > 0 ? ", " : "");
            put_string(series_file(capture->series, i));
        }
        printf("],\n   ");
    }
    printf("\"findings\": [");
    has_capture = true;
    has_finding = false;
}

void
json_finding(const capture_t *capture, const finding_t *finding, standing_t standing)
{
    printf("%s\n    {", has_finding ? "," : "");
    put_spot("", capture, &finding->spot);
    put_link(finding->link);
    put_text("severity", adt_severity_name(finding->severity), ", ");
    put_text("rule", finding->rule, ", ");
    put_text("by", ports[finding->by], ", ");
    put_text("clause", finding->clause, ", ");
    put_text("message", finding->message, ", ");
    put_truth("allowed", standing == STANDING_ALLOWED, ", ");
    put_truth("fails", standing == STANDING_FAILS, "}");
    has_finding = true;
}

static void
put_incident(const capture_t *capture, const incident_t *incident)
{
    put_text("kind", incident->kind, ", ");
    put_link(incident->link);
    put_text("port", ports[incident->port], ", ");
    put_text("rule", incident->rule, ", ");
    printf("\"count\": %" PRIu64 ", ", incident->count);
    put_spot("first_", capture, &incident->first);
    put_spot("last_", capture, &incident->last);
    put_seconds("start", incident->start);
    put_seconds("duration", incident->duration);
    put_truth("outage", incident->outage, ", ");
    put_truth("resolved", incident->resolved, ", ");
    put_text("summary", incident->summary, ", ");
    put_text("advice", incident->advice, "}");
}

void
json_verdict(const verdict_t *verdict)
{
    printf("],\n   \"incidents\": [");
    for (guint i = 0; i < verdict->incidents->len; i++) {
        printf("%s\n    {", i > 0 ? "," : "");
        put_incident(verdict->capture, &verdict_incident(verdict, i)->what);
    }
    printf("],\n   \"links\": [");
    for (guint i = 0; i < verdict->tallies->len; i++) {
        const tally_t *tally = verdict->tallies->pdata[i];

        printf("%s\n    {", i > 0 ? "," : "");
        put_link(tally->link);
        printf("\"frames\": %" PRIu64 ", \"violations\": %" PRIu64 ", \"faults\": %" PRIu64
               ", \"gaps\": %" PRIu64 ", \"allowed\": %" PRIu64 "}",
               tally->frames, tally->findings[ADT_SEVERITY_VIOLATION],
               tally->findings[ADT_SEVERITY_FAULT], tally->findings[ADT_SEVERITY_GAP],
               tally->allowed);
    }
    printf("],\n   ");
    put_text("key",
             verdict->key.file == NULL ? NULL
             : verdict->key_is_certain ? "present"
                                       : "possible",
             ", ");
    put_text("error", verdict->error, ", ");
    put_text("verdict", outcome_name(verdict->outcome), "}");
}

void
json_finish(outcome_t outcome)
{
    printf("],\n ");
    put_text("verdict", outcome_name(outcome), "}\n");
}
