/* Writes packets as nanosecond pcap, from a queue, on a thread of its own.
 *
 * The queue holds the very bytes of the file. libpcap's writer goes through stdio, which writes at
 * moments of its own choosing, and leaves half a record in the file of a process that is killed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "capture/writer.h"

#include <string.h>

#include <pcap/pcap.h>

#include "capture/timer.h"
#include "wire/record.h"

enum {
    BATCH_SIZE = 64 * 1024
};

static const struct pcap_file_header file_header = {
    .magic = 0xa1b23c4d, /* times are in nanoseconds */
    .version_major = PCAP_VERSION_MAJOR,
    .version_minor = PCAP_VERSION_MINOR,
    .snaplen = ADT_RECORD_SNAP_LENGTH,
    .linktype = ADT_RECORD_LINK_TYPE,
};

/* The header of a packet. In the queue, one without a packet means the next file. */
typedef struct {
    uint32_t seconds;
    uint32_t nanoseconds;
    uint32_t length;
    uint32_t original_length;
} entry_t;

G_STATIC_ASSERT(sizeof(entry_t) == ADT_PCAP_PACKET_HEADER_SIZE);

struct adt_writer {
    GCancellable *stop;
    GCancellable *wake;
    adt_output_t *output;
    GThread *thread;

    GMutex lock; /* for this group */
    GCond shrunk;
    GByteArray *queue;
    size_t queued; /* with what the thread has taken but not yet written */
    bool asleep;
    bool finishing;
    bool failed;

    GError *error; /* the thread's own */
};

adt_writer_t *
adt_writer_new(GCancellable *stop)
{
    adt_writer_t *writer = g_new0(adt_writer_t, 1);

    writer->stop = stop;
    writer->wake = g_cancellable_new();
    writer->queue = g_byte_array_new();
    g_mutex_init(&writer->lock);
    g_cond_init(&writer->shrunk);

    /* Holding the descriptors now means that waiting cannot fail when they run out. */
    g_cancellable_get_fd(writer->wake);
    g_cancellable_get_fd(writer->stop);
    return writer;
}

static entry_t
entry_at(const uint8_t *bytes)
{
    entry_t entry;

    memcpy(&entry, bytes, sizeof entry);
    return entry;
}

static bool
write_file_header(adt_writer_t *writer)
{
    size_t written = 0;

    if (adt_output_write(writer->output, &file_header, sizeof file_header, &written,
                         &writer->error)) {
        return true;
    }
    adt_output_unwrite(writer->output, written);
    return false;
}

/* How many bytes the entries take, up to BATCH_SIZE or a change of file. */
static size_t
measure_batch(const uint8_t *entries, size_t length)
{
    size_t at = 0;

    while (at < MIN(length, BATCH_SIZE) && entry_at(entries + at).length > 0) {
        at += sizeof(entry_t) + entry_at(entries + at).length;
    }
    return at;
}

/* After a failure, the file ends with the last record that fitted whole. */
static bool
write_batch(adt_writer_t *writer, const uint8_t *entries, size_t length)
{
    size_t torn = 0;

    if (adt_output_write(writer->output, entries, length, &torn, &writer->error)) {
        return true;
    }
    for (size_t size; (size = sizeof(entry_t) + entry_at(entries).length) <= torn; torn -= size) {
        entries += size;
    }
    adt_output_unwrite(writer->output, torn);
    return false;
}

static bool
write_entries(adt_writer_t *writer, const GByteArray *entries)
{
    for (size_t at = 0, size; at < entries->len; at += size) {
        size = measure_batch(entries->data + at, entries->len - at);
        if (size == 0) {
            size = sizeof(entry_t);
            if (!adt_output_rotate(writer->output, &writer->error) || !write_file_header(writer)) {
                return false;
            }
        } else if (!write_batch(writer, entries->data + at, size)) {
            return false;
        }
        g_mutex_lock(&writer->lock);
        writer->queued -= size;
        g_cond_signal(&writer->shrunk);
        g_mutex_unlock(&writer->lock);
    }
    return true;
}

/* Swaps the queue for an empty one. False when there will be no more. */
static bool
take_queue(adt_writer_t *writer, GByteArray **entries)
{
    GByteArray *empty = g_byte_array_set_size(*entries, 0);

    g_mutex_lock(&writer->lock);
    *entries = writer->queue;
    writer->queue = empty;
    writer->asleep = (*entries)->len == 0;
    const bool more = !writer->asleep || !writer->finishing;
    g_mutex_unlock(&writer->lock);
    return more;
}

static void *
work(void *data)
{
    adt_writer_t *writer = data;
    GByteArray *entries = g_byte_array_new();
    bool well = write_file_header(writer);

    while (well && take_queue(writer, &entries)) {
        if (entries->len > 0) {
            well = write_entries(writer, entries);
        } else if ((well = adt_output_wait(writer->output, writer->wake, &writer->error))) {
            g_cancellable_reset(writer->wake);
        }
    }
    g_byte_array_unref(entries);
    if (!well) {
        g_mutex_lock(&writer->lock);
        writer->failed = true;
        g_cond_signal(&writer->shrunk);
        g_mutex_unlock(&writer->lock);
        g_cancellable_cancel(writer->stop);
    }
    return NULL;
}

void
adt_writer_start(adt_writer_t *writer, adt_output_t *output)
{
    writer->output = output;
    writer->thread = g_thread_new("writer", work, writer);
}

void
adt_writer_flush(adt_writer_t *writer)
{
    g_mutex_lock(&writer->lock);
    const bool wake = writer->asleep && (writer->queue->len > 0 || writer->finishing);
    writer->asleep &= !wake;
    g_mutex_unlock(&writer->lock);
    if (wake) {
        g_cancellable_cancel(writer->wake);
    }
}

void
adt_writer_add(adt_writer_t *writer, int64_t time, const uint8_t *packet, size_t length)
{
    const int64_t stamp = CLAMP(time, 0, ADT_LAST_TIME);
    const entry_t entry = {(uint32_t)(stamp / ADT_NS_PER_S), (uint32_t)(stamp % ADT_NS_PER_S),
                           (uint32_t)length, (uint32_t)length};

    g_mutex_lock(&writer->lock);
    if (!writer->failed) {
        g_byte_array_append(writer->queue, (const uint8_t *)&entry, sizeof entry);
        g_byte_array_append(writer->queue, packet, (unsigned)length);
        writer->queued += sizeof entry + length;
    }
    const bool full = writer->asleep && writer->queue->len >= BATCH_SIZE;
    g_mutex_unlock(&writer->lock);
    if (full) {
        adt_writer_flush(writer);
    }
}

void
adt_writer_rotate(adt_writer_t *writer)
{
    adt_writer_add(writer, 0, (const uint8_t *)"", 0);
}

size_t
adt_writer_queued(adt_writer_t *writer)
{
    g_mutex_lock(&writer->lock);
    const size_t queued = writer->queued;
    g_mutex_unlock(&writer->lock);
    return queued;
}

void
adt_writer_wait(adt_writer_t *writer, size_t size)
{
    adt_writer_flush(writer);
    g_mutex_lock(&writer->lock);
    while (writer->queued > size && !writer->failed) {
        g_cond_wait(&writer->shrunk, &writer->lock);
    }
    g_mutex_unlock(&writer->lock);
}

bool
adt_writer_finish(adt_writer_t *writer, GError **error)
{
    g_mutex_lock(&writer->lock);
    writer->finishing = true;
    g_mutex_unlock(&writer->lock);
    adt_writer_flush(writer);
    g_clear_pointer(&writer->thread, g_thread_join);

    const bool done = writer->error == NULL;
    if (!done) {
        g_propagate_error(error, writer->error);
    }
    g_byte_array_unref(writer->queue);
    g_cancellable_release_fd(writer->stop);
    g_cancellable_release_fd(writer->wake);
    g_object_unref(writer->wake);
    g_cond_clear(&writer->shrunk);
    g_mutex_clear(&writer->lock);
    g_free(writer);
    return done;
}
