/* What the tests of serial ports have in common.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "core/rig.h"

#define SERIAL(...) KIT_ARGS(KIT_ADTDUMP, "serial", __VA_ARGS__)

/* Put before a command, after "env". A sanitizer would want to be loaded first. */
#define SHIM SHIM_PRELOAD, "ASAN_OPTIONS=verify_asan_link_order=0"

/* Takes the bytes. */
void line_send(const rig_pty_t *pty, GByteArray *wire);

/* The six frames of a login that the library begins. The two may be one pseudo-terminal. */
void line_log_in(const rig_pty_t *library, const rig_pty_t *drive, uint32_t baud);

/* A frame whose data is every byte value. */
GByteArray *line_all_bytes(adt_iu_t iu);

/* Ends adtdump, which must succeed. */
void line_stop(rig_run_t *run);

bool line_log_has(const char *path, const char *wanted);
