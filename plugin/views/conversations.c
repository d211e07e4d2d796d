/* The Conversations and Endpoints tables: -z conv,adt and -z endpoints,adt.
 *
 * A conversation is a link. Both tables count frames, not packets: TCP may put many in one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "views/views.h"

#include <epan/conversation_table.h>

static const char *
field_for(conv_filter_type_e type)
{
    switch (type) {
    case CONV_FT_SRC_ADDRESS:
        return "adt.src";
    case CONV_FT_DST_ADDRESS:
        return "adt.dst";
    case CONV_FT_ANY_ADDRESS:
        return "adt.addr";
    default:
        return CONV_FILTER_INVALID;
    }
}

static const char *
conversation_field(conv_item_t *item _U_, conv_filter_type_e type)
{
    return field_for(type);
}

static const char *
endpoint_field(endpoint_item_t *item _U_, conv_filter_type_e type)
{
    return field_for(type);
}

static tap_packet_status
count_conversation(void *listener, packet_info *pinfo, epan_dissect_t *edt _U_, const void *data,
                   tap_flags_t flags)
{
    static ct_dissector_info_t info = {conversation_field};
    conv_hash_t *table = listener;
    const adt_tap_t *tap = data;

    if (tap->kind != ADT_RECORD_FRAME) {
        return TAP_PACKET_DONT_REDRAW;
    }
    const adt_ends_t ends = adt_ends(pinfo, tap);

    table->flags = flags;
    add_conversation_table_data_with_conv_id(table, &ends.source, &ends.destination, 0, 0,
                                             tap->link, 1, (int)tap->length, &pinfo->rel_ts,
                                             &pinfo->abs_ts, &info, CONVERSATION_NONE);
    return TAP_PACKET_REDRAW;
}

static tap_packet_status
count_endpoints(void *listener, packet_info *pinfo, epan_dissect_t *edt _U_, const void *data,
                tap_flags_t flags)
{
    static et_dissector_info_t info = {endpoint_field};
    conv_hash_t *table = listener;
    const adt_tap_t *tap = data;

    if (tap->kind != ADT_RECORD_FRAME) {
        return TAP_PACKET_DONT_REDRAW;
    }
    const adt_ends_t ends = adt_ends(pinfo, tap);
    const int length = (int)tap->length;

    table->flags = flags;
    add_endpoint_table_data(table, &ends.source, 0, true, 1, length, &info, ENDPOINT_NONE);
    add_endpoint_table_data(table, &ends.destination, 0, false, 1, length, &info, ENDPOINT_NONE);
    return TAP_PACKET_REDRAW;
}

void
adt_conversations_register(int proto)
{
    const bool hide_ports = true; /* they are part of the names */

    register_conversation_table(proto, hide_ports, count_conversation, count_endpoints);
}
