/* Preloaded into adtdump, it sets the system clock for that process alone, and for its packets.
 *
 * The file $SHIM_STEP is empty, or holds the time of the step in microseconds, and its size in
 * seconds.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <dlfcn.h>
#include <time.h>

#include <glib.h>
#include <pcap/pcap.h>

/* In seconds, at a true time in microseconds. */
static gint64
step_at(gint64 time)
{
    g_autofree char *text = NULL;
    char *rest = NULL;

    if (!g_file_get_contents(g_getenv("SHIM_STEP"), &text, NULL, NULL)) {
        return 0;
    }
    return time >= g_ascii_strtoll(text, &rest, 10) ? g_ascii_strtoll(rest, NULL, 10) : 0;
}

gint64
g_get_real_time(void)
{
    const gint64 step = step_at(G_MAXINT64);
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    return (now.tv_sec + step) * G_USEC_PER_SEC + now.tv_nsec / 1000;
}

int
pcap_next_ex(pcap_t *pcap, struct pcap_pkthdr **header, const u_char **bytes)
{
    int (*next)(pcap_t *, struct pcap_pkthdr **, const u_char **) = NULL;

    *(void **)&next = dlsym(RTLD_NEXT, "pcap_next_ex");
    const int status = next(pcap, header, bytes);

    if (status > 0) {
        struct timeval *stamp = &(*header)->ts; /* with nanoseconds */

        stamp->tv_sec += step_at(stamp->tv_sec * G_USEC_PER_SEC + stamp->tv_usec / 1000);
    }
    return status;
}
