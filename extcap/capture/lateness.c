/* Knows when the main loop has been held up.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "capture/lateness.h"

#include "os/os.h"

/* A line is idle once it has been silent for so long. */
#define IDLE_AFTER ADT_NS_PER_S

enum {
    LOOK_PERIOD_MS = 5
};

static struct {
    adt_holdup_t holdup;
    int64_t looked; /* what is being read was not there at this time */
    int64_t woke;
    int64_t idle_from;
    int continuations;
} loop;

/* Buffers that had filled take a moment to empty. */
void
adt_holdup_add(adt_holdup_t *holdup, int64_t began, int64_t now)
{
    if (now - began > ADT_PROMPT) {
        holdup->began = began < holdup->drained ? MIN(began, holdup->began) : began;
        holdup->drained = now + ADT_PROMPT;
    }
}

int64_t
adt_holdup_wait(const adt_holdup_t *holdup, int64_t now)
{
    return now < holdup->drained ? now - holdup->began : 0;
}

int64_t
adt_lateness(int64_t now)
{
    adt_holdup_add(&loop.holdup, loop.looked, now);
    return adt_holdup_wait(&loop.holdup, now);
}

int64_t
adt_lateness_of_read(int64_t now)
{
    loop.idle_from = now + IDLE_AFTER;
    return adt_lateness(now);
}

static int
sleep_while_idle(GPollFD *fds, unsigned count, int timeout)
{
    const int64_t queued = adt_os_time_queued();
    const int64_t suspended = adt_os_time_suspended();
    const int ready = g_poll(fds, count, timeout);
    const int64_t now = adt_now();
    const bool was_away = adt_os_was_continued(loop.continuations) ||
                          adt_os_time_suspended() - suspended > ADT_PROMPT;

    loop.looked = was_away ? loop.woke : now - (adt_os_time_queued() - queued);
    loop.woke = now;
    return ready;
}

static int
watchful_poll(GPollFD *fds, unsigned count, int timeout)
{
    const int64_t now = adt_now();

    adt_lateness(now); /* the last turn may have been held up after its reads */
    if (now >= loop.idle_from) {
        return sleep_while_idle(fds, count, timeout);
    }
    const int ready =
        g_poll(fds, count, timeout >= 0 ? MIN(timeout, LOOK_PERIOD_MS) : LOOK_PERIOD_MS);

    loop.looked = loop.woke;
    loop.woke = adt_now();
    return ready;
}

/* Waking up now keeps the stop from being put down to the next bytes, however much later. */
static gboolean
on_continued(int fd, GIOCondition condition G_GNUC_UNUSED, void *context G_GNUC_UNUSED)
{
    adt_os_was_continued(fd);
    return G_SOURCE_CONTINUE;
}

void
adt_lateness_watch(void)
{
    loop.looked = loop.woke = adt_now();
    loop.continuations = adt_os_open_continuations();
    adt_os_time_queued(); /* it opens a file, which may not be possible later */
    adt_os_watch(loop.continuations, G_IO_IN, on_continued, NULL);
    g_main_context_set_poll_func(NULL, watchful_poll);
}
