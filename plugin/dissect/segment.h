/* Finds a packet's TCP segment, for what Wireshark's TCP dissector hands to no other dissector.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/compat.h"
#include "tcp/incarnation.h"

/* `packet` is the whole packet, which has been dissected as far as TCP. Fills in all but the time,
 * and returns the payload. NULL if the packet holds no unfragmented IP packet with that segment. */
tvbuff_t *adt_segment_find(tvbuff_t *packet, const packet_info *pinfo, adt_tcp_segment_t *segment);
