/* Turns the kernel's time stamps into times by the capture's clock.
 *
 * A step of the system clock is noticed only afterwards, when the kernel may hold packets from both
 * sides of it. They come in order, so a packet is read by the same setting of the clock as the one
 * before it, unless a later setting fits it better.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/stamps.h"

#include <string.h>

#include <glib.h>

#include "wire/frame.h"

#define IN_KERNEL_NS  (STAMPS_IN_KERNEL_MS * ADT_NS_PER_MS)
#define LEAST_STEP_NS (STAMPS_LEAST_STEP_US * INT64_C(1000))

static void
forget_settings(stamps_t *stamps, size_t count)
{
    stamps->count -= count;
    memmove(stamps->settings, stamps->settings + count, stamps->count * sizeof *stamps->settings);
}

/* Returns the time. The process may be held up between the readings, which is no step. */
static int64_t
read_clocks(stamps_t *stamps)
{
    const int64_t before = stamps->capture_clock();
    const int64_t system = stamps->system_clock();
    const int64_t now = stamps->capture_clock();
    const stamps_setting_t last = stamps->settings[stamps->count - 1];
    const int64_t offset = CLAMP(last.offset, before - system, now - system);

    stamps->settings[stamps->count - 1].until = now;
    if (ABS(offset - last.offset) >= LEAST_STEP_NS) {
        forget_settings(stamps, stamps->count == STAMPS_MAX_SETTINGS);
        stamps->settings[stamps->count++] = (stamps_setting_t){offset, last.until, now};
    }
    return now;
}

/* By how much a setting would date a packet too early or too late. */
static int64_t
misfit(const stamps_t *stamps, size_t index, int64_t stamp)
{
    const stamps_setting_t *setting = &stamps->settings[index];
    const int64_t time = stamp + setting->offset;
    const int64_t early = MAX(stamps->floor, setting->from) - time;
    const int64_t late = time - setting->until;

    return MAX(MAX(early, late), 0);
}

/* Of two settings that fit equally, the one that dates a packet earlier leaves room for all that
 * follow it. But a packet that ends a silence has most likely just come. */
static bool
is_better(const stamps_t *stamps, size_t one, size_t other, int64_t stamp, int64_t now)
{
    const int64_t age = now - (stamp + stamps->settings[one].offset);
    const int64_t other_age = now - (stamp + stamps->settings[other].offset);

    if (misfit(stamps, one, stamp) != misfit(stamps, other, stamp)) {
        return misfit(stamps, one, stamp) < misfit(stamps, other, stamp);
    }
    if (stamps->drained && (age <= IN_KERNEL_NS) != (other_age <= IN_KERNEL_NS)) {
        return age < other_age;
    }
    return age > other_age;
}

/* Makes the packet's setting the first. */
static void
choose_setting(stamps_t *stamps, int64_t stamp)
{
    const int64_t now = read_clocks(stamps);
    size_t best = 0;

    for (size_t i = 1; i < stamps->count; i++) {
        best = is_better(stamps, i, best, stamp, now) ? i : best;
    }
    if (misfit(stamps, best, stamp) <= (stamps->count > 1 ? IN_KERNEL_NS : ADT_NS_PER_S)) {
        forget_settings(stamps, best);
        return;
    }
    /* The clock was set more than once between two readings. The packets keep their distances, from
     * the earliest time that they may have. */
    stamps->settings[1] = stamps->settings[stamps->count - 1];
    stamps->settings[0] = (stamps_setting_t){stamps->floor - stamp, stamps->floor, now};
    stamps->count = 2;
}

stamps_t
stamps_begin(stamps_clock_fn capture_clock, stamps_clock_fn system_clock)
{
    const int64_t now = capture_clock();
    stamps_t stamps = {capture_clock, system_clock, {{0, now, now}}, 1, now, now, true};

    read_clocks(&stamps);
    forget_settings(&stamps, stamps.count - 1);
    return stamps;
}

int64_t
stamps_convert(stamps_t *stamps, int64_t stamp)
{
    /* Most packets of a batch are older than the last reading of the clocks, and need no other. */
    if (stamps->count > 1 || stamps->drained || misfit(stamps, 0, stamp) > 0) {
        choose_setting(stamps, stamp);
    }
    const int64_t time = MIN(stamp + stamps->settings[0].offset, stamps->settings[0].until);

    stamps->drained = false;
    stamps->last = MAX(stamps->last, time);
    stamps->floor = MAX(stamps->floor, time);
    return stamps->last;
}

void
stamps_drained(stamps_t *stamps, int64_t time)
{
    stamps->drained = true;
    stamps->floor = MAX(stamps->floor, time - IN_KERNEL_NS);
    while (stamps->count > 1 && stamps->settings[0].until < stamps->floor) {
        forget_settings(stamps, 1);
    }
}
