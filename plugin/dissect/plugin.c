/* What Wireshark looks for in a plugin.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#define WS_BUILD_DLL

#include "dissect/compat.h"

#include "dissect/layers.h"
#include "views/views.h"

WS_DLL_PUBLIC_DEF const char plugin_version[] = ADT_VERSION;
WS_DLL_PUBLIC_DEF const int plugin_want_major = WIRESHARK_VERSION_MAJOR;
WS_DLL_PUBLIC_DEF const int plugin_want_minor = WIRESHARK_VERSION_MINOR;

WS_DLL_PUBLIC void plugin_register(void);

static void
register_protocols(void)
{
    const int proto = adt_item_register();

    adt_record_register(proto);
    adt_event_register(proto);
    adt_frame_register(proto);
    adt_link_service_register(proto);
    adt_transport_register(proto);
    adt_facts_register(proto);
    adt_findings_register(proto);
    adt_iadt_register(proto);
    adt_discovery_register();
    adt_report_register();
    adt_scsi_register(adt_objects_register(proto));

    adt_view_fields_register(proto);
    adt_response_times_register(proto);
    adt_flow_register(proto);
    adt_conversations_register(proto);
    adt_filters_register();
    adt_health_register();
    adt_incidents_register();
}

static void
hand_off(void)
{
    adt_iadt_hand_off();
    adt_discovery_hand_off();
}

void
plugin_register(void)
{
    static const proto_plugin plugin = {register_protocols, hand_off};

    proto_register_plugin(&plugin);
}
