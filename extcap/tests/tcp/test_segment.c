/* Finding the TCP segment in a packet.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <pcap/dlt.h>

#include "kit/kit.h"
#include "packets.h"

#define MACS "020000000002 020000000001"

typedef struct {
    int link_type;
    uint8_t ip_version;
    const char *link_header;
    const char *extensions;
} wrapping_t;

static const wrapping_t wrappings[] = {
    {DLT_EN10MB, 4, MACS "0800", NULL},
    {DLT_EN10MB, 6, MACS "86dd", NULL},
    {DLT_EN10MB, 4, MACS "8100 0064 0800", NULL},
    {DLT_EN10MB, 6, MACS "88a8 0001 8100 0064 86dd", NULL},
    {DLT_LINUX_SLL, 4, "0000 0001 0006 0200000000010000 0800", NULL},
    {DLT_LINUX_SLL, 4, "0000 0001 0006 0200000000010000 8100 0064 0800", NULL},
    {DLT_LINUX_SLL2, 6, "86dd 0000 00000002 0001 00 06 0200000000010000", NULL},
    {DLT_NULL, 4, "02000000", NULL},
    {DLT_NULL, 6, "1e000000", NULL},
    {DLT_LOOP, 4, "00000002", NULL},
    {DLT_RAW, 4, "", NULL},
    {DLT_IPV4, 4, "", NULL},
    {DLT_IPV6, 6, "", NULL},
    /* Hop-by-hop, destination options, authentication, and a fragment that is the only one. */
    {DLT_RAW, 6, "",
     "00 3c00010400000000 3301010c000000000000000000000000"
     "2c0100000000000100000001 0600000000000001"},
};

static segment_t
sample(uint8_t ip_version)
{
    segment_t segment = packets_segment(ip_version, true);

    segment.seq = 0xfedcba98;
    segment.ack = 0x01234567;
    segment.flags = SEGMENT_ACK | SEGMENT_FIN;
    segment.payload = (const uint8_t *)"hello";
    segment.captured = segment.length = 5;
    return segment;
}

static bool
parse(int link_type, const GByteArray *bytes, segment_t *segment)
{
    return segment_parse(&(packet_t){link_type, bytes->data, bytes->len, bytes->len, .time = 77},
                         segment);
}

static void
test_wrappings(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(wrappings); i++) {
        const wrapping_t *wrapping = &wrappings[i];
        const segment_t sent = sample(wrapping->ip_version);
        g_autoptr(GByteArray) bytes =
            packets_build(wrapping->link_header, wrapping->extensions, &sent);
        segment_t seen;

        g_byte_array_append(bytes, (const uint8_t *)"padding", 7);
        g_assert_true(segment_knows_link_type(wrapping->link_type));
        g_assert_true(parse(wrapping->link_type, bytes, &seen));
        g_assert_cmpuint(seen.ip_version, ==, sent.ip_version);
        g_assert_cmpmem(seen.source.address, 16, sent.source.address, 16);
        g_assert_cmpmem(seen.destination.address, 16, sent.destination.address, 16);
        g_assert_cmpuint(seen.source.port, ==, CLIENT_PORT);
        g_assert_cmpuint(seen.destination.port, ==, SERVER_PORT);
        g_assert_cmphex(seen.seq, ==, sent.seq);
        g_assert_cmphex(seen.ack, ==, sent.ack);
        g_assert_cmphex(seen.flags, ==, sent.flags);
        g_assert_cmpmem(seen.payload, seen.captured, "hello", 5);
        g_assert_cmpuint(seen.length, ==, 5);
        g_assert_cmpint(seen.time, ==, 77);
    }
}

/* Each copy is just as long as was captured, so the sanitizer sees any read past it. */
static void
test_every_snap_length(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(wrappings); i++) {
        const wrapping_t *wrapping = &wrappings[i];
        const segment_t sent = sample(wrapping->ip_version);
        g_autoptr(GByteArray) bytes =
            packets_build(wrapping->link_header, wrapping->extensions, &sent);
        const size_t payload_at = bytes->len - 5;
        const size_t flags_end = payload_at - 24 + 14;

        for (size_t snap = 1; snap <= bytes->len; snap++) {
            g_autofree uint8_t *copy = g_memdup2(bytes->data, snap);
            segment_t seen;
            const bool found = segment_parse(
                &(packet_t){wrapping->link_type, copy, snap, .length = bytes->len}, &seen);

            g_assert_cmpint(found, ==, snap >= flags_end);
            if (found) {
                g_assert_cmpuint(seen.length, ==, 5);
                g_assert_cmpuint(seen.captured, ==, snap > payload_at ? snap - payload_at : 0);
            }
        }
    }
}

/* Parses the raw IPv4 sample with one byte changed. */
static bool
parse_changed(size_t at, uint8_t value, segment_t *seen)
{
    const segment_t sent = sample(4);
    g_autoptr(GByteArray) bytes = packets_build("", NULL, &sent);

    bytes->data[at] = value;
    return parse(DLT_RAW, bytes, seen);
}

static void
test_odd_packets(void)
{
    segment_t seen;

    g_assert_false(parse_changed(0, 0x55, &seen));  /* IP version 5 */
    g_assert_false(parse_changed(0, 0x44, &seen));  /* IP header too short */
    g_assert_false(parse_changed(3, 30, &seen));    /* ends inside the TCP header */
    g_assert_false(parse_changed(7, 1, &seen));     /* a later fragment */
    g_assert_false(parse_changed(9, 17, &seen));    /* UDP */
    g_assert_false(parse_changed(32, 0x40, &seen)); /* TCP header too short */
    g_assert_false(parse_changed(32, 0xf0, &seen)); /* longer than the packet */

    g_assert_true(parse_changed(3, 0, &seen)); /* segmentation offload */
    g_assert_cmpuint(seen.length, ==, 5);

    g_assert_true(parse_changed(6, 0x20, &seen)); /* a first fragment does not end the stream */
    g_assert_cmphex(seen.flags, ==, SEGMENT_ACK);

    const segment_t sent = sample(4);
    g_autoptr(GByteArray) arp = packets_build(MACS "0806", NULL, &sent);
    g_assert_false(parse(DLT_EN10MB, arp, &seen));
    g_assert_false(parse(DLT_IEEE802_11, arp, &seen));
    g_assert_false(segment_knows_link_type(DLT_IEEE802_11));
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/segment/wrappings", test_wrappings);
    g_test_add_func("/segment/every-snap-length", test_every_snap_length);
    g_test_add_func("/segment/odd-packets", test_odd_packets);
    return g_test_run();
}
