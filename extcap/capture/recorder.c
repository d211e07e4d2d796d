/* Queues records for the writer: rotation, and the bound on the queue.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "capture/recorder.h"

enum {
    /* Links that came and went during one run of drops each get a record of it, up to this many.
     * The losses of any more are added to the last of them. */
    MAX_GONE_LINKS = 4096
};

/* What a reader who has missed the earlier records needs to be told about a link. */
typedef struct {
    adt_record_t like;
    adt_event_t open; /* the code is 0 if there has been none */
    adt_event_t rate;
    bool open_dropped;
    bool rate_dropped;
    bool gone;
    uint64_t dropped;
} link_t;

struct adt_recorder {
    adt_recorder_setup_t setup;
    adt_writer_t *writer;
    GTree *links;          /* link_t by id, which puts them in the order of their opening */
    GPtrArray *with_drops; /* the links with drops not yet recorded */
    link_t *last_gone;
    unsigned gone_count;
    int64_t time;       /* of the latest record */
    int64_t file_start; /* the time of the file's first record */
    uint64_t file_size; /* 0 before the first record */
};

static int
compare_ids(const void *a, const void *b, void *data G_GNUC_UNUSED)
{
    return (GPOINTER_TO_UINT(a) > GPOINTER_TO_UINT(b)) -
           (GPOINTER_TO_UINT(a) < GPOINTER_TO_UINT(b));
}

adt_recorder_t *
adt_recorder_new(const adt_recorder_setup_t *setup, adt_writer_t *writer)
{
    adt_recorder_t *recorder = g_new0(adt_recorder_t, 1);

    recorder->setup = *setup;
    recorder->writer = writer;
    recorder->links = g_tree_new_full(compare_ids, NULL, NULL, g_free);
    recorder->with_drops = g_ptr_array_new();
    return recorder;
}

static link_t *
link_of(adt_recorder_t *recorder, const adt_record_t *record)
{
    link_t *link = g_tree_lookup(recorder->links, GUINT_TO_POINTER(record->link));

    if (link == NULL) {
        link = g_new0(link_t, 1);
        link->like = (adt_record_t){.link = record->link,
                                    .flags = record->flags & (ADT_RECORD_UNTIMED | ADT_RECORD_TCP)};
        g_tree_insert(recorder->links, GUINT_TO_POINTER(record->link), link);
    }
    link->like.baud = record->baud;
    return link;
}

static void
put(adt_recorder_t *recorder, const adt_item_t *item)
{
    if (recorder->file_size == 0) {
        recorder->file_size = ADT_PCAP_FILE_HEADER_SIZE;
        recorder->file_start = item->time;
    }
    recorder->file_size += ADT_PCAP_PACKET_HEADER_SIZE + item->length;
    adt_writer_add(recorder->writer, item->time, item->packet, item->length);
}

static void
put_event(adt_recorder_t *recorder, const link_t *link, const adt_event_t *event)
{
    if (event->code != 0) {
        g_autofree adt_item_t *item = adt_item_of_event(&link->like, recorder->time, event);
        put(recorder, item);
    }
}

static gboolean
introduce(void *id G_GNUC_UNUSED, void *value, void *context)
{
    const link_t *link = value;
    const adt_event_t rate = {.code = link->rate.code,
                              .value = link->rate.value,
                              .detail = link->rate.detail == ADT_RATE_SEARCH ? ADT_RATE_SEARCH
                                                                             : ADT_RATE_START};

    put_event(context, link, &link->open);
    put_event(context, link, &rate);
    return false;
}

static void
rotate_before(adt_recorder_t *recorder, const adt_item_t *item)
{
    const adt_recorder_setup_t *setup = &recorder->setup;
    const uint64_t size = recorder->file_size + ADT_PCAP_PACKET_HEADER_SIZE + item->length;

    if (recorder->file_size > 0 &&
        ((setup->rotate_size > 0 && size > setup->rotate_size) ||
         (setup->rotate_time > 0 && item->time - recorder->file_start >= setup->rotate_time))) {
        adt_writer_rotate(recorder->writer);
        recorder->file_size = 0;
        g_tree_foreach(recorder->links, introduce, recorder);
    }
}

static void
record_drops(adt_recorder_t *recorder)
{
    for (unsigned i = 0; i < recorder->with_drops->len; i++) {
        link_t *link = recorder->with_drops->pdata[i];
        const adt_event_t drop = {
            .code = ADT_EVENT_DROPPED, .detail = ADT_DROP_RECORDS, .value = link->dropped};

        if (link->open_dropped) {
            put_event(recorder, link, &link->open);
        }
        put_event(recorder, link, &drop);
        if (link->rate_dropped) {
            put_event(recorder, link, &link->rate);
        }
        link->dropped = 0;
        link->open_dropped = link->rate_dropped = false;
        if (link->gone) {
            g_tree_remove(recorder->links, GUINT_TO_POINTER(link->like.link));
        }
    }
    g_ptr_array_set_size(recorder->with_drops, 0);
    recorder->gone_count = 0;
}

/* Waiting for half the queue makes one long gap, not many short ones. */
bool
adt_recorder_catch_up(adt_recorder_t *recorder)
{
    if (recorder->with_drops->len > 0 &&
        adt_writer_queued(recorder->writer) <= recorder->setup.queue_size / 2) {
        record_drops(recorder);
    }
    return recorder->with_drops->len == 0;
}

static bool
make_room(adt_recorder_t *recorder, const adt_item_t *item)
{
    const size_t size = ADT_PCAP_PACKET_HEADER_SIZE + item->length;

    if (!adt_recorder_catch_up(recorder)) {
        return false;
    }
    if (adt_writer_queued(recorder->writer) + size <= recorder->setup.queue_size) {
        return true;
    }
    if (recorder->setup.blocks) {
        adt_writer_wait(recorder->writer, recorder->setup.queue_size / 2);
    }
    return recorder->setup.blocks;
}

static void
end_link(adt_recorder_t *recorder, link_t *link)
{
    if (link->dropped > 0 && recorder->gone_count < MAX_GONE_LINKS) {
        link->gone = true;
        recorder->last_gone = link;
        recorder->gone_count++;
        return;
    }
    if (link->dropped > 0) {
        recorder->last_gone->dropped += link->dropped;
        g_ptr_array_remove(recorder->with_drops, link);
    }
    g_tree_remove(recorder->links, GUINT_TO_POINTER(link->like.link));
}

static void
remember(link_t *link, adt_event_t event, bool dropped)
{
    event.text = NULL;
    event.text_length = 0;
    if (event.code == ADT_EVENT_OPEN) {
        link->open = event;
        link->open.detail = ADT_OPEN_ONGOING;
        link->open_dropped = dropped;
    } else if (event.code == ADT_EVENT_RATE) {
        link->rate = event;
        link->rate_dropped = dropped;
    }
}

bool
adt_recorder_add(adt_recorder_t *recorder, const adt_item_t *item)
{
    adt_event_t event;

    if (item->length == 0) {
        end_link(recorder, link_of(recorder, &item->record));
        return true;
    }

    const bool fits = make_room(recorder, item);
    recorder->time = item->time;
    if (fits) {
        rotate_before(recorder, item);
        put(recorder, item);
    } else if (link_of(recorder, &item->record)->dropped++ == 0) {
        g_ptr_array_add(recorder->with_drops, link_of(recorder, &item->record));
    }
    if (adt_item_event(item, &event)) {
        remember(link_of(recorder, &item->record), event, !fits);
    }
    return fits;
}

void
adt_recorder_free(adt_recorder_t *recorder)
{
    record_drops(recorder);
    g_ptr_array_unref(recorder->with_drops);
    g_tree_unref(recorder->links);
    g_free(recorder);
}
