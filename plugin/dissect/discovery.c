/* The "iadt_disc" protocol: service discovery over UDP (ADT-3 6.5).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/layers.h"

#include <epan/strutil.h>

#include "dissect/intake.h"

enum {
    SIGNATURE_SIZE = 4,
    LENGTH_END = 8, /* the additional length counts from here */
    HEADER_SIZE = 12,
    DESCRIPTOR_HEADER_SIZE = 4,
    FLAG_UNSEC = 0x80,
    FLAG_TLS = 0x40,
};

static int proto_discovery;
static dissector_handle_t handle;
static int ett_discovery;
static int ett_descriptor;
static int hf_signature;
static int hf_information_type;
static int hf_device_type;
static int hf_length;
static int hf_major;
static int hf_minor;
static int hf_unsec;
static int hf_tls;
static int hf_reserved_bits;
static int hf_reserved;
static int hf_descriptor;
static int hf_type;
static int hf_additional_length;
static int hf_descriptor_length;
static int hf_data;
static int hf_padding;
static int hf_vendor;
static int hf_product;
static int hf_revision;
static int hf_serial;
static int hf_monitor_vendor;
static int hf_monitor_product;
static int hf_undecoded;

static const range_string information_types[] = {
    {0x00, 0x00, "Announcement"},
    {0x01, 0x01, "Response"},
    {0x02, 0xef, "Reserved"},
    {0xf0, 0xff, "Vendor specific"},
    {0, 0, NULL},
};

static const range_string device_types[] = {
    {0x00, 0x00, "DT device"},
    {0x01, 0x01, "Automation device"},
    {0x02, 0x02, "Monitoring application"},
    {0x03, 0xff, "Reserved"},
    {0, 0, NULL},
};

/* Table 47. */
static const range_string descriptor_types[] = {
    {0x00, 0x00, "Reserved"},
    {0x01, 0x01, "T10 vendor ID"},
    {0x02, 0x02, "T10 product ID"},
    {0x03, 0x03, "T10 product revision level"},
    {0x04, 0x04, "T10 serial number"},
    {0x05, 0x3f, "Reserved"},
    {0x40, 0x40, "Monitoring application vendor ID"},
    {0x41, 0x41, "Monitoring application product ID"},
    {0x42, 0xef, "Reserved"},
    {0xf0, 0xff, "Vendor specific"},
    {0, 0, NULL},
};

static const int *const text_fields[UINT8_MAX + 1] = {
    [0x01] = &hf_vendor, [0x02] = &hf_product,        [0x03] = &hf_revision,
    [0x04] = &hf_serial, [0x40] = &hf_monitor_vendor, [0x41] = &hf_monitor_product,
};

#define CODE(id, name, filter, names, description)                                                 \
    ADT_FIELD(id, name, filter, FT_UINT8, BASE_HEX | BASE_RANGE_STRING, RVALS(names), 0,           \
              description)

static hf_register_info fields[] = {
    ADT_PLAIN(hf_signature, "Signature", "iadt_disc.signature", FT_STRING, "iADT, or IADT"),
    CODE(hf_information_type, "Information type", "iadt_disc.information_type", information_types,
         "0 announcement, 1 response"),
    CODE(hf_device_type, "Device type", "iadt_disc.device_type", device_types,
         "0 drive, 1 automation device, 2 monitoring application"),
    ADT_NUMBER(hf_length, "Additional length", "iadt_disc.length", FT_UINT16,
               "Of the rest of the message"),
    ADT_FIELD(hf_major, "Major revision", "iadt_disc.major", FT_UINT8, BASE_DEC, NULL, 0xe0,
              "As adt.login.major"),
    ADT_FIELD(hf_minor, "Minor revision", "iadt_disc.minor", FT_UINT8, BASE_DEC, NULL, 0x1f,
              "As adt.login.minor"),
    ADT_BIT(hf_unsec, "Unsecured connections", "iadt_disc.unsec", FLAG_UNSEC,
            "The port listens on TCP port 4169"),
    ADT_BIT(hf_tls, "TLS connections", "iadt_disc.tls", FLAG_TLS,
            "The port listens on TCP port 9614"),
    ADT_FIELD(hf_reserved_bits, "Reserved", "iadt_disc.reserved_bits", FT_UINT8, BASE_HEX, NULL,
              0x3f, "The rest of byte 9"),
    ADT_PLAIN(hf_reserved, "Reserved", "iadt_disc.reserved", FT_BYTES, "Reserved bytes"),
    ADT_PLAIN(hf_descriptor, "Descriptor", "iadt_disc.descriptor", FT_NONE, "Table 46"),
    CODE(hf_type, "Type", "iadt_disc.descriptor.type", descriptor_types, "Table 47"),
    ADT_NUMBER(hf_additional_length, "Additional length", "iadt_disc.descriptor.additional_length",
               FT_UINT8, "Of the rest of the descriptor, with its padding"),
    ADT_NUMBER(hf_descriptor_length, "Descriptor length", "iadt_disc.descriptor.length", FT_UINT8,
               "Of its value alone"),
    ADT_PLAIN(hf_data, "Data", "iadt_disc.descriptor.data", FT_BYTES,
              "The value of a reserved or vendor specific descriptor"),
    ADT_PLAIN(hf_padding, "Padding", "iadt_disc.descriptor.padding", FT_BYTES,
              "Up to a multiple of four bytes"),
    ADT_PLAIN(hf_vendor, "Vendor", "iadt_disc.vendor", FT_STRING, "Descriptor 01h"),
    ADT_PLAIN(hf_product, "Product", "iadt_disc.product", FT_STRING, "Descriptor 02h"),
    ADT_PLAIN(hf_revision, "Product revision", "iadt_disc.revision", FT_STRING, "Descriptor 03h"),
    ADT_PLAIN(hf_serial, "Serial number", "iadt_disc.serial", FT_STRING, "Descriptor 04h"),
    ADT_PLAIN(hf_monitor_vendor, "Monitoring application vendor", "iadt_disc.monitor_vendor",
              FT_STRING, "Descriptor 40h"),
    ADT_PLAIN(hf_monitor_product, "Monitoring application product", "iadt_disc.monitor_product",
              FT_STRING, "Descriptor 41h"),
    ADT_PLAIN(hf_undecoded, "Undecoded", "iadt_disc.undecoded", FT_BYTES,
              "Bytes past the stated length, or too few for a field or descriptor"),
};

static void
summarise_header(tvbuff_t *tvb, wmem_strbuf_t *summary)
{
    const uint8_t *bytes = tvb_get_ptr(tvb, 0, HEADER_SIZE);

    adt_say(summary, rval_to_str_const(bytes[4], information_types, ""), " from ");
    adt_say(summary, rval_to_str_const(bytes[5], device_types, ""), ", ");
    adt_say_revision(summary, bytes[8] >> 5, bytes[8] & 0x1f);
    adt_say(summary, (bytes[9] & FLAG_UNSEC) != 0 ? ", TCP" : NULL,
            (bytes[9] & FLAG_TLS) != 0 ? ", TLS" : NULL);
}

/* `tvb` is the descriptor, at least as far as its header. */
static void
dissect_descriptor(tvbuff_t *tvb, packet_info *pinfo, proto_tree *parent, wmem_strbuf_t *summary)
{
    static const adt_layout_t layout[] = {
        {&hf_type, 0, 1},
        {&hf_additional_length, 1, 1},
        {&hf_reserved, 2, 1},
        {&hf_descriptor_length, 3, 1},
        {0},
    };
    const int size = (int)tvb_captured_length(tvb);
    const uint8_t type = tvb_get_uint8(tvb, 0);
    const int length = MIN(tvb_get_uint8(tvb, 3), size - DESCRIPTOR_HEADER_SIZE);
    const int end = DESCRIPTOR_HEADER_SIZE + length;
    proto_item *top = adt_add(parent, hf_descriptor, tvb, 0, size);
    proto_tree *tree = proto_item_add_subtree(top, ett_descriptor);

    proto_item_append_text(top, ": %s", rval_to_str_const(type, descriptor_types, ""));
    adt_add_layout(tree, layout, tvb);
    if (text_fields[type] != NULL && length > 0) {
        char *text =
            (char *)tvb_get_string_enc(pinfo->pool, tvb, DESCRIPTOR_HEADER_SIZE, length, ENC_ASCII);
        const char *printable = format_text_string(pinfo->pool, (const void *)g_strstrip(text));

        proto_tree_add_string(tree, *text_fields[type], tvb, DESCRIPTOR_HEADER_SIZE, length, text);
        proto_item_append_text(top, ", %s", printable);
        adt_say(summary, ", ", printable);
    } else {
        adt_add(tree, hf_data, tvb, DESCRIPTOR_HEADER_SIZE, length);
    }
    adt_add(tree, hf_padding, tvb, end, size - end);
}

/* Returns where the last descriptor ends. */
static int
dissect_descriptors(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, wmem_strbuf_t *summary)
{
    const int end = MIN((int)tvb_captured_length(tvb), LENGTH_END + tvb_get_ntohs(tvb, 6));
    int at = HEADER_SIZE;

    while (end - at >= DESCRIPTOR_HEADER_SIZE) {
        const int size = MIN(2 + tvb_get_uint8(tvb, at + 1), end - at);

        if (size < DESCRIPTOR_HEADER_SIZE) {
            break;
        }
        dissect_descriptor(tvb_new_subset_length(tvb, at, size), pinfo, tree, summary);
        at += size;
    }
    return at;
}

/* A message that the capture holds only part of cannot be held against its sender. */
static bool
is_whole(tvbuff_t *tvb, const packet_info *pinfo)
{
    return tvb_captured_length(tvb) == tvb_reported_length(tvb) && !pinfo->fragmented &&
           !pinfo->flags.in_error_pkt;
}

static void
analyse(tvbuff_t *tvb, const packet_info *pinfo)
{
    adt_facts_t facts;

    if (is_whole(tvb, pinfo)) {
        adt_judge_discovery(adt_bytes(tvb), tvb_captured_length(tvb), pinfo->net_dst.data,
                            (size_t)pinfo->net_dst.len, &facts);
    } else {
        adt_facts_clear(&facts);
    }
    adt_intake_begin_packet(pinfo);
    adt_intake_discovery(pinfo, &facts);
}

static void
show_findings(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, wmem_strbuf_t *summary)
{
    const adt_id_range_t ids = adt_store_find(pinfo);
    adt_facts_t facts;

    for (uint32_t id = ids.first; id < ids.end; id++) {
        if (adt_store_place(id)->call == ADT_DISCOVERY_CALL) {
            adt_store_recall(id, &facts);
            adt_findings_show(&facts, ADT_NO_INDEX, tvb, pinfo, tree, summary);
            return;
        }
    }
}

static int
dissect_discovery(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data _U_)
{
    static const adt_layout_t layout[] = {
        {&hf_signature, 0, 4},
        {&hf_information_type, 4, 1},
        {&hf_device_type, 5, 1},
        {&hf_length, 6, 2},
        {&hf_major, 8, 1},
        {&hf_minor, 8, 1},
        {&hf_unsec, 9, 1},
        {&hf_tls, 9, 1},
        {&hf_reserved_bits, 9, 1},
        {&hf_reserved, 10, 2},
        {0},
    };
    const int length = (int)tvb_captured_length(tvb);

    if (tvb_strneql(tvb, 0, "iADT", SIGNATURE_SIZE) != 0 &&
        tvb_strneql(tvb, 0, "IADT", SIGNATURE_SIZE) != 0) {
        return 0;
    }
    proto_item *top = proto_tree_add_item(root, proto_discovery, tvb, 0, length, ENC_NA);
    proto_tree *tree = proto_item_add_subtree(top, ett_discovery);
    wmem_strbuf_t *summary = wmem_strbuf_new(pinfo->pool, NULL);
    int at = adt_add_layout(tree, layout, tvb).shown;

    if (at == HEADER_SIZE) {
        summarise_header(tvb, summary);
        at = dissect_descriptors(tvb, pinfo, tree, summary);
    } else {
        adt_say(summary, "Part of a discovery message", NULL);
    }
    adt_add(tree, hf_undecoded, tvb, at, length - at);
    if (!PINFO_FD_VISITED(pinfo)) {
        analyse(tvb, pinfo);
    }
    if (is_whole(tvb, pinfo)) {
        show_findings(tvb, pinfo, tree, summary);
    } else {
        adt_say(summary, ", cut short", NULL);
    }
    col_set_str(pinfo->cinfo, COL_PROTOCOL, "iADT-DISC");
    col_add_str(pinfo->cinfo, COL_INFO, wmem_strbuf_get_str(summary));
    return length;
}

void
adt_discovery_register(void)
{
    proto_discovery = proto_register_protocol("iADT Discovery", "iADT-DISC", "iadt_disc");
    proto_register_field_array(proto_discovery, fields, G_N_ELEMENTS(fields));
    ett_discovery = adt_register_subtree();
    ett_descriptor = adt_register_subtree();
    handle = register_dissector("iadt_disc", dissect_discovery, proto_discovery);
}

void
adt_discovery_hand_off(void)
{
    dissector_add_uint_with_preference("udp.port", ADT_DISCOVERY_PORT, handle);
}
