/* The views: what Wireshark's statistics, menus and dialogs make of the taps.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/tap.h"

#include <epan/tap.h>

/* The two ends of an item, as the strings of adt.src and adt.dst. Unlike a packet's addresses,
 * they tell one link from the next. */
typedef struct {
    address source;
    address destination;
} adt_ends_t;

/* The strings last as long as the packet's pool. */
adt_ends_t adt_ends(const packet_info *pinfo, const adt_tap_t *tap);

/* Adds the hidden fields that the views' filters name to the tree of one item. */
void adt_views_add_fields(proto_tree *tree, tvbuff_t *tvb, const packet_info *pinfo,
                          const adt_tap_t *tap);

/* For the callback of a -z option that has failed: sees that tshark gives up. */
void adt_refuse_option(void);

/* `proto` is protocol "adt", whose tap must exist. */
void adt_conversations_register(int proto);
void adt_filters_register(void);
void adt_flow_register(int proto);
void adt_health_register(void);
void adt_incidents_register(void);
int adt_objects_register(int proto); /* returns the tap that it listens to */
void adt_response_times_register(int proto);
void adt_view_fields_register(int proto);
