/* Builds the packets that carry a TCP segment.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "packets.h"

#include <string.h>

#include "kit/kit.h"
#include "wire/bytes.h"

enum {
    TCP_SIZE = 24 /* with four bytes of options */
};

segment_t
packets_segment(uint8_t ip_version, bool from_client)
{
    segment_end_t client = {{192, 0, 2, 1}, CLIENT_PORT};
    segment_end_t server = {{192, 0, 2, 2}, SERVER_PORT};

    if (ip_version == 6) {
        client = (segment_end_t){{0x20, 0x01, 0x0d, 0xb8, [15] = 1}, CLIENT_PORT};
        server = (segment_end_t){{0x20, 0x01, 0x0d, 0xb8, [15] = 2}, SERVER_PORT};
    }
    return (segment_t){.ip_version = ip_version,
                       .source = from_client ? client : server,
                       .destination = from_client ? server : client};
}

static void
append_ipv4(GByteArray *packet, const segment_t *segment)
{
    uint8_t header[20] = {0x45, [6] = 0x40, [8] = 64, [9] = 6};

    adt_put16(header + 2, (uint16_t)(sizeof header + TCP_SIZE + segment->length));
    memcpy(header + 12, segment->source.address, 4);
    memcpy(header + 16, segment->destination.address, 4);
    g_byte_array_append(packet, header, sizeof header);
}

static void
append_ipv6(GByteArray *packet, const char *extensions, const segment_t *segment)
{
    g_autoptr(GByteArray) chain = kit_hex(extensions != NULL ? extensions : "06");
    uint8_t header[40] = {0x60, [6] = chain->data[0], [7] = 64};

    adt_put16(header + 4, (uint16_t)(chain->len - 1 + TCP_SIZE + segment->length));
    memcpy(header + 8, segment->source.address, 16);
    memcpy(header + 24, segment->destination.address, 16);
    g_byte_array_append(packet, header, sizeof header);
    g_byte_array_append(packet, chain->data + 1, chain->len - 1);
}

GByteArray *
packets_build(const char *link_header, const char *extensions, const segment_t *segment)
{
    GByteArray *packet = kit_hex(link_header);
    uint8_t header[TCP_SIZE] = {
        [12] = TCP_SIZE / 4 << 4, segment->flags, 0xff, 0xff, [20] = 1, 1, 1, 1};

    if (segment->ip_version == 4) {
        append_ipv4(packet, segment);
    } else {
        append_ipv6(packet, extensions, segment);
    }
    adt_put16(header, segment->source.port);
    adt_put16(header + 2, segment->destination.port);
    adt_put32(header + 4, segment->seq);
    adt_put32(header + 8, segment->ack);
    g_byte_array_append(packet, header, sizeof header);
    return g_byte_array_append(packet, segment->payload, (guint)segment->captured);
}
