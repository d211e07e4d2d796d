/* One port of a tap or bridge on the main loop: a serial port, or a serial server (server.h). It
 * reads, writes without blocking, and reopens what it has lost.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "os/tty.h"

enum {
    ADT_PORT_BACKLOG = 64 * 1024 /* bytes waiting to be sent, beyond which the port is full */
};

typedef struct adt_port adt_port_t;

/* Only adt_port_begin() and adt_port_read_rest() call these themselves; otherwise the main loop
 * does. */
typedef struct {
    void (*read)(const adt_reading_t *reading, int64_t now, void *context);
    void (*lost)(const char *reason, void *context);
    void (*back)(void *context);
    void (*has_room)(void *context); /* it was full */
    /* A rate that seemed to be accepted could not be set, and the port is at `instead`. */
    void (*refused)(uint32_t baud, uint32_t instead, void *context);
    void (*is_telnet)(void *context); /* a server that was named as raw */
} adt_port_calls_t;

/* Blocks for up to two seconds on a busy port, which a capture that is ending may still hold, and
 * for up to fifteen on a server. The name must outlast the port. */
adt_port_t *adt_port_open(const char *name, const adt_tty_setup_t *setup,
                          const adt_port_calls_t *calls, void *context, GCancellable *stop,
                          GError **error);

/* Once all ports are open, so that neither has a head start: the capture begins here. */
void adt_port_begin(adt_port_t *port);

/* Reads what has already arrived. */
void adt_port_read_rest(adt_port_t *port);

void adt_port_close(adt_port_t *port);

/* Bytes for a port that is lost are discarded. */
void adt_port_write(adt_port_t *port, const uint8_t *bytes, size_t length);

/* For how long at most bytes have had to wait for this port, of late; 0 if not long. */
int64_t adt_port_delay(adt_port_t *port, int64_t now);

bool adt_port_is_full(const adt_port_t *port);
void adt_port_pause(adt_port_t *port, bool paused);

/* With `drain`, the bytes already written go at the old rate and later ones wait for the new.
 * False if the port cannot do the rate. A server says so later, if at all. */
bool adt_port_set_rate(adt_port_t *port, uint32_t baud, bool drain);
