/* Writes packets as nanosecond pcap, from a queue, on a thread of its own, so that a slow reader
 * or disk holds up nothing else.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "os/output.h"

enum {
    ADT_PCAP_FILE_HEADER_SIZE = 24,
    ADT_PCAP_PACKET_HEADER_SIZE = 16,
};

typedef struct adt_writer adt_writer_t;

/* Packets may be added at once, and wait for adt_writer_start(). `stop` is cancelled if writing
 * fails. One that `persists` keeps its queue instead, and tries again until `stop` is cancelled or
 * its reader leaves. */
adt_writer_t *adt_writer_new(GCancellable *stop, bool persists);

/* The output stays the caller's, to close after adt_writer_finish(). */
void adt_writer_start(adt_writer_t *writer, adt_output_t *output);

/* The caller keeps the queue within bounds: see adt_writer_queued() and adt_writer_wait(). */
void adt_writer_add(adt_writer_t *writer, int64_t time, const uint8_t *packet, size_t length);

/* The packets added after this go to the next file. */
void adt_writer_rotate(adt_writer_t *writer);

/* Has what is queued written without delay. */
void adt_writer_flush(adt_writer_t *writer);

/* How many bytes of the file are waiting to be written. */
size_t adt_writer_queued(adt_writer_t *writer);

/* Blocks until no more than `size` bytes are queued. */
void adt_writer_wait(adt_writer_t *writer, size_t size);

/* Whether writing has begun to fail, or works again, since the last call. If so, *failure is its
 * cause for the caller to free, or NULL. Either change wakes the default main context. */
bool adt_writer_has_news(adt_writer_t *writer, char **failure);

/* Writes the rest and frees the writer. The errors are those of adt_output_write(), with the number
 * of records lost. A failure that it has got over is an error too. */
bool adt_writer_finish(adt_writer_t *writer, GError **error);
