/* A connection to a serial server, with the calls that os/tty.h has for a port.
 *
 * At rfc2217://HOST:PORT it sets the server's port up, and learns of line errors. At
 * tcp://HOST:PORT bytes pass as they are, unless the server opens with Telnet.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "os/tty.h"

typedef enum {
    ADT_SERVER_NONE, /* the name is a path */
    ADT_SERVER_RAW,
    ADT_SERVER_RFC_2217,
} adt_server_kind_t;

adt_server_kind_t adt_server_kind(const char *name);

/* The HOST:PORT within the name of a server. */
const char *adt_server_address(const char *name);

/* Refuses the name of a server that is not well formed. Any path passes. */
bool adt_server_check(const char *name, GError **error);

typedef struct adt_server adt_server_t;

/* Takes the connection. */
adt_server_t *adt_server_new(GSocketConnection *connection, adt_server_kind_t kind,
                             const adt_tty_setup_t *setup);
void adt_server_free(adt_server_t *server);

/* Waits a few seconds at most for an RFC 2217 server to set its port up. Bytes that come meanwhile
 * are kept for adt_server_read(), though the descriptor does not show them. */
bool adt_server_await(adt_server_t *server, const char *name, GCancellable *stop, GError **error);

int adt_server_fd(const adt_server_t *server);
const char *adt_server_read(adt_server_t *server, adt_reading_t *reading);
gssize adt_server_write(adt_server_t *server, const uint8_t *bytes, size_t length);
bool adt_server_is_sending(const adt_server_t *server);

/* Only asks for it. The rate of a raw server is its own affair. */
void adt_server_set_rate(adt_server_t *server, uint32_t baud);

/* What reading has brought besides bytes. Each is told once. */
typedef struct {
    bool is_telnet; /* and was taken for raw */
    uint32_t baud;  /* that it has set in place of the one asked for; or 0 */
} adt_server_news_t;

adt_server_news_t adt_server_take_news(adt_server_t *server);
