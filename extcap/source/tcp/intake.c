/* Turns the packets of a libpcap handle into the links of a capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/intake.h"

#include "source/source.h"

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

bool
intake_compile(pcap_t *pcap, const char *filter, struct bpf_program *program, GError **error)
{
    if (pcap_compile(pcap, program, filter, true, PCAP_NETMASK_UNKNOWN) != 0) {
        return adt_usage_error(error, "bad capture filter \"%s\" (%s); see pcap-filter(7)", filter,
                               pcap_geterr(pcap));
    }
    return true;
}

static bool
prepare(pcap_t *pcap, const char *filter, GError **error)
{
    struct bpf_program program;

    if (!segment_knows_link_type(pcap_datalink(pcap))) {
        adt_fail(error,
                 "cannot read packets of link type %s; capture Ethernet, Linux cooked, loopback "
                 "or raw IP",
                 pcap_datalink_val_to_description_or_dlt(pcap_datalink(pcap)));
        return false;
    }
    if (!intake_compile(pcap, filter, &program, error)) {
        return false;
    }
    const bool set = pcap_setfilter(pcap, &program) == 0;
    pcap_freecode(&program);
    if (!set) {
        adt_fail(error, "cannot set the capture filter: %s", pcap_geterr(pcap));
    }
    return set;
}

intake_t *
intake_new(adt_capture_t *capture, pcap_t *pcap, GArray *ports, const char *filter, GError **error)
{
    static const tracker_listener_t listener = {on_open, on_refused, on_item, on_reset, on_end};
    g_autofree char *own_filter = filter_for_ports(ports);

    if (!prepare(pcap, filter != NULL ? filter : own_filter, error)) {
        pcap_close(pcap);
        return NULL;
    }
    intake_t *intake = g_new(intake_t, 1);
    *intake = (intake_t){
        capture, pcap, g_array_ref(ports),
        .tracker = tracker_new((const uint16_t *)ports->data, ports->len, &listener, capture)};
    return intake;
}

void
intake_free(intake_t *intake)
{
    if (intake->matched == 0) {
        adt_capture_say(intake->capture,
                        "saw no iADT connection; if the devices use another TCP port, give --port");
    }
    tracker_free(intake->tracker);
    pcap_close(intake->pcap);
    g_array_unref(intake->ports);
    g_free(intake);
}

static int64_t
time_of(const intake_t *intake, const struct timeval *stamp)
{
    const bool nanoseconds = pcap_get_tstamp_precision(intake->pcap) == PCAP_TSTAMP_PRECISION_NANO;
    /* libpcap reads the seconds of a pcap file as signed. Those of pcapng have 64 bits. */
    const int64_t seconds =
        stamp->tv_sec < 0 && stamp->tv_sec >= INT32_MIN ? (uint32_t)stamp->tv_sec : stamp->tv_sec;
    const int64_t time = CLAMP(seconds, 0, (int64_t)UINT32_MAX + 1) * ADT_NS_PER_S +
                         (int64_t)stamp->tv_usec * (nanoseconds ? 1 : 1000) + intake->clock_offset;

    return CLAMP(time, 0, ADT_LAST_TIME);
}

void
intake_packet(intake_t *intake, const struct pcap_pkthdr *header, const uint8_t *bytes)
{
    const packet_t packet = {pcap_datalink(intake->pcap), bytes, header->caplen, header->len,
                             time_of(intake, &header->ts)};
    segment_t segment;

    if (segment_parse(&packet, &segment) && tracker_add(intake->tracker, &segment)) {
        intake->matched++;
    }
}
