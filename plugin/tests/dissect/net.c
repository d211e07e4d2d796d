/* Writes TCP segments and UDP datagrams. Checksums are left 0, as when a network card adds them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/net.h"

#include <string.h>

#include "wire/bytes.h"

enum {
    PROTOCOL_TCP = 6,
    PROTOCOL_UDP = 17,
    HOP_LIMIT = 64,
};

/* Returns the size of the header. */
static size_t
write_ip_header(uint8_t *ip, const net_end_t *from, const net_end_t *to, uint8_t protocol,
                size_t length)
{
    g_autoptr(GInetAddress) source = g_inet_address_new_from_string(from->address);
    g_autoptr(GInetAddress) destination = g_inet_address_new_from_string(to->address);
    const size_t width = g_inet_address_get_native_size(source);
    const size_t size = width == 4 ? 20 : 40;

    ip[0] = width == 4 ? 0x45 : 0x60;
    adt_put16(ip + (width == 4 ? 2 : 4), (uint16_t)(width == 4 ? size + length : length));
    ip[width == 4 ? 8 : 7] = HOP_LIMIT;
    ip[width == 4 ? 9 : 6] = protocol;
    memcpy(ip + size - 2 * width, g_inet_address_to_bytes(source), width);
    memcpy(ip + size - width, g_inet_address_to_bytes(destination), width);
    return size;
}

/* Fills in the ports that both transport headers begin with. */
static void
write_packet(kit_capture_t *capture, int64_t time, const net_end_t *from, const net_end_t *to,
             uint8_t protocol, uint8_t *header, const uint8_t *bytes, size_t length)
{
    const size_t header_size = protocol == PROTOCOL_TCP ? 20 : 8;
    g_autoptr(GByteArray) packet = g_byte_array_new();
    uint8_t ip[40] = {0};

    adt_put16(header, from->port);
    adt_put16(header + 2, to->port);
    g_byte_array_append(packet, ip,
                        (guint)write_ip_header(ip, from, to, protocol, header_size + length));
    g_byte_array_append(packet, header, (guint)header_size);
    g_byte_array_append(packet, bytes, (guint)length);
    kit_capture_packet(capture, time, packet->data, packet->len);
}

void
net_datagram(kit_capture_t *capture, int64_t time, const net_end_t *from, const net_end_t *to,
             const GByteArray *payload)
{
    uint8_t udp[8] = {0};

    adt_put16(udp + 4, (uint16_t)(sizeof udp + payload->len));
    write_packet(capture, time, from, to, PROTOCOL_UDP, udp, payload->data, payload->len);
}

void
net_segment(const net_connection_t *connection, int side, uint32_t sequence, uint8_t flags,
            const uint8_t *bytes, size_t length)
{
    uint8_t tcp[20] = {[12] = 5 << 4, [13] = flags, [14] = 0xff, [15] = 0xff};

    adt_put32(tcp + 4, sequence);
    adt_put32(tcp + 8, (flags & NET_ACK) != 0 ? connection->received[side] : 0);
    write_packet(connection->capture, connection->time, &connection->ends[side],
                 &connection->ends[!side], PROTOCOL_TCP, tcp, bytes, length);
}

static void
advance(net_connection_t *connection, int side, size_t count)
{
    connection->next[side] += (uint32_t)count;
    connection->received[!side] = connection->next[side];
}

void
net_send(net_connection_t *connection, int side, const uint8_t *bytes, size_t length)
{
    net_segment(connection, side, connection->next[side], NET_ACK, bytes, length);
    advance(connection, side, length);
}

void
net_connect(net_connection_t *connection)
{
    net_segment(connection, NET_CLIENT, connection->next[NET_CLIENT], NET_SYN, NULL, 0);
    advance(connection, NET_CLIENT, 1);
    net_close(connection, NET_SERVER, NET_SYN);
    net_send(connection, NET_CLIENT, NULL, 0);
}

void
net_close(net_connection_t *connection, int side, uint8_t flag)
{
    net_segment(connection, side, connection->next[side], flag | NET_ACK, NULL, 0);
    advance(connection, side, 1);
}
