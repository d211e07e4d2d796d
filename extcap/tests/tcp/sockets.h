/* Blocking loopback sockets, standing in for the two devices.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>

#include "kit/kit.h"

/* Bound to a free port, and not listening. While it is open no other test gets that port,
 * connections to it are refused, and yet the relay can listen there. NULL if the machine lacks the
 * address. */
GSocket *sockets_reserve(const char *ip);

GSocket *sockets_listen(const char *ip);

uint16_t sockets_port(GSocket *socket);

/* "127.0.0.1:4169" or "[::1]:4169". The string lasts until exit. */
const char *sockets_name(GSocket *socket);

/* NULL if refused. */
GSocket *sockets_connect(const char *ip, uint16_t port);

GSocket *sockets_accept(GSocket *listener);

void sockets_send(GSocket *socket, const void *bytes, size_t length);

/* Asserts that these bytes arrive next. */
void sockets_expect(GSocket *socket, const void *bytes, size_t length);
void sockets_expect_fin(GSocket *socket);
void sockets_expect_reset(GSocket *socket);

/* Closes the socket with a reset, once all that it sent is acknowledged. */
void sockets_reset(GSocket *socket);

/* The same bytes for the same seed. */
GBytes *sockets_noise(uint32_t seed, size_t length);
