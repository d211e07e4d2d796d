/* Takes records in their final order and queues them for the writer. It decides when a new file
 * begins and when records must be dropped, and adds what a reader needs to know after either.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "capture/item.h"
#include "capture/writer.h"

typedef struct adt_recorder adt_recorder_t;

typedef struct {
    size_t queue_size;
    bool blocks;          /* waits for room in the queue, and never drops */
    uint64_t rotate_size; /* 0 for never */
    int64_t rotate_time;  /* in nanoseconds; 0 for never */
} adt_recorder_setup_t;

adt_recorder_t *adt_recorder_new(const adt_recorder_setup_t *setup, adt_writer_t *writer);

/* First records any drops that are not yet recorded, whether there is room or not. */
void adt_recorder_free(adt_recorder_t *recorder);

/* False if the record was dropped. */
bool adt_recorder_add(adt_recorder_t *recorder, const adt_item_t *item);

/* Ends a run of drops if there is room again. False if it goes on. */
bool adt_recorder_catch_up(adt_recorder_t *recorder);
