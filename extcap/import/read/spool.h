/* Bytes written once and then read once: in memory while they are few, else in a temporary file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include <glib.h>

/* All zero is an empty spool. Once it has failed, it does nothing more. */
typedef struct {
    GByteArray *memory;
    FILE *file;
    uint64_t size;
    uint64_t position; /* of the next byte to read */
    int failure;       /* an errno, or 0 */
} spool_t;

void spool_write(spool_t *spool, const void *bytes, size_t length);

/* False at the end, and after a failure. */
bool spool_read(spool_t *spool, void *bytes, size_t length);

void spool_clear(spool_t *spool);
