/* Finds a packet's TCP segment. The link layers before it may be any, so the IP header is found by
 * the addresses that Wireshark has read from it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/segment.h"

#include <string.h>

#include <epan/ipproto.h>

#include "wire/bytes.h"

enum {
    IPV4_SOURCE_AT = 12,
    IPV4_FRAGMENT_BITS = 0x3fff,
    IPV6_SOURCE_AT = 8,
    IPV6_HEADER_SIZE = 40,
    TCP_LEAST_HEADER = 20,
};

typedef struct {
    size_t header;
    size_t total; /* 0 where the network card is left to cut the segments */
} ip_sizes_t;

/* Steps over the extension headers. */
static bool
read_ipv6_header(const uint8_t *ip, size_t captured, ip_sizes_t *sizes)
{
    const size_t payload = adt_get16(ip + 4);
    uint8_t next = ip[6];

    *sizes = (ip_sizes_t){IPV6_HEADER_SIZE, payload != 0 ? IPV6_HEADER_SIZE + payload : 0};
    while (sizes->header + 2 <= captured && (next == IP_PROTO_HOPOPTS || next == IP_PROTO_ROUTING ||
                                             next == IP_PROTO_DSTOPTS || next == IP_PROTO_AH)) {
        const uint8_t *extension = ip + sizes->header;

        sizes->header +=
            next == IP_PROTO_AH ? ((size_t)extension[1] + 2) * 4 : ((size_t)extension[1] + 1) * 8;
        next = extension[0];
    }
    return next == IP_PROTO_TCP;
}

static bool
read_ipv4_header(const uint8_t *ip, ip_sizes_t *sizes)
{
    *sizes = (ip_sizes_t){(size_t)(ip[0] & 0x0f) * 4, adt_get16(ip + 2)};
    return ip[9] == IP_PROTO_TCP && (adt_get16(ip + 6) & IPV4_FRAGMENT_BITS) == 0;
}

static tvbuff_t *
read_tcp_header(tvbuff_t *packet, const packet_info *pinfo, size_t ip_at, ip_sizes_t sizes,
                adt_tcp_segment_t *segment)
{
    const size_t captured = tvb_captured_length(packet);
    const size_t reported = tvb_reported_length(packet);
    const size_t tcp_at = ip_at + sizes.header;
    const size_t end = sizes.total != 0 ? MIN(ip_at + sizes.total, reported) : reported;

    if (tcp_at + TCP_LEAST_HEADER > captured) {
        return NULL;
    }
    const uint8_t *tcp = tvb_get_ptr(packet, (int)tcp_at, TCP_LEAST_HEADER);
    const size_t data_at = tcp_at + (size_t)(tcp[12] >> 4) * 4;

    if (adt_get16(tcp) != pinfo->srcport || adt_get16(tcp + 2) != pinfo->destport ||
        data_at < tcp_at + TCP_LEAST_HEADER || data_at > end) {
        return NULL;
    }
    /* A snap length may have taken part of the options. */
    const size_t at = MIN(data_at, captured);

    *segment = (adt_tcp_segment_t){
        .sequence = adt_get32(tcp + 4),
        .acknowledgement = adt_get32(tcp + 8),
        .flags = tcp[13],
        .bytes = tcp + (at - tcp_at),
        .captured = MIN(end, captured) - at,
        .length = end - data_at,
    };
    return tvb_new_subset_length(packet, (int)at, (int)segment->length);
}

tvbuff_t *
adt_segment_find(tvbuff_t *packet, const packet_info *pinfo, adt_tcp_segment_t *segment)
{
    const address *source = &pinfo->net_src;
    const address *destination = &pinfo->net_dst;

    if ((source->type != AT_IPv4 && source->type != AT_IPv6) || destination->type != source->type) {
        return NULL;
    }
    const bool version_4 = source->type == AT_IPv4;
    const size_t source_at = version_4 ? IPV4_SOURCE_AT : IPV6_SOURCE_AT;
    const size_t width = (size_t)source->len;
    const size_t captured = tvb_captured_length(packet);
    const uint8_t *bytes = tvb_get_ptr(packet, 0, (int)captured);
    tvbuff_t *payload = NULL;

    for (size_t ip_at = 0; payload == NULL && ip_at + source_at + 2 * width <= captured; ip_at++) {
        const uint8_t *addresses = bytes + ip_at + source_at;
        ip_sizes_t sizes;

        if (bytes[ip_at] >> 4 == (version_4 ? 4 : 6) &&
            memcmp(addresses, source->data, width) == 0 &&
            memcmp(addresses + width, destination->data, width) == 0 &&
            (version_4 ? read_ipv4_header(bytes + ip_at, &sizes)
                       : read_ipv6_header(bytes + ip_at, captured - ip_at, &sizes))) {
            payload = read_tcp_header(packet, pinfo, ip_at, sizes, segment);
        }
    }
    return payload;
}
