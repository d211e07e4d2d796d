/* Undoes the marks with which a terminal driver flags bad bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "os/marks.h"

enum {
    MARK = 0xff
};

size_t
adt_unmark(adt_mark_t *state, const uint8_t *marked, size_t length, uint8_t *bytes, bool *bad)
{
    adt_mark_t now = *state;
    size_t count = 0;

    for (size_t i = 0; i < length; i++) {
        const uint8_t byte = marked[i];

        if (now == ADT_MARK_NONE && byte == MARK) {
            now = ADT_MARK_AFTER_FF;
        } else if (now == ADT_MARK_AFTER_FF && byte == 0) {
            now = ADT_MARK_AFTER_FF_00;
        } else {
            if (now == ADT_MARK_AFTER_FF && byte != MARK) { /* no mark after all: keep the FF */
                bad[count] = false;
                bytes[count++] = MARK;
            }
            bad[count] = now == ADT_MARK_AFTER_FF_00;
            bytes[count++] = byte;
            now = ADT_MARK_NONE;
        }
    }
    *state = now;
    return count;
}
