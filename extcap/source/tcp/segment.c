/* Finds the TCP segment in a captured packet.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/segment.h"

#include <string.h>

#include <glib.h>
#include <pcap/dlt.h>

#include "wire/bytes.h"

enum {
    ETHERTYPE_IPV4 = 0x0800,
    ETHERTYPE_IPV6 = 0x86dd,
    ETHERTYPE_VLAN = 0x8100,
    ETHERTYPE_SERVICE_VLAN = 0x88a8,
    ETHERTYPE_OLD_SERVICE_VLAN = 0x9100,
    NO_ETHERTYPE = -1,

    NEXT_HOP_BY_HOP = 0,
    NEXT_TCP = 6,
    NEXT_UDP = 17,
    NEXT_ROUTING = 43,
    NEXT_FRAGMENT = 44,
    NEXT_AUTHENTICATION = 51,
    NEXT_DESTINATION = 60,

    VLAN_TAG_SIZE = 4,
    IPV4_HEADER_SIZE = 20,
    IPV6_HEADER_SIZE = 40,
    EXTENSION_UNIT = 8,
    UDP_HEADER_SIZE = 8,
    TCP_HEADER_SIZE = 20,
    TCP_FLAGS_END = 14, /* a header cut short after this still says what is missing */
};

typedef struct {
    int link_type;
    size_t header_size;
    int ethertype_at;
} link_layer_t;

/* The loopback header's address family differs by system; the IP version says the same. */
static const link_layer_t link_layers[] = {
    {DLT_EN10MB, 14, 12},        {DLT_LINUX_SLL, 16, 14},     {DLT_LINUX_SLL2, 20, 0},
    {DLT_NULL, 4, NO_ETHERTYPE}, {DLT_LOOP, 4, NO_ETHERTYPE}, {DLT_RAW, 0, NO_ETHERTYPE},
    {DLT_IPV4, 0, NO_ETHERTYPE}, {DLT_IPV6, 0, NO_ETHERTYPE},
};

/* What is left of a packet. */
typedef struct {
    const uint8_t *bytes;
    size_t captured;
    size_t length;
    bool fragment; /* more of the IP packet follows in another */
} rest_t;

static bool
skip(rest_t *rest, size_t count)
{
    if (count > rest->length) {
        return false;
    }
    const size_t captured = MIN(count, rest->captured);
    rest->bytes += captured;
    rest->captured -= captured;
    rest->length -= count;
    return true;
}

/* Drops the link layer's padding. Segmentation offload leaves the IP length zero. */
static void
trim(rest_t *rest, size_t ip_length)
{
    if (ip_length != 0) {
        rest->length = ip_length;
        rest->captured = MIN(rest->captured, ip_length);
    }
}

static const link_layer_t *
find_link_layer(int link_type)
{
    for (size_t i = 0; i < G_N_ELEMENTS(link_layers); i++) {
        if (link_layers[i].link_type == link_type) {
            return &link_layers[i];
        }
    }
    return NULL;
}

static bool
parse_link_layer(rest_t *rest, const link_layer_t *layer)
{
    if (layer == NULL || rest->captured < layer->header_size) {
        return false;
    }
    if (layer->ethertype_at == NO_ETHERTYPE) {
        return skip(rest, layer->header_size);
    }

    uint16_t type = adt_get16(rest->bytes + layer->ethertype_at);
    skip(rest, layer->header_size);
    while ((type == ETHERTYPE_VLAN || type == ETHERTYPE_SERVICE_VLAN ||
            type == ETHERTYPE_OLD_SERVICE_VLAN) &&
           rest->captured >= VLAN_TAG_SIZE) {
        type = adt_get16(rest->bytes + 2);
        skip(rest, VLAN_TAG_SIZE);
    }
    return type == ETHERTYPE_IPV4 || type == ETHERTYPE_IPV6;
}

static bool
parse_ipv4(rest_t *rest, uint8_t protocol, segment_t *segment)
{
    const uint8_t *header = rest->bytes;
    const size_t header_size = (size_t)(header[0] & 0x0f) * 4;

    if (rest->captured < IPV4_HEADER_SIZE || header_size < IPV4_HEADER_SIZE ||
        header[9] != protocol || (adt_get16(header + 6) & 0x1fff) != 0) {
        return false;
    }
    memcpy(segment->source.address, header + 12, 4);
    memcpy(segment->destination.address, header + 16, 4);
    rest->fragment = (header[6] & 0x20) != 0;
    trim(rest, adt_get16(header + 2));
    return skip(rest, header_size);
}

/* Steps over one IPv6 extension header. */
static bool
parse_extension(rest_t *rest, uint8_t *next)
{
    const uint8_t *header = rest->bytes;
    const uint8_t type = *next;

    if (rest->captured < EXTENSION_UNIT) {
        return false;
    }
    *next = header[0];
    switch (type) {
    case NEXT_HOP_BY_HOP:
    case NEXT_ROUTING:
    case NEXT_DESTINATION:
        return skip(rest, ((size_t)header[1] + 1) * EXTENSION_UNIT);
    case NEXT_AUTHENTICATION:
        return skip(rest, ((size_t)header[1] + 2) * 4);
    case NEXT_FRAGMENT:
        rest->fragment = (header[3] & 0x01) != 0;
        return (adt_get16(header + 2) & 0xfff8) == 0 && skip(rest, EXTENSION_UNIT);
    default:
        return false;
    }
}

static bool
parse_ipv6(rest_t *rest, uint8_t protocol, segment_t *segment)
{
    const uint8_t *header = rest->bytes;

    if (rest->captured < IPV6_HEADER_SIZE) {
        return false;
    }
    memcpy(segment->source.address, header + 8, 16);
    memcpy(segment->destination.address, header + 24, 16);
    skip(rest, IPV6_HEADER_SIZE);
    trim(rest, adt_get16(header + 4));

    for (uint8_t next = header[6]; next != protocol;) {
        if (!parse_extension(rest, &next)) {
            return false;
        }
    }
    return true;
}

static bool
parse_tcp(rest_t *rest, segment_t *segment)
{
    const uint8_t *header = rest->bytes;

    if (rest->captured < TCP_FLAGS_END) {
        return false;
    }
    const size_t header_size = (size_t)(header[12] >> 4) * 4;
    if (header_size < TCP_HEADER_SIZE || !skip(rest, header_size)) {
        return false;
    }
    segment->source.port = adt_get16(header);
    segment->destination.port = adt_get16(header + 2);
    segment->seq = adt_get32(header + 4);
    segment->ack = adt_get32(header + 8);
    segment->flags = header[13] & (SEGMENT_FIN | SEGMENT_SYN | SEGMENT_RST | SEGMENT_ACK);
    if (rest->fragment) {
        segment->flags &= (uint8_t)~SEGMENT_FIN; /* it belongs after the last fragment */
    }
    segment->payload = rest->bytes;
    segment->captured = rest->captured;
    segment->length = rest->length;
    return true;
}

bool
segment_knows_link_type(int link_type)
{
    return find_link_layer(link_type) != NULL;
}

static bool
parse_ip(const packet_t *packet, uint8_t protocol, rest_t *rest, segment_t *segment)
{
    *rest = (rest_t){packet->bytes, packet->captured, MAX(packet->length, packet->captured), false};
    if (!parse_link_layer(rest, find_link_layer(packet->link_type)) || rest->captured == 0) {
        return false;
    }
    *segment = (segment_t){.ip_version = rest->bytes[0] >> 4, .time = packet->time};
    return (segment->ip_version == 4 && parse_ipv4(rest, protocol, segment)) ||
           (segment->ip_version == 6 && parse_ipv6(rest, protocol, segment));
}

bool
segment_parse(const packet_t *packet, segment_t *segment)
{
    rest_t rest;

    return parse_ip(packet, NEXT_TCP, &rest, segment) && parse_tcp(&rest, segment);
}

bool
segment_parse_datagram(const packet_t *packet, segment_t *datagram)
{
    rest_t rest;

    if (!parse_ip(packet, NEXT_UDP, &rest, datagram) || rest.captured < UDP_HEADER_SIZE) {
        return false;
    }
    const size_t length = adt_get16(rest.bytes + 4);

    datagram->source.port = adt_get16(rest.bytes);
    datagram->destination.port = adt_get16(rest.bytes + 2);
    datagram->payload = rest.bytes + UDP_HEADER_SIZE;
    datagram->captured = datagram->length = length - UDP_HEADER_SIZE;
    return length >= UDP_HEADER_SIZE && length <= rest.captured;
}
