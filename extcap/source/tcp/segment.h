/* Finds the TCP segment in a captured packet.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    SEGMENT_FIN = 0x01,
    SEGMENT_SYN = 0x02,
    SEGMENT_RST = 0x04,
    SEGMENT_ACK = 0x10,
} segment_flag_t;

typedef struct {
    uint8_t address[16]; /* IPv4 takes the first four bytes; the rest are zero */
    uint16_t port;
} segment_end_t;

typedef struct {
    uint8_t ip_version;
    segment_end_t source;
    segment_end_t destination;
    uint32_t seq;
    uint32_t ack;
    uint8_t flags;          /* segment_flag_t flags */
    const uint8_t *payload; /* points into the packet */
    size_t captured;        /* how much of the payload is there */
    size_t length;          /* how much was sent */
    int64_t time;           /* in nanoseconds */
} segment_t;

typedef struct {
    int link_type; /* one of libpcap's DLT_ values */
    const uint8_t *bytes;
    size_t captured;
    size_t length; /* on the wire */
    int64_t time;
    uint32_t interface; /* of a pcapng file */
} packet_t;

bool segment_knows_link_type(int link_type);

/* False for anything but TCP, and for IP fragments after the first. Checksums are not checked: a
 * capture made on the sender holds them unfinished. */
bool segment_parse(const packet_t *packet, segment_t *segment);

/* The same for a UDP datagram that is whole. It has no sequence numbers or flags. */
bool segment_parse_datagram(const packet_t *packet, segment_t *datagram);
