/* TCP connections, and the sessions that begin and end with them (7.6, annex E).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

typedef struct adt_connection {
    adt_endpoints_t endpoints;
    bool from_start;  /* the capture holds the connection from its first byte */
    adt_link_t *next; /* of the open connections whose addresses have the same hash */
} adt_connection_t;

/* Whether the server has a standard port, so that the link is no serial one in a tunnel. */
bool adt_connection_is_iadt(const adt_link_t *link);

/* Which of ADT_CONNECTION_LISTS a pair of addresses belongs in, whichever end opened it. */
size_t adt_connection_list(const adt_endpoints_t *ends);

void adt_connection_event(adt_link_t *link, const adt_port_t *port, const adt_event_t *event);
