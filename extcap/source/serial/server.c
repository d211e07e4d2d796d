/* A connection to a serial server.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/serial/server.h"

#include <inttypes.h>
#include <stddef.h> /* libtelnet.h needs it */
#include <string.h>

#include <gio/gnetworking.h>
#include <libtelnet.h>

#include "os/os.h"
#include "source/source.h"
#include "wire/bytes.h"

enum {
    KEEPALIVE_S = 5, /* a silent server is probed this often, and is lost after three probes */
    KEEPALIVE_PROBES = 3,
    SETUP_TIMEOUT_S = 5,
    MOST_HELD = 64 * 1024, /* either way */
};

/* RFC 2217. */
enum {
    COM_PORT_OPTION = 44,

    SET_BAUDRATE = 1,
    SET_DATASIZE = 2,
    SET_PARITY = 3,
    SET_STOPSIZE = 4,
    SET_CONTROL = 5,
    NOTIFY_LINESTATE = 6,
    SET_LINESTATE_MASK = 10,
    SET_MODEMSTATE_MASK = 11,
    FROM_SERVER = 100, /* is added to each of those */

    PARITY_NONE = 1,
    CONTROL_NO_FLOW = 1,
    CONTROL_DTR_ON = 8,
    CONTROL_DTR_OFF = 9,
    CONTROL_RTS_ON = 11,
    CONTROL_RTS_OFF = 12,

    LINE_OVERRUN = 0x02,
    LINE_PARITY = 0x04,
    LINE_FRAMING = 0x08,
    LINE_BREAK = 0x10,
};

static const char *const schemes[] = {
    [ADT_SERVER_NONE] = "",
    [ADT_SERVER_RAW] = "tcp://",
    [ADT_SERVER_RFC_2217] = "rfc2217://",
};

struct adt_server {
    GSocketConnection *connection;
    GSocket *socket;
    adt_server_kind_t kind;
    adt_tty_setup_t setup;

    telnet_t *telnet;     /* NULL while bytes pass as they are */
    bool undecided;       /* all that a raw server has sent could be the beginning of Telnet */
    bool answered;        /* it has said whether it speaks RFC 2217 */
    bool controlled;      /* and it does */
    unsigned rates_asked; /* and not yet answered */
    const char *failure;

    GByteArray *received; /* from the line */
    uint32_t errors[ADT_LINE_OVERRUN + 1];
    adt_server_news_t news;
    GByteArray *unsent; /* Telnet */
    unsigned write_watch;
};

adt_server_kind_t
adt_server_kind(const char *name)
{
    adt_server_kind_t kind = ADT_SERVER_RFC_2217;

    while (kind != ADT_SERVER_NONE &&
           g_ascii_strncasecmp(name, schemes[kind], strlen(schemes[kind])) != 0) {
        kind--;
    }
    return kind;
}

const char *
adt_server_address(const char *name)
{
    return name + strlen(schemes[adt_server_kind(name)]);
}

bool
adt_server_check(const char *name, GError **error)
{
    if (adt_server_kind(name) == ADT_SERVER_NONE) {
        return true;
    }
    g_autoptr(GSocketConnectable) address =
        g_network_address_parse(adt_server_address(name), 0, NULL);

    return (address != NULL && g_network_address_get_port(G_NETWORK_ADDRESS(address)) != 0 &&
            *g_network_address_get_hostname(G_NETWORK_ADDRESS(address)) != '\0') ||
           adt_usage_error(error, "a serial server is named %sHOST:PORT, not '%s'",
                           schemes[adt_server_kind(name)], name);
}

int
adt_server_fd(const adt_server_t *server)
{
    return g_socket_get_fd(server->socket);
}

bool
adt_server_is_sending(const adt_server_t *server)
{
    return server->unsent->len > 0;
}

/* After a failure all is done with: reading finds the cause. */
static void
send_unsent(adt_server_t *server)
{
    GByteArray *unsent = server->unsent;
    const gssize count = adt_os_send(server->socket, unsent->data, unsent->len);

    g_byte_array_remove_range(unsent, 0, count >= 0 ? (guint)count : unsent->len);
}

static gboolean
on_writable(int fd G_GNUC_UNUSED, GIOCondition condition G_GNUC_UNUSED, void *context)
{
    adt_server_t *server = context;

    send_unsent(server);
    if (adt_server_is_sending(server)) {
        return G_SOURCE_CONTINUE;
    }
    server->write_watch = 0;
    return G_SOURCE_REMOVE;
}

/* libtelnet gives its output in scraps, which go as one segment. */
static void
flush(adt_server_t *server)
{
    if (adt_server_is_sending(server)) {
        send_unsent(server);
    }
    if (adt_server_is_sending(server) && server->write_watch == 0) {
        server->write_watch = adt_os_watch(adt_server_fd(server), G_IO_OUT, on_writable, server);
    }
}

static void
ask_for_rate(adt_server_t *server)
{
    uint8_t command[5] = {SET_BAUDRATE};

    adt_put32(command + 1, server->setup.baud);
    telnet_subnegotiation(server->telnet, COM_PORT_OPTION, (const char *)command, sizeof command);
    server->rates_asked++;
}

/* The rate comes last, so its answer shows that all is done. */
static void
set_up_port(adt_server_t *server)
{
    const char commands[][2] = {
        {SET_CONTROL, CONTROL_NO_FLOW},
        {SET_CONTROL, server->setup.rts ? CONTROL_RTS_ON : CONTROL_RTS_OFF},
        {SET_CONTROL, server->setup.dtr ? CONTROL_DTR_ON : CONTROL_DTR_OFF},
        {SET_DATASIZE, 8},
        {SET_PARITY, PARITY_NONE},
        {SET_STOPSIZE, 1},
        {SET_LINESTATE_MASK, LINE_OVERRUN | LINE_PARITY | LINE_FRAMING | LINE_BREAK},
        {SET_MODEMSTATE_MASK, 0},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        telnet_subnegotiation(server->telnet, COM_PORT_OPTION, commands[i], sizeof commands[i]);
    }
    ask_for_rate(server);
}

static void
ask_for_binary(adt_server_t *server)
{
    telnet_negotiate(server->telnet, TELNET_WILL, TELNET_TELOPT_BINARY);
    telnet_negotiate(server->telnet, TELNET_DO, TELNET_TELOPT_BINARY);
}

static void
take_answer(adt_server_t *server, bool agrees)
{
    server->answered = true;
    server->controlled = agrees;
    if (agrees) {
        ask_for_binary(server);
        set_up_port(server);
    }
}

static void
take_command(adt_server_t *server, const uint8_t *command, size_t length)
{
    if (length == 5 && command[0] == FROM_SERVER + SET_BAUDRATE && server->rates_asked > 0) {
        const uint32_t baud = adt_get32(command + 1);

        if (--server->rates_asked == 0 && !adt_rate_is_near(baud, server->setup.baud)) {
            server->news.baud = baud;
        }
    } else if (length == 2 && command[0] == FROM_SERVER + NOTIFY_LINESTATE) {
        const bool is_break = (command[1] & LINE_BREAK) != 0; /* which is a framing error too */

        server->errors[ADT_LINE_BREAK] += is_break;
        server->errors[ADT_LINE_FRAMING] +=
            !is_break && (command[1] & (LINE_FRAMING | LINE_PARITY)) != 0;
        server->errors[ADT_LINE_OVERRUN] += (command[1] & LINE_OVERRUN) != 0;
    }
}

static void
on_telnet(telnet_t *telnet G_GNUC_UNUSED, telnet_event_t *event, void *context)
{
    adt_server_t *server = context;

    switch (event->type) {
    case TELNET_EV_DATA:
    case TELNET_EV_SEND:
        g_byte_array_append(event->type == TELNET_EV_DATA ? server->received : server->unsent,
                            (const uint8_t *)event->data.buffer, (guint)event->data.size);
        break;
    case TELNET_EV_DO:
    case TELNET_EV_DONT:
        if (event->neg.telopt == COM_PORT_OPTION) {
            take_answer(server, event->type == TELNET_EV_DO);
        }
        break;
    case TELNET_EV_SUBNEGOTIATION:
        if (event->sub.telopt == COM_PORT_OPTION) {
            take_command(server, (const uint8_t *)event->sub.buffer, event->sub.size);
        }
        break;
    case TELNET_EV_COMPRESS:
    case TELNET_EV_ERROR:
        server->failure = "the server's Telnet cannot be read";
        break;
    default:
        break;
    }
}

static void
begin_telnet(adt_server_t *server)
{
    static const telnet_telopt_t options[] = {
        {COM_PORT_OPTION, TELNET_WILL, TELNET_DO},
        {TELNET_TELOPT_BINARY, TELNET_WILL, TELNET_DO},
        {TELNET_TELOPT_SGA, TELNET_WILL, TELNET_DO},
        {-1, 0, 0},
    };

    server->telnet = telnet_init(options + (server->kind == ADT_SERVER_RAW), on_telnet, 0, server);
    if (server->telnet == NULL) {
        g_error("out of memory");
    }
}

/* Telnet opens with an offer or a request. A wrong rate gives FFh, FDh and 00h in plenty, so the
 * option 00h counts only if another command follows. */
static void
decide(adt_server_t *server)
{
    static const uint8_t options[] = {TELNET_TELOPT_BINARY, TELNET_TELOPT_ECHO, TELNET_TELOPT_SGA,
                                      TELNET_TELOPT_TTYPE, COM_PORT_OPTION};
    const GByteArray *opening = server->received;

    for (size_t at = 0; at < opening->len && server->undecided; at++) {
        const uint8_t byte = opening->data[at];
        const bool fits = at % 3 == 0   ? byte == TELNET_IAC
                          : at % 3 == 1 ? byte == TELNET_WILL || byte == TELNET_DO
                                        : memchr(options, byte, sizeof options) != NULL;

        server->news.is_telnet = fits && (at == 5 || (at == 2 && byte != TELNET_TELOPT_BINARY));
        server->undecided = fits && !server->news.is_telnet;
    }
    if (server->news.is_telnet) {
        g_autoptr(GByteArray) held = g_steal_pointer(&server->received);

        server->received = g_byte_array_new();
        begin_telnet(server);
        telnet_recv(server->telnet, (const char *)held->data, held->len);
        ask_for_binary(server);
    }
}

/* Takes in what the socket has. */
static void
receive(adt_server_t *server)
{
    uint8_t bytes[ADT_READ_SIZE];
    size_t length = 0;

    server->failure = adt_os_receive(server->socket, bytes, sizeof bytes, &length);
    if (server->telnet != NULL) {
        telnet_recv(server->telnet, (const char *)bytes, length);
    } else {
        g_byte_array_append(server->received, bytes, (guint)length);
    }
    if (server->undecided) {
        decide(server);
        /* Bytes that are held are given up when the capture or the connection ends. */
        server->undecided &= length > 0 || server->received->len == 0;
    }
    flush(server);
    if (server->unsent->len > MOST_HELD) {
        server->failure = "the server does not read its answers";
    }
}

const char *
adt_server_read(adt_server_t *server, adt_reading_t *reading)
{
    if (server->failure == NULL && (server->received->len == 0 || server->undecided)) {
        receive(server);
    }
    reading->length = server->undecided ? 0 : MIN(server->received->len, ADT_READ_SIZE);
    memset(reading->bad, 0, reading->length);
    memcpy(reading->errors, server->errors, sizeof reading->errors);
    memset(server->errors, 0, sizeof server->errors);
    if (reading->length == 0) {
        return server->failure;
    }
    memcpy(reading->bytes, server->received->data, reading->length);
    g_byte_array_remove_range(server->received, 0, (guint)reading->length);
    return NULL;
}

gssize
adt_server_write(adt_server_t *server, const uint8_t *bytes, size_t length)
{
    if (server->telnet == NULL) {
        return adt_os_send(server->socket, bytes, length);
    }
    const size_t count = adt_server_is_sending(server) ? 0 : MIN(length, ADT_READ_SIZE);

    telnet_send(server->telnet, (const char *)bytes, count);
    flush(server);
    return (gssize)count;
}

void
adt_server_set_rate(adt_server_t *server, uint32_t baud)
{
    server->setup.baud = baud;
    if (server->controlled) {
        ask_for_rate(server);
        flush(server);
    }
}

adt_server_news_t
adt_server_take_news(adt_server_t *server)
{
    const adt_server_news_t news = server->news;

    server->news = (adt_server_news_t){0};
    return news;
}

bool
adt_server_await(adt_server_t *server, const char *name, GCancellable *stop, GError **error)
{
    const int64_t deadline = g_get_monotonic_time() + SETUP_TIMEOUT_S * G_TIME_SPAN_SECOND;

    if (server->kind == ADT_SERVER_RAW) {
        return true;
    }
    while ((!server->answered || server->rates_asked > 0) && server->failure == NULL &&
           server->received->len < MOST_HELD && g_get_monotonic_time() < deadline &&
           g_socket_condition_timed_wait(server->socket, G_IO_IN,
                                         MAX(deadline - g_get_monotonic_time(), 0), stop, NULL)) {
        receive(server);
    }
    if (server->failure != NULL && (!server->controlled || server->received->len == 0)) {
        return adt_fail(error, "cannot open %s: %s; check that nobody else is using its port", name,
                        server->failure);
    }
    if (!server->controlled) {
        return adt_fail(error, "%s does not speak RFC 2217; turn that on there, or name it %s%s",
                        name, schemes[ADT_SERVER_RAW], adt_server_address(name));
    }
    return server->news.baud == 0 ||
           adt_fail(error, "%s cannot do %" PRIu32 " baud; use a server that can", name,
                    server->setup.baud);
}

adt_server_t *
adt_server_new(GSocketConnection *connection, adt_server_kind_t kind, const adt_tty_setup_t *setup)
{
    adt_server_t *server = g_new(adt_server_t, 1);

    *server = (adt_server_t){.connection = connection,
                             .socket = g_socket_connection_get_socket(connection),
                             .kind = kind,
                             .setup = *setup,
                             .undecided = kind == ADT_SERVER_RAW,
                             .received = g_byte_array_new(),
                             .unsent = g_byte_array_new()};
    adt_os_keep_alive(server->socket, KEEPALIVE_S, KEEPALIVE_PROBES);
    g_socket_set_option(server->socket, IPPROTO_TCP, TCP_NODELAY, 1, NULL);

    /* A raw server would put this on its line, so no more is sent until it agrees. */
    if (kind == ADT_SERVER_RFC_2217) {
        begin_telnet(server);
        telnet_negotiate(server->telnet, TELNET_WILL, COM_PORT_OPTION);
        flush(server);
    }
    return server;
}

void
adt_server_free(adt_server_t *server)
{
    g_clear_handle_id(&server->write_watch, g_source_remove);
    g_clear_pointer(&server->telnet, telnet_free);
    g_object_unref(server->connection);
    g_byte_array_unref(server->received);
    g_byte_array_unref(server->unsent);
    g_free(server);
}
