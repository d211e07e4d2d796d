/* Makes a link of the capture out of each TCP connection in captured packets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/connections.h"

static adt_from_t
from_end(adt_end_t end)
{
    return end == ADT_END_CLIENT ? ADT_FROM_CLIENT : ADT_FROM_SERVER;
}

static void *
on_open(const adt_endpoints_t *endpoints, int64_t time, adt_open_t how, void *capture)
{
    return adt_feed_open(capture, time, endpoints, how);
}

static void
on_refused(const adt_endpoints_t *endpoints, int64_t time, const char *reason, void *capture)
{
    adt_feed_refused(capture, time, endpoints, reason);
}

static void
on_item(void *link, const stream_item_t *item)
{
    const adt_from_t from = from_end(item->from);

    switch (item->kind) {
    case STREAM_DATA:
        adt_feed_bytes(link, from, &(adt_chunk_t){item->bytes, item->length, item->time, 0, false});
        break;
    case STREAM_HOLE:
        adt_feed_event(link, from, item->time,
                       &(adt_event_t){ADT_EVENT_DROPPED, ADT_DROP_BYTES, .value = item->length});
        break;
    case STREAM_FIN:
        adt_feed_event(link, from, item->time,
                       &(adt_event_t){ADT_EVENT_CLOSE, .detail = ADT_CLOSE_FIN});
        break;
    }
}

static void
on_reset(void *link, int64_t time, adt_end_t from)
{
    adt_feed_event(link, from_end(from), time,
                   &(adt_event_t){ADT_EVENT_CLOSE, .detail = ADT_CLOSE_RESET});
}

static void
on_end(void *link)
{
    adt_feed_free(link);
}

GArray *
connections_ports(const adt_options_t *options, GError **error)
{
    g_auto(GStrv) texts = g_strsplit(adt_value(options, "port")->text, ",", -1);
    g_autoptr(GArray) ports = g_array_new(FALSE, FALSE, sizeof(uint16_t));

    for (char **text = texts; *text != NULL; text++) {
        guint64 number = 0;

        if (!g_ascii_string_to_unsigned(g_strstrip(*text), 10, 1, UINT16_MAX, &number, NULL)) {
            adt_usage_error(
                error, "--port takes numbers from 1 to 65535 between commas, not \"%s\"", *text);
            return NULL;
        }
        const uint16_t port = (uint16_t)number;
        g_array_append_val(ports, port);
    }
    return g_steal_pointer(&ports);
}

tracker_t *
connections_track(const GArray *ports, adt_capture_t *capture)
{
    static const tracker_listener_t listener = {on_open, on_refused, on_item, on_reset, on_end};

    return tracker_new((const uint16_t *)ports->data, ports->len, &listener, capture);
}
