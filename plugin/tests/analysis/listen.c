/* Feeds the analysis as the plugin would, and keeps what it says.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/listen.h"

listener_t *
listener_new(const char *revision)
{
    listener_t *listener = g_new0(listener_t, 1);

    listener->analysis = adt_analysis_new(adt_revision_find(revision != NULL ? revision : "adt-3"));
    listener->links = g_hash_table_new(NULL, NULL);
    listener->facts = g_array_new(FALSE, FALSE, sizeof(adt_facts_t));
    listener->truths = g_ptr_array_new();
    listener->slipped = g_array_new(FALSE, FALSE, sizeof(bool));
    return listener;
}

void
listener_free(listener_t *listener)
{
    adt_analysis_free(listener->analysis);
    g_hash_table_unref(listener->links);
    g_array_unref(listener->facts);
    g_ptr_array_unref(listener->truths);
    g_array_unref(listener->slipped);
    g_free(listener);
}

void
listener_record(listener_t *listener, int64_t time, const adt_record_t *record, const uint8_t *body,
                size_t length)
{
    adt_sighting_t sighting = {.id = listener->facts->len + 1, .time = time};
    adt_link_t *link = g_hash_table_lookup(listener->links, GUINT_TO_POINTER(record->link));
    adt_event_t event;

    adt_sighting_describe(&sighting, record);
    if (link == NULL) {
        link = adt_link_new(listener->analysis, (record->flags & ADT_RECORD_TCP) != 0);
        g_hash_table_insert(listener->links, GUINT_TO_POINTER(record->link), link);
    }
    g_array_set_size(listener->facts, sighting.id);
    adt_facts_t *facts = &g_array_index(listener->facts, adt_facts_t, sighting.id - 1);

    if (record->kind == ADT_RECORD_FRAME) {
        adt_link_frame(link, &sighting, body, length, record->damage, facts);
    } else if (record->kind == ADT_RECORD_STRAY) {
        adt_link_stray(link, &sighting, body, length, facts);
    } else {
        g_assert_true(adt_event_decode(body, length, &event));
        adt_link_event(link, &sighting, &event, facts);
    }
}
