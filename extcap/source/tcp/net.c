/* adtdump net: finds iADT connections in network packets, from an interface or a file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "os/os.h"
#include "source/tcp/connections.h"
#include "source/tcp/filter.h"
#include "source/tcp/savefile.h"
#include "source/tcp/stamps.h"

enum {
    /* The kernel hands packets over in batches this far apart. Immediate mode would give each
     * packet a slot of the whole snap length, and so drop most of a burst. */
    BATCH_MS = STAMPS_IN_KERNEL_MS / 5,
    NS_PER_US = 1000,
    PACKETS_A_TURN = 4096,
    MEBIBYTE = 1 << 20,
    LAST_PACKETS = 2048, /* read after a stop: more than a pipe and stdio hold */
};

typedef struct {
    adt_capture_t *capture;
    GArray *ports;
    tracker_t *tracker;
    bool matched; /* some segment was on one of the ports */
    bool failed;

    /* On an interface. */
    pcap_t *pcap;
    stamps_t stamps;
    guint watch;
    adt_timer_t *timer;
    unsigned dropped;
    adt_feed_t *drop_link; /* nobody knows whose packets were dropped, so they get a link */
} sniffer_t;

static sniffer_t *
sniffer_new(adt_capture_t *capture, const adt_options_t *options)
{
    GArray *ports = connections_ports(options, NULL);
    sniffer_t *sniffer = g_new(sniffer_t, 1);

    *sniffer = (sniffer_t){capture, ports, .tracker = connections_track(ports, capture)};
    return sniffer;
}

/* Records all that is held. */
static void
sniffer_free(sniffer_t *sniffer)
{
    if (!sniffer->matched && !sniffer->failed) {
        adt_capture_say(sniffer->capture,
                        "saw no iADT connection; if the devices use another TCP port, give --port");
    }
    tracker_free(sniffer->tracker);
    g_clear_pointer(&sniffer->drop_link, adt_feed_free);
    g_clear_pointer(&sniffer->pcap, pcap_close);
    g_array_unref(sniffer->ports);
    g_free(sniffer);
}

static void
take_packet(sniffer_t *sniffer, const packet_t *packet)
{
    segment_t segment;

    sniffer->matched |= segment_parse(packet, &segment) && tracker_add(sniffer->tracker, &segment);
}

static bool
read_file(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    savefile_t *savefile = savefile_open(adt_value(options, "read")->text,
                                         adt_value(options, "filter")->text, capture, error);

    if (savefile == NULL) {
        return false;
    }
    sniffer_t *sniffer = sniffer_new(capture, options);
    GError *failure = NULL;
    packet_t packet;

    for (unsigned late = 0; late < LAST_PACKETS && savefile_next(savefile, &packet, &failure);) {
        take_packet(sniffer, &packet);
        late += adt_capture_stopping(capture);
    }
    sniffer->failed = failure != NULL;
    sniffer_free(sniffer);
    savefile_close(savefile);
    if (failure != NULL) {
        g_propagate_error(error, failure);
    }
    return failure == NULL;
}

/* It completes a message. */
static const char *
cure_for(int status)
{
    switch (status) {
    case PCAP_ERROR_PERM_DENIED:
    case PCAP_ERROR_PROMISC_PERM_DENIED:
        return "; run as root, or pipe dumpcap into \"adtdump net -r -\"";
    case PCAP_ERROR_IFACE_NOT_UP:
        return "; bring it up";
    case PCAP_ERROR_NO_SUCH_DEVICE:
        return "; \"ip link\" lists the interfaces";
    default:
        return "";
    }
}

static bool
select_packets(pcap_t *pcap, const adt_options_t *options, GError **error)
{
    g_autoptr(GArray) ports = connections_ports(options, NULL);
    g_autofree char *own_filter = filter_for_ports(ports);
    const char *filter = adt_value(options, "filter")->text;

    return savefile_check_link_type(pcap_datalink(pcap), error) &&
           filter_set(pcap, filter != NULL ? filter : own_filter, error);
}

/* An active handle that never blocks, or NULL. */
static pcap_t *
open_interface(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    const char *interface = adt_value(options, "interface")->text;
    char reason[PCAP_ERRBUF_SIZE] = "";
    const bool promiscuous =
        !adt_value(options, "no-promiscuous")->flag && !g_str_equal(interface, "any");
    const int buffer_size = (int)adt_value(options, "buffer")->number * MEBIBYTE;
    pcap_t *pcap = pcap_create(interface, reason);
    int status = PCAP_ERROR;

    /* A handle that is not yet active refuses nothing but nanoseconds, which are optional. */
    if (pcap != NULL && pcap_set_promisc(pcap, promiscuous) == 0 &&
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
        adt_fail(error, "cannot capture on %s (%s)%s", interface, reason, cure_for(status));
    } else if (select_packets(pcap, options, error)) {
        return pcap;
    }
    g_clear_pointer(&pcap, pcap_close);
    return NULL;
}

static void
record_drops(sniffer_t *sniffer)
{
    struct pcap_stat counts;

    if (pcap_stats(sniffer->pcap, &counts) != 0 || counts.ps_drop == sniffer->dropped) {
        return;
    }
    if (sniffer->drop_link == NULL) {
        sniffer->drop_link = adt_feed_new(sniffer->capture, &(adt_feed_setup_t){0});
        adt_capture_say(sniffer->capture,
                        "the kernel dropped packets; try a larger --buffer, or a filter");
    }
    adt_feed_event(sniffer->drop_link, ADT_FROM_UNKNOWN, adt_now(),
                   &(adt_event_t){ADT_EVENT_DROPPED, ADT_DROP_PACKETS,
                                  .value = counts.ps_drop - sniffer->dropped});
    sniffer->dropped = counts.ps_drop;
}

static int64_t
system_time(void)
{
    return g_get_real_time() * NS_PER_US;
}

/* Takes in the next packet, if there is one, and returns what pcap_next_ex() does. */
static int
read_packet(sniffer_t *sniffer)
{
    struct pcap_pkthdr *header = NULL;
    const uint8_t *bytes = NULL;
    const int status = pcap_next_ex(sniffer->pcap, &header, &bytes);

    if (status > 0) {
        const bool fine = pcap_get_tstamp_precision(sniffer->pcap) == PCAP_TSTAMP_PRECISION_NANO;
        const int64_t stamp =
            header->ts.tv_sec * ADT_NS_PER_S + (int64_t)header->ts.tv_usec * (fine ? 1 : NS_PER_US);

        take_packet(sniffer,
                    &(packet_t){pcap_datalink(sniffer->pcap), bytes, header->caplen, header->len,
                                .time = stamps_convert(&sniffer->stamps, stamp)});
    }
    return status;
}

/* Returns how many packets there were. */
static int
read_packets(sniffer_t *sniffer)
{
    const int64_t began = adt_now();
    int count = 0;

    for (; count < PACKETS_A_TURN && !sniffer->failed; count++) {
        const int status = read_packet(sniffer);

        if (status == 0) {
            stamps_drained(&sniffer->stamps, began);
            break;
        }
        if (status < 0) {
            sniffer->failed = true;
            adt_capture_end(sniffer->capture,
                            g_error_new(G_IO_ERROR, G_IO_ERROR_FAILED,
                                        "cannot capture any more: %s", pcap_geterr(sniffer->pcap)));
        }
    }
    return count;
}

static void
serve(void *context)
{
    sniffer_t *sniffer = context;
    const int64_t settled = adt_now() - STAMPS_IN_KERNEL_MS * ADT_NS_PER_MS;

    if (read_packets(sniffer) < PACKETS_A_TURN) {
        tracker_expire(sniffer->tracker, settled);
        record_drops(sniffer);
    }

    /* No timer runs unless a segment is awaited, or libpcap watches an interface that is down. */
    const bool must_poll = pcap_get_required_select_timeout(sniffer->pcap) != NULL;
    const int64_t due = must_poll ? adt_now() : tracker_deadline(sniffer->tracker);
    adt_timer_set(sniffer->timer,
                  due == REASSEMBLY_NEVER ? ADT_NEVER : due + STAMPS_IN_KERNEL_MS * ADT_NS_PER_MS);
}

static gboolean
on_packets(gint descriptor G_GNUC_UNUSED, GIOCondition condition G_GNUC_UNUSED, gpointer sniffer)
{
    serve(sniffer);
    return G_SOURCE_CONTINUE;
}

static void *
start(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    const stamps_t stamps = stamps_begin(adt_now, system_time);
    pcap_t *pcap = open_interface(options, capture, error);

    if (pcap == NULL) {
        return NULL;
    }
    sniffer_t *sniffer = sniffer_new(capture, options);

    sniffer->pcap = pcap;
    sniffer->stamps = stamps;
    sniffer->timer = adt_timer_new(serve, sniffer);
    sniffer->watch = adt_os_watch(pcap_get_selectable_fd(pcap), G_IO_IN, on_packets, sniffer);
    return sniffer;
}

/* Records what the kernel still holds. */
static void
stop(void *state)
{
    sniffer_t *sniffer = state;

    g_source_remove(sniffer->watch);
    adt_timer_free(sniffer->timer);

    /* The last batch has yet to be handed over. On a busy network, reading must still end. */
    g_usleep(STAMPS_IN_KERNEL_MS * G_TIME_SPAN_MILLISECOND);
    const int64_t give_up = g_get_monotonic_time() + G_TIME_SPAN_SECOND / 2;
    while (read_packets(sniffer) == PACKETS_A_TURN && g_get_monotonic_time() < give_up) {
    }
    record_drops(sniffer);
    sniffer_free(sniffer);
}

static void
list_interfaces(adt_offer_fn offer, void *context)
{
    char reason[PCAP_ERRBUF_SIZE];
    pcap_if_t *all = NULL;

    if (pcap_findalldevs(&all, reason) != 0) {
        return;
    }
    for (const pcap_if_t *interface = all; interface != NULL; interface = interface->next) {
        if ((interface->flags & PCAP_IF_UP) != 0) {
            offer(interface->name, interface->name, context);
        }
    }
    pcap_freealldevs(all);
}

static bool
is_offline(const adt_options_t *options)
{
    return adt_value(options, "read")->text != NULL;
}

static bool
check(const adt_options_t *options, GError **error)
{
    if (is_offline(options) == (adt_value(options, "interface")->text != NULL)) {
        return adt_usage_error(error, "give either an interface (-i) or a capture file (-r)");
    }
    g_autoptr(GArray) ports = connections_ports(options, error);
    return ports != NULL;
}

static const adt_option_t option_table[] = {
    {.name = "interface",
     .letter = 'i',
     .type = ADT_OPTION_DEVICE,
     .argument = "INTERFACE",
     .label = "Network interface",
     .help = "The interface to capture on, which takes the right to capture.",
     .list = list_interfaces},
    {.name = "read",
     .letter = 'r',
     .type = ADT_OPTION_INPUT,
     .argument = "CAPTURE",
     .label = "Or capture file",
     .help = "A pcap or pcapng file to read in place of an interface."},
    CONNECTIONS_PORT_OPTION,
    {.name = "filter",
     .letter = 'f',
     .flags = ADT_OPTION_FILTER,
     .argument = "FILTER",
     .help = "A capture filter that narrows the choice further, such as \"host 192.0.2.7\"."},
    {.name = "buffer",
     .type = ADT_OPTION_NUMBER,
     .argument = "MIB",
     .label = "Kernel buffer (MiB)",
     .help = "How much the kernel may hold for adtdump before it drops packets.",
     .preset = "32",
     .least = 1,
     .most = 1024},
    {.name = "no-promiscuous",
     .type = ADT_OPTION_FLAG,
     .label = "Not promiscuous",
     .help = "Capture only this machine's own traffic. A mirror port needs promiscuous mode."},
    {0},
};

const adt_source_t adt_net_source = {
    .command = "net",
    .interface = "adt-net",
    .title = "ADT network sniffer",
    .summary = "Record the iADT connections on a network interface or in a capture file.",
    .usage = "(-i INTERFACE | -r CAPTURE)",
    .options = option_table,
    .check = check,
    .check_filter = filter_check,
    .is_offline = is_offline,
    .start = start,
    .stop = stop,
    .run = read_file,
};
