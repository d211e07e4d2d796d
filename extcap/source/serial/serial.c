/* The serial source: a passive tap on one or both wires of an RS-422 link.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/serial/tap.h"

static const adt_option_t option_table[] = {
    {.name = "automation",
     .type = ADT_OPTION_DEVICE,
     .argument = "PORT",
     .label = "Port that hears the library",
     .help = "The port that hears what the automation device sends: a path, or tcp://HOST:PORT for "
             "a raw serial server.",
     .list = adt_devices_list},
    {.name = "drive",
     .type = ADT_OPTION_DEVICE,
     .argument = "PORT",
     .label = "Port that hears the drive",
     .help = "The port that hears what the drive sends. Either port may be left out.",
     .list = adt_devices_list},
    ADT_SERIAL_RATE_OPTIONS,
    {0},
};

static void *
start(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    return adt_serial_start(options, capture, false, error);
}

const adt_source_t adt_serial_source = {
    .command = "serial",
    .interface = "adt-serial",
    .title = "ADT serial tap",
    .summary = "Listen to a serial link, without ever writing to it.",
    .usage = "--automation PORT --drive PORT [--baud N]",
    .options = option_table,
    .extra_interfaces = 3,
    .check = adt_serial_check,
    .start = start,
    .stop = adt_serial_stop,
};
