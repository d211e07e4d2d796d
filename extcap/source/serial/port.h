/* One port of a tap or bridge on the main loop: a serial port, or a raw serial server at
 * tcp://HOST:PORT. It reads, writes without blocking, and reopens what it has lost.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "os/tty.h"

enum {
    ADT_PORT_BACKLOG = 64 * 1024 /* bytes waiting to be sent, beyond which the port is full */
};

typedef struct adt_port adt_port_t;

/* Only adt_port_read_rest() calls one of these itself; otherwise the main loop does. */
typedef struct {
    void (*read)(const adt_reading_t *reading, int64_t now, void *context);
    void (*lost)(const char *reason, void *context);
    void (*back)(void *context);
    void (*has_room)(void *context);               /* it was full */
    void (*refused)(uint32_t baud, void *context); /* a rate that had waited could not be set */
} adt_port_calls_t;

bool adt_port_is_server(const char *name);

/* Refuses a server's address that is not well formed. */
bool adt_port_check(const char *name, GError **error);

/* Blocks for up to two seconds on a busy port, which a capture that is ending may still hold, and
 * for up to ten on a server. The name must outlast the port. */
adt_port_t *adt_port_open(const char *name, bool writable, uint32_t baud,
                          const adt_port_calls_t *calls, void *context, GCancellable *stop,
                          GError **error);

/* For the end of a capture: reads what has already arrived. */
void adt_port_read_rest(adt_port_t *port);

void adt_port_close(adt_port_t *port);

/* Bytes for a port that is lost are discarded. */
void adt_port_write(adt_port_t *port, const uint8_t *bytes, size_t length);

bool adt_port_is_full(const adt_port_t *port);
void adt_port_pause(adt_port_t *port, bool paused);

/* With `drain`, the bytes already written go at the old rate and later ones wait for the new.
 * False if the port cannot do the rate. A server's rate is its own affair. */
bool adt_port_set_rate(adt_port_t *port, uint32_t baud, bool drain);
