/* The report in lines, which scripts may read, and the wording that the others borrow from it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "check/report.h"

char *
printable(const char *text)
{
    GString *result = g_string_new(NULL);

    while (*text != '\0') {
        const gunichar character = g_utf8_get_char_validated(text, -1);
        const bool is_character = g_unichar_validate(character) && (character & 0xfffe) != 0xfffe;

        if (is_character && !g_unichar_iscntrl(character)) {
            g_string_append_unichar(result, character);
            text = g_utf8_next_char(text);
        } else {
            g_string_append_printf(result, "\\x%02x", (unsigned char)*text++);
        }
    }
    return g_string_free(result, FALSE);
}

char *
escaped(const char *text)
{
    g_autofree char *valid = printable(text);

    return g_markup_escape_text(valid, -1);
}

char *
finding_line(const finding_t *finding)
{
    g_autoptr(GString) line = g_string_new(NULL);

    g_string_printf(line, "%s:%" PRIu64 ": %s %s: %s", finding->spot.file, finding->spot.packet,
                    adt_severity_name(finding->severity), finding->rule, finding->message);
    if (finding->severity == ADT_SEVERITY_VIOLATION && finding->by != ADT_ROLE_UNKNOWN) {
        g_string_append_printf(line, "; by %s", adt_role_name(finding->by));
    }
    if (finding->clause != NULL) {
        g_string_append_printf(line, " (%s)", finding->clause);
    }
    return printable(line->str);
}

const char *
outcome_name(outcome_t outcome)
{
    static const char *const names[] = {"passed", "failed", "not-judged"};
    return names[outcome];
}

char *
link_name(int64_t link)
{
    return link == DISCOVERY_LINK ? g_strdup("discovery") : g_strdup_printf("link %" PRId64, link);
}

static void
append_frames(GString *title, const capture_t *capture, const incident_t *incident)
{
    const spot_t *first = &incident->first;
    const spot_t *last = &incident->last;
    const bool one_file = first->file == last->file;
    const bool one_frame = one_file && first->packet == last->packet;

    g_string_append_printf(title, "frame%s %" PRIu64, one_file && !one_frame ? "s" : "",
                           first->packet);
    if (!one_file) {
        g_string_append_printf(title, " of %s to frame %" PRIu64, first->file, last->packet);
    } else if (!one_frame) {
        g_string_append_printf(title, " to %" PRIu64, last->packet);
    }
    if (capture->series != NULL) {
        g_string_append_printf(title, " of %s", last->file);
    }
}

char *
incident_title(const capture_t *capture, const incident_t *incident)
{
    g_autoptr(GString) title = g_string_new(incident->kind);
    g_autofree char *link = link_name(incident->link);

    if (incident->rule != NULL) {
        g_string_append_printf(title, " of %s", incident->rule);
    }
    g_string_append_printf(title, " (%s%s, ", incident->outage ? "outage, " : "", link);
    if (incident->port != ADT_ROLE_UNKNOWN) {
        g_string_append_printf(title, "%s %s, ", incident->rule != NULL ? "by" : "look at",
                               adt_role_name(incident->port));
    }
    append_frames(title, capture, incident);
    g_string_append_c(title, ')');
    return printable(title->str);
}

char *
incident_line(const capture_t *capture, const incident_t *incident)
{
    g_autofree char *title = incident_title(capture, incident);
    g_autofree char *line = g_strdup_printf("%s: incident %s: %s %s", capture->name, title,
                                            incident->summary, incident->advice);

    return printable(line);
}

char *
complaint_about(const verdict_t *verdict)
{
    return verdict->error != NULL
               ? g_strdup_printf("cannot judge %s: %s", verdict->capture->name, verdict->error)
               : NULL;
}

char *
warning_about(const verdict_t *verdict)
{
    return verdict->key.file != NULL
               ? g_strdup_printf("%s %s an encryption key, in frame %" PRIu64
                                 "; before you send it on, make a copy without keys with "
                                 "'adtdump redact'",
                                 verdict->key.file, verdict->key_is_certain ? "holds" : "may hold",
                                 verdict->key.packet)
               : NULL;
}

void
append_count(GString *line, uint64_t count, const char *noun)
{
    g_string_append_printf(line, "%s%" PRIu64 " %s%s", line->len > 0 ? ", " : "", count, noun,
                           count == 1 ? "" : "s");
}

static void
append_culprits(GString *line, const tally_t *tally)
{
    const size_t before = line->len;

    for (adt_role_t role = ADT_ROLE_AUTOMATION; role <= ADT_ROLE_DRIVE; role++) {
        if (tally->violations_by[role] > 0) {
            g_string_append_printf(line, "%s%" PRIu64 " by %s", line->len == before ? " (" : ", ",
                                   tally->violations_by[role], adt_role_name(role));
        }
    }
    if (line->len != before) {
        g_string_append_c(line, ')');
    }
}

char *
tally_line(const tally_t *tally)
{
    GString *line = g_string_new(NULL);

    append_count(line, tally->frames, tally->link == DISCOVERY_LINK ? "message" : "frame");
    append_count(line, tally->findings[ADT_SEVERITY_VIOLATION], "violation");
    append_culprits(line, tally);
    append_count(line, tally->findings[ADT_SEVERITY_FAULT], "fault");
    append_count(line, tally->findings[ADT_SEVERITY_GAP], "gap");
    if (tally->allowed > 0) {
        g_string_append_printf(line, ", %" PRIu64 " allowed", tally->allowed);
    }
    return g_string_free(line, FALSE);
}

void
text_finding(const capture_t *capture G_GNUC_UNUSED, const finding_t *finding, standing_t standing)
{
    if (standing != STANDING_ALLOWED) {
        g_autofree char *line = finding_line(finding);
        puts(line);
    }
}

void
text_verdict(const verdict_t *verdict)
{
    g_autofree char *capture = printable(verdict->capture->name);

    for (guint i = 0; i < verdict->incidents->len; i++) {
        const judged_incident_t *incident = verdict_incident(verdict, i);

        if (incident->standing != STANDING_ALLOWED) {
            g_autofree char *line = incident_line(verdict->capture, &incident->what);
            puts(line);
        }
    }
    for (guint i = 0; i < verdict->tallies->len; i++) {
        const tally_t *tally = verdict->tallies->pdata[i];
        g_autofree char *link = link_name(tally->link);
        g_autofree char *counts = tally_line(tally);

        printf("%s: %s: %s\n", capture, link, counts);
    }
    if (verdict->outcome != OUTCOME_NOT_JUDGED) {
        printf("%s: %s\n", capture, outcome_name(verdict->outcome));
    }
}
