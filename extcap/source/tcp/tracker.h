/* Sorts captured TCP segments into connections, and reports what happens on each.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "source/tcp/reassembly.h"

enum {
    TRACKER_MAX_CONNECTIONS = 1024, /* one more displaces a closed one, or else the quietest */
    TRACKER_MAX_HELD = 64 << 20,    /* bytes held behind missing segments, in all connections */
    TRACKER_NO_ANSWER_MS = 2000,    /* a SYN repeated after this long has gone unanswered */
};

/* `link` is what open() returned. Nothing follows end(). */
typedef struct {
    void *(*open)(const adt_endpoints_t *endpoints, int64_t time, adt_open_t how, void *context);
    void (*refused)(const adt_endpoints_t *endpoints, int64_t time, const char *reason,
                    void *context);
    void (*item)(void *link, const stream_item_t *item);
    void (*reset)(void *link, int64_t time, adt_end_t from);
    void (*end)(void *link);
} tracker_listener_t;

typedef struct tracker tracker_t;

/* Follows the connections that have one of `ports` at either end. The list must outlast it. */
tracker_t *tracker_new(const uint16_t *ports, size_t port_count, const tracker_listener_t *listener,
                       void *context);

/* Delivers all that is held, and ends every link. */
void tracker_free(tracker_t *tracker);

/* False if the segment is on none of the ports. Its time serves as the clock. */
bool tracker_add(tracker_t *tracker, const segment_t *segment);

/* When to call tracker_expire() if no segment comes, or REASSEMBLY_NEVER. It may be early. */
int64_t tracker_deadline(const tracker_t *tracker);

void tracker_expire(tracker_t *tracker, int64_t now);
