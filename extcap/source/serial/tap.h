/* What the serial and bridge sources have in common: a port on each wire, read into one link at the
 * rate that the link is using.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_SOURCE_SERIAL_TAP_H
#define ADT_SOURCE_SERIAL_TAP_H

#include "source/source.h"

/* With `forwards`, what one port reads is written to the other. */
void *adt_serial_start(const adt_options_t *options, adt_capture_t *capture, bool forwards,
                       GError **error);
void adt_serial_stop(void *state);

#endif
