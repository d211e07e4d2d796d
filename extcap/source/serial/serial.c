/* The two sources for an RS-422 link. serial is a passive tap on one or both wires. bridge sits
 * between the two devices, and forwards every byte.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "os/os.h"
#include "source/serial/port.h"
#include "source/serial/tap.h"

/* The rows that follow --automation and --drive in both tables. */
#define RATE_OPTIONS                                                                               \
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

static bool
check(const adt_options_t *options, GError **error)
{
    const char *automation = adt_value(options, "automation")->text;
    const char *drive = adt_value(options, "drive")->text;

    if (automation == NULL && drive == NULL) {
        return adt_usage_error(error, "a port is needed: give --automation, --drive or both");
    }
    if (automation != NULL && drive != NULL &&
        (g_str_equal(automation, drive) || adt_os_is_same_file(automation, drive))) {
        return adt_usage_error(error, "--automation and --drive are the same port; each direction "
                                      "needs its own");
    }
    return (automation == NULL || adt_port_check(automation, error)) &&
           (drive == NULL || adt_port_check(drive, error));
}

static const adt_option_t serial_options[] = {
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
    RATE_OPTIONS,
    {0},
};

static void *
start_serial(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    return adt_serial_start(options, capture, false, error);
}

const adt_source_t adt_serial_source = {
    .command = "serial",
    .interface = "adt-serial",
    .title = "ADT serial tap",
    .summary = "Listen to a serial link, without ever writing to it.",
    .usage = "--automation PORT --drive PORT [--baud N]",
    .options = serial_options,
    .extra_interfaces = 3,
    .check = check,
    .start = start_serial,
    .stop = adt_serial_stop,
};

static const adt_option_t bridge_options[] = {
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
    RATE_OPTIONS,
    {0},
};

static void *
start_bridge(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    return adt_serial_start(options, capture, true, error);
}

const adt_source_t adt_bridge_source = {
    .command = "bridge",
    .interface = "adt-bridge",
    .title = "ADT serial bridge",
    .summary = "Sit between two serial devices and forward every byte.",
    .usage = "--automation PORT --drive PORT [--baud N]",
    .options = bridge_options,
    .extra_interfaces = 1,
    .check = check,
    .start = start_bridge,
    .stop = adt_serial_stop,
};
