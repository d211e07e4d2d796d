/* The two sources for an RS-422 link. serial is a passive tap on one or both wires. bridge sits
 * between the two devices, and forwards every byte.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "os/os.h"
#include "source/serial/server.h"
#include "source/serial/tap.h"
#include "source/source.h"

static bool
is_on(const adt_options_t *options, const char *name)
{
    return g_str_equal(adt_value(options, name)->text, "on");
}

/* With `forwards`, what one port reads is written to the other. */
static void *
start(const adt_options_t *options, adt_capture_t *capture, bool forwards, GError **error)
{
    const adt_tap_setup_t setup = {
        .names = {adt_value(options, "automation")->text, adt_value(options, "drive")->text},
        .port = {.writable = forwards,
                 .baud = (uint32_t)adt_value(options, "baud")->number,
                 .dtr = is_on(options, "dtr"),
                 .rts = is_on(options, "rts")},
        .follows = adt_value(options, "follow")->flag,
        .server_latency = (int64_t)adt_value(options, "server-latency")->number * ADT_NS_PER_MS,
        .revision = adt_options_revision(options),
    };

    return adt_tap_start(&setup, capture, error);
}

static void
stop(void *tap)
{
    adt_tap_stop(tap);
}

static void
list_levels(adt_offer_fn offer, void *context)
{
    offer("on", "Raised", context);
    offer("off", "Lowered", context);
}

/* The rows that follow --automation and --drive in both tables. */
#define LINE_OPTIONS(rts_level)                                                                    \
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
        ADT_REVISION_OPTION,                                                                       \
        {.name = "rts",                                                                            \
         .type = ADT_OPTION_CHOICE,                                                                \
         .argument = "LEVEL",                                                                      \
         .label = "RTS",                                                                           \
         .help = "Whether RTS is raised. On many RS-422 and RS-485 adapters it turns the "         \
                 "transmitter on.",                                                                \
         .preset = (rts_level),                                                                    \
         .list = list_levels},                                                                     \
        {.name = "dtr",                                                                            \
         .type = ADT_OPTION_CHOICE,                                                                \
         .argument = "LEVEL",                                                                      \
         .label = "DTR",                                                                           \
         .help = "Whether DTR is raised. A converter that takes its power from the port needs "    \
                 "DTR or RTS.",                                                                    \
         .preset = "on",                                                                           \
         .list = list_levels},                                                                     \
    {                                                                                              \
        .name = "server-latency", .type = ADT_OPTION_NUMBER, .argument = "MS",                     \
        .label = "Serial server's latency (ms)",                                                   \
        .help = "For how long a serial server and its network may hold a byte. No verdict rests "  \
                "on a shorter time.",                                                              \
        .preset = "1000", .most = 60000                                                            \
    }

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
    return (automation == NULL || adt_server_check(automation, error)) &&
           (drive == NULL || adt_server_check(drive, error));
}

static const adt_option_t serial_options[] = {
    {.name = "automation",
     .type = ADT_OPTION_DEVICE,
     .argument = "PORT",
     .label = "Port that hears the library",
     .help = "The port that hears what the automation device sends: a path, or a serial server as "
             "rfc2217://HOST:PORT or, if it is raw, tcp://HOST:PORT.",
     .list = adt_devices_list},
    {.name = "drive",
     .type = ADT_OPTION_DEVICE,
     .argument = "PORT",
     .label = "Port that hears the drive",
     .help = "The port that hears what the drive sends. Either port may be left out.",
     .list = adt_devices_list},
    LINE_OPTIONS("off"),
    {0},
};

static void *
start_serial(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    return start(options, capture, false, error);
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
    .stop = stop,
};

static const adt_option_t bridge_options[] = {
    {.name = "automation",
     .type = ADT_OPTION_DEVICE,
     .flags = ADT_OPTION_REQUIRED,
     .argument = "PORT",
     .label = "Port wired to the library",
     .help = "The port that is wired to the automation device: a path, or a serial server as "
             "rfc2217://HOST:PORT or, if it is raw, tcp://HOST:PORT.",
     .list = adt_devices_list},
    {.name = "drive",
     .type = ADT_OPTION_DEVICE,
     .flags = ADT_OPTION_REQUIRED,
     .argument = "PORT",
     .label = "Port wired to the drive",
     .help = "The port that is wired to the drive.",
     .list = adt_devices_list},
    LINE_OPTIONS("on"),
    {0},
};

static void *
start_bridge(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    return start(options, capture, true, error);
}

const adt_source_t adt_bridge_source = {
    .command = "bridge",
    .interface = "adt-bridge",
    .title = "ADT serial bridge",
    .summary = "Sit between two serial devices and forward every byte.",
    .usage = "--automation PORT --drive PORT [--baud N]",
    .options = bridge_options,
    .extra_interfaces = 1,
    .forwards = true,
    .check = check,
    .start = start_bridge,
    .stop = stop,
};
