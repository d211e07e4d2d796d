/* The parts of adtdump relay.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "source/source.h"

/* address.c: TCP addresses as users type and read them. */

/* The GInetSocketAddress list for HOST:PORT, [IPV6]:PORT, HOST (port 4169) or PORT (IPv4 loopback,
 * then IPv6 loopback). NULL and an error if there is none. */
GPtrArray *address_resolve(const char *text, GError **error);

bool address_is_bare_port(const char *text);

/* If just one of the two is IPv6, the other becomes an IPv4-mapped address. */
adt_endpoints_t address_pair(GInetSocketAddress *client, GInetSocketAddress *server);

/* forward.c: one relayed connection, whose directions are forwarded unchanged and recorded. */

typedef struct forward forward_t;

/* The connection is over; the callback frees it. */
typedef void (*forward_done_fn)(forward_t *forward, void *context);

/* Keeps a reference to both sockets, which are connected. */
forward_t *forward_new(adt_capture_t *capture, const adt_endpoints_t *endpoints, GSocket *client,
                       GSocket *server, forward_done_fn done, void *context);

void forward_free(forward_t *forward);

/* Calls `ready` whenever the socket meets the condition, has an error or a hang-up, or times out.
 * Returns the id for g_source_remove(). */
unsigned forward_watch(GSocket *socket, GIOCondition condition, GSocketSourceFunc ready,
                       void *data);
