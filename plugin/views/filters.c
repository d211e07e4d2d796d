/* The Conversation Filter menu: this link, this exchange, this recovery and this incident.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "views/views.h"

#include <inttypes.h>

#include <epan/conversation_filter.h>

/* Wireshark 4.0 hands its callbacks nothing but the packet, so each filter needs its own pair. */
#define FILTER(index)                                                                              \
    static adt_bool_t has_##index(ADT_FILTER_PARAMETERS(pinfo))                                    \
    {                                                                                              \
        return adt_packet_indexes(pinfo->num).index != ADT_NO_INDEX;                               \
    }                                                                                              \
    static char *filter_##index(ADT_FILTER_PARAMETERS(pinfo))                                      \
    {                                                                                              \
        return g_strdup_printf("adt." #index " == %" PRIu32,                                       \
                               adt_packet_indexes(pinfo->num).index);                              \
    }

FILTER(link)
FILTER(exchange)
FILTER(recovery)
FILTER(incident)

void
adt_filters_register(void)
{
    /* The first is the one that View > Colorize Conversation takes. */
    adt_register_conversation_filter("adt", "ADT Link", has_link, filter_link);
    adt_register_conversation_filter("adt", "ADT Exchange", has_exchange, filter_exchange);
    adt_register_conversation_filter("adt", "ADT Recovery", has_recovery, filter_recovery);
    adt_register_conversation_filter("adt", "ADT Incident", has_incident, filter_incident);
    add_conversation_filter_protocol("adt");
}
