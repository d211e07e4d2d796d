/* The process: its signals and its standard files. POSIX.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "os/os.h"

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

enum {
    INTERRUPT_PERIOD_US = 200000
};

static struct {
    sigset_t signals;
    GCancellable *stop;
    pthread_t main_thread;
} watch;

static void
interrupt_only(int number G_GNUC_UNUSED)
{
}

static void *
wait_for_signal(void *data G_GNUC_UNUSED)
{
    int number = 0;

    sigwait(&watch.signals, &number);
    g_cancellable_cancel(watch.stop);

    /* A read that cannot be cancelled, such as libpcap's of a pipe, gives up on EINTR. */
    do {
        g_usleep(INTERRUPT_PERIOD_US);
    } while (pthread_kill(watch.main_thread, SIGALRM) == 0);
    return NULL;
}

void
adt_os_watch_signals(GCancellable *stop)
{
    const struct sigaction ignore = {.sa_handler = SIG_IGN};
    const struct sigaction interrupt = {.sa_handler = interrupt_only};
    struct sigaction hang_up;

    sigaction(SIGPIPE, &ignore, NULL);
    sigaction(SIGXFSZ, &ignore, NULL);
    sigaction(SIGALRM, &interrupt, NULL);

    watch.stop = g_object_ref(stop);
    watch.main_thread = pthread_self();
    sigemptyset(&watch.signals);
    sigaddset(&watch.signals, SIGINT);
    sigaddset(&watch.signals, SIGTERM);
    if (sigaction(SIGHUP, NULL, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN) { /* nohup */
        sigaddset(&watch.signals, SIGHUP);
    }

    sigset_t blocked = watch.signals;
    sigaddset(&blocked, SIGCONT); /* it still continues the process, and clock.c learns of that */
    pthread_sigmask(SIG_BLOCK, &blocked, NULL);

    /* A shell starts background jobs with SIGINT ignored, which would discard it. */
    sigaction(SIGINT, &interrupt, NULL);
    sigaction(SIGTERM, &interrupt, NULL);
    g_thread_unref(g_thread_new("signals", wait_for_signal, NULL));
}

void
adt_os_occupy_standard_files(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDONLY) != fd) {
            return;
        }
    }
}

bool
adt_os_stderr_is_terminal(void)
{
    return isatty(STDERR_FILENO);
}

bool
adt_os_stderr_has_room(void)
{
    return poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, 0) > 0;
}
