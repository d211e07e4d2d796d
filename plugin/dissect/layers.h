/* What the plugin's layers call in one another. Each `proto` is that of "adt".
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/item.h"

enum {
    ADT_MAX_SHOWN = 10000 /* items in the tree of one segment, which Wireshark bounds */
};

extern const value_string adt_kind_names[];

/* record.c: the records of an adtdump capture. */
void adt_record_register(int proto);

/* event.c: line events. `body` is NULL for one that is known from TCP. */
void adt_event_register(int proto);
void adt_event_dissect(adt_item_t *item, const adt_event_t *event, tvbuff_t *body);

/* Appends what the event is, without its text. */
void adt_event_summarise(const adt_event_t *event, wmem_strbuf_t *summary);

/* iadt.c: frames in TCP and TLS. */
void adt_iadt_register(int proto);
void adt_iadt_hand_off(void);

/* discovery.c */
void adt_discovery_register(void);
void adt_discovery_hand_off(void);

/* frame.c: header, checksum and damage. `frame` is unstuffed, and has no delimiters. */
void adt_frame_register(int proto);
void adt_frame_dissect(adt_item_t *item, tvbuff_t *frame);
void adt_stray_dissect(adt_item_t *item, tvbuff_t *bytes);

/* A buffer with the stuffing undone: `stuffed` itself if it has none. Adds to *damage. */
tvbuff_t *adt_frame_unstuff(tvbuff_t *stuffed, packet_info *pinfo, uint16_t *damage);

/* link_service.c */
void adt_link_service_register(int proto);
void adt_link_service_name_codes(const adt_revision_t *revision);
adt_extent_t adt_link_service_dissect(adt_item_t *item, tvbuff_t *payload);

/* Appends "ADT-3", "ADT-2" and so on. */
void adt_say_revision(wmem_strbuf_t *summary, uint8_t major, uint8_t minor);

/* transport.c: SCSI encapsulation and Fast Access. */
void adt_transport_register(int proto);
void adt_transport_name_codes(const adt_revision_t *revision);
adt_extent_t adt_transport_dissect(const adt_item_t *item, tvbuff_t *payload);

/* facts.c: the analysis, as generated fields. */
void adt_facts_register(int proto);
void adt_facts_show(const adt_item_t *item);
void adt_facts_summarise(const adt_facts_t *facts, wmem_strbuf_t *summary);

/* report.c: what adtcheck reads. */
void adt_report_register(void);

/* findings.c: findings and incidents. The link is ADT_NO_INDEX for discovery. */
void adt_findings_register(int proto);
void adt_findings_show(const adt_facts_t *facts, uint32_t link, tvbuff_t *tvb, packet_info *pinfo,
                       proto_tree *tree, wmem_strbuf_t *summary);
