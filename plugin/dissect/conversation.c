/* Finds what iADT keeps with a TCP conversation, on the first pass.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/conversation.h"

#include <string.h>

enum {
    SLOTS = 509, /* a prime */
    IPV4_SIZE = 4,
    IPV6_SIZE = 16,
};

/* One direction of a conversation. It has no padding, and so compares with memcmp(). */
typedef struct {
    uint64_t era;
    uint32_t source[IPV6_SIZE / 4];
    uint32_t destination[IPV6_SIZE / 4];
    uint32_t ports;
    uint32_t stream;
    int64_t type; /* of the addresses */
} flow_t;

static struct {
    flow_t flow;
    void *data;
} slots[SLOTS];

static uint64_t era = 1; /* a slot of an earlier one is empty */

static void *
search(packet_info *pinfo, int proto)
{
    return conversation_get_proto_data(find_or_create_conversation(pinfo), proto);
}

static bool
read_flow(const packet_info *pinfo, flow_t *flow)
{
    *flow = (flow_t){.era = era,
                     .ports = pinfo->srcport << 16 | pinfo->destport,
                     .stream = ADT_STREAM_ID(pinfo),
                     .type = pinfo->src.type};
    if (pinfo->src.type == AT_IPv4 && pinfo->dst.type == AT_IPv4) {
        memcpy(flow->source, pinfo->src.data, IPV4_SIZE);
        memcpy(flow->destination, pinfo->dst.data, IPV4_SIZE);
        return true;
    }
    if (pinfo->src.type == AT_IPv6 && pinfo->dst.type == AT_IPv6) {
        memcpy(flow->source, pinfo->src.data, IPV6_SIZE);
        memcpy(flow->destination, pinfo->dst.data, IPV6_SIZE);
        return true;
    }
    return false;
}

void *
adt_conversation_find(packet_info *pinfo, int proto)
{
    flow_t flow;

    if (!read_flow(pinfo, &flow)) {
        return search(pinfo, proto);
    }
    const size_t slot = (flow.ports + flow.source[0] + flow.source[3] +
                         3 * (flow.destination[0] + flow.destination[3])) %
                        SLOTS;

    if (slots[slot].data == NULL || memcmp(&slots[slot].flow, &flow, sizeof flow) != 0) {
        slots[slot].flow = flow;
        slots[slot].data = search(pinfo, proto);
    }
    return slots[slot].data;
}

void
adt_conversation_keep(packet_info *pinfo, int proto, void *data)
{
    conversation_add_proto_data(find_or_create_conversation(pinfo), proto, data);
}

void *
adt_conversation_inherit(packet_info *pinfo, int proto)
{
    const conversation_t *before =
        find_conversation(pinfo->num - 1, &pinfo->src, &pinfo->dst, CONVERSATION_TCP,
                          pinfo->srcport, pinfo->destport, 0);
    void *data = before != NULL ? conversation_get_proto_data(before, proto) : NULL;

    if (data != NULL) {
        adt_conversation_keep(pinfo, proto, data);
    }
    return data;
}

void
adt_conversation_forget(void)
{
    era++;
}

static bool
has_port(dissector_table_t table, uint32_t port, int proto)
{
    dissector_handle_t handle = table != NULL ? dissector_get_uint_handle(table, port) : NULL;

    return handle != NULL && dissector_handle_get_protocol_index(handle) == proto;
}

adt_end_t
adt_conversation_end_by_port(const char *table_name, const packet_info *pinfo, int proto)
{
    dissector_table_t table = find_dissector_table(table_name);

    return has_port(table, pinfo->destport, proto)  ? ADT_END_CLIENT
           : has_port(table, pinfo->srcport, proto) ? ADT_END_SERVER
                                                    : ADT_END_NONE;
}

bool
adt_conversation_is_unclaimed(const packet_info *pinfo)
{
    return GPOINTER_TO_INT(wmem_list_frame_data(wmem_list_tail(pinfo->layers))) ==
           proto_get_id_by_filter_name("tcp");
}
