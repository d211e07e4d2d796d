/* The page: its list of captures, and what surrounds them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/html/html.h"

#include "check/html/parts.h"

enum {
    MOST_CAPTURES = 20, /* with more than a row in the list of captures */
    MOST_LISTED = 500,
};

struct html {
    unsigned captures;
    unsigned count; /* so far */
    unsigned outcomes[OUTCOME_NOT_JUDGED + 1];
    unsigned with_outages;
    unsigned healthy; /* of those that have had their own part */
    unsigned told;
    GString *title;
    GString *list;
    GString *parts;
    GError *error;
};

html_t *
html_new(unsigned captures)
{
    html_t *html = g_new(html_t, 1);

    *html = (html_t){captures, .title = g_string_new(NULL), .list = g_string_new(NULL),
                     .parts = g_string_new(NULL)};
    return html;
}

/* Of many captures, those with nothing to tell get only half of the room. */
static bool
has_room_for(html_t *html, const verdict_t *verdict)
{
    const bool is_healthy = verdict->outcome == OUTCOME_PASSED && verdict->incidents->len == 0;

    if (html->told == MOST_CAPTURES ||
        (is_healthy && html->captures > MOST_CAPTURES && html->healthy++ >= MOST_CAPTURES / 2)) {
        return false;
    }
    html->told++;
    return true;
}

void
html_verdict(html_t *html, const verdict_t *verdict, portrait_t *portrait)
{
    const bool is_told = has_room_for(html, verdict);
    g_autofree char *name = printable(verdict->capture->name);
    const char *tone = NULL;
    const char *words = headline(verdict, &tone);

    html->count++;
    html->outcomes[verdict->outcome]++;
    html->with_outages += verdict->outcome == OUTCOME_PASSED && count_outages(verdict) > 0;
    if (html->captures == 1) {
        put(html->title, "%s: %s", name, words);
    }
    if (is_told) {
        sheet_put(html->parts, verdict, portrait, html->count, MIN(html->captures, MOST_CAPTURES),
                  html->error == NULL ? &html->error : NULL);
        put(html->list, "<tr><td><a href=\"#c%u\"><bdi>%s</bdi></a></td>", html->count, name);
    } else if (html->count <= MOST_LISTED) {
        put(html->list, "<tr><td><bdi>%s</bdi></td>", name);
    } else {
        return;
    }
    put(html->list, "<td class=\"tag %s\">%s</td><td>%u</td></tr>\n", tone, words,
        verdict->incidents->len);
}

static void
put_list(html_t *html, GString *out)
{
    put(html->title, "%u captures", html->captures);
    put(out,
        "<h1>%u captures</h1>\n<p>Failed: %u. Not judged: %u. Others with an outage: %u. Passed: "
        "%u.</p>\n<table><thead><tr><th>Capture</th><th>Verdict</th><th>Incidents</th></tr></"
        "thead>\n",
        html->captures, html->outcomes[OUTCOME_FAILED], html->outcomes[OUTCOME_NOT_JUDGED],
        html->with_outages, html->outcomes[OUTCOME_PASSED] - html->with_outages);
    g_string_append_printf(out, "%s</table>\n", html->list->str);
    if (html->captures > html->told) {
        put(out, "<p>Left out: the details of ");
        put_count(out, html->captures - html->told, "capture");
        put(out, "%s. Give adtcheck fewer at a time.</p>\n",
            html->captures > MOST_LISTED ? ", and the names of some" : "");
    }
    put(out, "<br>\n");
}

void
html_finish(html_t *html, FILE *file, GError **error)
{
    static const char glossary[] =
        "<footer><h2>How to read this</h2>\n<p>ADT (T10 Automation/Drive Interface Transport) "
        "links "
        "a tape library, the automation device, to a drive.</p>\n<dl>"
        "<dt>Incident</dt><dd>One cause of trouble, however many frames it took. “Look at” says "
        "where to begin, and is not blame.</dd>\n"
        "<dt>Outage</dt><dd>An incident in which the link, or a request on it, did not work.</dd>\n"
        "<dt>Violation</dt><dd>The frames prove that a port broke a rule. Only this is "
        "blame.</dd>\n"
        "<dt>Fault</dt><dd>Trouble that the protocol provides for, such as a corrupt frame or a "
        "time-out.</dd>\n"
        "<dt>Gap</dt><dd>The capture, not the link, is incomplete or out of order.</dd></dl>\n"
        "<p class=\"soft\">Made by adtcheck " ADT_VERSION ". Times count from the capture's first "
        "packet. The report holds no encryption key, and no data but the names of the devices."
        "</p></footer>\n";
    g_autoptr(GString) list = g_string_new(NULL);

    if (html->captures > 1) {
        put_list(html, list);
    }
    fprintf(file,
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
            "<meta http-equiv=\"Content-Security-Policy\" "
            "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
            "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
            "<title>ADT report: %s</title>\n<style>\n%s</style></head>\n<body>"
            "<p class=\"soft\">ADT link report</p>\n%s%s%s</body></html>\n",
            html->title->str, page_style, list->str, html->parts->str, glossary);
    if (html->error != NULL) {
        g_propagate_error(error, html->error);
    }
    g_string_free(html->title, TRUE);
    g_string_free(html->list, TRUE);
    g_string_free(html->parts, TRUE);
    g_free(html);
}
