/* The clock, and what has kept the process from running. Linux.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "os/os.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <time.h>
#include <unistd.h>

#include "wire/frame.h"

static int64_t
read_clock(clockid_t clock)
{
    struct timespec time = {0};

    clock_gettime(clock, &time);
    return time.tv_sec * ADT_NS_PER_S + time.tv_nsec;
}

int64_t
adt_os_uptime(void)
{
    return read_clock(CLOCK_BOOTTIME);
}

/* The two clocks cannot be read at once, so a reading in which the thread was held up is redone. */
int64_t
adt_os_time_suspended(void)
{
    for (;;) {
        const int64_t before = adt_os_uptime();
        const int64_t awake = read_clock(CLOCK_MONOTONIC);

        if (adt_os_uptime() - before < ADT_NS_PER_MS) {
            return before - awake;
        }
    }
}

/* The file has the time spent running, and then the time spent waiting to. */
int64_t
adt_os_time_queued(void)
{
    static int file = -1;
    char text[64] = "";

    if (file < 0) {
        file = open("/proc/thread-self/schedstat", O_RDONLY | O_CLOEXEC);
    }
    const char *space = pread(file, text, sizeof text - 1, 0) > 0 ? strchr(text, ' ') : NULL;

    return space != NULL ? g_ascii_strtoll(space, NULL, 10) : 0;
}

int
adt_os_open_continuations(void)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGCONT);
    return signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
}

bool
adt_os_was_continued(int continuations)
{
    struct signalfd_siginfo signal;

    return read(continuations, &signal, sizeof signal) > 0;
}
