/* The "adt" protocol: one item in the tree for each frame, run of stray bytes and event.
 *
 * An item is shown from its entry in the store and its bytes alone, on the first pass as on any
 * other, so that all passes agree.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/fields.h"
#include "dissect/store.h"
#include "scsi/scsi.h"

typedef struct {
    packet_info *pinfo;
    const adt_revision_t *revision;
    uint32_t id;
    tvbuff_t *tvb;
    proto_tree *root;
    proto_item *top;
    proto_tree *tree;        /* under `top` */
    wmem_strbuf_t *summary;  /* NULL when nobody will read it */
    adt_scsi_context_t scsi; /* what plugin/scsi needs to know of it */
    adt_tap_t tap;
} adt_item_t;

/* Registers the protocol, its preferences and its tap, and returns the protocol. */
int adt_item_register(void);

/* Adds an item that spans `tvb`, with its link and sender. */
void adt_item_begin(adt_item_t *item, uint32_t id, tvbuff_t *tvb, packet_info *pinfo,
                    proto_tree *root);

/* Adds the analysis and the findings, appends to the Info column, and feeds the tap. */
void adt_item_end(adt_item_t *item);

/* Adds the bytes from `offset` on, which are not decoded, unless they may hold a key. */
void adt_item_add_raw(const adt_item_t *item, int field, tvbuff_t *tvb, int offset);
