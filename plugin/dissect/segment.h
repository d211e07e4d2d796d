/* Finds a packet's TCP segment, for what Wireshark's TCP dissector hands to no other dissector.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/compat.h"

typedef struct {
    uint32_t sequence; /* both as on the wire, never relative */
    uint32_t acknowledgement;
    uint8_t flags; /* TH_FIN and its kin */
    tvbuff_t *payload;
} adt_segment_t;

/* `packet` is the whole packet, which has been dissected as far as TCP. False if the TCP header
 * does not directly follow an unfragmented IPv4 or IPv6 header in it. */
bool adt_segment_find(tvbuff_t *packet, const packet_info *pinfo, adt_segment_t *segment);
