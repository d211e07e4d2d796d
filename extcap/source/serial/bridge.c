/* The bridge source: sits between the two devices of an RS-422 link, and forwards every byte.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/serial/tap.h"

static const adt_option_t option_table[] = {
    {.name = "automation",
     .type = ADT_OPTION_DEVICE,
     .flags = ADT_OPTION_REQUIRED,
     .argument = "PORT",
     .label = "Port wired to the library",
     .help = "The port that is wired to the automation device: a path, or tcp://HOST:PORT for a "
             "raw serial server.",
     .list = adt_devices_list},
    {.name = "drive",
     .type = ADT_OPTION_DEVICE,
     .flags = ADT_OPTION_REQUIRED,
     .argument = "PORT",
     .label = "Port wired to the drive",
     .help = "The port that is wired to the drive.",
     .list = adt_devices_list},
    ADT_SERIAL_RATE_OPTIONS,
    {0},
};

static void *
start(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    return adt_serial_start(options, capture, true, error);
}

const adt_source_t adt_bridge_source = {
    .command = "bridge",
    .interface = "adt-bridge",
    .title = "ADT serial bridge",
    .summary = "Sit between two serial devices and forward every byte.",
    .usage = "--automation PORT --drive PORT [--baud N]",
    .options = option_table,
    .extra_interfaces = 1,
    .check = adt_serial_check,
    .start = start,
    .stop = adt_serial_stop,
};
