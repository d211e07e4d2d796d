/* Captures from a network interface, on the default main context.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_SOURCE_TCP_SNIFFER_H
#define ADT_SOURCE_TCP_SNIFFER_H

#include "source/tcp/intake.h"

typedef struct sniffer sniffer_t;

/* An active handle that never blocks, or NULL. */
pcap_t *sniffer_open(adt_capture_t *capture, const char *interface, bool promiscuous,
                     int buffer_size, GError **error);

/* Takes the intake, whose handle came from sniffer_open(). */
sniffer_t *sniffer_new(intake_t *intake);

/* Records what the kernel still holds. */
void sniffer_free(sniffer_t *sniffer);

#endif
