/* Capture filters.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>

#include <glib.h>
#include <pcap/pcap.h>

/* Lets through at least the TCP segments on some uint16_t ports. */
char *filter_for_ports(const GArray *ports);

/* For the packets of a handle. Free the program with pcap_freecode(). */
bool filter_compile(pcap_t *pcap, const char *filter, struct bpf_program *program, GError **error);

/* The same for packets of one of libpcap's DLT_ types. */
bool filter_compile_for(int link_type, const char *filter, struct bpf_program *program,
                        GError **error);

bool filter_check(const char *filter, GError **error);
bool filter_set(pcap_t *pcap, const char *filter, GError **error);
