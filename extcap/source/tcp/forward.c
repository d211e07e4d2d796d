/* One relayed connection: forwards both directions unchanged, and records them.
 *
 * A side is read only while its peer has taken all that was read before, so a slow device holds the
 * other back as it would without the relay. A FIN or a reset is passed on after the last byte.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/relay.h"

#include <string.h>

#include <gio/gnetworking.h>

#include "capture/lateness.h"
#include "os/os.h"

enum {
    READ_SIZE = 65536,
    TROUBLE = G_IO_ERR | G_IO_HUP,
};

typedef struct side {
    forward_t *forward;
    struct side *peer;
    adt_from_t from;
    GSocket *socket;
    unsigned watch;
    GIOCondition watched;
    GByteArray *owed; /* read from the peer, and not yet taken by this side */
    int64_t owed_since;
    adt_holdup_t holdup; /* in which its peer was not read for that */
    int64_t suspended;   /* the system's count of that time, at the last read */
    bool ended;          /* it will send no more */
    char *failure;       /* why it will take no more, or NULL */
    bool lost;           /* both of those, and the reset is recorded */
} side_t;

struct forward {
    adt_feed_t *link;
    side_t sides[2];
    forward_done_fn done;
    void *context;
};

unsigned
forward_watch(GSocket *socket, GIOCondition condition, GSocketSourceFunc ready, void *data)
{
    g_autoptr(GSource) watch = g_socket_create_source(socket, condition, NULL);

    g_source_set_callback(watch, G_SOURCE_FUNC(ready), data, NULL);
    /* Else GLib takes the socket out of its poll for each call, and wakes itself up to do so. */
    g_source_set_can_recurse(watch, TRUE);
    return g_source_attach(watch, NULL);
}

static void
record_close(const side_t *side, adt_close_t how, const char *text)
{
    const adt_event_t event = {.code = ADT_EVENT_CLOSE,
                               .detail = (uint16_t)how,
                               .text = text,
                               .text_length = strlen(text)};
    adt_feed_event(side->forward->link, side->from, adt_now(), &event);
}

static void
fail(side_t *side, const char *reason)
{
    if (side->failure == NULL) {
        side->failure = g_strdup(reason);
    }
}

/* Returns how many of the bytes are dealt with: all of them, if the side can take none ever. */
static size_t
send_some(side_t *side, const uint8_t *bytes, size_t length)
{
    g_autoptr(GError) error = NULL;

    if (side->failure != NULL) {
        return length;
    }
    const gssize sent = g_socket_send(side->socket, (const char *)bytes, length, NULL, &error);
    if (sent >= 0) {
        return (size_t)sent;
    }
    if (g_error_matches(error, G_IO_ERROR, G_IO_ERROR_WOULD_BLOCK)) {
        return 0;
    }
    fail(side, error->message);
    return length;
}

static void
pass_bytes(side_t *side, const uint8_t *bytes, size_t length, int64_t now)
{
    const size_t sent = send_some(side->peer, bytes, length);

    if (sent < length) {
        g_byte_array_append(side->peer->owed, bytes + sent, (guint)(length - sent));
        side->peer->owed_since = now;
    }
    adt_feed_bytes(side->forward->link, side->from, &(adt_chunk_t){bytes, length, now, 0, false});
}

/* What was sent during a suspend comes only when it is retransmitted. A peer that is slow to read
 * would have kept the bytes waiting without the relay too. */
static void
admit_lateness(side_t *side, int64_t now)
{
    const int64_t suspended = adt_os_time_suspended();
    const int64_t away = suspended - side->suspended;
    const int64_t held = adt_lateness_of_read(now);
    const int64_t own = away > ADT_PROMPT ? MAX(away, held) : held;
    const int64_t peers = adt_holdup_wait(&side->peer->holdup, now);

    side->suspended = suspended;
    adt_feed_set_lateness(side->forward->link, MAX(own, peers), own > 0);
}

static void
receive(side_t *side)
{
    uint8_t bytes[READ_SIZE];
    g_autoptr(GError) error = NULL;
    const gssize length = g_socket_receive(side->socket, (char *)bytes, sizeof bytes, NULL, &error);
    const int64_t now = adt_now();

    admit_lateness(side, now);
    if (length > 0) {
        pass_bytes(side, bytes, (size_t)length, now);
    } else if (length == 0) {
        side->ended = true;
        /* Once a send has reported a reset, reading ends as if by a FIN. */
        if (side->failure == NULL) {
            g_socket_shutdown(side->peer->socket, FALSE, TRUE, NULL);
            record_close(side, ADT_CLOSE_FIN, "");
        }
    } else if (!g_error_matches(error, G_IO_ERROR, G_IO_ERROR_WOULD_BLOCK)) {
        side->ended = true;
        fail(side, error->message);
    }
}

/* The reset is passed on once the peer's socket is writable, and so has sent all that it had. */
static void
lose(side_t *side)
{
    side->lost = true;
    record_close(side, ADT_CLOSE_RESET, side->failure);
    adt_os_reset_on_close(side->peer->socket, true);
}

static GIOCondition
wanted(const side_t *side)
{
    GIOCondition condition = 0;

    if (side->lost) {
        return 0;
    }
    if (side->ended) {
        condition |= G_IO_ERR; /* a reset may yet follow its FIN */
    } else if (side->peer->owed->len == 0) {
        condition |= G_IO_IN;
    }
    if (side->owed->len > 0 || side->peer->lost) {
        condition |= G_IO_OUT;
    }
    return condition;
}

static gboolean on_ready(GSocket *socket, GIOCondition condition, gpointer data);

static void
rewatch(side_t *side)
{
    const GIOCondition condition = wanted(side);

    if (condition != side->watched) {
        g_clear_handle_id(&side->watch, g_source_remove);
        side->watched = condition;
        if (condition != 0) {
            side->watch = forward_watch(side->socket, condition, on_ready, side);
        }
    }
}

static gboolean
on_ready(GSocket *socket G_GNUC_UNUSED, GIOCondition condition, gpointer data)
{
    side_t *side = data;
    side_t *peer = side->peer;
    const bool drained = peer->lost && (condition & G_IO_OUT) != 0;

    if (side->owed->len > 0 && (condition & (G_IO_OUT | TROUBLE)) != 0) {
        const size_t sent = send_some(side, side->owed->data, side->owed->len);
        g_byte_array_remove_range(side->owed, 0, (guint)sent);
        adt_holdup_add(&side->holdup, side->owed_since, adt_now());
    }
    if (side->ended && (condition & TROUBLE) != 0) {
        fail(side, "Connection reset after its FIN");
    } else if ((side->watched & G_IO_IN) != 0 && (condition & (G_IO_IN | TROUBLE)) != 0) {
        receive(side);
    }
    if (side->ended && side->failure != NULL) {
        lose(side);
    }
    adt_feed_set_lateness(side->forward->link, 0, false);

    if (drained || (side->ended && peer->ended && side->failure == NULL && !peer->lost) ||
        (side->lost && peer->lost)) {
        side->forward->done(side->forward, side->forward->context);
    } else {
        rewatch(side);
        rewatch(peer);
    }
    return G_SOURCE_CONTINUE;
}

forward_t *
forward_new(adt_capture_t *capture, const adt_endpoints_t *endpoints, GSocket *client,
            GSocket *server, forward_done_fn done, void *context)
{
    forward_t *forward = g_new(forward_t, 1);

    *forward = (forward_t){
        .link = adt_feed_open(capture, adt_now(), endpoints, ADT_OPEN_NEW),
        .sides = {{forward, &forward->sides[1], ADT_FROM_CLIENT, g_object_ref(client),
                   .owed = g_byte_array_new()},
                  {forward, &forward->sides[0], ADT_FROM_SERVER, g_object_ref(server),
                   .owed = g_byte_array_new()}},
        .done = done,
        .context = context,
    };
    for (size_t i = 0; i < G_N_ELEMENTS(forward->sides); i++) {
        side_t *side = &forward->sides[i];

        side->suspended = adt_os_time_suspended();
        g_socket_set_blocking(side->socket, FALSE);
        g_socket_set_timeout(side->socket, 0);
        g_socket_set_keepalive(side->socket, TRUE);
        g_socket_set_option(side->socket, IPPROTO_TCP, TCP_NODELAY, TRUE, NULL);
        rewatch(side);
    }
    return forward;
}

void
forward_free(forward_t *forward)
{
    for (size_t i = 0; i < G_N_ELEMENTS(forward->sides); i++) {
        side_t *side = &forward->sides[i];

        g_clear_handle_id(&side->watch, g_source_remove);
        g_socket_close(side->socket, NULL);
        g_object_unref(side->socket);
        g_byte_array_unref(side->owed);
        g_free(side->failure);
    }
    adt_feed_free(forward->link);
    g_free(forward);
}
