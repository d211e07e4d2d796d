/* The "adt" protocol: what every item has, be it a frame, stray bytes or an event.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/item.h"

#include <stddef.h>
#include <string.h>

#include "dissect/intake.h"
#include "dissect/layers.h"
#include "views/views.h"

enum {
    USUAL_SUMMARY = 128 /* bytes; a longer one grows its buffer */
};

static int proto_adt;
static int tap_id;
static int ett_adt;
static int hf_kind;
static int hf_link;
static int hf_sender;
static int hf_sender_inferred;

static int revision_preference = ADT_REVISION_ADT3;

const value_string adt_kind_names[] = {
    {ADT_RECORD_FRAME, "Frame"},
    {ADT_RECORD_STRAY, "Bytes outside any frame"},
    {ADT_RECORD_EVENT, "Event"},
    {0, NULL},
};

static hf_register_info fields[] = {
    ADT_FIELD(hf_kind, "Kind", "adt.kind", FT_UINT8, BASE_DEC, VALS(adt_kind_names), 0,
              "1 a frame, 2 bytes outside any frame, 3 an event"),
    ADT_NUMBER(hf_link, "Link", "adt.link", FT_UINT32,
               "Index of the serial link or TCP connection, from 0"),
    ADT_FIELD(hf_sender, "Sender", "adt.sender", FT_UINT8, BASE_DEC, VALS(adt_role_names), 0,
              "0 unknown, 1 the automation device, 2 the drive"),
    ADT_PLAIN(hf_sender_inferred, "Sender inferred from the traffic", "adt.sender.inferred",
              FT_NONE, "The tap did not say who sent this, or was wrong"),
};

static const adt_revision_t *
chosen_revision(void)
{
    return adt_revision((adt_revision_id_t)revision_preference);
}

static void
apply_revision(void)
{
    adt_link_service_name_codes(chosen_revision());
    adt_transport_name_codes(chosen_revision());
}

static void
open_capture(void)
{
    adt_intake_open(chosen_revision());
}

static void
register_preferences(void)
{
    static enum_val_t choices[ADT_REVISION_COUNT + 1];
    module_t *module = prefs_register_protocol(proto_adt, apply_revision);

    for (int id = 0; id < ADT_REVISION_COUNT; id++) {
        const adt_revision_t *revision = adt_revision((adt_revision_id_t)id);
        choices[id] = (enum_val_t){revision->name, revision->title, id};
    }
    prefs_register_enum_preference(
        module, "revision", "Revision",
        "The standard, or the early draft, that the devices follow. ADT and ADT-2 decode as ADT-3.",
        &revision_preference, choices, FALSE);
    adt_intake_register_preferences(module);
    apply_revision();
}

int
adt_item_register(void)
{
    proto_adt = proto_register_protocol("Automation/Drive Interface Transport", "ADT", "adt");
    proto_register_field_array(proto_adt, fields, G_N_ELEMENTS(fields));
    ett_adt = adt_register_subtree();
    tap_id = register_tap(ADT_TAP_NAME);
    register_preferences();
    register_init_routine(open_capture);
    register_cleanup_routine(adt_intake_close);
    return proto_adt;
}

static void
recall(adt_item_t *item)
{
    const adt_place_t *place = adt_store_place(item->id);
    const adt_stored_link_t *link = adt_store_link(item->id);
    adt_tap_t *tap = &item->tap;

    memset(tap, 0, offsetof(adt_tap_t, facts));
    tap->kind = (adt_record_kind_t)place->kind;
    tap->link = link->index;
    tap->tcp = link->tcp;
    tap->damage = place->damage;
    adt_store_recall(item->id, &tap->facts);
    item->scsi = (adt_scsi_context_t){
        .pinfo = item->pinfo,
        .info = item->summary,
        .id = item->id,
        .first_pass = !PINFO_FD_VISITED(item->pinfo),
        .link = tap->link,
        .exchange = tap->facts.exchange,
        .sender = tap->facts.sender,
        .retransmission = tap->facts.retransmission_of != 0,
        .secrecy = (adt_secrecy_t)place->secrecy,
        .secret_at = place->secret_at,
        .redacted = place->redacted,
    };
}

void
adt_item_begin(adt_item_t *item, uint32_t id, tvbuff_t *tvb, packet_info *pinfo, proto_tree *root)
{
    const bool summarise = pinfo->cinfo != NULL || have_tap_listener(tap_id) ||
                           (root != NULL && PTREE_DATA(root)->visible);

    item->pinfo = pinfo;
    item->revision = chosen_revision();
    item->id = id;
    item->tvb = tvb;
    item->root = root;
    item->top = proto_tree_add_item(root, proto_adt, tvb, 0, (int)tvb_captured_length(tvb), ENC_NA);
    item->tree = proto_item_add_subtree(item->top, ett_adt);
    item->summary = summarise ? wmem_strbuf_new_sized(pinfo->pool, USUAL_SUMMARY) : NULL;
    recall(item);

    if (!adt_is_any_wanted(root, fields, G_N_ELEMENTS(fields))) {
        return;
    }
    proto_item_set_hidden(adt_note_number(item->tree, hf_kind, tvb, item->tap.kind));
    adt_note_number(item->tree, hf_link, tvb, item->tap.link);
    adt_note_number(item->tree, hf_sender, tvb, item->tap.facts.sender);
    if (item->tap.facts.sender_inferred) {
        adt_note_mark(item->tree, hf_sender_inferred, tvb);
    }
}

void
adt_item_end(adt_item_t *item)
{
    packet_info *pinfo = item->pinfo;
    adt_tap_t *tap = &item->tap;
    const adt_facts_t *facts = &tap->facts;

    copy_address_shallow(&tap->source, &pinfo->src);
    copy_address_shallow(&tap->destination, &pinfo->dst);
    tap->source_port = (uint16_t)pinfo->srcport;
    tap->destination_port = (uint16_t)pinfo->destport;
    for (size_t i = 0; i < facts->ending_count && !PINFO_FD_VISITED(pinfo); i++) {
        adt_scsi_exchange_ended(facts->endings[i].exchange);
    }
    if (item->scsi.redacted) {
        adt_say(item->summary, " [redacted]", NULL);
    }
    adt_facts_summarise(facts, item->summary);
    if (proto_field_is_referenced(item->tree, proto_adt)) {
        adt_facts_show(item);
        adt_views_add_fields(item->tree, item->tvb, pinfo, tap);
    }
    adt_findings_show(facts, tap->link, item->tvb, pinfo, item->tree, item->summary);
    if (item->summary == NULL) {
        return;
    }
    tap->summary = wmem_strbuf_get_str(item->summary);
    proto_item_append_text(item->top, ", %s", tap->summary);
    col_append_str(pinfo->cinfo, COL_INFO, tap->summary);
    if (have_tap_listener(tap_id)) {
        tap_queue_packet(tap_id, pinfo, wmem_memdup(pinfo->pool, tap, sizeof *tap));
    }
}

void
adt_item_add_raw(const adt_item_t *item, int field, tvbuff_t *tvb, int offset)
{
    const int length = (int)tvb_captured_length(tvb) - offset;

    if (length > 0 && !adt_scsi_may_hold_key(
                          &item->scsi, tvb_new_subset_length(tvb, offset, length), item->tree)) {
        adt_add(item->tree, field, tvb, offset, length);
    }
}
