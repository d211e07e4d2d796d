/* adtdump's TCP reassembly. Each link tells a story that makes sense, no byte is out of place, and
 * a stream whose segments all come in the end has no hole.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include <pcap/dlt.h>

#include "dissect/net.h"
#include "kit/kit.h"
#include "source/tcp/tracker.h"
#include "targets.h"
#include "tcp/packets.h"

enum {
    ENDS = ADT_END_SERVER + 1,
    UNKNOWN = -1,
};

typedef struct {
    bool counted; /* each byte of a payload is the low byte of its sequence number */
    unsigned open_links;
    uint64_t bytes[ENDS];
    uint64_t holes;
    uint64_t fed;
} audit_t;

typedef struct {
    audit_t *audit;
    int64_t time;
    int next[ENDS];
    bool finished[ENDS];
} told_t;

static void *
on_open(const adt_endpoints_t *endpoints, int64_t time G_GNUC_UNUSED, adt_open_t how, void *context)
{
    told_t *link = g_new(told_t, 1);

    g_assert_true(endpoints->client_port == SERVER_PORT || endpoints->server_port == SERVER_PORT);
    g_assert_true(how == ADT_OPEN_NEW || how == ADT_OPEN_ONGOING);
    *link = (told_t){context, .next = {UNKNOWN, UNKNOWN, UNKNOWN}};
    link->audit->open_links++;
    return link;
}

static void
on_refused(const adt_endpoints_t *endpoints G_GNUC_UNUSED, int64_t time G_GNUC_UNUSED,
           const char *reason, void *context G_GNUC_UNUSED)
{
    g_assert_nonnull(reason);
}

static void
on_item(void *context, const stream_item_t *item)
{
    told_t *link = context;

    g_assert_nonnull(link);
    g_assert_true(item->from == ADT_END_CLIENT || item->from == ADT_END_SERVER);
    g_assert_false(link->finished[item->from]);
    g_assert_cmpint(item->time, >=, link->time);
    g_assert_true(item->kind == STREAM_HOLE || (item->length == 0) == (item->kind == STREAM_FIN));
    link->time = item->time;
    link->finished[item->from] = item->kind == STREAM_FIN;

    int *next = &link->next[item->from];
    if (item->kind == STREAM_HOLE) {
        link->audit->holes++;
        *next = *next != UNKNOWN ? (uint8_t)((size_t)*next + item->length) : UNKNOWN;
    } else if (item->kind == STREAM_DATA) {
        link->audit->bytes[item->from] += item->length;
        for (size_t i = 0; i < item->length; i++) {
            g_assert_true(item->bytes[i] == *next || *next == UNKNOWN || !link->audit->counted);
            *next = (uint8_t)(item->bytes[i] + 1);
        }
    }
}

static void
on_reset(void *link, int64_t time G_GNUC_UNUSED, adt_end_t from)
{
    g_assert_nonnull(link);
    g_assert_true(from == ADT_END_CLIENT || from == ADT_END_SERVER);
}

static void
on_end(void *link)
{
    ((told_t *)link)->audit->open_links--;
    g_free(link);
}

static tracker_t *
start(audit_t *audit)
{
    static const tracker_listener_t listener = {on_open, on_refused, on_item, on_reset, on_end};
    static const uint16_t port = SERVER_PORT;

    return tracker_new(&port, 1, &listener, audit);
}

static void
finish(tracker_t *tracker, const audit_t *audit)
{
    tracker_free(tracker);
    g_assert_cmpuint(audit->open_links, ==, 0);
    g_assert_cmpuint(audit->bytes[ADT_END_CLIENT] + audit->bytes[ADT_END_SERVER], <=, audit->fed);
}

/* A pause of up to 4 s. The clock of a capture may also step back. */
static int64_t
take_time(fuzz_input_t *input, int64_t time)
{
    const int64_t step = (int64_t)(fuzz_take(input, 1) ^ 0x80) - 0x80;

    time += step * ABS(step) * ADT_NS_PER_MS / 4;
    return MAX(time, 0);
}

static void
send_counted(tracker_t *tracker, audit_t *audit, segment_t segment)
{
    g_autofree uint8_t *payload = g_malloc(MAX(segment.captured, 1));

    for (size_t i = 0; i < segment.captured; i++) {
        payload[i] = (uint8_t)(segment.seq + ((segment.flags & SEGMENT_SYN) != 0) + i);
    }
    segment.payload = payload;
    audit->fed += segment.captured;
    g_assert_true(tracker_add(tracker, &segment));
}

typedef enum {
    FROM_CLIENT = 0x01,
    FAR_OFF = 0x02,
    SNAPPED = 0x04,
    WAITS = 0x08,
    CONNECTION_SHIFT = 6,
} step_flag_t;

/* A step is step_flag_t flags, TCP's flags, a pause, a length, the sequence and acknowledgement
 * numbers as offsets from the first, and for SNAPPED how much is cut off. */
static void
try_anything(fuzz_input_t steps, const uint32_t first[2])
{
    audit_t audit = {.counted = true};
    tracker_t *tracker = start(&audit);
    int64_t time = 0;

    while (steps.length > 0) {
        const unsigned flags = (unsigned)fuzz_take(&steps, 1);
        const bool from_client = (flags & FROM_CLIENT) != 0;
        const size_t width = (flags & FAR_OFF) != 0 ? 4 : 1;
        segment_t segment = packets_segment(4, from_client);

        (from_client ? &segment.source : &segment.destination)->port += flags >> CONNECTION_SHIFT;
        segment.flags =
            fuzz_take(&steps, 1) & (SEGMENT_FIN | SEGMENT_SYN | SEGMENT_RST | SEGMENT_ACK);
        segment.time = time = take_time(&steps, time);
        segment.length = segment.captured = fuzz_take(&steps, 1);
        segment.seq = first[from_client] + (uint32_t)fuzz_take(&steps, width);
        segment.ack = first[!from_client] + (uint32_t)fuzz_take(&steps, width);
        segment.length += (flags & SNAPPED) != 0 ? fuzz_take(&steps, 2) : 0;
        send_counted(tracker, &audit, segment);
        if ((flags & WAITS) != 0 && tracker_deadline(tracker) != REASSEMBLY_NEVER) {
            time = tracker_deadline(tracker);
            tracker_expire(tracker, time);
            g_assert_cmpint(tracker_deadline(tracker), >, time);
        }
    }
    finish(tracker, &audit);
}

/* The same bytes as three to a step, on one connection whose clock stands still. */
static void
try_lossless(fuzz_input_t steps, const uint32_t first[2])
{
    enum {
        LENGTH = 2 * UINT8_MAX
    };
    audit_t audit = {.counted = true};
    tracker_t *tracker = start(&audit);
    segment_t ends[] = {packets_segment(6, false), packets_segment(6, true)};

    for (int client = 1; client >= 0; client--) {
        ends[client].flags = client ? SEGMENT_SYN : SEGMENT_SYN | SEGMENT_ACK;
        ends[client].seq = first[client] - 1;
        ends[client].ack = first[!client];
        send_counted(tracker, &audit, ends[client]);
        ends[client].flags = SEGMENT_ACK;
        ends[client].seq++;
    }
    while (steps.length > 0) {
        const uint32_t what = (uint32_t)fuzz_take(&steps, 1);
        segment_t segment = ends[what & FROM_CLIENT];

        segment.ack += what >> 1;
        segment.seq += (uint32_t)fuzz_take(&steps, 1);
        segment.length = segment.captured = fuzz_take(&steps, 1);
        send_counted(tracker, &audit, segment);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(ends); i++) {
        ends[i].length = ends[i].captured = LENGTH;
        send_counted(tracker, &audit, ends[i]);
    }
    finish(tracker, &audit);
    g_assert_cmpuint(audit.holes, ==, 0);
    g_assert_cmpuint(audit.bytes[ADT_END_CLIENT], ==, LENGTH);
    g_assert_cmpuint(audit.bytes[ADT_END_SERVER], ==, LENGTH);
}

/* An input is the first sequence number of each end, and then steps. */
static void
run_segments(fuzz_input_t input, const void *data G_GNUC_UNUSED)
{
    uint32_t first[2];

    first[0] = (uint32_t)fuzz_take(&input, 4);
    first[1] = (uint32_t)fuzz_take(&input, 4);
    try_anything(input, first);
    try_lossless(fuzz_take_bytes(&input, 3 * REASSEMBLY_MAX_SEGMENTS / 2), first);
}

static void
seed_segments(GPtrArray *seeds, const void *data G_GNUC_UNUSED)
{
#define OPENING "f0ffffff 00100000  010200000000 001201000001 011001000101"
    static const char *const stories[] = {
        OPENING "011001070101 001001070108 011101000808 001101000809 011001000909",
        OPENING "011001070801 09107f070101 041001070108 0500 001401000808 01107f071008",
        "00000000 00000000  010200000000 01027f000000 001401000001 411001070101 481001071020",
    };
#undef OPENING

    for (size_t i = 0; i < G_N_ELEMENTS(stories); i++) {
        g_ptr_array_add(seeds, kit_hex(stories[i]));
    }
}

const fuzz_target_t fuzz_tcp_segments = {"tcp-segments", run_segments, seed_segments, NULL};

static const struct {
    int type;
    const char *header;
} link_layers[] = {
    {DLT_RAW, ""},
    {DLT_EN10MB, "020000000002 020000000001 8100 0001 86dd"},
    {DLT_LINUX_SLL, "0000 0001 0006 0200000000010000 0800"},
    {DLT_LINUX_SLL2, "86dd 0000 00000001 0001 00 06 0200000000010000"},
    {DLT_NULL, "02000000"},
};

/* A snap length takes bytes from the payload, and changes nothing else. */
static void
check_snapped(packet_t packet, const segment_t *whole)
{
    const size_t start = (size_t)(whole->payload - packet.bytes);
    g_autofree uint8_t *bytes = fuzz_copy(packet.bytes, start + whole->captured / 2);
    segment_t snapped;

    packet.bytes = bytes;
    packet.captured = start + whole->captured / 2;
    g_assert_true(segment_parse(&packet, &snapped));
    g_assert_cmpuint(snapped.seq, ==, whole->seq);
    g_assert_cmpuint(snapped.length, ==, whole->length);
    g_assert_cmpuint(snapped.captured, ==, whole->captured / 2);
}

/* An input is a link type, and then for each packet a pause, how much of it was cut off, its
 * length, and its bytes. */
static void
run_packets(fuzz_input_t input, const void *data G_GNUC_UNUSED)
{
    packet_t packet = {.link_type =
                           link_layers[fuzz_take(&input, 1) % G_N_ELEMENTS(link_layers)].type};
    audit_t audit = {0};
    tracker_t *tracker = start(&audit);

    while (input.length > 0) {
        packet.time = take_time(&input, packet.time);
        const size_t missing = fuzz_take(&input, 1);
        const fuzz_input_t given = fuzz_take_bytes(&input, fuzz_take(&input, 1));
        g_autofree uint8_t *bytes = fuzz_copy(given.bytes, given.length);
        segment_t segment;

        packet.bytes = bytes;
        packet.captured = given.length;
        packet.length = given.length + missing;
        if (segment_parse(&packet, &segment)) {
            g_assert_cmpuint(segment.captured, <=, segment.length);
            g_assert_true(segment.payload >= bytes &&
                          segment.payload + segment.captured <= bytes + given.length);
            check_snapped(packet, &segment);
            audit.fed += segment.captured;
            tracker_add(tracker, &segment);
        }
    }
    finish(tracker, &audit);
}

static void
put_packet(GByteArray *seed, const uint8_t *bytes, size_t length)
{
    const size_t captured = MIN(length, UINT8_MAX);

    fuzz_put(seed, 2, 1);
    fuzz_put(seed, MIN(length - captured, UINT8_MAX), 1);
    fuzz_put(seed, captured, 1);
    g_byte_array_append(seed, bytes, (guint)captured);
}

static void
add_capture(GPtrArray *seeds, const GArray *packets)
{
    GByteArray *seed = kit_hex("00");

    for (guint i = 0; i < packets->len; i++) {
        const fuzz_input_t packet = g_array_index(packets, fuzz_packet_t, i).body;
        put_packet(seed, packet.bytes, packet.length);
    }
    g_ptr_array_add(seeds, seed);
}

static void
seed_packets(GPtrArray *seeds, const void *data G_GNUC_UNUSED)
{
    fuzz_seed_from_captures(seeds, NET_LINK_TYPE, add_capture);
    for (size_t i = 0; i < G_N_ELEMENTS(link_layers); i++) {
        segment_t segment = packets_segment(i % 2 == 0 ? 4 : 6, true);

        segment.payload = (const uint8_t *)"[ ]";
        segment.length = segment.captured = 3;
        g_autoptr(GByteArray) packet =
            packets_build(link_layers[i].header, "00 2c00000000000000 0600000100000000", &segment);
        GByteArray *seed = g_byte_array_new();

        fuzz_put(seed, i, 1);
        put_packet(seed, packet->data, packet->len);
        g_ptr_array_add(seeds, seed);
    }
}

const fuzz_target_t fuzz_tcp_packets = {"tcp-packets", run_packets, seed_packets, NULL};
