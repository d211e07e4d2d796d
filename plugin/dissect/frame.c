/* The frame: header, checksum and damage (ADT-3 7.1 to 7.4), and the bytes outside frames.
 *
 * Damage is shown here, but reported by the analysis.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/layers.h"

#include <epan/exceptions.h>
#include <epan/show_exception.h>
#include <wsutil/bits_ctz.h>

static dissector_table_t vendor_table;
static int ett_damage;
static int hf_reserved_0;
static int hf_reserved_1;
static int hf_protocol;
static int hf_types[ADT_PROTOCOL_VENDOR + 1];
static int hf_reserved_type;
static int hf_iu;
static int hf_x_origin;
static int hf_exchange_id;
static int hf_frame_number;
static int hf_payload_size;
static int hf_payload;
static int hf_excess;
static int hf_missing;
static int hf_checksum;
static int hf_checksum_status;
static int hf_partial_header;
static int hf_stray;
static int hf_damage;
static int hf_damages[8];

enum {
    FRAME_TYPES = 16
};

/* Filled in at registration, from adt_iu_name(). */
static value_string type_names[ADT_PROTOCOL_VENDOR][FRAME_TYPES + 1];
static value_string iu_names[ADT_PROTOCOL_VENDOR * FRAME_TYPES + 3];

static const range_string protocol_names[] = {
    {ADT_PROTOCOL_LINK, ADT_PROTOCOL_LINK, "Link service"},
    {ADT_PROTOCOL_SCSI, ADT_PROTOCOL_SCSI, "Encapsulated SCSI"},
    {ADT_PROTOCOL_FAST_ACCESS, ADT_PROTOCOL_FAST_ACCESS, "Fast Access"},
    {ADT_PROTOCOL_VENDOR, ADT_PROTOCOL_VENDOR, "Vendor specific"},
    {4, 7, "Reserved"},
    {0, 0, NULL},
};
static const range_string all_vendor[] = {{0, 15, "Vendor specific"}, {0, 0, NULL}};
static const range_string all_reserved[] = {{0, 15, "Reserved"}, {0, 0, NULL}};
static const true_false_string origin_names = {"Drive", "Automation"};

#define TYPE(id, display, names)                                                                   \
    ADT_FIELD(id, "Frame type", "adt.type", FT_UINT8, BASE_DEC | (display), names, 0x0f,           \
              "Its meaning depends on the protocol")

#define DAMAGE(bit, name, filter, description)                                                     \
    ADT_FIELD(hf_damages[bit], name, "adt.damage." filter, FT_BOOLEAN, 16, NULL, 1 << (bit),       \
              description)

static hf_register_info fields[] = {
    ADT_FIELD(hf_reserved_0, "Reserved", "adt.reserved_0", FT_UINT8, BASE_DEC, NULL, 0x80,
              "The reserved bit of header byte 0"),
    ADT_FIELD(hf_protocol, "Protocol", "adt.protocol", FT_UINT8, BASE_DEC | BASE_RANGE_STRING,
              RVALS(protocol_names), 0x70, "0 link service, 1 SCSI, 2 Fast Access, 3 vendor"),
    TYPE(hf_types[ADT_PROTOCOL_LINK], 0, VALS(type_names[ADT_PROTOCOL_LINK])),
    TYPE(hf_types[ADT_PROTOCOL_SCSI], 0, VALS(type_names[ADT_PROTOCOL_SCSI])),
    TYPE(hf_types[ADT_PROTOCOL_FAST_ACCESS], 0, VALS(type_names[ADT_PROTOCOL_FAST_ACCESS])),
    TYPE(hf_types[ADT_PROTOCOL_VENDOR], BASE_RANGE_STRING, RVALS(all_vendor)),
    TYPE(hf_reserved_type, BASE_RANGE_STRING, RVALS(all_reserved)),
    ADT_FIELD(hf_iu, "Information unit", "adt.iu", FT_UINT8, BASE_HEX, VALS(iu_names), 0,
              "On a sound frame: 16 x protocol + type; 0x30 vendor specific, 0x40 reserved"),
    ADT_FIELD(hf_x_origin, "Exchange originator", "adt.x_origin", FT_BOOLEAN, 8, TFS(&origin_names),
              0x80, "Set if the drive began the exchange; not the sender"),
    ADT_FIELD(hf_exchange_id, "Exchange ID", "adt.exchange_id", FT_UINT8, BASE_DEC, NULL, 0x70,
              "As in the header; see also adt.exchange"),
    ADT_FIELD(hf_reserved_1, "Reserved", "adt.reserved_1", FT_UINT8, BASE_DEC, NULL, 0x08,
              "The reserved bit of header byte 1"),
    ADT_FIELD(hf_frame_number, "Frame number", "adt.frame_number", FT_UINT8, BASE_DEC, NULL, 0x07,
              "In a NAK, the number that its sender expects"),
    ADT_NUMBER(hf_payload_size, "Payload size", "adt.payload_size", FT_UINT16,
               "As the header states it"),
    ADT_PLAIN(hf_payload, "Payload", "adt.payload", FT_BYTES,
              "Of a damaged, reserved or vendor specific frame"),
    ADT_PLAIN(hf_excess, "Bytes after the last whole field", "adt.payload.excess", FT_BYTES,
              "Payload past the IU's size, or part of a field (7.5.2, 8.2.2)"),
    ADT_MEASURE(hf_missing, "Payload is short by", "adt.payload.missing", FT_UINT32,
                units_byte_bytes, "How much smaller than its IU a payload is (7.5.2, 8.2.2)"),
    ADT_FIELD(hf_checksum, "Checksum", "adt.checksum", FT_UINT8, BASE_HEX, NULL, 0,
              "FFh XOR every byte of header and payload (7.4)"),
    ADT_FIELD(hf_checksum_status, "Checksum status", "adt.checksum.status", FT_UINT8, BASE_NONE,
              VALS(proto_checksum_vals), 0, "0 bad, 1 good, 3 not present"),
    ADT_PLAIN(hf_partial_header, "Part of a header", "adt.partial_header", FT_BYTES,
              "All of a frame that is shorter than a header"),
    ADT_PLAIN(hf_stray, "Bytes outside any frame", "adt.stray", FT_BYTES, "As on the wire"),
    ADT_FIELD(hf_damage, "Damage", "adt.damage", FT_UINT16, BASE_HEX, NULL, 0,
              "On every frame: the flags below, or 0 if it is sound"),
    DAMAGE(0, "bad checksum", "checksum", "The checksum is wrong"),
    DAMAGE(1, "over-length", "over_length", "More payload than the header states"),
    DAMAGE(2, "under-length", "under_length", "Less payload than the header states, or no header"),
    DAMAGE(3, "bad escape", "escape", "An escape that no sender would make"),
    DAMAGE(4, "SOF before EOF", "early_sof", "The next frame began before this one ended"),
    DAMAGE(5, "too long", "too_long", "No EOF within the largest legal size"),
    DAMAGE(6, "cut short", "unfinished",
           "The capture ended, lost bytes, changed rate or has a snap length"),
    DAMAGE(7, "line error", "line_error", "A framing error, break or overrun among its bytes"),
};

static void
name_types(void)
{
    const adt_revision_t *latest = adt_revision(ADT_REVISION_ADT3);
    value_string *next = iu_names;

    for (size_t protocol = 0; protocol < ADT_PROTOCOL_VENDOR; protocol++) {
        for (uint8_t type = 0; type < latest->type_count[protocol]; type++) {
            const adt_iu_t iu =
                adt_iu(latest, &(adt_header_t){.protocol = (uint8_t)protocol, .type = type});

            type_names[protocol][type] = (value_string){type, adt_iu_name(iu)};
            *next++ = (value_string){iu, adt_iu_name(iu)};
        }
    }
    *next++ = (value_string){ADT_IU_VENDOR, adt_iu_name(ADT_IU_VENDOR)};
    *next = (value_string){ADT_IU_RESERVED, adt_iu_name(ADT_IU_RESERVED)};
}

void
adt_frame_register(int proto)
{
    name_types();
    proto_register_field_array(proto, fields, G_N_ELEMENTS(fields));
    ett_damage = adt_register_subtree();
    vendor_table = register_dissector_table("adt.vendor", "ADT vendor specific frame type", proto,
                                            FT_UINT8, BASE_DEC);
}

tvbuff_t *
adt_frame_unstuff(tvbuff_t *stuffed, packet_info *pinfo, uint16_t *damage)
{
    const int size = (int)tvb_captured_length(stuffed);

    if (size == 0 || tvb_find_uint8(stuffed, 0, size, ADT_ESCAPE) < 0) {
        return stuffed;
    }
    uint8_t *bytes = wmem_alloc(pinfo->pool, (size_t)size);
    const size_t length = adt_unstuff(tvb_get_ptr(stuffed, 0, size), (size_t)size, bytes, damage);
    tvbuff_t *frame = tvb_new_child_real_data(stuffed, bytes, (unsigned)length, (int)length);

    add_new_data_source(pinfo, frame, "Unstuffed ADT frame");
    return frame;
}

static void
show_damage(const adt_item_t *item, const char *lead)
{
    const uint16_t damage = item->tap.damage;

    if (damage == 0 && !proto_field_is_referenced(item->tree, hf_damage)) {
        return;
    }
    proto_item *top = adt_note_number(item->tree, hf_damage, item->tvb, damage);
    proto_tree *tree = proto_item_add_subtree(top, ett_damage);

    if (damage == 0) {
        proto_item_set_hidden(top);
    }
    for (size_t bit = 0; bit < G_N_ELEMENTS(hf_damages); bit++) {
        if ((damage & 1U << bit) != 0) {
            const char *name = proto_registrar_get_name(hf_damages[bit]);

            adt_note_flags(tree, hf_damages[bit], item->tvb, damage);
            proto_item_append_text(top, ", %s", name);
            adt_say(item->summary, lead, name);
            lead = ", ";
        }
    }
}

static void
show_header(const adt_item_t *item, tvbuff_t *frame, const uint8_t *bytes)
{
    const adt_tap_t *tap = &item->tap;
    proto_tree *tree = item->tree;
    const int type = tap->iu == ADT_IU_RESERVED ? hf_reserved_type : hf_types[tap->header.protocol];

    proto_tree_add_uint(tree, hf_reserved_0, frame, 0, 1, bytes[0]);
    proto_tree_add_uint(tree, hf_protocol, frame, 0, 1, bytes[0]);
    proto_tree_add_uint(tree, type, frame, 0, 1, bytes[0]);

    proto_item *origin = proto_tree_add_boolean(tree, hf_x_origin, frame, 1, 1, bytes[1]);
    proto_item *exchange = proto_tree_add_uint(tree, hf_exchange_id, frame, 1, 1, bytes[1]);

    if (adt_iu_is_acknowledgement(tap->iu) || tap->iu == ADT_IU_RECOVERY) {
        proto_item_append_text(origin, " [ignored]");
        proto_item_append_text(exchange, " [ignored]");
    }
    proto_tree_add_uint(tree, hf_reserved_1, frame, 1, 1, bytes[1]);
    proto_tree_add_uint(tree, hf_frame_number, frame, 1, 1, bytes[1]);
    proto_tree_add_uint(tree, hf_payload_size, frame, 2, 2, tap->header.payload_size);
    if (tap->damage == 0) {
        proto_item_set_hidden(proto_tree_add_uint(tree, hf_iu, frame, 0, 1, tap->iu));
    }
}

static void
summarise_header(const adt_item_t *item)
{
    const adt_header_t *header = &item->tap.header;
    const adt_iu_t iu = item->tap.iu;
    const bool is_nak = iu == ADT_IU_NAK || iu == ADT_IU_RECOVERY_NAK;

    adt_say(item->summary, adt_iu_name(iu), NULL);
    if (iu == ADT_IU_RESERVED) {
        adt_say_number(item->summary, " (protocol ", header->protocol, NULL);
        adt_say_number(item->summary, ", type ", header->type, ")");
    } else if (iu == ADT_IU_VENDOR) {
        adt_say_number(item->summary, " (type ", header->type, ")");
    }
    if (!is_nak && (header->frame_number != 0 || adt_iu_is_acknowledgement(iu))) {
        adt_say_number(item->summary, " FN=", header->frame_number, NULL);
    }
}

static bool
try_vendor(const adt_item_t *item, tvbuff_t *payload)
{
    packet_info *pinfo = item->pinfo;
    const char *protocol = pinfo->current_proto;
    adt_header_t header = item->tap.header;
    volatile bool taken = true;

    /* A fault in somebody's dissector must not cost the frames that follow. */
    TRY
    {
        taken = dissector_try_uint_with_data(vendor_table, header.type, payload, pinfo, item->root,
                                             TRUE, &header) != 0;
    }
    CATCH_NONFATAL_ERRORS
    {
        show_exception(payload, pinfo, item->root, EXCEPT_CODE, GET_MESSAGE);
    }
    ENDTRY;
    pinfo->current_proto = protocol;
    return taken;
}

static void
dissect_iu(adt_item_t *item, tvbuff_t *payload)
{
    const int present = (int)tvb_captured_length(payload);
    const int stated = item->tap.header.payload_size;
    const adt_iu_t iu = item->tap.iu;

    if (iu == ADT_IU_VENDOR || iu == ADT_IU_RESERVED) {
        if (iu == ADT_IU_RESERVED || item->tap.damage != 0 || item->scsi.redacted ||
            !try_vendor(item, payload)) {
            adt_item_add_raw(item, hf_payload, payload, 0);
            adt_say_number(item->summary, ", ", (uint64_t)stated, stated == 1 ? " byte" : " bytes");
        }
        return;
    }
    const adt_extent_t extent = item->tap.header.protocol == ADT_PROTOCOL_LINK
                                    ? adt_link_service_dissect(item, payload)
                                    : adt_transport_dissect(item, payload);

    if (extent.shown < present) {
        adt_item_add_raw(item, hf_excess, payload, extent.shown);
    }
    if (stated < extent.wanted) {
        adt_note_number(item->tree, hf_missing, payload, (uint32_t)(extent.wanted - stated));
        adt_say(item->summary, ", short payload", NULL);
    } else if (stated > extent.wanted) {
        adt_say(item->summary, ", long payload", NULL);
    }
}

static void
show_checksum(const adt_item_t *item, tvbuff_t *frame, const uint8_t *bytes, int at)
{
    if (!proto_field_is_referenced(item->tree, hf_checksum) &&
        !proto_field_is_referenced(item->tree, hf_checksum_status)) {
        return;
    }
    if (at == (int)item->tap.length) {
        adt_note_number(item->tree, hf_checksum_status, frame, PROTO_CHECKSUM_E_NOT_PRESENT);
        return;
    }
    proto_tree_add_checksum(item->tree, frame, (unsigned)at, hf_checksum, hf_checksum_status, NULL,
                            item->pinfo, adt_checksum(bytes, (size_t)at), ENC_NA,
                            PROTO_CHECKSUM_VERIFY);
}

/* Where the payload ends. Without an EOF, only the header can tell a checksum from payload. */
static int
payload_end(const adt_tap_t *tap)
{
    const int length = (int)tap->length;
    const bool has_checksum = (tap->damage & ADT_DAMAGE_NO_EOF) == 0
                                  ? length >= ADT_MIN_FRAME
                                  : length == ADT_MIN_FRAME + tap->header.payload_size;

    return has_checksum ? length - 1 : length;
}

void
adt_frame_dissect(adt_item_t *item, tvbuff_t *frame)
{
    adt_tap_t *tap = &item->tap;
    /* The bytes of a frame that is merely cut short can be trusted; those of any other cannot. */
    const bool trusted = (tap->damage & ~ADT_DAMAGE_UNFINISHED) == 0;

    tap->length = tvb_captured_length(frame);
    if (tap->length < ADT_HEADER_SIZE) {
        show_damage(item, "Damaged frame: ");
        adt_item_add_raw(item, hf_partial_header, frame, 0);
        adt_note_number(item->tree, hf_checksum_status, frame, PROTO_CHECKSUM_E_NOT_PRESENT);
        return;
    }
    /* A byte of a key that the line turns into an SOF makes the next ones look like a header. */
    if (!trusted && adt_scsi_may_hold_key(&item->scsi, frame, item->tree)) {
        show_damage(item, "Damaged frame: ");
        return;
    }
    const uint8_t *bytes = tvb_get_ptr(frame, 0, (int)tap->length);

    tap->header = adt_header_decode(bytes);
    tap->iu = adt_iu(item->revision, &tap->header);
    item->scsi.x_origin = tap->header.x_origin;
    if (tap->facts.opens_exchange && !PINFO_FD_VISITED(item->pinfo)) {
        adt_store_name_exchange(tap->facts.exchange, tap->iu, adt_iu_name(tap->iu));
    }
    const int end = payload_end(tap);

    if (adt_is_any_wanted(item->tree, fields, G_N_ELEMENTS(fields))) {
        show_header(item, frame, bytes);
    }
    if (trusted) {
        summarise_header(item);
        /* Half of all frames are sound ACKs with no payload, and a buffer for it is dear. */
        if (tap->iu != ADT_IU_ACK || tap->damage != 0 || tap->header.payload_size != 0) {
            dissect_iu(item, tvb_new_subset_length(frame, ADT_HEADER_SIZE, end - ADT_HEADER_SIZE));
        }
        show_checksum(item, frame, bytes, end);
        show_damage(item, ", ");
    } else {
        adt_add(item->tree, hf_payload, frame, ADT_HEADER_SIZE, end - ADT_HEADER_SIZE);
        show_checksum(item, frame, bytes, end);
        show_damage(item, "Damaged frame: ");
        adt_say(item->summary, " (looks like ", NULL);
        summarise_header(item);
        adt_say(item->summary, ")", NULL);
    }
}

void
adt_stray_dissect(adt_item_t *item, tvbuff_t *bytes)
{
    item->tap.length = tvb_captured_length(bytes);
    adt_say_number(item->summary, NULL, item->tap.length,
                   item->tap.length == 1 ? " byte outside any frame" : " bytes outside any frame");
    adt_item_add_raw(item, hf_stray, bytes, 0);
    if ((item->tap.damage & ADT_DAMAGE_LINE) != 0) {
        adt_say(item->summary, ", line error", NULL);
        adt_note_flags(item->tree, hf_damages[ws_ilog2(ADT_DAMAGE_LINE)], bytes, ADT_DAMAGE_LINE);
    }
}
