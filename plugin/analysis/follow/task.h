/* The SCSI side of an exchange: how much data has moved, and what task management aborts (8.1).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

/* One direction of a command's data. */
typedef struct {
    uint64_t asked;       /* where the data asked for ends */
    uint64_t moved;       /* where the data sent ends */
    uint32_t last_offset; /* of the latest Transfer Ready */
} adt_transfer_t;

typedef struct {
    uint16_t lun;
    bool may_be_aborted; /* a task management function has been aimed at it */
    bool is_function;    /* task management, and not a command */
    adt_tmf_t function;
    uint8_t tag;
    adt_transfer_t transfers[2]; /* by the side that sends the data */
} adt_task_t;

typedef struct adt_tasks {
    adt_task_t tasks[2][ADT_EXCHANGE_IDS]; /* like the exchanges of ADT_KIND_REQUEST */
} adt_tasks_t;

static inline const adt_task_t *
adt_task(const adt_link_t *link, const adt_header_t *header)
{
    return &link->tasks->tasks[header->x_origin][header->exchange_id];
}

/* Whether a frame is a SCSI Response that says its command or function is complete. */
bool adt_task_completes(const adt_link_t *link, const adt_frame_t *frame);

/* Whether the exchange that a header names is a function that aborts its originator's task `id`. */
bool adt_task_aborts(const adt_link_t *link, const adt_header_t *header, size_t id);

/* Two steps of a frame that has its exchange: one for requests, and one for what follows them. */
void adt_task_begin(adt_link_t *link, const adt_frame_t *frame);
void adt_task_continue(adt_link_t *link, const adt_frame_t *frame);
