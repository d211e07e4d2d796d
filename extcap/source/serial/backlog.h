/* What a tap reads from its two wires after it has been held up.
 *
 * Each wire keeps its own order, but nothing says how the two lay against each other. So the bytes
 * are gathered until the tap has caught up, and then interleaved by the protocol, as an import does
 * with two files that have no times.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "os/tty.h"
#include "wire/revision.h"

typedef struct adt_backlog adt_backlog_t;

/* Bytes of one wire, with the latest time at which the last of them can have come. */
typedef struct {
    adt_role_t sender;
    const uint8_t *bytes;
    const bool *bad; /* as in adt_reading_t */
    size_t length;
    const uint32_t *errors; /* likewise */
    int64_t time;
} adt_stretch_t;

typedef void (*adt_stretch_fn)(const adt_stretch_t *stretch, void *context);

adt_backlog_t *adt_backlog_new(void);
void adt_backlog_free(adt_backlog_t *backlog);

void adt_backlog_add(adt_backlog_t *backlog, const adt_stretch_t *stretch);

/* Gives back every byte, a piece at a time and in the likeliest order, with no time before
 * `earliest`. A wire's errors come with its first piece. `baud` may be 0. */
void adt_backlog_replay(const adt_backlog_t *backlog, const adt_revision_t *revision, uint32_t baud,
                        int64_t earliest, adt_stretch_fn take, void *context);
