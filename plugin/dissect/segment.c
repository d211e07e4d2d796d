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

static bool
read_ip_header(const uint8_t *ip, bool version_4, ip_sizes_t *sizes)
{
    if (version_4) {
        *sizes = (ip_sizes_t){(size_t)(ip[0] & 0x0f) * 4, adt_get16(ip + 2)};
        return ip[0] >> 4 == 4 && ip[9] == IP_PROTO_TCP &&
               (adt_get16(ip + 6) & IPV4_FRAGMENT_BITS) == 0;
    }
    const size_t payload = adt_get16(ip + 4);

    *sizes = (ip_sizes_t){IPV6_HEADER_SIZE, payload != 0 ? IPV6_HEADER_SIZE + payload : 0};
    return ip[0] >> 4 == 6 && ip[6] == IP_PROTO_TCP;
}

static bool
read_tcp_header(tvbuff_t *packet, const packet_info *pinfo, size_t ip_at, ip_sizes_t sizes,
                adt_segment_t *segment)
{
    const size_t captured = tvb_captured_length(packet);
    const size_t reported = tvb_reported_length(packet);
    const size_t tcp_at = ip_at + sizes.header;
    const size_t end = sizes.total != 0 ? MIN(ip_at + sizes.total, reported) : reported;

    if (tcp_at + TCP_LEAST_HEADER > captured) {
        return false;
    }
    const uint8_t *tcp = tvb_get_ptr(packet, (int)tcp_at, TCP_LEAST_HEADER);
    const size_t data_at = tcp_at + (size_t)(tcp[12] >> 4) * 4;

    if (adt_get16(tcp) != pinfo->srcport || adt_get16(tcp + 2) != pinfo->destport ||
        data_at < tcp_at + TCP_LEAST_HEADER || data_at > MIN(end, captured)) {
        return false;
    }
    *segment = (adt_segment_t){
        .sequence = adt_get32(tcp + 4),
        .acknowledgement = adt_get32(tcp + 8),
        .flags = tcp[13],
        .payload = tvb_new_subset_length(packet, (int)data_at, (int)(end - data_at)),
    };
    return true;
}

bool
adt_segment_find(tvbuff_t *packet, const packet_info *pinfo, adt_segment_t *segment)
{
    const address *source = &pinfo->net_src;
    const address *destination = &pinfo->net_dst;

    if ((source->type != AT_IPv4 && source->type != AT_IPv6) || destination->type != source->type) {
        return false;
    }
    const bool version_4 = source->type == AT_IPv4;
    const size_t source_at = version_4 ? IPV4_SOURCE_AT : IPV6_SOURCE_AT;
    const size_t width = (size_t)source->len;
    const size_t captured = tvb_captured_length(packet);
    const uint8_t *bytes = tvb_get_ptr(packet, 0, (int)captured);

    for (size_t ip_at = 0; ip_at + source_at + 2 * width <= captured; ip_at++) {
        const uint8_t *addresses = bytes + ip_at + source_at;
        ip_sizes_t sizes;

        if (read_ip_header(bytes + ip_at, version_4, &sizes) &&
            memcmp(addresses, source->data, width) == 0 &&
            memcmp(addresses + width, destination->data, width) == 0 &&
            read_tcp_header(packet, pinfo, ip_at, sizes, segment)) {
            return true;
        }
    }
    return false;
}
