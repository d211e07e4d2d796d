/* The flow graph, a ladder like those of annex B: -z flow,adt.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "views/views.h"

#include <epan/stat_tap_ui.h>
#include <wsutil/report_message.h>

#include "dissect/fields.h"
#include "views/sequence.h"

#define OPTION    "flow,adt"
#define FLOW_TYPE "t10_adt"

/* Wireshark cannot draw more than MAX_NUM_NODES rails. The last two are for all who come late. */
enum {
    OWN_RAILS = MAX_NUM_NODES - 2
};

/* The index of the rail, or else of the first that is free. */
static size_t
find_rail(const seq_analysis_info_t *graph, const address *end)
{
    size_t i = 0;

    while (i < MAX_NUM_NODES && graph->nodes[i].type != AT_NONE &&
           !addresses_equal(&graph->nodes[i], end)) {
        i++;
    }
    return i;
}

static bool
has_rail(const seq_analysis_info_t *graph, const address *end)
{
    const size_t i = find_rail(graph, end);
    return i < MAX_NUM_NODES && graph->nodes[i].type != AT_NONE;
}

/* Has Wireshark add them, for a graph of one arrow: where it keeps their count varies by release.
 */
static void
add_rails(seq_analysis_info_t *graph, const address *left, const address *right)
{
    seq_analysis_item_t arrow = {.src_addr = *left, .dst_addr = *right, .display = true};
    GList only = {.data = &arrow};
    GQueue *arrows = graph->items;

    graph->items = &(GQueue){&only, &only, 1};
    sequence_analysis_get_nodes(graph);
    graph->items = arrows;
}

/* Left to itself, Wireshark would put whoever speaks first on the left. */
static adt_ends_t
find_rails(seq_analysis_info_t *graph, adt_ends_t ends, bool from_drive)
{
    address *left = from_drive ? &ends.destination : &ends.source;
    address *right = from_drive ? &ends.source : &ends.destination;
    const size_t lacking = (size_t)!has_rail(graph, left) + (size_t)!has_rail(graph, right);

    if (lacking == 0) {
        return ends;
    }
    if (find_rail(graph, &(address)ADDRESS_INIT_NONE) + lacking > OWN_RAILS) {
        *left = adt_named_address("Other automation");
        *right = adt_named_address("Other drives");
    }
    add_rails(graph, left, right);
    return ends;
}

static tap_packet_status
add_arrow(void *listener, packet_info *pinfo, epan_dissect_t *edt _U_, const void *data,
          tap_flags_t flags _U_)
{
    seq_analysis_info_t *graph = listener;
    const adt_tap_t *tap = data;

    if (tap->kind == ADT_RECORD_EVENT) {
        return TAP_PACKET_DONT_REDRAW;
    }
    const adt_ends_t ends =
        find_rails(graph, adt_ends(pinfo, tap), tap->facts.sender == ADT_ROLE_DRIVE);
    packet_info named = *pinfo;

    named.src = named.net_src = ends.source;
    named.dst = named.net_dst = ends.destination;

    seq_analysis_item_t *arrow = sequence_analysis_create_sai_with_addresses(&named, graph);

    arrow->frame_number = pinfo->num;
    arrow->port_src = tap->source_port;
    arrow->port_dst = tap->destination_port;
    arrow->frame_label = g_strdup(tap->summary);
    arrow->comment = g_strdup(tap->summary);
    arrow->line_style = 1;
    arrow->display = true;
    sequence_analysis_use_color_filter(pinfo, arrow);
    g_queue_push_tail(graph->items, arrow);
    return TAP_PACKET_REDRAW;
}

static void
print_graph(void *graph)
{
    sequence_analysis_get_nodes(graph);
    sequence_analysis_dump_to_file(stdout, graph, 0);
}

static bool
listen_to(const char *option)
{
    g_autoptr(GRegex) form = g_regex_new("^" OPTION "(?:,standard|,network)?(?:,(.*))?$",
                                         G_REGEX_RAW | G_REGEX_DOTALL, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;

    if (!g_regex_match(form, option, 0, &match)) {
        report_failure("invalid \"-z %s\"; it is " OPTION "[,FILTER]", option);
        return false;
    }
    g_autofree char *filter = g_match_info_fetch(match, 1);
    g_autoptr(GString) error =
        register_tap_listener(ADT_TAP_NAME, sequence_analysis_info_new(), filter,
                              TL_REQUIRES_NOTHING, (tap_reset_cb)sequence_analysis_list_free,
                              add_arrow, print_graph, (tap_finish_cb)sequence_analysis_info_free);

    if (error != NULL) {
        report_failure("invalid \"-z %s\": %s", option, error->str);
    }
    return error == NULL;
}

/* Where a callback cannot say that it failed, tshark is asked for its own flow graph with a filter
 * that is wrong too, and gives up. The GUI has no such option, and goes on. */
void
adt_refuse_option(void)
{
    if (!ADT_START_CAN_FAIL) {
        process_stat_cmd_arg("flow," FLOW_TYPE ",standard,(");
    }
}

static adt_started_t
start_printing(const char *option, void *unused _U_)
{
    const bool started = listen_to(option);

    if (!started) {
        adt_refuse_option();
    }
    return ADT_STARTED(started); /* NOLINT(readability-redundant-control-flow) */
}

void
adt_flow_register(int proto)
{
    /* The dialog opens on the flow type "any", but shows the title of whichever name sorts first.
     */
    register_seq_analysis(FLOW_TYPE, "ADT Flows", proto, ADT_TAP_NAME, TL_REQUIRES_NOTHING,
                          add_arrow);

    /* tshark's own option for that name insists on an address type, which means nothing here. */
    register_stat_tap_ui(&(stat_tap_ui){.group = REGISTER_STAT_GROUP_GENERIC,
                                        .cli_string = OPTION,
                                        .tap_init_cb = start_printing},
                         NULL);
}
