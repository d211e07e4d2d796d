/* TCP addresses as users type and read them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_SOURCE_TCP_ADDRESS_H
#define ADT_SOURCE_TCP_ADDRESS_H

#include <gio/gio.h>

#include "wire/record.h"

/* The GInetSocketAddress list for HOST:PORT, [IPV6]:PORT, HOST (port 4169) or PORT (IPv4 loopback,
 * then IPv6 loopback). NULL and an error if there is none. */
GPtrArray *address_resolve(const char *text, GError **error);

bool address_is_bare_port(const char *text);

/* If just one of the two is IPv6, the other becomes an IPv4-mapped address. */
adt_endpoints_t address_pair(GInetSocketAddress *client, GInetSocketAddress *server);

/* "127.0.0.1:4169" or "[::1]:4169". */
char *address_text(GInetSocketAddress *address);

#endif
