/* Turns the packets of a network interface or a capture file into the links of a capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_SOURCE_TCP_SNIFFER_H
#define ADT_SOURCE_TCP_SNIFFER_H

#include "source/source.h"

typedef struct sniffer sniffer_t;

typedef struct {
    GArray *ports;      /* of uint16_t */
    const char *filter; /* NULL for one that is made from the ports */
    bool promiscuous;
    int buffer_size;
} sniffer_setup_t;

void sniffer_list_interfaces(adt_offer_fn offer, void *context);
bool sniffer_check_filter(const char *filter, GError **error);

bool sniffer_read_file(adt_capture_t *capture, const char *path, const sniffer_setup_t *setup,
                       GError **error);

/* Captures on the default main context. */
sniffer_t *sniffer_start(adt_capture_t *capture, const char *interface,
                         const sniffer_setup_t *setup, GError **error);

/* Records what the kernel still holds, and frees the sniffer. */
void sniffer_stop(void *state);

#endif
