/* A plugin for tests: stands in for the GUI's text windows. It prints their text, presses each
 * button as it is added, and prints what that asks of the packet list.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#define WS_BUILD_DLL

#include "dissect/compat.h"

#include <stdio.h>

#include <epan/funnel.h>
#include <epan/plugin_if.h>

WS_DLL_PUBLIC_DEF const char plugin_version[] = "0";
WS_DLL_PUBLIC_DEF const int plugin_want_major = WIRESHARK_VERSION_MAJOR;
WS_DLL_PUBLIC_DEF const int plugin_want_minor = WIRESHARK_VERSION_MINOR;

WS_DLL_PUBLIC void plugin_register(void);

static funnel_text_window_t *
new_window(funnel_ops_id_t *gui _U_, const char *title)
{
    static char window;

    printf("window %s\n", title);
    return (funnel_text_window_t *)&window;
}

static void
set_text(funnel_text_window_t *window _U_, const char *text)
{
    printf("%s", text);
}

static void
set_close_cb(funnel_text_window_t *window _U_, text_win_close_cb_t close _U_, void *data _U_)
{
}

static void
add_button(funnel_text_window_t *window, funnel_bt_t *button, const char *label)
{
    printf("button %s\n", label);
    button->func(window, button->data);
}

static void
apply_filter(GHashTable *request)
{
    printf("apply %s\n", (const char *)g_hash_table_lookup(request, "filter_string"));
}

static void
go_to_frame(GHashTable *request)
{
    printf("go to %u\n", GPOINTER_TO_UINT(g_hash_table_lookup(request, "frame_nr")));
}

void
plugin_register(void)
{
    static const funnel_ops_t gui = {.new_text_window = new_window,
                                     .set_text = set_text,
                                     .set_close_cb = set_close_cb,
                                     .add_button = add_button};

    funnel_set_funnel_ops(&gui);
    plugin_if_register_gui_cb(PLUGIN_IF_FILTER_ACTION_APPLY, apply_filter);
    plugin_if_register_gui_cb(PLUGIN_IF_GOTO_FRAME, go_to_frame);
}
