/* Keeps what the pictures of a capture are drawn from.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/portrait.h"

#include <stdio.h>
#include <string.h>

#include <glib/gstdio.h>

#include "check/report.h"

enum {
    LONGEST_FACT = 300 /* characters */
};

struct portrait {
    FILE *file; /* NULL after an error */
    GError *error;
    GPtrArray *texts;  /* by word */
    GHashTable *words; /* by text */
    GHashTable *links; /* link_facts_t */
    stroke_t last_row;
    axis_t axes[2]; /* of packets, and of times */
    bool has_rows;
};

static void
free_facts(void *pointer)
{
    link_facts_t *link = pointer;

    for (size_t kind = 0; kind < FACT_KINDS; kind++) {
        for (char **fact = link->facts[kind]; *fact != NULL; fact++) {
            g_free(*fact);
        }
    }
    g_clear_pointer(&link->gaps, g_array_unref);
    g_free(link);
}

portrait_t *
portrait_new(void)
{
    portrait_t *portrait = g_new0(portrait_t, 1);
    g_autofree char *path = NULL;
    const int fd = g_file_open_tmp("adtcheck-XXXXXX", &path, &portrait->error);

    if (fd >= 0) {
        g_unlink(path);
        portrait->file = fdopen(fd, "w+b");
    }
    portrait->texts = g_ptr_array_new_with_free_func(g_free);
    portrait->words = g_hash_table_new(g_str_hash, g_str_equal);
    portrait->links = g_hash_table_new_full(NULL, NULL, NULL, free_facts);
    portrait->axes[true].timed = true;
    g_ptr_array_add(portrait->texts, g_strdup(""));
    return portrait;
}

void
portrait_free(portrait_t *portrait)
{
    g_clear_pointer(&portrait->file, fclose);
    g_clear_error(&portrait->error);
    g_hash_table_unref(portrait->words);
    g_ptr_array_unref(portrait->texts);
    g_hash_table_unref(portrait->links);
    g_free(portrait);
}

/* Once the words are used up, a new text is the empty one. */
static word_t
word_for(const portrait_t *portrait, const char *text)
{
    guint word = text != NULL ? GPOINTER_TO_UINT(g_hash_table_lookup(portrait->words, text)) : 0;

    if (word == 0 && text != NULL && portrait->texts->len <= UINT16_MAX) {
        word = portrait->texts->len;
        g_ptr_array_add(portrait->texts, g_strdup(text));
        g_hash_table_insert(portrait->words, portrait->texts->pdata[word], GUINT_TO_POINTER(word));
    }
    return (word_t)word;
}

const char *
portrait_word(const portrait_t *portrait, word_t word)
{
    return portrait->texts->pdata[word];
}

static void
keep(const portrait_t *portrait, const stroke_t *stroke)
{
    if (portrait->file != NULL) {
        (void)fwrite(stroke, sizeof *stroke, 1, portrait->file); /* the replay finds an error */
    }
}

static void
widen(axis_t *axis, int64_t place, bool is_first)
{
    axis->from = is_first ? place : MIN(axis->from, place);
    axis->to = is_first ? place : MAX(axis->to, place);
}

void
portrait_add_row(portrait_t *portrait, const row_t *row)
{
    portrait->last_row = (stroke_t){
        .time = row->time,
        .packet = (uint32_t)row->packet,
        .link = (int32_t)row->link,
        .ack_ms = row->ack_time >= 0 ? (float)row->ack_time / (float)ADT_NS_PER_MS : -1,
        .label = word_for(portrait, row->label),
        .detail = word_for(portrait, row->drive_state),
        .role = (uint8_t)row->sender,
        .kind = (uint8_t)row->kind,
        .state = (uint8_t)row->state,
        .number = (int8_t)row->number,
    };
    keep(portrait, &portrait->last_row);
    widen(&portrait->axes[false], portrait->last_row.packet, !portrait->has_rows);
    widen(&portrait->axes[true], row->time, !portrait->has_rows);
    portrait->has_rows = true;
}

static link_facts_t *
facts_of(const portrait_t *portrait, int64_t link)
{
    link_facts_t *facts = g_hash_table_lookup(portrait->links, GINT_TO_POINTER(link));

    if (facts == NULL) {
        facts = g_new0(link_facts_t, 1);
        g_hash_table_insert(portrait->links, GINT_TO_POINTER(link), facts);
    }
    return facts;
}

const link_facts_t *
portrait_facts(const portrait_t *portrait, int64_t link)
{
    return facts_of(portrait, link);
}

static void
count_gap(link_facts_t *facts, word_t rule)
{
    guint at = 0;

    if (facts->gaps == NULL) {
        facts->gaps = g_array_new(FALSE, FALSE, sizeof(gap_count_t));
    }
    while (at < facts->gaps->len && g_array_index(facts->gaps, gap_count_t, at).rule != rule) {
        at++;
    }
    if (at == facts->gaps->len) {
        g_array_append_vals(facts->gaps, &(gap_count_t){rule, 0}, 1);
    }
    g_array_index(facts->gaps, gap_count_t, at).count++;
}

void
portrait_add_finding(portrait_t *portrait, const finding_t *finding)
{
    stroke_t stroke = portrait->last_row;

    stroke.is_finding = true;
    stroke.label = word_for(portrait, finding->rule);
    stroke.detail = word_for(portrait, finding->clause);
    stroke.role = (uint8_t)finding->by;
    stroke.kind = (uint8_t)finding->severity;
    keep(portrait, &stroke);
    if (finding->severity == ADT_SEVERITY_GAP) {
        count_gap(facts_of(portrait, finding->link), stroke.label);
    }
}

void
portrait_add_fact(portrait_t *portrait, int64_t link, fact_kind_t kind, const char *text)
{
    link_facts_t *facts = facts_of(portrait, link);
    g_autofree char *whole = printable(text);
    g_autofree char *start =
        g_utf8_substring(whole, 0, MIN(g_utf8_strlen(whole, -1), LONGEST_FACT));
    g_autofree char *fact = g_strconcat(start, strlen(start) < strlen(whole) ? "…" : "", NULL);
    const guint count = g_strv_length(facts->facts[kind]);

    if (g_strv_contains((const char *const *)facts->facts[kind], fact)) {
        return;
    }
    if (count < PORTRAIT_FACTS) {
        facts->facts[kind][count] = g_steal_pointer(&fact);
    } else {
        facts->has_more[kind] = true;
    }
}

axis_t
portrait_axis(const portrait_t *portrait)
{
    const axis_t *times = &portrait->axes[true];

    return times->from != ADT_NO_TIME && times->from < times->to ? *times : portrait->axes[false];
}

bool
portrait_replay(portrait_t *portrait, void (*take)(const stroke_t *stroke, void *context),
                void *context, GError **error)
{
    g_autofree char *name = g_strconcat("a temporary file in ", g_get_tmp_dir(), NULL);
    stroke_t stroke;

    if (portrait->error != NULL) {
        g_propagate_error(error, g_steal_pointer(&portrait->error));
        return false;
    }
    if (!check_written(portrait->file, name, error)) {
        return false;
    }
    (void)fseek(portrait->file, 0, SEEK_SET);
    while (fread(&stroke, sizeof stroke, 1, portrait->file) == 1) {
        take(&stroke, context);
    }
    return true;
}
