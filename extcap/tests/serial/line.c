/* What the tests of serial ports have in common.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "serial/line.h"

#include <signal.h>
#include <string.h>

void
line_send(const rig_pty_t *pty, GByteArray *wire)
{
    rig_send(pty, wire->data, wire->len);
    g_byte_array_unref(wire);
}

void
line_log_in(const rig_pty_t *library, const rig_pty_t *drive, uint32_t baud)
{
    for (int step = 0; step < 3; step++) {
        line_send(step == 1 ? drive : library, rig_login(baud, step > 0));
        line_send(step == 1 ? library : drive, rig_frame(ADT_IU_ACK, 0, NULL, 0));
    }
}

GByteArray *
line_all_bytes(adt_iu_t iu)
{
    uint8_t payload[ADT_DATA_HEADER_SIZE + 256] = {[6] = 1};

    for (size_t i = 0; i < 256; i++) {
        payload[ADT_DATA_HEADER_SIZE + i] = (uint8_t)i;
    }
    return rig_frame(iu, 1, payload, sizeof payload);
}

void
line_stop(rig_run_t *run)
{
    g_assert_cmpint(rig_end(run, SIGTERM), ==, 0);
}

bool
line_log_has(const char *path, const char *wanted)
{
    g_autofree char *text = NULL;

    return g_file_get_contents(path, &text, NULL, NULL) && strstr(text, wanted) != NULL;
}
