/* The times of packets while the system clock is set, on clocks that the test moves.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "kit/kit.h"
#include "source/tcp/stamps.h"
#include "wire/frame.h"

#define US   INT64_C(1000)
#define MS   ADT_NS_PER_MS
#define HOUR (3600 * ADT_NS_PER_S)

typedef struct {
    int64_t time;
    int64_t stamp;
} waiting_t;

static struct {
    int64_t now;
    int64_t error;   /* of the system clock */
    int64_t hold_up; /* of the process, whenever it has read the system clock */
    waiting_t kernel[8192];
    size_t count;
    int64_t last; /* the time that the last packet was given */
    stamps_t stamps;
} world;

static const int64_t steps[] = {200 * US, 3 * MS, 20 * MS, 99 * MS, 700 * MS, HOUR, 400000 * HOUR};

static int64_t
capture_clock(void)
{
    return world.now;
}

static int64_t
system_clock(void)
{
    world.now += world.hold_up;
    return world.now - world.hold_up + world.error;
}

static void
begin(void)
{
    world.now = 480000 * HOUR;
    world.error = world.hold_up = world.last = 0;
    world.stamps = stamps_begin(capture_clock, system_clock);
}

static void
arrive(size_t count, int64_t interval)
{
    for (size_t i = 0; i < count; i++) {
        world.now += interval;
        world.kernel[world.count++] = (waiting_t){world.now, world.now + world.error};
    }
}

/* Reads all that waits. Returns how many packets got the time of the one before. */
static unsigned
drain(int64_t tolerance)
{
    const int64_t began = world.now;
    unsigned repeats = 0;

    for (size_t i = 0; i < world.count; i++) {
        const int64_t time = stamps_convert(&world.stamps, world.kernel[i].stamp);

        g_assert_cmpint(ABS(time - world.kernel[i].time), <=, tolerance);
        g_assert_cmpint(time, >=, world.last);
        g_assert_cmpint(time, <=, world.now);
        repeats += time == world.last;
        world.last = time;
    }
    world.count = 0;
    stamps_drained(&world.stamps, began);
    return repeats;
}

static int64_t
step_of(size_t index)
{
    return index % 2 == 0 ? -steps[index / 2] : steps[index / 2];
}

/* Where packets are closer together than the step is long, it shows between which two it came. */
static void
test_step_in_a_batch(void)
{
    for (size_t i = 0; i < 2 * G_N_ELEMENTS(steps); i++) {
        for (size_t backlog = 100; backlog <= 4000; backlog *= 40) {
            begin();
            arrive(10, 50 * US);
            drain(0);
            arrive(backlog, 50 * US);
            world.error += step_of(i);
            arrive(backlog, 50 * US);
            drain(0);
            arrive(10, 50 * US);
            drain(0);
        }
    }
}

/* Elsewhere no packet is further off than the step is long, and none shares its time. */
static void
test_step_among_sparse_packets(void)
{
    for (size_t i = 0; i < 2 * G_N_ELEMENTS(steps); i++) {
        begin();
        arrive(20, 150 * MS);
        world.error += step_of(i);
        arrive(20, 150 * MS);
        g_assert_cmpuint(drain(ABS(step_of(i))), ==, 0);
        arrive(1, 150 * MS);
        drain(0);
    }
}

static void
test_step_in_a_silence(void)
{
    for (int sign = -1; sign <= 1; sign += 2) {
        for (size_t before = 0; before < 2; before++) {
            begin();
            world.now += 5 * HOUR;
            arrive(before, MS);
            world.error += sign * HOUR;
            arrive(3, MS);
            drain(0);
        }
    }
}

static void
test_step_in_every_batch(void)
{
    begin();
    for (size_t i = 0; i < 100; i++) {
        arrive(10, 50 * US);
        world.error += i % 3 == 0 ? HOUR : -700 * MS;
        arrive(10, 50 * US);
        drain(0);
    }
}

/* The setting between the two is never seen, whether or not the second undoes the first. */
static void
test_two_steps_in_a_batch(void)
{
    for (int64_t last = 0; last <= HOUR; last += HOUR) {
        begin();
        arrive(100, MS);
        world.error = -HOUR;
        arrive(100, MS);
        world.error = last;
        arrive(100, MS);
        g_assert_cmpuint(drain(MS), <=, 1);
    }
}

static void
test_delays_are_no_steps(void)
{
    begin();
    world.hold_up = 300 * MS;
    arrive(10, MS);
    drain(0);

    /* The kernel hands a batch over late. */
    arrive(10, MS);
    world.now += 500 * MS;
    stamps_drained(&world.stamps, world.now);
    drain(0);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/stamps/step-in-a-batch", test_step_in_a_batch);
    g_test_add_func("/stamps/step-among-sparse-packets", test_step_among_sparse_packets);
    g_test_add_func("/stamps/step-in-a-silence", test_step_in_a_silence);
    g_test_add_func("/stamps/step-in-every-batch", test_step_in_every_batch);
    g_test_add_func("/stamps/two-steps-in-a-batch", test_two_steps_in_a_batch);
    g_test_add_func("/stamps/delays-are-no-steps", test_delays_are_no_steps);
    return g_test_run();
}
