/* The report for people, and the wording that the others borrow from it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <errno.h>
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
finding_line(const char *capture, const finding_t *finding)
{
    g_autoptr(GString) line = g_string_new(NULL);

    g_string_printf(line, "%s:%" PRIu64 ": %s %s: %s", capture, finding->frame,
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

bool
check_written(FILE *stream, const char *name, GError **error)
{
    errno = EIO; /* stands for an earlier failure, whose cause is forgotten */
    if (fflush(stream) == 0 && ferror(stream) == 0) {
        return true;
    }
    const int cause = errno;
    g_set_error(error, G_FILE_ERROR, (gint)g_file_error_from_errno(cause), "cannot write %s: %s",
                name, g_strerror(cause));
    return false;
}

void
text_finding(const char *capture, const finding_t *finding, standing_t standing)
{
    if (standing != STANDING_ALLOWED) {
        g_autofree char *line = finding_line(capture, finding);
        puts(line);
    }
}

void
text_verdict(const verdict_t *verdict)
{
    g_autofree char *capture = printable(verdict->capture);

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
