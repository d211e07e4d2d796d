/* The report for programs: one JSON document, written as the findings arrive.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "check/report.h"

/* There is only one standard output, and so only one such report. */
static bool has_capture;
static bool has_finding; /* in this capture */

/* A member whose value is a string, or null. JSON cannot hold bytes that are not UTF-8. */
static void
put_text(const char *name, const char *text, const char *after)
{
    if (text == NULL) {
        printf("\"%s\": null%s", name, after);
        return;
    }
    g_autofree char *valid = g_utf8_validate(text, -1, NULL) ? g_strdup(text) : printable(text);

    printf("\"%s\": \"", name);
    for (const char *next = valid; *next != '\0'; next++) {
        if (g_ascii_iscntrl(*next)) {
            printf("\\u%04x", (unsigned)*next);
        } else {
            printf("%s%c", *next == '"' || *next == '\\' ? "\\" : "", *next);
        }
    }
    printf("\"%s", after);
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
json_begin_capture(const char *capture)
{
    printf("%s\n  {", has_capture ? "," : "{\"captures\": [");
    put_text("file", capture, ",\n   \"findings\": [");
    has_capture = true;
    has_finding = false;
}

void
json_finding(const char *capture G_GNUC_UNUSED, const finding_t *finding, standing_t standing)
{
    static const char *const culprits[] = {NULL, "automation", "drive"};

    printf("%s\n    {\"frame\": %" PRIu64 ", ", has_finding ? "," : "", finding->frame);
    put_link(finding->link);
    put_text("severity", adt_severity_name(finding->severity), ", ");
    put_text("rule", finding->rule, ", ");
    put_text("by", culprits[finding->by], ", ");
    put_text("clause", finding->clause, ", ");
    put_text("message", finding->message, ", ");
    printf("\"allowed\": %s, \"fails\": %s}", standing == STANDING_ALLOWED ? "true" : "false",
           standing == STANDING_FAILS ? "true" : "false");
    has_finding = true;
}

void
json_verdict(const verdict_t *verdict)
{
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
    put_text("error", verdict->error, ", ");
    put_text("verdict", outcome_name(verdict->outcome), "}");
}

void
json_finish(outcome_t outcome)
{
    printf("],\n ");
    put_text("verdict", outcome_name(outcome), "}\n");
}
