/* Captures from a network interface, on the default main context. POSIX only: it polls libpcap's
 * descriptor.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/sniffer.h"

#include <glib-unix.h>

#include "source/source.h"
#include "timer.h"

enum {
    /* The kernel hands packets over in batches this far apart. Immediate mode would give each
     * packet a slot of the whole snap length, and so drop most of a burst. */
    BATCH_MS = 10,
    IN_KERNEL_MS = 5 * BATCH_MS, /* every packet older than this has been handed over */
    CLOCK_STEP_MS = 100,
    PACKETS_A_TURN = 4096,
};

struct sniffer {
    intake_t *intake;
    guint watch;
    adt_timer_t *timer;
    unsigned dropped;
    adt_feed_t *drop_link; /* nobody knows whose packets were dropped, so they get a link */
    bool failed;
};

static const char *
cure_for(int status)
{
    switch (status) {
    case PCAP_ERROR_PERM_DENIED:
    case PCAP_ERROR_PROMISC_PERM_DENIED:
        return "run as root, or pipe dumpcap into \"adtdump net -r -\"";
    case PCAP_ERROR_IFACE_NOT_UP:
        return "bring it up";
    default:
        return "\"ip link\" lists the interfaces";
    }
}

pcap_t *
sniffer_open(adt_capture_t *capture, const char *interface, bool promiscuous, int buffer_size,
             GError **error)
{
    char reason[PCAP_ERRBUF_SIZE] = "";
    pcap_t *pcap = pcap_create(interface, reason);
    int status = PCAP_ERROR;

    /* A handle that is not yet active refuses nothing but nanoseconds, which are optional. */
    if (pcap != NULL &&
        pcap_set_promisc(pcap, promiscuous && !g_str_equal(interface, "any")) == 0 &&
        pcap_set_timeout(pcap, BATCH_MS) == 0 && pcap_set_buffer_size(pcap, buffer_size) == 0 &&
        pcap_set_tstamp_precision(pcap, PCAP_TSTAMP_PRECISION_NANO) != PCAP_ERROR_ACTIVATED) {
        status = pcap_activate(pcap);
        g_strlcpy(reason, *pcap_geterr(pcap) != '\0' ? pcap_geterr(pcap) : pcap_statustostr(status),
                  sizeof reason);
    }
    if (status > 0) {
        adt_capture_say(capture, "%s: %s", interface, reason);
    }
    if (status < 0 || pcap_setnonblock(pcap, true, reason) != 0) {
        g_set_error(error, ADT_ERROR, ADT_ERROR_FAILED, "cannot capture on %s (%s); %s", interface,
                    reason, cure_for(status));
        g_clear_pointer(&pcap, pcap_close);
    }
    return pcap;
}

static void
record_drops(sniffer_t *sniffer)
{
    adt_capture_t *capture = sniffer->intake->capture;
    struct pcap_stat counts;

    if (pcap_stats(sniffer->intake->pcap, &counts) != 0 || counts.ps_drop == sniffer->dropped) {
        return;
    }
    if (sniffer->drop_link == NULL) {
        sniffer->drop_link = adt_feed_new(capture, &(adt_feed_setup_t){0});
        adt_capture_say(capture, "the kernel dropped packets; try a larger --buffer, or a filter");
    }
    adt_feed_event(sniffer->drop_link, ADT_FROM_UNKNOWN, adt_now(),
                   &(adt_event_t){ADT_EVENT_DROPPED, ADT_DROP_PACKETS,
                                  .value = counts.ps_drop - sniffer->dropped});
    sniffer->dropped = counts.ps_drop;
}

/* Returns how many packets there were. */
static int
read_packets(sniffer_t *sniffer)
{
    intake_t *intake = sniffer->intake;
    /* Packets bear the system's time, which may be set; the capture's never steps. */
    const int64_t offset = adt_now() - g_get_real_time() * 1000;
    int count = 0;

    intake->clock_offset = ABS(offset) > CLOCK_STEP_MS * ADT_NS_PER_MS ? offset : 0;
    for (; count < PACKETS_A_TURN && !sniffer->failed; count++) {
        struct pcap_pkthdr *header = NULL;
        const u_char *bytes = NULL;
        const int status = pcap_next_ex(intake->pcap, &header, &bytes);

        if (status == 0) {
            break;
        }
        if (status > 0) {
            intake_packet(intake, header, bytes);
        } else {
            sniffer->failed = true;
            adt_capture_end(intake->capture,
                            g_error_new(ADT_ERROR, ADT_ERROR_FAILED, "cannot capture any more: %s",
                                        pcap_geterr(intake->pcap)));
        }
    }
    return count;
}

/* No timer runs unless a segment is awaited, or libpcap is watching an interface that is down. */
static void
set_timer(sniffer_t *sniffer)
{
    const intake_t *intake = sniffer->intake;
    const bool must_poll = pcap_get_required_select_timeout(intake->pcap) != NULL;
    const int64_t due = must_poll ? adt_now() : tracker_deadline(intake->tracker);

    adt_timer_set(sniffer->timer,
                  due == REASSEMBLY_NEVER ? ADT_NEVER : due + IN_KERNEL_MS * ADT_NS_PER_MS);
}

static void
serve(void *context)
{
    sniffer_t *sniffer = context;
    const intake_t *intake = sniffer->intake;
    const int64_t settled = adt_now() - IN_KERNEL_MS * ADT_NS_PER_MS;

    if (read_packets(sniffer) < PACKETS_A_TURN) {
        tracker_expire(intake->tracker, settled);
        record_drops(sniffer);
    }
    set_timer(sniffer);
}

static gboolean
on_packets(gint descriptor G_GNUC_UNUSED, GIOCondition condition G_GNUC_UNUSED, gpointer sniffer)
{
    serve(sniffer);
    return G_SOURCE_CONTINUE;
}

sniffer_t *
sniffer_new(intake_t *intake)
{
    sniffer_t *sniffer = g_new0(sniffer_t, 1);

    sniffer->intake = intake;
    sniffer->timer = adt_timer_new(serve, sniffer);
    sniffer->watch =
        g_unix_fd_add(pcap_get_selectable_fd(intake->pcap), G_IO_IN, on_packets, sniffer);
    return sniffer;
}

void
sniffer_free(sniffer_t *sniffer)
{
    g_source_remove(sniffer->watch);
    adt_timer_free(sniffer->timer);

    /* The last batch has yet to be handed over. On a busy network, reading must still end. */
    g_usleep(IN_KERNEL_MS * G_TIME_SPAN_MILLISECOND);
    const int64_t give_up = g_get_monotonic_time() + G_TIME_SPAN_SECOND / 2;
    while (read_packets(sniffer) == PACKETS_A_TURN && g_get_monotonic_time() < give_up) {
    }
    record_drops(sniffer);
    intake_free(sniffer->intake);
    g_free(sniffer);
}
