/* adtdump net: finds iADT connections in network packets, from an interface or a file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/sniffer.h"

static bool
is_offline(const adt_options_t *options)
{
    return adt_value(options, "read")->text != NULL;
}

static bool
check(const adt_options_t *options, GError **error)
{
    if (is_offline(options) == (adt_value(options, "interface")->text != NULL)) {
        return adt_usage_error(error, "give either an interface (-i) or a capture file (-r)");
    }
    g_autoptr(GArray) ports = sniffer_ports(options, error);
    return ports != NULL;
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
    .start = sniffer_start,
    .stop = sniffer_stop,
    .run = sniffer_read_file,
};
