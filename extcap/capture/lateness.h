/* Knows when the main loop has been held up, so that what it reads next may have been waiting.
 *
 * Nothing says when a byte arrived, but it was not there when the loop last looked. So while bytes
 * are coming, the loop looks every few milliseconds. On an idle line it sleeps, and asks the system
 * afterwards whether it was stopped, suspended or kept from the processor.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "capture/timer.h"

/* A wait of up to this long is like an adapter's own latency, which the analysis allows for. */
#define ADT_PROMPT (20 * ADT_NS_PER_MS)

/* A time in which bytes could not be read. Starts as all zeroes. */
typedef struct {
    int64_t began;
    int64_t drained; /* by when all that waited will have come */
} adt_holdup_t;

/* Takes note of one that has lasted until now, if that is long enough to matter. */
void adt_holdup_add(adt_holdup_t *holdup, int64_t began, int64_t now);

/* For how long at most a byte that is read now has waited because of it; 0 if it has not. */
int64_t adt_holdup_wait(const adt_holdup_t *holdup, int64_t now);

/* Begins to watch the default main context, for as long as the process lasts. Call it once. */
void adt_lateness_watch(void);

/* As adt_holdup_wait(), for the main loop's own. */
int64_t adt_lateness(int64_t now);

/* The same, for bytes that have just been read. More are then expected. */
int64_t adt_lateness_of_read(int64_t now);
