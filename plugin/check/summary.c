/* The report for people: the incidents, as many as fit, and the verdict in words.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "check/report.h"

#define INDENT "    "

/* Text that knows how many lines of the screen it takes. */
typedef struct {
    GString *text;
    unsigned lines;
    bool wrapped;
} page_t;

typedef struct {
    unsigned shown;   /* or at least meant to be */
    unsigned outages; /* among them */
    unsigned allowed_outages;
} incident_counts_t;

static page_t
page_new(const layout_t *layout)
{
    return (page_t){g_string_new(NULL), 0, layout->wrapped};
}

static void
page_clear(page_t *page)
{
    g_string_free(page->text, TRUE);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(page_t, page_clear)

static size_t
width_of(const char *text)
{
    size_t width = 0;

    for (; *text != '\0'; text = g_utf8_next_char(text)) {
        width += g_unichar_iswide(g_utf8_get_char(text)) ? 2 : 1;
    }
    return width;
}

/* The terminal folds what is wider than it is. */
static unsigned
lines_for(size_t width)
{
    return width == 0 ? 1 : (unsigned)((width - 1) / SCREEN_COLUMNS + 1);
}

/* Breaks lines only at spaces, so that a name can be copied. All but the first are indented. */
static void
add_paragraph(page_t *page, const char *indent, const char *text)
{
    g_autofree char *valid = printable(text);
    g_auto(GStrv) words = g_strsplit(valid, " ", -1);
    size_t column = strlen(indent);

    g_string_append(page->text, indent);
    for (char **word = words; *word != NULL; word++) {
        const size_t width = width_of(*word);

        if (word != words && page->wrapped && column + 1 + width > SCREEN_COLUMNS) {
            g_string_append(page->text, "\n" INDENT);
            page->lines += lines_for(column);
            column = strlen(INDENT);
        } else if (word != words) {
            g_string_append_c(page->text, ' ');
            column++;
        }
        g_string_append(page->text, *word);
        column += width;
    }
    g_string_append_c(page->text, '\n');
    page->lines += lines_for(column);
}

static incident_counts_t
count_incidents(const verdict_t *verdict)
{
    incident_counts_t counts = {0};

    for (guint i = 0; i < verdict->incidents->len; i++) {
        const judged_incident_t *incident = verdict_incident(verdict, i);
        const bool allowed = incident->standing == STANDING_ALLOWED;

        counts.shown += !allowed;
        counts.outages += !allowed && incident->what.outage;
        counts.allowed_outages += allowed && incident->what.outage;
    }
    return counts;
}

tally_t
total_of(const verdict_t *verdict)
{
    const GPtrArray *tallies = verdict->tallies;
    tally_t sum = {0};

    for (guint i = 0; i < tallies->len; i++) {
        const tally_t *tally = tallies->pdata[i];

        sum.frames += tally->frames;
        sum.allowed += tally->allowed;
        for (size_t severity = 0; severity < G_N_ELEMENTS(sum.findings); severity++) {
            sum.findings[severity] += tally->findings[severity];
        }
        for (size_t role = 0; role < G_N_ELEMENTS(sum.violations_by); role++) {
            sum.violations_by[role] += tally->violations_by[role];
        }
    }
    return sum;
}

static void
append_any(GString *list, uint64_t count, const char *noun)
{
    if (count > 0) {
        append_count(list, count, noun);
    }
}

static void
end_with_and(GString *list)
{
    const char *comma = strrchr(list->str, ',');

    if (comma != NULL) {
        const gssize at = comma - list->str;

        g_string_insert(g_string_erase(list, at, 1), at, " and");
    }
}

static char *
say_failed(const policy_t *policy, const tally_t *sum, const incident_counts_t *counts)
{
    const uint64_t faults =
        policy->fail_on <= ADT_SEVERITY_FAULT ? sum->findings[ADT_SEVERITY_FAULT] : 0;
    const uint64_t gaps = policy->fail_on <= ADT_SEVERITY_GAP ? sum->findings[ADT_SEVERITY_GAP] : 0;
    g_autoptr(GString) list = g_string_new(NULL);

    append_any(list, sum->findings[ADT_SEVERITY_VIOLATION], "violation");
    append_any(list, counts->outages, "outage");
    append_any(list, faults, "fault");
    append_any(list, gaps, "gap");
    end_with_and(list);
    /* A few faults or gaps make no incident, so nothing above need say where they are. */
    return g_strdup_printf("failed, with %s.%s", list->str,
                           faults + gaps > 0 ? " --all lists each finding." : "");
}

/* The word "passed" is kept for a link that stayed up. */
static char *
say_passed(const tally_t *sum, const incident_counts_t *counts)
{
    g_autoptr(GString) list = g_string_new(NULL);

    if (counts->outages > 0) {
        append_count(list, counts->outages, "outage");
        return g_strdup_printf("%s. The exit status is 0 only because "
                               "--fail-on outage was not given.",
                               list->str);
    }
    if (counts->allowed_outages > 0) {
        append_count(list, counts->allowed_outages, "outage");
        return g_strdup_printf("%s, which --allow lets pass.", list->str);
    }
    append_any(list, counts->shown, "incident");
    append_any(list, sum->allowed, "allowed finding");
    end_with_and(list);
    return g_strdup_printf("passed, with no outage%s%s.",
                           list->len > 0 ? " but " : " and no violation", list->str);
}

/* Where there is no verdict, standard error has the last word. */
static void
add_ending(page_t *page, const verdict_t *verdict, const incident_counts_t *counts)
{
    const tally_t sum = total_of(verdict);

    if (verdict->tallies->len > 0) {
        g_autofree char *totals = tally_line(&sum);
        g_autofree char *line = g_strdup_printf("%s: %s", verdict->capture->name, totals);

        add_paragraph(page, "", line);
    }
    if (verdict->outcome != OUTCOME_NOT_JUDGED) {
        g_autofree char *words = verdict->outcome == OUTCOME_FAILED
                                     ? say_failed(verdict->policy, &sum, counts)
                                     : say_passed(&sum, counts);
        g_autofree char *line = g_strdup_printf("%s: %s", verdict->capture->name, words);

        add_paragraph(page, "", line);
    }
}

/* Frees it. */
static unsigned
lines_of_complaint(char *text)
{
    g_autofree char *complaint = text;
    g_autofree char *shown = complaint != NULL ? printable(complaint) : NULL;

    return shown != NULL ? lines_for(strlen(COMPLAINT_PREFIX) + width_of(shown)) : 0;
}

static void
add_incident(page_t *page, const verdict_t *verdict, const incident_t *incident, bool named)
{
    g_autofree char *title = incident_title(verdict->capture, incident);
    g_autofree char *with_name = g_strdup_printf("%s: %s", verdict->capture->name, title);

    add_paragraph(page, "", named ? with_name : title);
    add_paragraph(page, INDENT, incident->summary);
    if (*incident->advice != '\0') {
        add_paragraph(page, INDENT, incident->advice);
    }
    add_paragraph(page, "", "");
}

static void
add_left_out(page_t *page, unsigned count)
{
    g_autoptr(GString) list = g_string_new(NULL);

    append_count(list, count, "incident");
    g_string_append(list, " did not fit. To see all, add: --summary | less");
    add_paragraph(page, "", list->str);
}

/* Prints incidents while they fit, and returns how many. `room` is for all of them, and has a line
 * less if any is left out. */
static unsigned
print_incidents(const verdict_t *verdict, const layout_t *layout, unsigned total, unsigned room)
{
    unsigned printed = 0;
    unsigned lines = 0;

    for (guint i = 0; i < verdict->incidents->len; i++) {
        const judged_incident_t *incident = verdict_incident(verdict, i);
        g_auto(page_t) page = page_new(layout);

        if (incident->standing == STANDING_ALLOWED) {
            continue;
        }
        add_incident(&page, verdict, &incident->what, layout->among_others);
        lines += page.lines;
        /* A capture that has the screen to itself shows its gravest whatever that takes. */
        if (lines + (printed + 1 < total) > room && (printed > 0 || layout->among_others)) {
            break;
        }
        fputs(page.text->str, stdout);
        printed++;
    }
    return printed;
}

void
summary_verdict(const verdict_t *verdict, const layout_t *layout)
{
    const incident_counts_t counts = count_incidents(verdict);
    g_auto(page_t) ending = page_new(layout);
    g_auto(page_t) note = page_new(layout);

    add_ending(&ending, verdict, &counts);

    const unsigned taken = MIN(ending.lines + lines_of_complaint(complaint_about(verdict)) +
                                   lines_of_complaint(warning_about(verdict)),
                               layout->lines);
    const unsigned room = layout->lines != 0 ? layout->lines - taken : UINT_MAX;
    const unsigned printed = print_incidents(verdict, layout, counts.shown, room);

    if (printed < counts.shown) {
        add_left_out(&note, counts.shown - printed);
    }
    fputs(note.text->str, stdout);
    fputs(ending.text->str, stdout);
}
