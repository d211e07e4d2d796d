/* Turns the packets of a libpcap handle into the links of a capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_SOURCE_TCP_INTAKE_H
#define ADT_SOURCE_TCP_INTAKE_H

#include <pcap/pcap.h>

#include "capture/feed.h"
#include "source/tcp/tracker.h"

typedef struct {
    adt_capture_t *capture;
    pcap_t *pcap;
    GArray *ports;
    tracker_t *tracker;
    int64_t clock_offset; /* added to each packet's time */
    uint64_t matched;     /* segments on the ports */
} intake_t;

/* Takes the handle, which is active, even on failure. `ports` holds uint16_t.
 * Without a filter of the user's, one is made from them. */
intake_t *intake_new(adt_capture_t *capture, pcap_t *pcap, GArray *ports, const char *filter,
                     GError **error);

/* Records all that is held, and closes the handle. */
void intake_free(intake_t *intake);

void intake_packet(intake_t *intake, const struct pcap_pkthdr *header, const uint8_t *bytes);

bool intake_compile(pcap_t *pcap, const char *filter, struct bpf_program *program, GError **error);

#endif
