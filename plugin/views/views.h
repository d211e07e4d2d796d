/* The views: what Wireshark's statistics, menus and dialogs make of the taps.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_VIEWS_VIEWS_H
#define ADT_VIEWS_VIEWS_H

#include "dissect/tap.h"

/* `proto` is protocol "adt", whose tap must exist. */
void adt_views_register(int proto);

/* Adds the hidden fields that the views' filters name to the tree of one item. */
void adt_views_add_fields(proto_tree *tree, tvbuff_t *tvb, const packet_info *pinfo,
                          const adt_tap_t *tap);

#endif
