/* Turns SIGINT, SIGTERM and SIGHUP into a cancellation. POSIX.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "os/os.h"

#include <pthread.h>
#include <signal.h>

enum {
    NUDGE_PERIOD_US = 200000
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
        g_usleep(NUDGE_PERIOD_US);
    } while (pthread_kill(watch.main_thread, SIGALRM) == 0);
    return NULL;
}

void
adt_signals_watch(GCancellable *stop)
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
    pthread_sigmask(SIG_BLOCK, &watch.signals, NULL);

    /* A shell starts background jobs with SIGINT ignored, which would discard it. */
    sigaction(SIGINT, &interrupt, NULL);
    sigaction(SIGTERM, &interrupt, NULL);
    g_thread_unref(g_thread_new("signals", wait_for_signal, NULL));
}
