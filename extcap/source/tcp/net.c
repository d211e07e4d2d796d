/* adtdump net: finds iADT connections in network packets, from an interface or a file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/sniffer.h"

enum {
    MEBIBYTE = 1 << 20
};

static GArray *
parse_ports(const adt_options_t *options, GError **error)
{
    g_auto(GStrv) texts = g_strsplit(adt_options_text(options, "port"), ",", -1);
    g_autoptr(GArray) ports = g_array_new(FALSE, FALSE, sizeof(uint16_t));

    for (char **text = texts; *text != NULL; text++) {
        guint64 number = 0;

        if (!g_ascii_string_to_unsigned(g_strstrip(*text), 10, 1, UINT16_MAX, &number, NULL)) {
            adt_usage_error(
                error, "--port takes numbers from 1 to 65535 between commas, not \"%s\"", *text);
            return NULL;
        }
        const uint16_t port = (uint16_t)number;
        g_array_append_val(ports, port);
    }
    return g_steal_pointer(&ports);
}

static bool
is_offline(const adt_options_t *options)
{
    return adt_options_text(options, "read") != NULL;
}

static bool
check(const adt_options_t *options, GError **error)
{
    if (is_offline(options) == (adt_options_text(options, "interface") != NULL)) {
        return adt_usage_error(error, "give either an interface (-i) or a capture file (-r)");
    }
    g_autoptr(GArray) ports = parse_ports(options, error);
    return ports != NULL;
}

static sniffer_setup_t
setup_of(const adt_options_t *options, GArray *ports)
{
    return (sniffer_setup_t){ports, adt_options_text(options, "filter"),
                             !adt_options_flag(options, "no-promiscuous"),
                             (int)adt_options_number(options, "buffer") * MEBIBYTE};
}

static void *
start(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    g_autoptr(GArray) ports = parse_ports(options, NULL);
    const sniffer_setup_t setup = setup_of(options, ports);

    return sniffer_start(capture, adt_options_text(options, "interface"), &setup, error);
}

static bool
run(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    g_autoptr(GArray) ports = parse_ports(options, NULL);
    const sniffer_setup_t setup = setup_of(options, ports);

    return sniffer_read_file(capture, adt_options_text(options, "read"), &setup, error);
}

static const adt_option_t options[] = {
    {.name = "interface",
     .letter = 'i',
     .type = ADT_OPTION_DEVICE,
     .argument = "INTERFACE",
     .label = "Network interface",
     .help = "The interface to capture on, which takes the right to capture.",
     .list = sniffer_list_interfaces},
    {.name = "read",
     .letter = 'r',
     .type = ADT_OPTION_INPUT,
     .argument = "CAPTURE",
     .label = "Or capture file",
     .help = "A pcap or pcapng file to read in place of an interface."},
    {.name = "port",
     .argument = "PORT[,PORT]",
     .label = "TCP ports",
     .help = "Connections with one of these ports are recorded.",
     .preset = "4169"},
    {.name = "filter",
     .letter = 'f',
     .flags = ADT_OPTION_FILTER,
     .argument = "FILTER",
     .help = "A capture filter that narrows the choice further, such as \"host 192.0.2.7\"."},
    {.name = "buffer",
     .type = ADT_OPTION_NUMBER,
     .argument = "MIB",
     .label = "Kernel buffer (MiB)",
     .help = "How much the kernel may hold for adtdump before it drops packets.",
     .preset = "32",
     .least = 1,
     .most = 1024},
    {.name = "no-promiscuous",
     .type = ADT_OPTION_FLAG,
     .label = "Not promiscuous",
     .help = "Capture only this machine's own traffic. A mirror port needs promiscuous mode."},
    {0},
};

const adt_source_t adt_net_source = {
    .command = "net",
    .interface = "adt-net",
    .title = "ADT network sniffer",
    .summary = "Record the iADT connections on a network interface or in a capture file.",
    .usage = "(-i INTERFACE | -r CAPTURE)",
    .options = options,
    .check = check,
    .check_filter = sniffer_check_filter,
    .is_offline = is_offline,
    .start = start,
    .stop = sniffer_stop,
    .run = run,
};
