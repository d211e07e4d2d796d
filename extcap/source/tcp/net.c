/* adtdump net: finds iADT connections in network packets, from an interface or a file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <glib/gstdio.h>

#include "source/source.h"
#include "source/tcp/sniffer.h"

enum {
    MEBIBYTE = 1 << 20,
    PROGRESS_PACKETS = 1024,
    LAST_PACKETS = 2048, /* read after a stop: more than a pipe and stdio hold */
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

static bool
check_filter(const char *filter, GError **error)
{
    pcap_t *pcap = pcap_open_dead(DLT_EN10MB, ADT_RECORD_SNAP_LENGTH);
    struct bpf_program program;
    const bool valid = intake_compile(pcap, filter, &program, error);

    if (valid) {
        pcap_freecode(&program);
    }
    pcap_close(pcap);
    return valid;
}

/* Takes the handle. If that is NULL, the error is set already. */
static intake_t *
record(pcap_t *pcap, const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    g_autoptr(GArray) ports = parse_ports(options, NULL);

    return pcap != NULL
               ? intake_new(capture, pcap, ports, adt_options_text(options, "filter"), error)
               : NULL;
}

static void *
start(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    pcap_t *pcap = sniffer_open(capture, adt_options_text(options, "interface"),
                                !adt_options_flag(options, "no-promiscuous"),
                                (int)adt_options_number(options, "buffer") * MEBIBYTE, error);
    intake_t *intake = record(pcap, options, capture, error);

    return intake != NULL ? sniffer_new(intake) : NULL;
}

static void
stop(void *sniffer)
{
    sniffer_free(sniffer);
}

static pcap_t *
open_file(const char *path, GError **error)
{
    char reason[PCAP_ERRBUF_SIZE] = "";
    pcap_t *pcap =
        pcap_open_offline_with_tstamp_precision(path, PCAP_TSTAMP_PRECISION_NANO, reason);

    if (pcap == NULL) {
        adt_fail(error, "cannot read %s (%s); give an uncompressed pcap or pcapng file", path,
                 reason);
    }
    return pcap;
}

static bool
read_file(intake_t *intake, const char *path, GError **error)
{
    GStatBuf file = {0};
    const bool has_size = !g_str_equal(path, "-") && g_stat(path, &file) == 0 && file.st_size > 0;
    struct pcap_pkthdr *header = NULL;
    const u_char *bytes = NULL;
    int status = 0;

    for (uint64_t count = 1, late = 0;
         late < LAST_PACKETS && (status = pcap_next_ex(intake->pcap, &header, &bytes)) > 0;
         count++) {
        intake_packet(intake, header, bytes);
        late += adt_capture_stopping(intake->capture);
        if (has_size && count % PROGRESS_PACKETS == 0) {
            adt_capture_progress(intake->capture, (uint64_t)ftell(pcap_file(intake->pcap)),
                                 (uint64_t)file.st_size);
        }
    }
    if (status == PCAP_ERROR) {
        adt_fail(error, "cannot read %s to its end (%s); editcap copies the part that is whole",
                 path, pcap_geterr(intake->pcap));
    }
    return status != PCAP_ERROR;
}

static bool
run(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    const char *path = adt_options_text(options, "read");
    intake_t *intake = record(open_file(path, error), options, capture, error);

    if (intake == NULL) {
        return false;
    }
    const bool whole = read_file(intake, path, error);
    intake_free(intake);
    return whole;
}

static void
list_interfaces(adt_offer_fn offer, void *context)
{
    char reason[PCAP_ERRBUF_SIZE];
    pcap_if_t *all = NULL;

    if (pcap_findalldevs(&all, reason) != 0) {
        return;
    }
    for (const pcap_if_t *interface = all; interface != NULL; interface = interface->next) {
        if ((interface->flags & PCAP_IF_UP) != 0) {
            offer(interface->name, interface->name, context);
        }
    }
    pcap_freealldevs(all);
}

static const adt_option_t options[] = {
    {.name = "interface",
     .letter = 'i',
     .type = ADT_OPTION_DEVICE,
     .argument = "INTERFACE",
     .label = "Network interface",
     .help = "The interface to capture on, which takes the right to capture.",
     .list = list_interfaces},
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
    .check_filter = check_filter,
    .is_offline = is_offline,
    .start = start,
    .stop = stop,
    .run = run,
};
