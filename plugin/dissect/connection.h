/* Follows iADT connections on the first pass.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/store.h"

#include <epan/dissectors/packet-tcp.h>

/* `proto` is that of "iadt". */
void adt_connection_register(int proto);

/* Bytes that TCP has handed over, or, with no `tcp`, that TLS has. */
void adt_connection_take(tvbuff_t *tvb, packet_info *pinfo, const struct tcpinfo *tcp,
                         uint16_t call);

/* Ask once for every packet, last of all: whether TCP has handed over all that it holds. */
bool adt_connection_has_taken(const packet_info *pinfo);

/* If not, takes what TCP has not handed over. */
void adt_connection_watch(tvbuff_t *packet, packet_info *pinfo, uint16_t call);

/* Makes entries of all that is still held. They belong to no packet, so only a reader that takes
 * the store's place can have them. */
void adt_connection_end_capture(void);
