/* Undoes the marks with which a terminal driver flags bad bytes (PARMRK): FF FF stands for FF, and
 * FF 00 X for an X that had a framing error. A break looks like a bad 00.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_OS_MARKS_H
#define ADT_OS_MARKS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A read may end within a mark. */
typedef enum {
    ADT_MARK_NONE,
    ADT_MARK_AFTER_FF,
    ADT_MARK_AFTER_FF_00,
} adt_mark_t;

/* Writes the bytes that were on the wire, at most length + 1, and for each whether it was bad.
 * Returns how many there are. */
size_t adt_unmark(adt_mark_t *state, const uint8_t *marked, size_t length, uint8_t *bytes,
                  bool *bad);

#endif
