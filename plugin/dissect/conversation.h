/* Finds what iADT keeps with a TCP conversation, on the first pass.
 *
 * Wireshark's own search costs as much as a third of a frame's analysis, and TCP has just made it.
 * So the answers are remembered, until a SYN may have given the same ports to a new conversation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/compat.h"

/* NULL if the packet's conversation has nothing. */
void *adt_conversation_find(packet_info *pinfo, int proto);

void adt_conversation_keep(packet_info *pinfo, int proto, void *data);

/* Call for a new capture, and before finding for a packet that is or may be a SYN. */
void adt_conversation_forget(void);
