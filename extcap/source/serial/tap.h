/* What the serial and bridge sources have in common: a port on each wire, read into one link at the
 * rate that the link is using.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_SOURCE_SERIAL_TAP_H
#define ADT_SOURCE_SERIAL_TAP_H

#include "os/devices.h"
#include "source/source.h"

/* The rows that follow --automation and --drive in both tables. */
#define ADT_SERIAL_RATE_OPTIONS                                                                    \
    {.name = "baud",                                                                               \
     .type = ADT_OPTION_NUMBER,                                                                    \
     .argument = "N",                                                                              \
     .label = "Fixed rate",                                                                        \
     .help = "Stay at this rate. Without it, the rate starts at 9600, follows the login, and is "  \
             "searched for when lost.",                                                            \
     .least = 50,                                                                                  \
     .most = 12000000},                                                                            \
        {.name = "follow",                                                                         \
         .type = ADT_OPTION_FLAG,                                                                  \
         .label = "Only start at that rate",                                                       \
         .help = "Start at the rate given, but still follow the link."},                           \
        ADT_REVISION_OPTION

bool adt_serial_check(const adt_options_t *options, GError **error);

/* With `forwards`, what one port reads is written to the other. */
void *adt_serial_start(const adt_options_t *options, adt_capture_t *capture, bool forwards,
                       GError **error);
void adt_serial_stop(void *state);

#endif
