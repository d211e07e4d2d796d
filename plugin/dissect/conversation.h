/* Finds what iADT keeps with a TCP conversation, on the first pass.
 *
 * Wireshark's own search costs as much as a third of a frame's analysis, and TCP has just made it.
 * So the answers are remembered, until a SYN may have given the same ports to a new conversation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/compat.h"
#include "wire/record.h"

/* NULL if the packet's conversation has nothing. */
void *adt_conversation_find(packet_info *pinfo, int proto);

void adt_conversation_keep(packet_info *pinfo, int proto, void *data);

/* Where TCP has begun a new conversation with this packet: gives it what the one before had between
 * the same ports, and returns that, or NULL. */
void *adt_conversation_inherit(packet_info *pinfo, int proto);

/* Call for a new capture, and before finding for a packet that is or may be a SYN. */
void adt_conversation_forget(void);

/* The end that sent the packet, going by which of its ports a dissector table such as "tcp.port"
 * gives to the protocol. ADT_END_NONE if neither. */
adt_end_t adt_conversation_end_by_port(const char *table_name, const packet_info *pinfo, int proto);

/* Whether TCP has given the packet's bytes to no dissector. */
bool adt_conversation_is_unclaimed(const packet_info *pinfo);
