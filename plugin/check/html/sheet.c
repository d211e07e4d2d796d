/* One capture on the page: its verdict and incidents in words, and what gets a picture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/explain.h"
#include "check/html/parts.h"

/* For the whole page. */
enum {
    MOST_INCIDENTS = 60,
    MOST_LADDERS = 20,
    MOST_TIMELINES = 8,
    MOST_ROWS = 256, /* in the table of links */
};

/* What a capture's strokes go to. */
typedef struct {
    GPtrArray *links; /* tally_t: those with incidents first, and no more than the table takes */
    GHashTable *timelines; /* by link */
    GPtrArray *ladders;
    unsigned link_count; /* of all */
    unsigned troubled;   /* of those that are shown */
} pictures_t;

static unsigned
share(const sheet_t *sheet, unsigned most)
{
    return MAX(most / sheet->sharers, 1);
}

unsigned
count_outages(const verdict_t *verdict)
{
    unsigned count = 0;

    for (guint i = 0; i < verdict->incidents->len; i++) {
        count += verdict_incident(verdict, i)->what.outage;
    }
    return count;
}

/* The word "passed" is kept for a link that stayed up. */
const char *
headline(const verdict_t *verdict, const char **tone)
{
    *tone = "bad";
    if (verdict->outcome != OUTCOME_PASSED) {
        *tone = verdict->outcome == OUTCOME_FAILED ? "bad" : "warn";
        return verdict->outcome == OUTCOME_FAILED ? "Failed" : "Not judged";
    }
    if (count_outages(verdict) > 0) {
        return "Outage";
    }
    *tone = verdict->incidents->len > 0 ? "warn" : "good";
    return verdict->incidents->len > 0 ? "Passed, with incidents" : "Passed";
}

static void
put_reasons(GString *out, const verdict_t *verdict, const tally_t *total)
{
    const unsigned outages = count_outages(verdict);
    const uint64_t violations = total->findings[ADT_SEVERITY_VIOLATION];

    if (outages > 0) {
        put(out, "There %s ", outages == 1 ? "was" : "were");
        put_count(out, outages, "outage");
    } else {
        put(out, "There was no outage");
    }
    if (violations > 0) {
        put(out, ". The frames prove ");
        put_count(out, violations, "violation");
        put(out, " of the standard.");
    } else {
        put(out, ". No port is shown to have broken the standard%s.",
            total->allowed > 0 ? ", but for what was allowed" : "");
    }
    if (verdict->outcome == OUTCOME_FAILED && verdict->policy->fail_on < ADT_SEVERITY_VIOLATION) {
        put(out, " This check also fails on any %s.",
            verdict->policy->fail_on == ADT_SEVERITY_FAULT ? "fault" : "fault or gap");
    }
}

static void
put_verdict(const sheet_t *sheet, const pictures_t *pictures)
{
    const verdict_t *verdict = sheet->verdict;
    const tally_t total = total_of(verdict);
    g_autofree char *counts = tally_line(&total);
    GString *out = sheet->out;
    const char *tone = NULL;
    const char *words = headline(verdict, &tone);

    put(out, "<div class=\"verdict %s\"><strong>%s</strong>\n<p>", tone, words);
    if (verdict->error != NULL) {
        put(out, "This capture has no verdict: ");
        put_name(out, verdict->error);
        put(out, "%s", g_str_has_suffix(verdict->error, ".") ? "" : ".");
    } else {
        put_reasons(out, verdict, &total);
    }
    put(out, "</p>\n<p class=\"soft\">");
    put_count(out, pictures->link_count, "link");
    if (sheet->axis.timed) {
        g_autofree char *span = duration_words(sheet->axis.to - sheet->axis.from);

        put(out, " over %s", span);
    }
    put(out, ": %s.", counts);
    if (pictures->troubled > 0 && pictures->troubled < pictures->links->len) {
        put(out, " The incidents begin on ");
        put_count(out, pictures->troubled, "link");
        put(out, ".");
    }
    put(out, "</p></div>\n");
}

static void
put_secrets(const sheet_t *sheet)
{
    const verdict_t *verdict = sheet->verdict;
    unsigned count = 0;

    if (verdict->key.file != NULL) {
        put(sheet->out,
            "<p><span class=\"tag warn\">The capture %s an encryption key.</span> This report "
            "holds "
            "none. <code>adtdump redact</code> makes a copy of the capture without keys.</p>\n",
            verdict->key_is_certain ? "holds" : "may hold");
    }
    for (guint i = 0; i < verdict->tallies->len && count < PORTRAIT_FACTS; i++) {
        const tally_t *tally = verdict->tallies->pdata[i];
        const char *account =
            portrait_facts(sheet->portrait, tally->link)->facts[FACT_REDACTION][0];

        if (account != NULL) {
            put(sheet->out, "<p>The capture has been <bdi>%s</bdi>.</p>\n", account);
            count++;
        }
    }
}

static void
put_place(const sheet_t *sheet, const incident_t *incident)
{
    static const char *const ports[] = {
        [ADT_ROLE_AUTOMATION] = "the automation device", [ADT_ROLE_DRIVE] = "the drive"};
    g_autofree char *link = link_name(incident->link);

    put(sheet->out, "%s, %s", incident->rule != NULL ? incident->rule : incident->kind, link);
    if (incident->port != ADT_ROLE_UNKNOWN) {
        put(sheet->out, ", %s %s", incident->rule != NULL ? "by" : "look at",
            ports[incident->port]);
    }
}

/* The advice for a breach leads to adtcheck, which the reader may not have. */
static const char *
advice_of(const incident_t *incident)
{
    const char *meaning = incident->rule != NULL ? meaning_of(incident->rule) : NULL;

    return meaning != NULL ? meaning : incident->advice;
}

static void
put_advice(const sheet_t *sheet, guint index)
{
    const char *advice = advice_of(sheet->incidents->pdata[index]);
    guint first = 0;

    while (!g_str_equal(advice_of(sheet->incidents->pdata[first]), advice)) {
        first++;
    }
    if (first < index) {
        put(sheet->out, "<p class=\"soft\">The rest is as for incident %u.</p>", first + 1);
    } else {
        put(sheet->out, "<p>");
        put_prose(sheet->out, advice);
        put(sheet->out, "</p>");
    }
}

static void
put_incidents(const sheet_t *sheet, unsigned most, unsigned ladders)
{
    const unsigned allowed = sheet->verdict->incidents->len - sheet->incidents->len;
    GString *out = sheet->out;

    if (sheet->verdict->incidents->len > 0) {
        put(out, "<h2>What happened</h2>\n");
    }
    for (guint i = 0; i < MIN(sheet->incidents->len, most); i++) {
        const incident_t *incident = sheet->incidents->pdata[i];

        put(out, "<div class=\"incident %s\"><p><span class=\"tag\">%u. %s:</span> ",
            tone_of(incident), i + 1, gravity_of(incident));
        put_place(sheet, incident);
        if (i < ladders) {
            put(out, " · <a href=\"#c%u-incident%u\">the frames</a>", sheet->number, i + 1);
        }
        put(out, "</p>\n<p><b>%s</b></p>\n", incident->summary);
        put_advice(sheet, i);
        put(out, "</div>\n");
    }
    if (sheet->incidents->len > most) {
        put(out, "<p>Left out: ");
        put_count(out, sheet->incidents->len - most, "more incident");
        put(out, ", none graver than these. <code>adtcheck --summary</code> lists all.</p>\n");
    }
    if (allowed > 0) {
        put(out, "<p>Left out: ");
        put_count(out, allowed, "incident");
        put(out, " that <code>--allow</code> lets pass.</p>\n");
    }
}

static const timeline_t *
timeline_of(const pictures_t *pictures, const tally_t *tally)
{
    return g_hash_table_lookup(pictures->timelines, GINT_TO_POINTER(tally->link));
}

static void
put_links(const sheet_t *sheet, const pictures_t *pictures, unsigned most)
{
    const GPtrArray *links = pictures->links;
    const unsigned described = MIN(links->len, most);
    GString *out = sheet->out;

    if (links->len > 0) {
        put(out, "<h2>The link%s</h2>\n", pictures->link_count > 1 ? "s" : "");
    }
    if (pictures->link_count > described) {
        put(out, "<p>Left out: the pictures of ");
        put_count(out, pictures->link_count - described, "link");
        put(out,
            ". Those with the gravest incidents come first, and then "
            "<a href=\"#c%u-table\">a table</a> of %s.</p>\n",
            sheet->number, pictures->link_count > links->len ? "more" : "all");
    }
    for (guint i = 0; i < described; i++) {
        link_describe(sheet, links->pdata[i], timeline_of(pictures, links->pdata[i]));
    }
    if (pictures->link_count <= described) {
        return;
    }
    put(out,
        "<h3 id=\"c%u-table\">Table of links</h3>\n<p class=\"soft\">Each strip has the "
        "link's incidents above its state, which is green while it is logged in.</p>\n",
        sheet->number);
    links_begin_table(sheet);
    for (guint i = 0; i < links->len; i++) {
        link_tabulate(sheet, links->pdata[i], timeline_of(pictures, links->pdata[i]),
                      i < described);
    }
    put(out, "</table>\n");
    if (pictures->link_count > links->len) {
        put(out, "<p>Left out: ");
        put_count(out, pictures->link_count - links->len, "more link");
        put(out, ".</p>\n");
    }
}

static void
put_ladders(const sheet_t *sheet, const GPtrArray *ladders)
{
    GString *out = sheet->out;

    if (ladders->len > 0) {
        put(out,
            "<h2>The frames around each incident</h2>\n<p class=\"soft\">Time runs down the "
            "page, and the incident's first and last frames are shaded. FN is the frame number "
            "on the link. An arrow shows what the tap heard, which need not have arrived.</p>\n");
    }
    for (guint i = 0; i < ladders->len; i++) {
        const incident_t *incident = sheet->incidents->pdata[i];

        put(out, "<section><h3 id=\"c%u-incident%u\"><span class=\"tag %s\">%u. %s:</span> ",
            sheet->number, i + 1, tone_of(incident), i + 1, gravity_of(incident));
        put_place(sheet, incident);
        put(out, "</h3>\n<p>%s</p>\n", incident->summary);
        ladder_draw(ladders->pdata[i]);
        put(out, "</section>\n");
    }
    if (sheet->incidents->len > ladders->len) {
        put(out, "<p>Left out: the frames of ");
        put_count(out, sheet->incidents->len - ladders->len, "more incident");
        put(out, ".</p>\n");
    }
}

static void
choose_link(pictures_t *pictures, const sheet_t *sheet, const tally_t *tally, unsigned most)
{
    if (tally != NULL && tally->link != DISCOVERY_LINK && pictures->links->len < most &&
        timeline_of(pictures, tally) == NULL) {
        g_ptr_array_add(pictures->links, (void *)tally);
        g_hash_table_insert(pictures->timelines, GINT_TO_POINTER(tally->link),
                            timeline_new(sheet, tally->link));
    }
}

static void
choose_pictures(const sheet_t *sheet, pictures_t *pictures)
{
    const GPtrArray *tallies = sheet->verdict->tallies;
    g_autoptr(GHashTable) by_link = g_hash_table_new(NULL, NULL);

    for (guint i = 0; i < tallies->len; i++) {
        const tally_t *tally = tallies->pdata[i];

        g_hash_table_insert(by_link, GINT_TO_POINTER(tally->link), (void *)tally);
        pictures->link_count += tally->link != DISCOVERY_LINK;
    }
    for (guint i = 0; i < sheet->incidents->len; i++) {
        const incident_t *incident = sheet->incidents->pdata[i];

        choose_link(pictures, sheet, g_hash_table_lookup(by_link, GINT_TO_POINTER(incident->link)),
                    share(sheet, MOST_ROWS));
        if (i < share(sheet, MOST_LADDERS)) {
            g_ptr_array_add(pictures->ladders, ladder_new(sheet, incident));
        }
    }
    pictures->troubled = pictures->links->len;
    for (guint i = 0; i < tallies->len; i++) {
        choose_link(pictures, sheet, tallies->pdata[i], share(sheet, MOST_ROWS));
    }
}

static void
take_stroke(const stroke_t *stroke, void *context)
{
    const pictures_t *pictures = context;
    timeline_t *timeline = g_hash_table_lookup(pictures->timelines, GINT_TO_POINTER(stroke->link));

    if (timeline != NULL) {
        timeline_take(timeline, stroke);
    }
    for (guint i = 0; i < pictures->ladders->len; i++) {
        ladder_take(pictures->ladders->pdata[i], stroke);
    }
}

void
sheet_put(GString *out, const verdict_t *verdict, portrait_t *portrait, unsigned number,
          unsigned sharers, GError **error)
{
    g_autoptr(GPtrArray) incidents = g_ptr_array_new();
    g_autoptr(GPtrArray) links = g_ptr_array_new();
    g_autoptr(GPtrArray) ladders = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GHashTable) timelines = g_hash_table_new_full(NULL, NULL, NULL, g_free);
    const sheet_t sheet = {out,    verdict, portrait, portrait_axis(portrait),
                           number, sharers, incidents};
    pictures_t pictures = {links, timelines, .ladders = ladders};

    for (guint i = 0; i < verdict->incidents->len; i++) {
        if (verdict_incident(verdict, i)->standing != STANDING_ALLOWED) {
            g_ptr_array_add(incidents, (void *)&verdict_incident(verdict, i)->what);
        }
    }
    choose_pictures(&sheet, &pictures);

    const bool is_drawn = portrait_replay(portrait, take_stroke, &pictures, error);

    put(sheet.out, "<article id=\"c%u\"><h1>", sheet.number);
    put_name(sheet.out, verdict->capture->name);
    put(sheet.out, "</h1>\n");
    put_verdict(&sheet, &pictures);
    put_secrets(&sheet);
    put_incidents(&sheet, share(&sheet, MOST_INCIDENTS), is_drawn ? ladders->len : 0);
    if (is_drawn) {
        put_links(&sheet, &pictures, share(&sheet, MOST_TIMELINES));
        put_ladders(&sheet, ladders);
    } else {
        put(sheet.out, "<p>Left out: the links and all pictures, since adtcheck could not write a "
                       "temporary file.</p>\n");
    }
    put(sheet.out, "</article>\n");
}
