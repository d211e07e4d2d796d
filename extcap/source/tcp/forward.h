/* One relayed connection: forwards both directions unchanged, and records them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_SOURCE_TCP_FORWARD_H
#define ADT_SOURCE_TCP_FORWARD_H

#include "capture/feed.h"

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

#endif
