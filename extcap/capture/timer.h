/* A one-shot timer on the default main context, which causes no wake-ups while it is not set.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/frame.h"

#define ADT_NEVER INT64_MAX

/* The last time that a pcap file can hold, in 2106. */
#define ADT_LAST_TIME (((int64_t)UINT32_MAX + 1) * ADT_NS_PER_S - 1)

typedef struct adt_timer adt_timer_t;
typedef void (*adt_timer_fn)(void *context);

/* The time of day in nanoseconds, as it was at the first call plus the time elapsed since, awake or
 * suspended. It is in whole microseconds. */
int64_t adt_now(void);

adt_timer_t *adt_timer_new(adt_timer_fn expired, void *context);
void adt_timer_free(adt_timer_t *timer);

/* `time` is by adt_now(); ADT_NEVER stops the timer. */
void adt_timer_set(adt_timer_t *timer, int64_t time);

bool adt_timer_is_set(adt_timer_t *timer);
