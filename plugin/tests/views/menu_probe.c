/* A plugin for tests: a field "probe.menu" for each entry of a packet's Conversation Filter menu.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#define WS_BUILD_DLL

#include "dissect/compat.h"

#include <epan/conversation_filter.h>

WS_DLL_PUBLIC_DEF const char plugin_version[] = "0";
WS_DLL_PUBLIC_DEF const int plugin_want_major = WIRESHARK_VERSION_MAJOR;
WS_DLL_PUBLIC_DEF const int plugin_want_minor = WIRESHARK_VERSION_MINOR;

WS_DLL_PUBLIC void plugin_register(void);

static int hf_menu = -1;

static int
list_menu(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data _U_)
{
    for (const GList *link = packet_conv_filter_list; link != NULL; link = link->next) {
        const conversation_filter_t *entry = link->data;

        if (entry->is_filter_valid(ADT_FILTER_ARGUMENTS(pinfo))) {
            g_autofree char *filter = entry->build_filter_string(ADT_FILTER_ARGUMENTS(pinfo));
            g_autofree char *text = g_strconcat(entry->display_name, ": ", filter, NULL);

            proto_tree_add_string(tree, hf_menu, tvb, 0, 0, text);
        }
    }
    return 0;
}

static void
register_probe(void)
{
    static hf_register_info field = {
        &hf_menu, {"Entry", "probe.menu", FT_STRING, BASE_NONE, NULL, 0, NULL, HFILL}};
    const int proto = proto_register_protocol("Menu probe", "Probe", "probe");

    proto_register_field_array(proto, &field, 1);
    register_postdissector(register_dissector("probe", list_menu, proto));
}

void
plugin_register(void)
{
    static const proto_plugin plugin = {register_probe, NULL};

    proto_register_plugin(&plugin);
}
