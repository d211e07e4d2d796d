/* Builds the packets that carry a TCP segment, laid out by the RFCs and libpcap's link types.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <glib.h>

#include "source/tcp/segment.h"

enum {
    CLIENT_PORT = 50000,
    SERVER_PORT = 4169,
};

/* From 192.0.2.1:50000 to 192.0.2.2:4169, or back; with IPv6, 2001:db8::1 and ::2. */
segment_t packets_segment(uint8_t ip_version, bool from_client);

/* `link_header` is hex. `extensions` is NULL, or hex: the type of the first IPv6 extension header,
 * then the headers. */
GByteArray *packets_build(const char *link_header, const char *extensions,
                          const segment_t *segment);

#define ETHERNET_IPV4 "020000000002 020000000001 0800"
