/* adtdump relay: accepts iADT connections, and joins each to the real listener.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/relay.h"

#include <gio/gnetworking.h>

#include "capture/lateness.h"
#include "os/os.h"

enum {
    MAX_CONNECTIONS = 500, /* two descriptors each, within the usual 1024; more wait their turn */
    CONNECT_TIMEOUT_S = 10,
    ACCEPT_RETRY_S = 1,
};

typedef struct {
    adt_capture_t *capture;
    GPtrArray *upstream;  /* GInetSocketAddress, tried in turn */
    GPtrArray *listeners; /* listener_t */
    GHashTable *waiting;  /* a set of pending_t */
    GHashTable *forwards; /* a set of forward_t */
    guint retry;          /* runs while accept() is out of resources */
} relay_t;

typedef struct {
    relay_t *relay;
    GSocket *socket;
    unsigned watch;
} listener_t;

/* A client that waits while its upstream connection is made. */
typedef struct {
    relay_t *relay;
    GSocket *client;
    GInetSocketAddress *client_address;
    GSocket *server;
    unsigned watch;
    guint attempt;
    GError *failure; /* of the first attempt */
} pending_t;

static gboolean on_client(GSocket *socket, GIOCondition condition, gpointer data);
static gboolean on_connected(GSocket *socket, GIOCondition condition, gpointer data);

static bool
is_full(const relay_t *relay)
{
    return g_hash_table_size(relay->waiting) + g_hash_table_size(relay->forwards) >=
           MAX_CONNECTIONS;
}

static void
update_listeners(const relay_t *relay)
{
    for (guint i = 0; i < relay->listeners->len; i++) {
        listener_t *listener = relay->listeners->pdata[i];

        if (is_full(relay) || relay->retry != 0) {
            g_clear_handle_id(&listener->watch, g_source_remove);
        } else if (listener->watch == 0) {
            listener->watch = forward_watch(listener->socket, G_IO_IN, on_client, listener);
        }
    }
}

static void
free_pending(gpointer data)
{
    pending_t *pending = data;

    g_clear_handle_id(&pending->watch, g_source_remove);
    g_clear_object(&pending->server);
    g_clear_error(&pending->failure);
    g_object_unref(pending->client_address);
    g_object_unref(pending->client);
    g_free(pending);
}

static void
on_done(forward_t *forward, void *context)
{
    relay_t *relay = context;

    g_hash_table_remove(relay->forwards, forward);
    update_listeners(relay);
}

/* The client has been accepted already, so a reset is the nearest thing to passing a refusal on. */
static void
refuse(pending_t *pending)
{
    relay_t *relay = pending->relay;
    GInetSocketAddress *server = relay->upstream->pdata[0];
    const adt_endpoints_t endpoints = address_pair(pending->client_address, server);
    g_autofree char *from =
        g_socket_connectable_to_string(G_SOCKET_CONNECTABLE(pending->client_address));
    g_autofree char *to = g_socket_connectable_to_string(G_SOCKET_CONNECTABLE(server));

    adt_feed_refused(relay->capture, adt_now(), &endpoints, pending->failure->message);
    adt_capture_say(relay->capture,
                    "cannot connect %s to %s (%s); check --connect, and that the device listens",
                    from, to, pending->failure->message);
    adt_os_reset_on_close(pending->client, false);
    g_hash_table_remove(relay->waiting, pending);
    update_listeners(relay);
}

static GSocket *
new_socket(GSocketAddress *address, GError **error)
{
    GSocket *socket = g_socket_new(g_socket_address_get_family(address), G_SOCKET_TYPE_STREAM,
                                   G_SOCKET_PROTOCOL_TCP, error);
    if (socket != NULL) {
        g_socket_set_blocking(socket, FALSE);
    }
    return socket;
}

static bool
begin_attempt(pending_t *pending, GError **error)
{
    GSocketAddress *address = pending->relay->upstream->pdata[pending->attempt];

    pending->server = new_socket(address, error);
    if (pending->server == NULL) {
        return false;
    }
    g_socket_set_timeout(pending->server, CONNECT_TIMEOUT_S);
    if (!g_socket_connect(pending->server, address, NULL, error) &&
        !g_error_matches(*error, G_IO_ERROR, G_IO_ERROR_PENDING)) {
        return false;
    }
    g_clear_error(error);
    pending->watch = forward_watch(pending->server, G_IO_OUT, on_connected, pending);
    return true;
}

static void
end_attempt(pending_t *pending, const GError *failure)
{
    if (pending->failure == NULL) {
        pending->failure = g_error_copy(failure);
    }
    g_clear_handle_id(&pending->watch, g_source_remove);
    g_clear_object(&pending->server);
    pending->attempt++;
}

static void
connect_next(pending_t *pending)
{
    while (pending->attempt < pending->relay->upstream->len) {
        g_autoptr(GError) error = NULL;

        if (begin_attempt(pending, &error)) {
            return;
        }
        end_attempt(pending, error);
    }
    refuse(pending);
}

static gboolean
on_connected(GSocket *socket, GIOCondition condition G_GNUC_UNUSED, gpointer data)
{
    pending_t *pending = data;
    relay_t *relay = pending->relay;
    g_autoptr(GError) error = NULL;

    /* A server that has connected and then reset may have sent something first. Asking for the
     * result would swallow the reset, so a socket with bytes to read is not asked. */
    if (g_socket_get_available_bytes(socket) > 0 || g_socket_check_connect_result(socket, &error)) {
        const adt_endpoints_t endpoints =
            address_pair(pending->client_address, relay->upstream->pdata[pending->attempt]);

        g_hash_table_add(relay->forwards, forward_new(relay->capture, &endpoints, pending->client,
                                                      pending->server, on_done, relay));
        g_hash_table_remove(relay->waiting, pending);
    } else {
        end_attempt(pending, error);
        connect_next(pending);
    }
    return G_SOURCE_REMOVE;
}

static gboolean
on_retry(gpointer data)
{
    relay_t *relay = data;

    relay->retry = 0;
    update_listeners(relay);
    return G_SOURCE_REMOVE;
}

static void
admit(relay_t *relay, GSocket *client)
{
    GSocketAddress *address = g_socket_get_remote_address(client, NULL);

    /* A client that has reset already has no address, but may have sent something. */
    if (address == NULL) {
        address = g_inet_socket_address_new_from_string("0.0.0.0", 0);
    }
    pending_t *pending = g_new(pending_t, 1);
    *pending =
        (pending_t){relay, g_object_ref(client), .client_address = G_INET_SOCKET_ADDRESS(address)};
    g_hash_table_add(relay->waiting, pending);
    connect_next(pending);
    if (is_full(relay)) {
        adt_capture_say(relay->capture, "%d connections are open; more wait until one closes",
                        MAX_CONNECTIONS);
    }
}

static gboolean
on_client(GSocket *socket, GIOCondition condition G_GNUC_UNUSED, gpointer data)
{
    relay_t *relay = ((listener_t *)data)->relay;
    g_autoptr(GError) error = NULL;
    g_autoptr(GSocket) client = g_socket_accept(socket, NULL, &error);

    if (client != NULL) {
        admit(relay, client);
    } else if (!g_error_matches(error, G_IO_ERROR, G_IO_ERROR_WOULD_BLOCK)) {
        adt_capture_say(relay->capture, "%s; trying again", error->message);
        relay->retry = g_timeout_add_seconds(ACCEPT_RETRY_S, on_retry, relay);
    }
    update_listeners(relay);
    return G_SOURCE_CONTINUE;
}

static void
free_listener(gpointer data)
{
    listener_t *listener = data;

    g_clear_handle_id(&listener->watch, g_source_remove);
    g_object_unref(listener->socket);
    g_free(listener);
}

/* Whether connecting to `target` would reach a listener on `own`. */
static bool
reaches(GInetSocketAddress *target, GInetSocketAddress *own)
{
    GInetAddress *target_ip = g_inet_socket_address_get_address(target);
    GInetAddress *own_ip = g_inet_socket_address_get_address(own);

    if (g_inet_socket_address_get_port(target) != g_inet_socket_address_get_port(own) ||
        g_inet_address_get_family(target_ip) != g_inet_address_get_family(own_ip)) {
        return false;
    }
    if (!g_inet_address_get_is_any(own_ip)) {
        return g_inet_address_equal(target_ip, own_ip) ||
               (g_inet_address_get_is_any(target_ip) && g_inet_address_get_is_loopback(own_ip));
    }
    /* Only this machine's own addresses can be bound. */
    g_autoptr(GSocketAddress) any_port = g_inet_socket_address_new(target_ip, 0);
    g_autoptr(GSocket) probe = new_socket(any_port, NULL);
    return probe != NULL && g_socket_bind(probe, any_port, FALSE, NULL);
}

static bool
listen_at(relay_t *relay, GSocketAddress *address, GError **error)
{
    g_autoptr(GSocket) socket = new_socket(address, error);

    if (socket == NULL) {
        return false;
    }
    if (g_socket_get_family(socket) == G_SOCKET_FAMILY_IPV6) {
        g_socket_set_option(socket, IPPROTO_IPV6, IPV6_V6ONLY, TRUE, NULL);
    }
    g_socket_set_listen_backlog(socket, MAX_CONNECTIONS);
    if (!g_socket_bind(socket, address, TRUE, error) || !g_socket_listen(socket, error)) {
        return false;
    }
    listener_t *listener = g_new(listener_t, 1);
    *listener = (listener_t){relay, g_steal_pointer(&socket), 0};
    g_ptr_array_add(relay->listeners, listener);
    return true;
}

static bool
listen_as_told(relay_t *relay, const char *text, GError **error)
{
    g_autoptr(GPtrArray) addresses = address_resolve(text, error);

    for (guint i = 0; addresses != NULL && i < addresses->len; i++) {
        g_autoptr(GError) failure = NULL;

        for (guint k = 0; k < relay->upstream->len; k++) {
            if (reaches(relay->upstream->pdata[k], addresses->pdata[i])) {
                return adt_usage_error(
                    error, "the relay would connect to itself; give --connect the device");
            }
        }
        /* Loopback is IPv4 alone on a machine that has no IPv6. */
        if (!listen_at(relay, addresses->pdata[i], &failure) &&
            !(i > 0 && address_is_bare_port(text) &&
              !g_error_matches(failure, G_IO_ERROR, G_IO_ERROR_ADDRESS_IN_USE))) {
            return adt_fail(
                error,
                "cannot listen on %s (%s); give --listen an address of this machine and a "
                "free port",
                text, failure->message);
        }
    }
    return addresses != NULL;
}

static void
announce(const relay_t *relay, const char *upstream)
{
    for (guint i = 0; i < relay->listeners->len; i++) {
        const listener_t *listener = relay->listeners->pdata[i];
        g_autoptr(GSocketAddress) address = g_socket_get_local_address(listener->socket, NULL);
        g_autofree char *text = g_socket_connectable_to_string(G_SOCKET_CONNECTABLE(address));

        adt_capture_say(relay->capture, "relaying %s to %s", text, upstream);
    }
}

static void
stop(void *state)
{
    relay_t *relay = state;

    g_clear_handle_id(&relay->retry, g_source_remove);
    g_ptr_array_unref(relay->listeners);
    g_hash_table_unref(relay->waiting);
    g_hash_table_unref(relay->forwards);
    g_ptr_array_unref(relay->upstream);
    g_free(relay);
}

static void *
start(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    g_auto(GStrv) places = g_strsplit(adt_value(options, "listen")->text, ",", -1);
    GPtrArray *upstream = address_resolve(adt_value(options, "connect")->text, error);

    if (upstream == NULL) {
        return NULL;
    }
    relay_t *relay = g_new(relay_t, 1);
    *relay = (relay_t){
        .capture = capture,
        .upstream = upstream,
        .listeners = g_ptr_array_new_with_free_func(free_listener),
        .waiting = g_hash_table_new_full(NULL, NULL, free_pending, NULL),
        .forwards = g_hash_table_new_full(NULL, NULL, (GDestroyNotify)forward_free, NULL),
    };
    for (char **place = places; *place != NULL; place++) {
        if (!listen_as_told(relay, g_strstrip(*place), error)) {
            stop(relay);
            return NULL;
        }
    }
    announce(relay, adt_value(options, "connect")->text);
    adt_lateness_watch();
    update_listeners(relay);
    return relay;
}

static const adt_option_t options[] = {
    {.name = "listen",
     .flags = ADT_OPTION_REQUIRED,
     .argument = "ADDR:PORT",
     .label = "Listen on",
     .help = "Where the connecting device finds the relay. A bare port means loopback; "
             "0.0.0.0:4169 means every IPv4 address. Separate several with commas."},
    {.name = "connect",
     .flags = ADT_OPTION_REQUIRED,
     .argument = "ADDR:PORT",
     .label = "Connect to",
     .help = "The listening device, as HOST:PORT or [IPV6]:PORT. The port is 4169 if left out."},
    {0},
};

const adt_source_t adt_relay_source = {
    .command = "relay",
    .interface = "adt-relay",
    .title = "ADT TCP relay",
    .summary = "Forward iADT connections, and record them.",
    .usage = "--listen ADDR:PORT --connect ADDR:PORT",
    .options = options,
    .extra_interfaces = 3,
    .forwards = true,
    .start = start,
    .stop = stop,
};
