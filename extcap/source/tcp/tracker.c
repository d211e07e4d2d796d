/* Sorts captured TCP segments into connections, and reports what happens on each.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/tracker.h"

#include <string.h>

#include <glib.h>

typedef struct {
    tracker_t *tracker;
    adt_endpoints_t endpoints; /* the key */
    GList by_age;
    adt_incarnation_t incarnation;
    reassembly_t *reassembly;
    void *link; /* NULL until it is opened, and again once it has ended */
    int64_t first_time;
    int64_t end_time; /* of the link, once it is reset */
    adt_open_t how;
    unsigned fins;
    bool opened;
    bool refused;
    bool reset;
} connection_t;

struct tracker {
    const uint16_t *ports;
    size_t port_count;
    const tracker_listener_t *listener;
    void *context;
    GHashTable *connections;
    GQueue by_age; /* the first to displace is at the head */
    size_t held;
    int64_t deadline;
};

static guint
hash_endpoints(gconstpointer key)
{
    const adt_endpoints_t *endpoints = key;
    guint hash = (guint)endpoints->client_port << 16 | endpoints->server_port;

    for (size_t i = 0; i < sizeof endpoints->client_address; i++) {
        hash = (hash * 31 + endpoints->client_address[i]) * 31 + endpoints->server_address[i];
    }
    return hash;
}

static gboolean
same_endpoints(gconstpointer one, gconstpointer other)
{
    const adt_endpoints_t *a = one;
    const adt_endpoints_t *b = other;

    return a->ip_version == b->ip_version && a->client_port == b->client_port &&
           a->server_port == b->server_port &&
           memcmp(a->client_address, b->client_address, sizeof a->client_address) == 0 &&
           memcmp(a->server_address, b->server_address, sizeof a->server_address) == 0;
}

static adt_endpoints_t
endpoints_of(const segment_t *segment, adt_end_t from)
{
    const segment_end_t *client = from == ADT_END_CLIENT ? &segment->source : &segment->destination;
    const segment_end_t *server = from == ADT_END_CLIENT ? &segment->destination : &segment->source;
    adt_endpoints_t endpoints = {segment->ip_version, client->port, server->port, {0}, {0}};

    memcpy(endpoints.client_address, client->address, sizeof client->address);
    memcpy(endpoints.server_address, server->address, sizeof server->address);
    return endpoints;
}

static bool
has_port(const tracker_t *tracker, uint16_t port)
{
    for (size_t i = 0; i < tracker->port_count; i++) {
        if (tracker->ports[i] == port) {
            return true;
        }
    }
    return false;
}

static bool
has_flag(const segment_t *segment, segment_flag_t flag)
{
    return (segment->flags & flag) != 0;
}

/* The handshake says which end is the server; without it, the port does. */
static adt_end_t
guess_end(const tracker_t *tracker, const segment_t *segment)
{
    if (has_flag(segment, SEGMENT_SYN)) {
        return has_flag(segment, SEGMENT_ACK) ? ADT_END_SERVER : ADT_END_CLIENT;
    }
    return has_port(tracker, segment->destination.port) ? ADT_END_CLIENT : ADT_END_SERVER;
}

static bool
is_closed(const connection_t *connection)
{
    return connection->reset || connection->fins == 2;
}

static void
end_link(connection_t *connection)
{
    if (connection->link != NULL) {
        connection->tracker->listener->end(g_steal_pointer(&connection->link));
    }
}

static void
open_link(connection_t *connection, int64_t time)
{
    const tracker_t *tracker = connection->tracker;

    if (!connection->opened) {
        connection->opened = true;
        connection->reset = false;
        connection->link = tracker->listener->open(&connection->endpoints, time, connection->how,
                                                   tracker->context);
    }
}

static void
refuse(connection_t *connection, int64_t time, const char *reason)
{
    const tracker_t *tracker = connection->tracker;

    connection->refused = true;
    tracker->listener->refused(&connection->endpoints, time, reason, tracker->context);
}

static void
pass_item(const stream_item_t *item, void *context)
{
    connection_t *connection = context;

    open_link(connection, item->time);
    connection->tracker->listener->item(connection->link, item);
    if (item->kind == STREAM_FIN && ++connection->fins == 2) {
        end_link(connection);
    }
}

static void
forget(connection_t *connection)
{
    tracker_t *tracker = connection->tracker;

    tracker->held -= reassembly_held(connection->reassembly);
    reassembly_flush(connection->reassembly);
    end_link(connection);
    reassembly_free(connection->reassembly);
    g_queue_unlink(&tracker->by_age, &connection->by_age);
    g_hash_table_remove(tracker->connections, &connection->endpoints);
    g_free(connection);
}

static connection_t *
remember(tracker_t *tracker, const segment_t *segment, adt_end_t from)
{
    if (tracker->by_age.length == TRACKER_MAX_CONNECTIONS) {
        forget(g_queue_peek_head(&tracker->by_age));
    }
    connection_t *connection = g_new(connection_t, 1);

    *connection = (connection_t){
        .tracker = tracker,
        .endpoints = endpoints_of(segment, from),
        .by_age = {.data = connection},
        .reassembly = reassembly_new(pass_item, connection),
        .first_time = segment->time,
        .end_time = REASSEMBLY_NEVER,
        .how = has_flag(segment, SEGMENT_SYN) ? ADT_OPEN_NEW : ADT_OPEN_ONGOING,
    };
    g_hash_table_insert(tracker->connections, &connection->endpoints, connection);
    g_queue_push_tail_link(&tracker->by_age, &connection->by_age);
    return connection;
}

static connection_t *
find(const tracker_t *tracker, const segment_t *segment, adt_end_t *from)
{
    for (*from = ADT_END_CLIENT;; *from = ADT_END_SERVER) {
        const adt_endpoints_t key = endpoints_of(segment, *from);
        connection_t *connection = g_hash_table_lookup(tracker->connections, &key);

        if (connection != NULL || *from == ADT_END_SERVER) {
            return connection;
        }
    }
}

static adt_belonging_t
judge(connection_t *connection, const segment_t *segment, adt_end_t from)
{
    return adt_incarnation_take(&connection->incarnation, from,
                                &(adt_tcp_segment_t){segment->seq, segment->ack, segment->flags,
                                                     segment->payload, segment->captured,
                                                     segment->length, segment->time});
}

static void
take_syn(connection_t *connection, const segment_t *segment, adt_end_t from)
{
    reassembly_start(connection->reassembly, from, segment->seq);
    if (has_flag(segment, SEGMENT_ACK)) {
        reassembly_start(connection->reassembly, ADT_END_CLIENT, segment->ack - 1);
        open_link(connection, segment->time);
    } else if (!connection->opened && !connection->refused &&
               segment->time - connection->first_time >= TRACKER_NO_ANSWER_MS * ADT_NS_PER_MS) {
        refuse(connection, segment->time, "No answer");
    }
}

static void
take_reset(connection_t *connection, const segment_t *segment, adt_end_t from)
{
    if (is_closed(connection)) {
        return;
    }
    reassembly_flush(connection->reassembly);
    if (connection->opened || connection->how == ADT_OPEN_ONGOING) {
        if (!is_closed(connection)) {
            open_link(connection, segment->time);
            connection->tracker->listener->reset(connection->link, segment->time, from);
            connection->end_time = segment->time + ADT_INCARNATION_STRAGGLER_MS * ADT_NS_PER_MS;
        }
    } else if (from == ADT_END_SERVER) {
        refuse(connection, segment->time, "Connection refused");
    }
    connection->reset = true;
}

static int64_t
deadline_of(const connection_t *connection)
{
    const int64_t wait = reassembly_deadline(connection->reassembly);
    return MIN(wait, connection->end_time);
}

/* If data comes even after a reset link has ended, the reset was ignored: that is a new link. */
static void
expire(connection_t *connection, int64_t now)
{
    reassembly_expire(connection->reassembly, now);
    if (connection->end_time <= now) {
        reassembly_flush(connection->reassembly);
        end_link(connection);
        connection->end_time = REASSEMBLY_NEVER;
        connection->opened = false;
        connection->how = ADT_OPEN_ONGOING;
    }
}

static void
take(connection_t *connection, const segment_t *segment, adt_end_t from)
{
    tracker_t *tracker = connection->tracker;

    tracker->held -= reassembly_held(connection->reassembly);
    if (has_flag(segment, SEGMENT_RST)) {
        take_reset(connection, segment, from);
    } else {
        if (has_flag(segment, SEGMENT_SYN)) {
            take_syn(connection, segment, from);
        }
        reassembly_add(connection->reassembly, from, segment);
    }
    if (tracker->held + reassembly_held(connection->reassembly) > TRACKER_MAX_HELD) {
        reassembly_flush(connection->reassembly);
    }
    tracker->held += reassembly_held(connection->reassembly);
    tracker->deadline = MIN(tracker->deadline, deadline_of(connection));

    g_queue_unlink(&tracker->by_age, &connection->by_age);
    if (is_closed(connection)) {
        g_queue_push_head_link(&tracker->by_age, &connection->by_age);
    } else {
        g_queue_push_tail_link(&tracker->by_age, &connection->by_age);
    }
}

tracker_t *
tracker_new(const uint16_t *ports, size_t port_count, const tracker_listener_t *listener,
            void *context)
{
    tracker_t *tracker = g_new(tracker_t, 1);

    *tracker = (tracker_t){.ports = ports,
                           .port_count = port_count,
                           .listener = listener,
                           .context = context,
                           .connections = g_hash_table_new(hash_endpoints, same_endpoints),
                           .deadline = REASSEMBLY_NEVER};
    return tracker;
}

void
tracker_free(tracker_t *tracker)
{
    while (!g_queue_is_empty(&tracker->by_age)) {
        forget(g_queue_peek_head(&tracker->by_age));
    }
    g_hash_table_unref(tracker->connections);
    g_free(tracker);
}

bool
tracker_add(tracker_t *tracker, const segment_t *segment)
{
    adt_end_t from = ADT_END_NONE;

    if (!has_port(tracker, segment->source.port) && !has_port(tracker, segment->destination.port)) {
        return false;
    }
    tracker_expire(tracker, segment->time);

    connection_t *connection = find(tracker, segment, &from);
    const adt_belonging_t belonging =
        connection != NULL ? judge(connection, segment, from) : ADT_SEGMENT_OPENS;

    if (belonging == ADT_SEGMENT_IDLE) {
        return true;
    }
    if (belonging != ADT_SEGMENT_BELONGS) {
        g_clear_pointer(&connection, forget);
        from = guess_end(tracker, segment);
        connection = remember(tracker, segment, from);
        judge(connection, segment, from);
    }
    if (belonging == ADT_SEGMENT_BETRAYS) {
        reassembly_lose(connection->reassembly, from, segment->time);
    }
    take(connection, segment, from);
    return true;
}

int64_t
tracker_deadline(const tracker_t *tracker)
{
    return tracker->deadline;
}

void
tracker_expire(tracker_t *tracker, int64_t now)
{
    if (now < tracker->deadline) {
        return;
    }
    tracker->deadline = REASSEMBLY_NEVER;
    for (const GList *node = tracker->by_age.head; node != NULL; node = node->next) {
        connection_t *connection = node->data;

        tracker->held -= reassembly_held(connection->reassembly);
        expire(connection, now);
        tracker->held += reassembly_held(connection->reassembly);
        tracker->deadline = MIN(tracker->deadline, deadline_of(connection));
    }
}
