/* The capture's incidents: -z adt,incidents, and a window that leads to their frames.
 *
 * Wireshark's tables for statistics neither wrap a sentence nor lead to a frame, so the window is
 * one of text with buttons, as Lua plugins have.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "views/views.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <epan/funnel.h>
#include <epan/plugin_if.h>
#include <epan/stat_tap_ui.h>
#include <wsutil/report_message.h>

#include "dissect/store.h"

#define OPTION "adt,incidents"
#define TITLE  "ADT Incidents"
#define INDENT "   "

enum {
    TERMINAL_WIDTH = 79,
    MAX_BUTTONS = 5, /* one each for the gravest incidents */
};

/* There is one window at most. It follows the capture, as other statistics do. */
static struct {
    funnel_text_window_t *handle;
    char *text;
    adt_incident_t shown[MAX_BUTTONS];
    size_t shown_count;
    funnel_bt_t buttons[MAX_BUTTONS];
    size_t button_count; /* a button cannot be taken away again */
    funnel_bt_t all_packets;
} window;

/* A window wraps its text by itself. */
static void
add_paragraph(GString *text, const char *indent, const char *paragraph, bool wraps)
{
    g_auto(GStrv) words = g_strsplit(paragraph, " ", -1);
    size_t line = text->len;

    g_string_append(text, wraps ? indent : "");
    for (char **word = words; *word != NULL; word++) {
        if (word != words && wraps && text->len - line + 1 + strlen(*word) > TERMINAL_WIDTH) {
            line = text->len + 1;
            g_string_append(text, "\n" INDENT);
        } else if (word != words) {
            g_string_append_c(text, ' ');
        }
        g_string_append(text, *word);
    }
    g_string_append_c(text, '\n');
}

static char *
title_of(const adt_incident_t *incident, size_t rank)
{
    GString *title = g_string_new(NULL);
    const bool blames = incident->rule != ADT_RULE_COUNT;

    g_string_printf(title, "%zu. %s%s%s (%s", rank, adt_incident_name(incident->kind),
                    blames ? " of " : "", blames ? adt_rule(incident->rule)->name : "",
                    incident->outage ? "outage, " : "");
    if (incident->link == ADT_NO_INDEX) {
        g_string_append(title, "discovery, ");
    } else {
        g_string_append_printf(title, "link %" PRIu32 ", ", incident->link);
    }
    if (incident->port != ADT_ROLE_UNKNOWN) {
        g_string_append_printf(title, "%s %s, ", blames ? "by" : "look at",
                               adt_role_name(incident->port));
    }
    if (incident->first != incident->last) {
        g_string_append_printf(title, "frames %" PRIu32 " to ", incident->first);
    } else {
        g_string_append(title, "frame ");
    }
    g_string_append_printf(title, "%" PRIu32 ")", incident->last);
    return g_string_free(title, false);
}

/* adt.incident begins where the incident is known, which may be well after its first frame. */
static char *
filter_of(const adt_incident_t *incident)
{
    return g_strdup_printf("adt.incident == %" PRIu32 " || frame.number == %" PRIu32,
                           incident->index, incident->first);
}

static char *
describe(const adt_incident_t *incidents, size_t count, bool wraps)
{
    GString *text = g_string_new(NULL);

    if (adt_store_is_empty()) {
        g_string_append(text, "There is no ADT traffic to diagnose.\n");
    } else if (incidents == NULL) {
        g_string_append(text, "There is no memory for the list of incidents.\n");
    } else if (count == 0) {
        g_string_append(text, "No incidents.\n");
    } else {
        g_string_printf(text, "%zu incident%s.\n", count, count > 1 ? "s, the gravest first" : "");
    }
    for (size_t i = 0; incidents != NULL && i < count; i++) {
        g_autofree char *title = title_of(&incidents[i], i + 1);
        g_autofree char *advice = g_strconcat("What to do: ", incidents[i].advice, NULL);
        g_autofree char *filter = filter_of(&incidents[i]);

        g_string_append_c(text, '\n');
        add_paragraph(text, "", title, wraps);
        add_paragraph(text, INDENT, incidents[i].summary, wraps);
        add_paragraph(text, INDENT, advice, wraps);
        g_string_append_printf(text, "%sFilter: %s\n", wraps ? INDENT : "", filter);
    }
    return g_string_free(text, false);
}

static void
print_incidents(void *listener _U_)
{
    size_t count = 0;
    adt_incident_t *incidents = adt_capture_incidents(&count);
    g_autofree char *text = describe(incidents, count, true);
    g_autofree char *rule = g_strnfill(TERMINAL_WIDTH, '=');

    printf("\n%s\n" TITLE "\n%s%s\n", rule, text, rule);
    free(incidents);
}

static adt_bool_t
show_frames(funnel_text_window_t *handle _U_, void *data)
{
    const adt_incident_t *incident = data;

    if (incident < window.shown + window.shown_count) {
        g_autofree char *filter = filter_of(incident);
        const uint32_t first = incident->first; /* the window is redrawn while the filter runs */

        plugin_if_apply_filter(filter, true);
        plugin_if_goto_frame(first);
    }
    return true;
}

static adt_bool_t
show_all_packets(funnel_text_window_t *handle _U_, void *data _U_)
{
    plugin_if_apply_filter("", true);
    return true;
}

static void
add_button(funnel_bt_t *button, const char *label, funnel_bt_cb_t press, void *data)
{
    *button = (funnel_bt_t){.tw = window.handle, .func = press, .data = data};
    funnel_get_funnel_ops()->add_button(window.handle, button, label);
}

static void
draw_window(void *listener _U_)
{
    size_t count = 0;
    adt_incident_t *incidents = adt_capture_incidents(&count);
    g_autofree char *text = describe(incidents, count, false);

    /* New text scrolls the window to its top. */
    if (g_strcmp0(text, window.text) != 0) {
        funnel_get_funnel_ops()->set_text(window.handle, text);
        g_free(window.text);
        window.text = g_steal_pointer(&text);
    }
    window.shown_count = MIN(count, MAX_BUTTONS);
    for (size_t i = 0; i < window.shown_count; i++) {
        window.shown[i] = incidents[i];
        if (i == window.button_count) {
            g_autofree char *label = g_strdup_printf("Show %zu", ++window.button_count);

            add_button(&window.buttons[i], label, show_frames, &window.shown[i]);
        }
    }
    free(incidents);
}

static tap_packet_status
ask_for_drawing(void *listener _U_, packet_info *pinfo _U_, epan_dissect_t *edt _U_,
                const void *data _U_, tap_flags_t flags _U_)
{
    return TAP_PACKET_REDRAW;
}

static bool
listen_for(void *listener, tap_draw_cb draw)
{
    g_autoptr(GString) error = register_tap_listener(
        ADT_TAP_NAME, listener, NULL, TL_REQUIRES_NOTHING, NULL, ask_for_drawing, draw, NULL);

    if (error != NULL) {
        report_failure("cannot list the ADT incidents: %s", error->str);
    }
    return error == NULL;
}

static void
forget_window(void *unused _U_)
{
    remove_tap_listener(&window);
    g_clear_pointer(&window.text, g_free);
    window.handle = NULL;
    window.button_count = 0;
}

static void
open_window(void *unused _U_)
{
    const funnel_ops_t *gui = funnel_get_funnel_ops();

    if (window.handle != NULL) { /* a plugin cannot bring it to the front */
        gui->set_close_cb(window.handle, NULL, NULL);
        gui->destroy_text_window(window.handle);
        forget_window(NULL);
    }
    if (listen_for(&window, draw_window)) {
        window.handle = gui->new_text_window(gui->ops_id, TITLE);
        gui->set_close_cb(window.handle, forget_window, NULL);
        add_button(&window.all_packets, "All packets", show_all_packets, NULL);
        draw_window(NULL);
    }
}

static adt_started_t
start(const char *option, void *unused _U_)
{
    const funnel_ops_t *gui = funnel_get_funnel_ops();
    bool started = strcmp(option, OPTION) == 0;

    if (!started) {
        report_failure("invalid \"-z %s\"; incidents are those of the whole capture, so " OPTION
                       " takes no filter",
                       option);
    } else if (gui != NULL && gui->add_button != NULL) {
        open_window(NULL);
    } else {
        started = listen_for(NULL, print_incidents);
    }
    if (!started) {
        adt_refuse_option();
    }
    return ADT_STARTED(started); /* NOLINT(readability-redundant-control-flow) */
}

void
adt_incidents_register(void)
{
    funnel_register_menu(TITLE, REGISTER_PACKET_STAT_GROUP_UNSORTED, open_window, NULL, NULL,
                         false);
    register_stat_tap_ui(&(stat_tap_ui){.group = REGISTER_STAT_GROUP_GENERIC,
                                        .cli_string = OPTION,
                                        .tap_init_cb = start},
                         NULL);
}
