/* What Wireshark looks for in a plugin.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#define WS_BUILD_DLL

#include "dissect/compat.h"

#include <epan/tap.h>

#include "dissect/tap.h"

WS_DLL_PUBLIC_DEF const char plugin_version[] = ADT_VERSION;
WS_DLL_PUBLIC_DEF const int plugin_want_major = WIRESHARK_VERSION_MAJOR;
WS_DLL_PUBLIC_DEF const int plugin_want_minor = WIRESHARK_VERSION_MINOR;

WS_DLL_PUBLIC void plugin_register(void);

static void
register_protocols(void)
{
    const int proto = proto_register_protocol("Automation/Drive Interface Transport", "ADT", "adt");

    register_tap(ADT_TAP_NAME);
    (void)proto;
}

static void
hand_off(void)
{
}

adt_indexes_t
adt_packet_indexes(uint32_t packet _U_)
{
    return (adt_indexes_t){ADT_NO_INDEX, ADT_NO_INDEX, ADT_NO_INDEX};
}

void
plugin_register(void)
{
    static const proto_plugin plugin = {register_protocols, hand_off};

    proto_register_plugin(&plugin);
}
