/* adtdump net: finds iADT connections in network packets, from an interface or a file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <glib/gstdio.h>
#include <pcap/pcap.h>

#include "os/os.h"
#include "source/source.h"
#include "source/tcp/tracker.h"

enum {
    /* The kernel hands packets over in batches this far apart. Immediate mode would give each
     * packet a slot of the whole snap length, and so drop most of a burst. */
    BATCH_MS = 10,
    IN_KERNEL_MS = 5 * BATCH_MS, /* every packet older than this has been handed over */
    CLOCK_STEP_MS = 100,
    PACKETS_A_TURN = 4096,
    MEBIBYTE = 1 << 20,
    PROGRESS_PACKETS = 1024,
    LAST_PACKETS = 2048, /* read after a stop: more than a pipe and stdio hold */
};

typedef struct {
    adt_capture_t *capture;
    pcap_t *pcap;
    GArray *ports;
    tracker_t *tracker;
    bool matched; /* some segment was on one of the ports */

    /* On an interface. */
    int64_t clock_offset; /* added to each packet's time */
    guint watch;
    adt_timer_t *timer;
    unsigned dropped;
    adt_feed_t *drop_link; /* nobody knows whose packets were dropped, so they get a link */
    bool failed;
} sniffer_t;

static adt_from_t
from_end(adt_end_t end)
{
    return end == ADT_END_CLIENT ? ADT_FROM_CLIENT : ADT_FROM_SERVER;
}

static void *
on_open(const adt_endpoints_t *endpoints, int64_t time, adt_open_t how, void *capture)
{
    return adt_feed_open(capture, time, endpoints, how);
}

static void
on_refused(const adt_endpoints_t *endpoints, int64_t time, const char *reason, void *capture)
{
    adt_feed_refused(capture, time, endpoints, reason);
}

static void
on_item(void *link, const stream_item_t *item)
{
    const adt_from_t from = from_end(item->from);

    switch (item->kind) {
    case STREAM_DATA:
        adt_feed_bytes(link, from, &(adt_chunk_t){item->bytes, item->length, item->time, 0, false});
        break;
    case STREAM_HOLE:
        adt_feed_event(link, from, item->time,
                       &(adt_event_t){ADT_EVENT_DROPPED, ADT_DROP_BYTES, .value = item->length});
        break;
    case STREAM_FIN:
        adt_feed_event(link, from, item->time,
                       &(adt_event_t){ADT_EVENT_CLOSE, .detail = ADT_CLOSE_FIN});
        break;
    }
}

static void
on_reset(void *link, int64_t time, adt_end_t from)
{
    adt_feed_event(link, from_end(from), time,
                   &(adt_event_t){ADT_EVENT_CLOSE, .detail = ADT_CLOSE_RESET});
}

static void
on_end(void *link)
{
    adt_feed_free(link);
}

/* The uint16_t numbers of --port; NULL if it is not well formed. */
static GArray *
parse_ports(const adt_options_t *options, GError **error)
{
    g_auto(GStrv) texts = g_strsplit(adt_value(options, "port")->text, ",", -1);
    g_autoptr(GArray) ports = g_array_new(FALSE, FALSE, sizeof(uint16_t));

    for (char **text = texts; *text != NULL; text++) {
        guint64 number = 0;

        if (!g_ascii_string_to_unsigned(g_strstrip(*text), 10, 1, UINT16_MAX, &number, NULL)) {
            adt_usage_error(
                error, "--port takes numbers from 1 to 65535 between commas, not \"%s\"", *text);
            return NULL;
        }
        const uint16_t port = (uint16_t)number;
        g_array_append_val(ports, port);
    }
    return g_steal_pointer(&ports);
}

/* Says what to leave out, since "tcp port" would miss VLAN tags and IPv6 extension headers. */
static char *
filter_for_ports(const GArray *ports)
{
    GString *filter = g_string_new("not udp and (not tcp");

    for (guint i = 0; i < ports->len; i++) {
        g_string_append_printf(filter, " or port %u", g_array_index(ports, uint16_t, i));
    }
    return g_string_free(g_string_append_c(filter, ')'), FALSE);
}

/* With `apply`, the filter is also set. */
static bool
compile(pcap_t *pcap, const char *filter, bool apply, GError **error)
{
    struct bpf_program program;

    if (pcap_compile(pcap, &program, filter, true, PCAP_NETMASK_UNKNOWN) != 0) {
        return adt_usage_error(error, "bad capture filter \"%s\" (%s); see pcap-filter(7)", filter,
                               pcap_geterr(pcap));
    }
    const bool done = !apply || pcap_setfilter(pcap, &program) == 0;
    pcap_freecode(&program);
    return done || adt_fail(error, "cannot set the capture filter: %s", pcap_geterr(pcap));
}

static bool
check_filter(const char *filter, GError **error)
{
    pcap_t *pcap = pcap_open_dead(DLT_EN10MB, ADT_RECORD_SNAP_LENGTH);
    const bool valid = compile(pcap, filter, false, error);

    pcap_close(pcap);
    return valid;
}

/* Takes the handle, even on failure. */
static sniffer_t *
sniffer_new(adt_capture_t *capture, pcap_t *pcap, const adt_options_t *options, GError **error)
{
    static const tracker_listener_t listener = {on_open, on_refused, on_item, on_reset, on_end};
    g_autoptr(GArray) ports = parse_ports(options, NULL);
    const char *filter = adt_value(options, "filter")->text;
    g_autofree char *own_filter = filter_for_ports(ports);

    if (!segment_knows_link_type(pcap_datalink(pcap))) {
        adt_fail(error,
                 "cannot read packets of link type %s; capture Ethernet, Linux cooked, loopback "
                 "or raw IP",
                 pcap_datalink_val_to_description_or_dlt(pcap_datalink(pcap)));
    } else if (compile(pcap, filter != NULL ? filter : own_filter, true, error)) {
        sniffer_t *sniffer = g_new(sniffer_t, 1);

        *sniffer = (sniffer_t){
            capture, pcap, g_array_ref(ports),
            .tracker = tracker_new((const uint16_t *)ports->data, ports->len, &listener, capture)};
        return sniffer;
    }
    pcap_close(pcap);
    return NULL;
}

/* Records all that is held. */
static void
sniffer_free(sniffer_t *sniffer)
{
    if (!sniffer->matched) {
        adt_capture_say(sniffer->capture,
                        "saw no iADT connection; if the devices use another TCP port, give --port");
    }
    tracker_free(sniffer->tracker);
    g_clear_pointer(&sniffer->drop_link, adt_feed_free);
    pcap_close(sniffer->pcap);
    g_array_unref(sniffer->ports);
    g_free(sniffer);
}

static int64_t
time_of(const sniffer_t *sniffer, const struct timeval *stamp)
{
    const bool nanoseconds = pcap_get_tstamp_precision(sniffer->pcap) == PCAP_TSTAMP_PRECISION_NANO;
    /* libpcap reads the seconds of a pcap file as signed. Those of pcapng have 64 bits. */
    const int64_t seconds =
        stamp->tv_sec < 0 && stamp->tv_sec >= INT32_MIN ? (uint32_t)stamp->tv_sec : stamp->tv_sec;
    const int64_t time = CLAMP(seconds, 0, (int64_t)UINT32_MAX + 1) * ADT_NS_PER_S +
                         (int64_t)stamp->tv_usec * (nanoseconds ? 1 : 1000) + sniffer->clock_offset;

    return CLAMP(time, 0, ADT_LAST_TIME);
}

/* Takes in the next packet, if there is one, and returns what pcap_next_ex() does. */
static int
read_packet(sniffer_t *sniffer)
{
    struct pcap_pkthdr *header = NULL;
    const uint8_t *bytes = NULL;
    const int status = pcap_next_ex(sniffer->pcap, &header, &bytes);

    if (status > 0) {
        const packet_t packet = {pcap_datalink(sniffer->pcap), bytes, header->caplen, header->len,
                                 time_of(sniffer, &header->ts)};
        segment_t segment;

        sniffer->matched |=
            segment_parse(&packet, &segment) && tracker_add(sniffer->tracker, &segment);
    }
    return status;
}

static bool
read_file(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    const char *path = adt_value(options, "read")->text;
    char reason[PCAP_ERRBUF_SIZE] = "";
    pcap_t *pcap =
        pcap_open_offline_with_tstamp_precision(path, PCAP_TSTAMP_PRECISION_NANO, reason);

    if (pcap == NULL) {
        return adt_fail(error, "cannot read %s (%s); give an uncompressed pcap or pcapng file",
                        path, reason);
    }
    sniffer_t *sniffer = sniffer_new(capture, pcap, options, error);
    if (sniffer == NULL) {
        return false;
    }
    GStatBuf file = {0};
    const bool has_size = !g_str_equal(path, "-") && g_stat(path, &file) == 0 && file.st_size > 0;
    int status = 0;

    for (uint64_t count = 1, late = 0; late < LAST_PACKETS && (status = read_packet(sniffer)) > 0;
         count++) {
        late += adt_capture_stopping(capture);
        if (has_size && count % PROGRESS_PACKETS == 0) {
            adt_capture_progress(capture, (uint64_t)ftell(pcap_file(pcap)), (uint64_t)file.st_size);
        }
    }
    if (status == PCAP_ERROR) {
        adt_fail(error, "cannot read %s to its end (%s); editcap copies the part that is whole",
                 path, pcap_geterr(pcap));
    }
    sniffer_free(sniffer);
    return status != PCAP_ERROR;
}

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
        adt_fail(error, "cannot capture on %s (%s); %s", interface, reason, cure_for(status));
        g_clear_pointer(&pcap, pcap_close);
    }
    return pcap;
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

/* Returns how many packets there were. */
static int
read_packets(sniffer_t *sniffer)
{
    /* Packets bear the system's time, which may be set; the capture's never steps. */
    const int64_t offset = adt_now() - g_get_real_time() * 1000;
    int count = 0;

    sniffer->clock_offset = ABS(offset) > CLOCK_STEP_MS * ADT_NS_PER_MS ? offset : 0;
    for (; count < PACKETS_A_TURN && !sniffer->failed; count++) {
        const int status = read_packet(sniffer);

        if (status == 0) {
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
    const int64_t settled = adt_now() - IN_KERNEL_MS * ADT_NS_PER_MS;

    if (read_packets(sniffer) < PACKETS_A_TURN) {
        tracker_expire(sniffer->tracker, settled);
        record_drops(sniffer);
    }

    /* No timer runs unless a segment is awaited, or libpcap watches an interface that is down. */
    const bool must_poll = pcap_get_required_select_timeout(sniffer->pcap) != NULL;
    const int64_t due = must_poll ? adt_now() : tracker_deadline(sniffer->tracker);
    adt_timer_set(sniffer->timer,
                  due == REASSEMBLY_NEVER ? ADT_NEVER : due + IN_KERNEL_MS * ADT_NS_PER_MS);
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
    pcap_t *pcap = open_interface(options, capture, error);
    sniffer_t *sniffer = pcap != NULL ? sniffer_new(capture, pcap, options, error) : NULL;

    if (sniffer != NULL) {
        sniffer->timer = adt_timer_new(serve, sniffer);
        sniffer->watch = adt_os_watch(pcap_get_selectable_fd(pcap), G_IO_IN, on_packets, sniffer);
    }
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
    g_usleep(IN_KERNEL_MS * G_TIME_SPAN_MILLISECOND);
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
    g_autoptr(GArray) ports = parse_ports(options, error);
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
    {.name = "port",
     .argument = "PORT[,PORT]",
     .label = "TCP ports",
     .help = "Connections with one of these ports are recorded.",
     .preset = "4169"},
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
    .check_filter = check_filter,
    .is_offline = is_offline,
    .start = start,
    .stop = stop,
    .run = read_file,
};
