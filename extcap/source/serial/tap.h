/* A port on each wire of an RS-422 link, read into one link of a capture at the rate that the
 * devices are using. A bridge also writes to each port what it reads from the other.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "capture/capture.h"
#include "os/tty.h"

typedef struct {
    const char *names[2];   /* the automation device's port, then the drive's; one may be NULL */
    adt_tty_setup_t port;   /* `writable` makes a bridge; a rate of 0 is none given */
    bool follows;           /* even from a rate that was given */
    int64_t server_latency; /* for how long a serial server and its network may hold a byte */
    const adt_revision_t *revision;
} adt_tap_setup_t;

typedef struct adt_tap adt_tap_t;

adt_tap_t *adt_tap_start(const adt_tap_setup_t *setup, adt_capture_t *capture, GError **error);

/* Records what has already arrived, and frees the tap. */
void adt_tap_stop(adt_tap_t *tap);
