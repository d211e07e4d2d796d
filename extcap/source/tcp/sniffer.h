/* Turns the packets of a network interface or a capture file into the links of a capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_SOURCE_TCP_SNIFFER_H
#define ADT_SOURCE_TCP_SNIFFER_H

#include "source/source.h"

/* The uint16_t numbers of --port; NULL if it is not well formed. */
GArray *sniffer_ports(const adt_options_t *options, GError **error);

void sniffer_list_interfaces(adt_offer_fn offer, void *context);

/* The functions of the source. To stop is to record what the kernel still holds. */
bool sniffer_check_filter(const char *filter, GError **error);
bool sniffer_read_file(const adt_options_t *options, adt_capture_t *capture, GError **error);
void *sniffer_start(const adt_options_t *options, adt_capture_t *capture, GError **error);
void sniffer_stop(void *state);

#endif
