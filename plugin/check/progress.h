/* A line on standard error that says how far tshark has read, if that is a terminal.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "check/reading.h"

typedef struct {
    bool wanted;
    uint64_t size; /* of the capture, in bytes; 0 if unknown */
    int width;     /* of what is on the screen */
} progress_t;

progress_t progress_begin(const capture_t *capture);
void progress_show(progress_t *progress, uint64_t packets, uint64_t bytes);

/* Call before anything else is printed. */
void progress_hide(progress_t *progress);
