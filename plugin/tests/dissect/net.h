/* Writes TCP segments and UDP datagrams into a capture of raw IP packets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "kit/capture.h"
#include "kit/kit.h"

enum {
    NET_LINK_TYPE = 101, /* LINKTYPE_RAW */

    NET_FIN = 0x01,
    NET_SYN = 0x02,
    NET_RST = 0x04,
    NET_ACK = 0x10,

    NET_CLIENT = 0,
    NET_SERVER = 1,
};

typedef struct {
    char address[48]; /* IPv4 or IPv6, as text */
    uint16_t port;
} net_end_t;

typedef struct {
    kit_capture_t *capture;
    int64_t time;
    net_end_t ends[2];
    uint32_t next[2];     /* the sequence number that each end sends next */
    uint32_t received[2]; /* and the one that it acknowledges */
} net_connection_t;

void net_datagram(kit_capture_t *capture, int64_t time, const net_end_t *from, const net_end_t *to,
                  const GByteArray *payload);

/* A segment anywhere in the stream. It moves neither sequence number. */
void net_segment(const net_connection_t *connection, int side, uint32_t sequence, uint8_t flags,
                 const uint8_t *bytes, size_t length);

/* The next bytes of one side, which the other has then received. */
void net_send(net_connection_t *connection, int side, const uint8_t *bytes, size_t length);

/* The three segments of the handshake. */
void net_connect(net_connection_t *connection);

/* A FIN or an RST. */
void net_close(net_connection_t *connection, int side, uint8_t flag);
