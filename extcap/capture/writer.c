/* Writes packets as nanosecond pcap, from a queue, on a thread of its own.
 *
 * The queue holds the very bytes of the file. libpcap's writer goes through stdio, which writes at
 * moments of its own choosing, and leaves half a record in the file of a process that is killed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "capture/writer.h"

#include <inttypes.h>
#include <string.h>

#include <pcap/pcap.h>

#include "capture/timer.h"
#include "wire/record.h"

enum {
    BATCH_SIZE = 64 * 1024,
    RETRY_MS = 200,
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
    bool persists;
    uint64_t added; /* records */

    GMutex lock; /* for this group */
    GCond shrunk;
    GByteArray *queue;
    size_t queued; /* with what the thread has taken but not yet written */
    bool asleep;
    bool finishing;
    bool failed;
    char *failure; /* while it persists; only the thread writes it */
    int has_news;  /* also read atomically */

    /* The thread's own. */
    GError *error;
    char *first_failure;
    uint64_t written; /* records */
    bool torn;        /* the output ends within one */
};

adt_writer_t *
adt_writer_new(GCancellable *stop, bool persists)
{
    adt_writer_t *writer = g_new0(adt_writer_t, 1);

    writer->stop = stop;
    writer->persists = persists;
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

static size_t
size_at(const uint8_t *bytes)
{
    return sizeof(entry_t) + entry_at(bytes).length;
}

static void
announce(adt_writer_t *writer, const char *failure)
{
    if ((failure == NULL) == (writer->failure == NULL)) {
        return;
    }
    g_mutex_lock(&writer->lock);
    g_free(writer->failure);
    writer->failure = g_strdup(failure);
    g_atomic_int_set(&writer->has_news, true);
    g_mutex_unlock(&writer->lock);
    g_main_context_wakeup(NULL);
}

/* After a failure: waits a little and returns true, if it is to try again. */
static bool
persist(adt_writer_t *writer)
{
    if (!writer->persists || writer->error->code != G_IO_ERROR_FAILED ||
        g_cancellable_is_cancelled(writer->stop)) {
        return false;
    }
    if (writer->first_failure == NULL) {
        writer->first_failure = g_strdup(writer->error->message);
    }
    announce(writer, writer->error->message);
    g_clear_error(&writer->error);
    adt_output_rest(writer->output, RETRY_MS);
    return true;
}

/* Writes records, or with `is_header` that of the file. After a failure, a file ends with the last
 * that fitted whole. */
static bool
write_whole(adt_writer_t *writer, const uint8_t *bytes, size_t length, bool is_header)
{
    for (size_t at = 0, whole = 0;;) {
        size_t count = 0;
        const bool done =
            adt_output_write(writer->output, bytes + at, length - at, &count, &writer->error);

        for (at += count; !is_header && whole < at && size_at(bytes + whole) <= at - whole;) {
            whole += size_at(bytes + whole);
            writer->written++;
        }
        if (done) {
            announce(writer, NULL);
            return true;
        }
        if (at > whole && adt_output_unwrite(writer->output, at - whole)) {
            at = whole;
        }
        if (!persist(writer)) {
            writer->torn = at > whole;
            return false;
        }
    }
}

static bool
write_file_header(adt_writer_t *writer)
{
    return write_whole(writer, (const uint8_t *)&file_header, sizeof file_header, true);
}

static bool
begin_next_file(adt_writer_t *writer)
{
    while (!adt_output_rotate(writer->output, &writer->error)) {
        if (!persist(writer)) {
            return false;
        }
    }
    return write_file_header(writer);
}

/* How many bytes the entries take, up to a change of file: one of them, and all that fit `most`. */
static size_t
measure_batch(const uint8_t *entries, size_t length, size_t most)
{
    size_t at = 0;

    while (at < length && entry_at(entries + at).length > 0 &&
           (at == 0 || at + size_at(entries + at) <= most)) {
        at += size_at(entries + at);
    }
    return at;
}

static bool
write_entries(adt_writer_t *writer, const GByteArray *entries)
{
    const size_t most = MIN(BATCH_SIZE, adt_output_atom(writer->output));

    for (size_t at = 0, size; at < entries->len; at += size) {
        size = measure_batch(entries->data + at, entries->len - at, most);
        if (size == 0 ? !begin_next_file(writer)
                      : !write_whole(writer, entries->data + at, size, false)) {
            return false;
        }
        size = MAX(size, sizeof(entry_t));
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

    writer->added += length > 0;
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
adt_writer_has_news(adt_writer_t *writer, char **failure)
{
    if (!g_atomic_int_get(&writer->has_news)) {
        return false;
    }
    g_mutex_lock(&writer->lock);
    g_atomic_int_set(&writer->has_news, false);
    *failure = g_strdup(writer->failure);
    g_mutex_unlock(&writer->lock);
    return true;
}

static bool
conclude(const adt_writer_t *writer, GError **error)
{
    const uint64_t lost = writer->added - writer->written;

    if (writer->error != NULL &&
        (writer->first_failure == NULL || writer->error->code != G_IO_ERROR_BROKEN_PIPE)) {
        g_set_error(error, G_IO_ERROR, writer->error->code, "%s (%" PRIu64 " %s lost%s)",
                    writer->error->message, lost, lost == 1 ? "record was" : "records were",
                    writer->torn ? ", and the capture ends within one" : "");
    } else if (writer->first_failure != NULL) {
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_FAILED, "%s (it worked again later)",
                    writer->first_failure);
    }
    return writer->error == NULL && writer->first_failure == NULL;
}

bool
adt_writer_finish(adt_writer_t *writer, GError **error)
{
    g_mutex_lock(&writer->lock);
    writer->finishing = true;
    g_mutex_unlock(&writer->lock);
    adt_writer_flush(writer);
    g_clear_pointer(&writer->thread, g_thread_join);

    const bool done = conclude(writer, error);
    g_clear_error(&writer->error);
    g_free(writer->failure);
    g_free(writer->first_failure);
    g_byte_array_unref(writer->queue);
    g_cancellable_release_fd(writer->stop);
    g_cancellable_release_fd(writer->wake);
    g_object_unref(writer->wake);
    g_cond_clear(&writer->shrunk);
    g_mutex_clear(&writer->lock);
    g_free(writer);
    return done;
}
