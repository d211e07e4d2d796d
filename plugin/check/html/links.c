/* A link in words: who is on it, what they agreed, and how far the capture can be trusted.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "check/html/parts.h"

static bool
has_facts(const link_facts_t *facts, fact_kind_t kind)
{
    return facts->facts[kind][0] != NULL;
}

static void
put_facts(GString *out, const link_facts_t *facts, fact_kind_t kind, const char *between,
          const char *otherwise)
{
    for (char *const *fact = facts->facts[kind]; *fact != NULL; fact++) {
        g_string_append(out, fact != facts->facts[kind] ? between : "");
        put_name(out, *fact);
    }
    if (facts->has_more[kind]) {
        g_string_append_printf(out, "%s<span class=\"soft\">and others</span>", between);
    }
    if (!has_facts(facts, kind)) {
        put(out, "<span class=\"soft\">%s</span>", otherwise);
    }
}

static void
put_entry(GString *out, const char *term, const link_facts_t *facts, fact_kind_t kind,
          const char *otherwise)
{
    if (has_facts(facts, kind) || otherwise != NULL) {
        put(out, "<dt>%s</dt><dd>", term);
        put_facts(out, facts, kind, kind == FACT_AUTOMATION || kind == FACT_DRIVE ? "; " : "<br>",
                  otherwise);
        put(out, "</dd>\n");
    }
}

static void
put_gaps(const sheet_t *sheet, const GArray *gaps)
{
    for (guint i = 0; i < gaps->len; i++) {
        const gap_count_t *gap = &g_array_index(gaps, gap_count_t, i);

        put(sheet->out, "%s%s (%" PRIu64 ")", i > 0 ? ", " : "",
            portrait_word(sheet->portrait, gap->rule), gap->count);
    }
}

static void
put_trust(const sheet_t *sheet, const link_facts_t *facts)
{
    GString *out = sheet->out;

    put(out, "<dt>The capture</dt><dd>");
    if (facts->gaps != NULL) {
        put(out, "<span class=\"tag warn\">It has gaps:</span> ");
        put_gaps(sheet, facts->gaps);
        put(out, ". No port is blamed for a gap, but one can hide a violation.");
    } else {
        put(out, "There is no sign that the tap missed or misplaced anything.");
    }
    if (!has_facts(facts, FACT_LOGIN)) {
        put(out, " Without a login, sizes and time-outs cannot be judged.");
    }
    if (has_facts(facts, FACT_TAP)) {
        put(out, " ");
        put_facts(out, facts, FACT_TAP, " ", NULL);
    }
    put(out, "</dd>\n");
}

void
link_describe(const sheet_t *sheet, const tally_t *tally, const timeline_t *timeline)
{
    static const char no_inquiry[] = "The capture holds no INQUIRY data from it.";
    const link_facts_t *facts = portrait_facts(sheet->portrait, tally->link);
    g_autofree char *counts = tally_line(tally);
    GString *out = sheet->out;

    put(out, "<section><h3 id=\"c%u-link%" PRId64 "\">Link %" PRId64 "</h3>\n<dl>", sheet->number,
        tally->link, tally->link);
    put_entry(out, "Drive", facts, FACT_DRIVE, no_inquiry);
    put_entry(out, "Automation device", facts, FACT_AUTOMATION, no_inquiry);
    put_entry(out, "Connection", facts, FACT_CONNECTION, NULL);
    put_entry(out, "Negotiated", facts, FACT_LOGIN, "The capture holds no complete login.");
    put(out, "<dt>Counts</dt><dd>%s</dd>\n", counts);
    put_trust(sheet, facts);
    put_entry(out, "Notes of the tap", facts, FACT_NOTE, NULL);
    put(out, "</dl>\n");
    timeline_draw(timeline);
    put(out, "</section>\n");
}

void
links_begin_table(const sheet_t *sheet)
{
    put(sheet->out,
        "<table><thead><tr><th>Link</th><th>Incidents</th><th>Over time</th><th>Devices</th>"
        "<th>Negotiated</th><th>Gaps</th></tr></thead>\n");
}

static void
put_incidents(const sheet_t *sheet, int64_t link)
{
    enum {
        MOST = 4
    };
    unsigned count = 0;

    for (guint i = 0; i < sheet->incidents->len; i++) {
        const incident_t *incident = sheet->incidents->pdata[i];

        if (incident->link == link && count++ < MOST) {
            put(sheet->out, "<div class=\"tag %s\">%u.&nbsp;%s</div>", tone_of(incident), i + 1,
                incident->kind);
        }
    }
    put(sheet->out, "<span class=\"soft\">%s</span>",
        count == 0     ? "none"
        : count > MOST ? "and others"
                       : "");
}

void
link_tabulate(const sheet_t *sheet, const tally_t *tally, const timeline_t *timeline,
              bool is_described)
{
    const link_facts_t *facts = portrait_facts(sheet->portrait, tally->link);
    GString *out = sheet->out;

    if (is_described) {
        put(out, "<tr><td><a href=\"#c%u-link%" PRId64 "\">%" PRId64 "</a></td><td>", sheet->number,
            tally->link, tally->link);
    } else {
        put(out, "<tr><td>%" PRId64 "</td><td>", tally->link);
    }
    put_incidents(sheet, tally->link);
    put(out, "</td><td>");
    timeline_draw_strip(timeline);
    put(out, "</td><td>");
    for (fact_kind_t kind = FACT_DRIVE + 1; kind-- > FACT_CONNECTION;) {
        if (has_facts(facts, kind) || kind == FACT_DRIVE) {
            put(out, "<div>");
            put_facts(out, facts, kind, "; ", "drive not named");
            put(out, "</div>");
        }
    }
    put(out, "</td><td>");
    put_facts(out, facts, FACT_LOGIN, "<br>", "no login");
    put(out, "</td><td>");
    if (facts->gaps != NULL) {
        put_gaps(sheet, facts->gaps);
    } else {
        put(out, "<span class=\"soft\">none</span>");
    }
    put(out, "</td></tr>\n");
}
