/* Long scripts, and the incidents that they come to.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/tale.h"

#include <stdlib.h>
#include <string.h>

/* Unrolls the innermost repeat, again and again. */
static GString *
unroll(const char *tale)
{
    GString *text = g_string_new(tale);

    for (const char *close; (close = strchr(text->str, '}')) != NULL;) {
        const char *open = g_strrstr_len(text->str, close - text->str, "{");
        char *bar = NULL;
        const guint64 times = g_ascii_strtoull(open + 1, &bar, 10);
        g_autoptr(GString) steps = g_string_new(NULL);
        const gssize at = open - text->str;

        for (guint64 i = 0; i < times; i++) {
            g_string_append_len(steps, bar + 1, close - bar - 1);
        }
        g_string_erase(text, at, close - open + 1);
        g_string_insert(text, at, steps->str);
    }
    return text;
}

static void
number_frames(GString *text)
{
    char last[2] = {'0', '0'};

    for (char *step = text->str; *step != '\0'; step += *step == ';') {
        step += strspn(step, " ");

        const size_t side = *step == 'D' || *step == 'S';

        if (g_str_has_prefix(step + strcspn(step, " "), " login")) {
            last[side] = '0';
        }
        for (; *step != ';' && *step != '\0'; step++) {
            if (*step == '>') {
                last[side] = (char)(last[side] == '7' ? '1' : last[side] + 1);
            }
            if (strchr("><=", *step) != NULL) {
                *step = last[*step == '<' ? 1 - side : side];
            }
        }
    }
}

void
tale_tell(listener_t *listener, const char *tale)
{
    g_autoptr(GString) script = unroll(tale);

    number_frames(script);

    g_autoptr(GArray) steps = script_parse(script->str);

    for (guint i = 0; i < steps->len; i++) {
        const script_step_t *step = &g_array_index(steps, script_step_t, i);
        listener_record(listener, step->time, &step->record, step->body->data, step->body->len);
    }
}

static bool
is_marked(const listener_t *listener, const adt_incident_t *incident)
{
    for (uint32_t id = incident->first; id <= incident->last; id++) {
        const adt_facts_t *facts = script_facts(listener->facts, (int)id);

        for (size_t i = 0; i < facts->incident_count; i++) {
            if (facts->incidents[i].index == incident->index &&
                facts->incidents[i].kind == incident->kind) {
                return true;
            }
        }
    }
    return false;
}

static void
check_words(const char *text)
{
    if (!g_regex_match_simple("^[A-Z0-9][^{}]*[^ .,]\\.$", text, 0, 0) ||
        strstr(text, "  ") != NULL || strlen(text) >= ADT_MAX_SENTENCES - 1) {
        g_error("an incident says \"%s\"", text);
    }
}

GArray *
tale_incidents(const listener_t *listener)
{
    size_t count = 0;
    adt_incident_t *list = adt_analysis_incidents(listener->analysis, 0, &count);
    GArray *incidents = g_array_new(FALSE, FALSE, sizeof *list);

    g_assert_nonnull(list);
    for (size_t i = 0; i < count; i++) {
        g_assert_true(is_marked(listener, &list[i]));
        check_words(list[i].summary);
        check_words(list[i].advice);
    }
    g_array_append_vals(incidents, list, (guint)count);
    free(list);
    return incidents;
}

char *
tale_outline(const GArray *incidents)
{
    GString *text = g_string_new(NULL);

    for (guint i = 0; i < incidents->len; i++) {
        const adt_incident_t *incident = &g_array_index(incidents, adt_incident_t, i);

        g_string_append_printf(text, "%s%s:%c%s", i > 0 ? " " : "",
                               adt_incident_name(incident->kind), "?AD"[incident->port],
                               !incident->outage    ? ""
                               : incident->resolved ? "!"
                                                    : "!!");
    }
    return g_string_free(text, FALSE);
}
