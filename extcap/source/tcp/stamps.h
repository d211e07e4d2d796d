/* Turns the kernel's time stamps, which follow the system clock when it is set, into times by the
 * capture's clock, which never steps.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    STAMPS_IN_KERNEL_MS = 50, /* every packet older than this has been handed over */
    STAMPS_LEAST_STEP_US = 100,
    STAMPS_MAX_SETTINGS = 8, /* with packets still to come; one more displaces the oldest */
};

/* All times are in nanoseconds. */
typedef int64_t (*stamps_clock_fn)(void);

/* A stretch of time in which nobody set the system clock. */
typedef struct {
    int64_t offset; /* from a stamp to the capture's time */
    int64_t from;   /* it began no earlier */
    int64_t until;  /* it ended no later; for the last, this is when the clocks were read */
} stamps_setting_t;

typedef struct {
    stamps_clock_fn capture_clock;
    stamps_clock_fn system_clock;
    stamps_setting_t settings[STAMPS_MAX_SETTINGS]; /* the oldest first */
    size_t count;
    int64_t last;  /* the time of the last packet */
    int64_t floor; /* no packet still to come should be older */
    bool drained;  /* the kernel had no packet when it was last asked */
} stamps_t;

/* Call before the first packet is captured. */
stamps_t stamps_begin(stamps_clock_fn capture_clock, stamps_clock_fn system_clock);

/* Call for each packet, in order. The times never go back, and never lie in the future. */
int64_t stamps_convert(stamps_t *stamps, int64_t stamp);

/* The kernel had no packet when it was asked, at or after this time by the capture's clock. */
void stamps_drained(stamps_t *stamps, int64_t time);
