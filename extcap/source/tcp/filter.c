/* Capture filters.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/filter.h"

#include "source/source.h"

/* Says what to leave out, since "tcp port" would miss VLAN tags and IPv6 extension headers. */
char *
filter_for_ports(const GArray *ports)
{
    GString *filter = g_string_new("not udp and (not tcp");

    for (guint i = 0; i < ports->len; i++) {
        g_string_append_printf(filter, " or port %u", g_array_index(ports, uint16_t, i));
    }
    return g_string_free(g_string_append_c(filter, ')'), FALSE);
}

bool
filter_compile(pcap_t *pcap, const char *filter, struct bpf_program *program, GError **error)
{
    return pcap_compile(pcap, program, filter, true, PCAP_NETMASK_UNKNOWN) == 0 ||
           adt_usage_error(error, "bad capture filter \"%s\" (%s); see pcap-filter(7)", filter,
                           pcap_geterr(pcap));
}

bool
filter_compile_for(int link_type, const char *filter, struct bpf_program *program, GError **error)
{
    pcap_t *pcap = pcap_open_dead(link_type, ADT_RECORD_SNAP_LENGTH);
    const bool valid = filter_compile(pcap, filter, program, error);

    pcap_close(pcap);
    return valid;
}

bool
filter_check(const char *filter, GError **error)
{
    struct bpf_program program = {0};
    const bool valid = filter_compile_for(DLT_EN10MB, filter, &program, error);

    pcap_freecode(&program);
    return valid;
}

bool
filter_set(pcap_t *pcap, const char *filter, GError **error)
{
    struct bpf_program program = {0};
    const bool done = filter_compile(pcap, filter, &program, error) &&
                      (pcap_setfilter(pcap, &program) == 0 ||
                       adt_fail(error, "cannot set the capture filter: %s", pcap_geterr(pcap)));

    pcap_freecode(&program);
    return done;
}
