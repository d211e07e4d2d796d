/* A serial port, locked and raw, through libserialport or, where that refuses it, termios. Linux.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_OS_TTY_H
#define ADT_OS_TTY_H

#include <sys/types.h>

#include "capture/capture.h"

enum {
    ADT_READ_SIZE = 4096
};

/* What one read gave. */
typedef struct {
    size_t length;
    uint8_t bytes[ADT_READ_SIZE + 1];
    bool bad[ADT_READ_SIZE + 1];           /* the byte had a framing error, or stands for a break */
    uint32_t errors[ADT_LINE_OVERRUN + 1]; /* how many of each adt_line_error_t */
} adt_reading_t;

typedef struct adt_tty adt_tty_t;

/* Eight bits, no parity, one stop bit, no flow control. The error is G_IO_ERROR_BUSY if another
 * program has the port. */
adt_tty_t *adt_tty_open(const char *path, bool writable, uint32_t baud, GError **error);

/* Puts back the settings that the port had. */
void adt_tty_close(adt_tty_t *tty);

/* To poll. */
int adt_tty_fd(const adt_tty_t *tty);

/* False, with the rate as it was, if the port cannot come within 3 % of it. */
bool adt_tty_set_rate(adt_tty_t *tty, uint32_t baud);

/* Neither blocks. Both fail with errno set; having nothing to read, or no room, is no failure. */
bool adt_tty_read(adt_tty_t *tty, adt_reading_t *reading);
ssize_t adt_tty_write(adt_tty_t *tty, const uint8_t *bytes, size_t length);

/* Whether the system still holds bytes that it has to send. */
bool adt_tty_is_sending(const adt_tty_t *tty);

#endif
