/* Serial ports. Linux.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <gio/gio.h>

#include "wire/record.h"

/* devices.c: what the system says about them, learnt without opening any. */

typedef void (*adt_device_fn)(const char *path, const char *description, void *context);

/* Offers each port in turn. */
void adt_devices_list(adt_device_fn offer, void *context);

/* The same under another root than "/". */
void adt_devices_list_under(const char *root, adt_device_fn offer, void *context);

/* Whether the path leads to a pseudo-terminal. */
bool adt_device_is_pty(const char *path);

/* "minicom (process 123)" for another process that has the device open; NULL if none is seen. */
char *adt_device_holder(const char *path);

/* Changes when the name itself, which may be a symbolic link, is made anew; 0 unless it is one. */
int64_t adt_device_link_stamp(const char *path);

/* tty.c: a port, locked and raw, through libserialport or, where that refuses it, termios. */

enum {
    ADT_READ_SIZE = 4096
};

/* What one read gave. */
typedef struct {
    size_t length;
    uint8_t bytes[ADT_READ_SIZE + 1];
    bool bad[ADT_READ_SIZE + 1];           /* it, or its USB packet, had an error or a break */
    uint32_t errors[ADT_LINE_OVERRUN + 1]; /* how many of each adt_line_error_t */
} adt_reading_t;

typedef struct {
    bool writable;
    uint32_t baud;
    bool dtr; /* whether each is raised */
    bool rts;
} adt_tty_setup_t;

/* Whether a port at one rate can hear the other: they are within 3 %. */
bool adt_rate_is_near(uint32_t baud, uint32_t wanted);

typedef struct adt_tty adt_tty_t;

/* Eight bits, no parity, one stop bit, no flow control. The error is G_IO_ERROR_BUSY if another
 * program has the port. */
adt_tty_t *adt_tty_open(const char *path, const adt_tty_setup_t *setup, GError **error);

/* Puts back the settings that the port had. */
void adt_tty_close(adt_tty_t *tty);

/* Discards what has come so far, some of it at the rate that the port had before. */
void adt_tty_flush(const adt_tty_t *tty);

/* To poll. */
int adt_tty_fd(const adt_tty_t *tty);

/* False, with the rate as it was, if the port cannot come near it. */
bool adt_tty_set_rate(adt_tty_t *tty, uint32_t baud);

/* Does not block. Returns NULL, or why the port is lost; having nothing to read is no failure. */
const char *adt_tty_read(adt_tty_t *tty, adt_reading_t *reading);

/* Does not block. Returns how many bytes there was room for, or -1 on failure. */
gssize adt_tty_write(adt_tty_t *tty, const uint8_t *bytes, size_t length);

/* Whether the system still holds bytes that it has to send. */
bool adt_tty_is_sending(const adt_tty_t *tty);

/* The driver marks bad bytes (PARMRK): FF FF stands for FF, and FF 00 X for an X that had a framing
 * error. A break looks like a bad 00. A read may end within a mark. */
typedef enum {
    ADT_MARK_NONE,
    ADT_MARK_AFTER_FF,
    ADT_MARK_AFTER_FF_00,
} adt_tty_mark_t;

/* Writes the bytes that were on the wire, at most length + 1, and for each whether it was bad.
 * Returns how many there are. */
size_t adt_unmark(adt_tty_mark_t *state, const uint8_t *marked, size_t length, uint8_t *bytes,
                  bool *bad);
