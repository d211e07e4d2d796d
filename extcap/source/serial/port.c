/* One port of a tap or bridge on the main loop.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/serial/port.h"

#include "capture/lateness.h"
#include "os/os.h"
#include "source/serial/server.h"
#include "source/source.h"

#define REOPEN_PERIOD (200 * ADT_NS_PER_MS)
#define DRAIN_MARGIN  (3 * ADT_NS_PER_MS)  /* for bytes to reach the adapter */
#define MAX_IN_FLIGHT (30 * ADT_NS_PER_MS) /* that it may still send once the system is done */

enum {
    BUSY_TRIES = 40,
    BUSY_PAUSE_US = 50000,
    CONNECT_TIMEOUT_S = 10,
    LAST_READS = 32, /* at closing: more than the system buffers for a serial port */
};

struct adt_port {
    const char *name;
    adt_tty_setup_t setup; /* with its present rate */
    const adt_port_calls_t *calls;
    void *context;

    adt_tty_t *tty; /* while the port is there, either this or the next */
    adt_server_t *server;
    GSocketClient *client; /* NULL unless it is a server */
    GCancellable *connecting;
    bool was_pty;
    int64_t link_stamp;
    adt_timer_t *reopen_timer;

    bool paused;
    unsigned read_watch;
    unsigned write_watch;
    GByteArray *backlog;
    int64_t backlog_since;
    adt_holdup_t holdup;
    int64_t sent_by;    /* when the bytes written so far should have left the adapter */
    uint32_t next_baud; /* to be set once `before_change` bytes of the backlog have left; or 0 */
    size_t before_change;
    adt_timer_t *drain_timer;
};

static bool
is_there(const adt_port_t *port)
{
    return port->tty != NULL || port->server != NULL;
}

static int
fd_of(const adt_port_t *port)
{
    return port->tty != NULL ? adt_tty_fd(port->tty) : adt_server_fd(port->server);
}

static void
disconnect(adt_port_t *port)
{
    g_clear_handle_id(&port->read_watch, g_source_remove);
    g_clear_handle_id(&port->write_watch, g_source_remove);
    g_clear_pointer(&port->tty, adt_tty_close);
    g_clear_pointer(&port->server, adt_server_free);
    g_byte_array_set_size(port->backlog, 0);
    adt_timer_set(port->drain_timer, ADT_NEVER);
    if (port->next_baud != 0) {
        port->setup.baud = port->next_baud;
        port->next_baud = 0;
    }
}

static void
pass_on_news(adt_port_t *port)
{
    const adt_server_news_t news = adt_server_take_news(port->server);
    const uint32_t asked = port->setup.baud;

    if (news.is_telnet) {
        port->calls->is_telnet(port->context);
    }
    if (news.baud != 0) {
        port->setup.baud = news.baud;
        port->calls->refused(asked, news.baud, port->context);
    }
}

/* Reads once, and passes that on. Returns NULL, or why the port is lost. */
static const char *
read_some(adt_port_t *port, size_t *length)
{
    adt_reading_t reading;
    const char *loss = port->tty != NULL ? adt_tty_read(port->tty, &reading)
                                         : adt_server_read(port->server, &reading);

    if (port->server != NULL) {
        pass_on_news(port);
    }
    *length = loss == NULL ? reading.length : 0;
    if (loss == NULL) {
        port->calls->read(&reading, adt_now(), port->context);
    }
    return loss;
}

static gboolean
on_readable(int fd G_GNUC_UNUSED, GIOCondition condition, void *data)
{
    adt_port_t *port = data;
    size_t length = 0;
    const char *loss = read_some(port, &length);

    /* A server that has hung up says so when all is read. */
    if (loss == NULL &&
        (length > 0 || port->server != NULL || (condition & (G_IO_HUP | G_IO_ERR)) == 0)) {
        return G_SOURCE_CONTINUE;
    }
    disconnect(port);
    /* The number of a pseudo-terminal that has gone will be given to some other terminal. */
    if (!port->was_pty || port->link_stamp != 0) {
        adt_timer_set(port->reopen_timer, adt_now() + REOPEN_PERIOD);
    }
    port->calls->lost(loss != NULL ? loss : "it was unplugged or closed", port->context);
    return G_SOURCE_REMOVE;
}

void
adt_port_pause(adt_port_t *port, bool paused)
{
    port->paused = paused;
    if (paused) {
        g_clear_handle_id(&port->read_watch, g_source_remove);
    } else if (port->read_watch == 0 && is_there(port)) {
        port->read_watch = adt_os_watch(fd_of(port), G_IO_IN, on_readable, port);
    }
}

static void
begin_reading(adt_port_t *port)
{
    if (port->tty != NULL) {
        adt_tty_flush(port->tty);
        port->was_pty = adt_device_is_pty(port->name);
        port->link_stamp = adt_device_link_stamp(port->name);
    }
    adt_port_pause(port, port->paused);
}

static void
end_attempt(adt_port_t *port)
{
    if (is_there(port)) {
        begin_reading(port);
        port->calls->back(port->context);
    } else {
        adt_timer_set(port->reopen_timer, adt_now() + REOPEN_PERIOD);
    }
}

static void
take_connection(adt_port_t *port, GSocketConnection *connection)
{
    if (connection != NULL) {
        port->server = adt_server_new(connection, adt_server_kind(port->name), &port->setup);
    }
}

static void
on_connected(GObject *client, GAsyncResult *result, void *data)
{
    g_autoptr(GError) error = NULL;
    GSocketConnection *connection =
        g_socket_client_connect_to_host_finish(G_SOCKET_CLIENT(client), result, &error);

    if (!g_error_matches(error, G_IO_ERROR, G_IO_ERROR_CANCELLED)) { /* else the port is freed */
        adt_port_t *port = data;

        take_connection(port, connection);
        end_attempt(port);
    }
}

static void
on_reopen(void *context)
{
    adt_port_t *port = context;

    if (port->client != NULL) {
        g_socket_client_connect_to_host_async(port->client, adt_server_address(port->name), 0,
                                              port->connecting, on_connected, port);
        return;
    }
    if (!port->was_pty || adt_device_link_stamp(port->name) != port->link_stamp) {
        port->tty = adt_tty_open(port->name, &port->setup, NULL);
    }
    end_attempt(port);
}

/* Returns how many bytes are done with. After a failure that is all: reading finds the cause. */
static size_t
send_some(adt_port_t *port, const uint8_t *bytes, size_t length)
{
    const gssize count = port->tty != NULL ? adt_tty_write(port->tty, bytes, length)
                                           : adt_server_write(port->server, bytes, length);
    const int64_t now = adt_now();

    if (count < 0) {
        return length;
    }
    port->sent_by =
        MIN(MAX(port->sent_by, now + DRAIN_MARGIN) + adt_line_time(port->setup.baud, (size_t)count),
            now + MAX_IN_FLIGHT);
    return (size_t)count;
}

static size_t
sendable(const adt_port_t *port)
{
    return port->next_baud != 0 ? port->before_change : port->backlog->len;
}

static gboolean
on_writable(int fd G_GNUC_UNUSED, GIOCondition condition, void *data)
{
    adt_port_t *port = data;
    const bool was_full = adt_port_is_full(port);
    const size_t count = (condition & (G_IO_HUP | G_IO_ERR)) != 0
                             ? sendable(port)
                             : send_some(port, port->backlog->data, sendable(port));

    adt_holdup_add(&port->holdup, port->backlog_since, adt_now());
    g_byte_array_remove_range(port->backlog, 0, (unsigned)count);
    port->before_change -= MIN(port->before_change, count);
    if (was_full && !adt_port_is_full(port)) {
        port->calls->has_room(port->context);
    }
    if (sendable(port) > 0) {
        return G_SOURCE_CONTINUE;
    }
    if (port->next_baud != 0) {
        adt_timer_set(port->drain_timer, port->sent_by);
    }
    port->write_watch = 0;
    return G_SOURCE_REMOVE;
}

static void
watch_backlog(adt_port_t *port)
{
    if (port->write_watch == 0 && sendable(port) > 0) {
        port->write_watch = adt_os_watch(fd_of(port), G_IO_OUT, on_writable, port);
    }
}

void
adt_port_write(adt_port_t *port, const uint8_t *bytes, size_t length)
{
    if (!is_there(port) || length == 0) {
        return;
    }
    const bool clear = port->backlog->len == 0 && port->next_baud == 0;
    const size_t count = clear ? send_some(port, bytes, length) : 0;

    if (port->backlog->len == 0 && count < length) {
        port->backlog_since = adt_now();
    }
    g_byte_array_append(port->backlog, bytes + count, (unsigned)(length - count));
    watch_backlog(port);
}

int64_t
adt_port_delay(adt_port_t *port, int64_t now)
{
    if (port->backlog->len > 0) {
        adt_holdup_add(&port->holdup, port->backlog_since, now);
    }
    return adt_holdup_wait(&port->holdup, now);
}

bool
adt_port_is_full(const adt_port_t *port)
{
    return port->backlog->len >= ADT_PORT_BACKLOG;
}

static bool
set_rate_now(adt_port_t *port, uint32_t baud)
{
    const bool done =
        port->tty == NULL || baud == port->setup.baud || adt_tty_set_rate(port->tty, baud);

    if (port->server != NULL && baud != port->setup.baud) {
        adt_server_set_rate(port->server, baud);
    }
    if (done) {
        port->setup.baud = baud;
    }
    port->next_baud = 0;
    adt_timer_set(port->drain_timer, ADT_NEVER);
    watch_backlog(port);
    return done;
}

static bool
is_sending(const adt_port_t *port)
{
    return port->tty != NULL ? adt_tty_is_sending(port->tty) : adt_server_is_sending(port->server);
}

static void
on_drained(void *context)
{
    adt_port_t *port = context;
    const uint32_t baud = port->next_baud;

    if (is_sending(port)) {
        adt_timer_set(port->drain_timer, adt_now() + DRAIN_MARGIN);
    } else if (!set_rate_now(port, baud)) {
        port->calls->refused(baud, port->setup.baud, port->context);
    }
}

bool
adt_port_set_rate(adt_port_t *port, uint32_t baud, bool drain)
{
    if (!drain || !is_there(port) || !port->setup.writable || baud == port->setup.baud ||
        (port->backlog->len == 0 && port->sent_by <= adt_now() && !is_sending(port))) {
        return set_rate_now(port, baud);
    }
    port->before_change = sendable(port);
    port->next_baud = baud;
    if (port->before_change == 0) {
        adt_timer_set(port->drain_timer, port->sent_by);
    }
    return true;
}

static bool
open_first(adt_port_t *port, GCancellable *stop, GError **error)
{
    g_autoptr(GError) cause = NULL;

    if (adt_server_kind(port->name) != ADT_SERVER_NONE) {
        port->client = g_socket_client_new();
        g_socket_client_set_enable_proxy(port->client, false);
        g_socket_client_set_timeout(port->client, CONNECT_TIMEOUT_S);
        take_connection(port, g_socket_client_connect_to_host(
                                  port->client, adt_server_address(port->name), 0, stop, &cause));
        return is_there(port)
                   ? adt_server_await(port->server, port->name, stop, error)
                   : adt_fail(
                         error,
                         "cannot open %s: %s; check the address, and that the server is running",
                         port->name, cause->message);
    }
    for (unsigned tries = 1;; tries++) {
        port->tty = adt_tty_open(port->name, &port->setup, &cause);
        if (port->tty != NULL) {
            return true;
        }
        if (cause->code != G_IO_ERROR_BUSY || tries == BUSY_TRIES ||
            g_cancellable_is_cancelled(stop)) {
            g_propagate_error(error, g_steal_pointer(&cause));
            return false;
        }
        g_clear_error(&cause);
        g_usleep(BUSY_PAUSE_US);
    }
}

adt_port_t *
adt_port_open(const char *name, const adt_tty_setup_t *setup, const adt_port_calls_t *calls,
              void *context, GCancellable *stop, GError **error)
{
    adt_port_t *port = g_new(adt_port_t, 1);

    *port = (adt_port_t){.name = name,
                         .setup = *setup,
                         .calls = calls,
                         .context = context,
                         .connecting = g_cancellable_new(),
                         .reopen_timer = adt_timer_new(on_reopen, port),
                         .backlog = g_byte_array_new(),
                         .drain_timer = adt_timer_new(on_drained, port)};
    if (!open_first(port, stop, error)) {
        adt_port_close(port);
        return NULL;
    }
    return port;
}

void
adt_port_begin(adt_port_t *port)
{
    begin_reading(port);
    if (port->server != NULL) {
        adt_port_read_rest(port); /* which its descriptor may no longer show */
    }
}

void
adt_port_read_rest(adt_port_t *port)
{
    size_t length = 1;

    for (unsigned i = 0; i < LAST_READS && is_there(port) && length > 0; i++) {
        read_some(port, &length);
    }
}

void
adt_port_close(adt_port_t *port)
{
    disconnect(port);
    g_cancellable_cancel(port->connecting);
    g_object_unref(port->connecting);
    g_clear_object(&port->client);
    adt_timer_free(port->reopen_timer);
    adt_timer_free(port->drain_timer);
    g_byte_array_unref(port->backlog);
    g_free(port);
}
