/* Follows iADT connections on the first pass: from segments to entries in the store.
 *
 * An entry's place says where its wire bytes are: `offset` and `length` in the buffer of that
 * `call`, or, if it is joined, `offset` for adt_connection_joined(). For an event, `offset` is the
 * code and `length` the detail, except that for a loss it is the number of bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/store.h"

#include <epan/dissectors/packet-tcp.h>

/* A frame that came in several packets. */
typedef struct {
    uint32_t first_packet;
    uint8_t wire[];
} adt_joined_t;

/* `proto` is that of "iadt". */
void adt_connection_register(int proto);

/* Bytes that TCP has handed over, or, with no `tcp`, that TLS has. */
void adt_connection_take(tvbuff_t *tvb, packet_info *pinfo, const struct tcpinfo *tcp,
                         uint16_t call);

/* Ask once for every packet, last of all: whether TCP has handed over all that it holds. */
bool adt_connection_has_taken(const packet_info *pinfo);

/* If not, takes what TCP has not handed over. */
void adt_connection_watch(tvbuff_t *packet, packet_info *pinfo, uint16_t call);

const adt_joined_t *adt_connection_joined(uint32_t offset);
