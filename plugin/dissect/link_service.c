/* The payloads of link service IUs (ADT-3 7.5).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/layers.h"

#include "wire/bytes.h"

static int hf_reserved;
static int hf_nak_pr;
static int hf_nak_status;
static int hf_accept;
static int hf_changed;
static int hf_special;
static int hf_login_other;
static int hf_major;
static int hf_minor;
static int hf_aoe;
static int hf_login_reserved;
static int hf_max_ack_offset;
static int hf_max_payload_size;
static int hf_baud_rate;
static int hf_duration;
static int hf_esr;
static int hf_reason;
static int hf_reset_reserved;
static int hf_por;
static int hf_action;
static int hf_timeout_other;
static int hf_current;
static int hf_maximum;
static int hf_minimum;
static int hf_resolution;

static value_string nak_names[UINT8_MAX + 2]; /* of the chosen revision */

static const range_string logout_reasons[] = {
    {0x00, 0x00, "Reason not stated"},
    {0x01, 0x01, "Microcode update in progress"},
    {0x02, 0x02, "Fatal microcode error"},
    {0x03, 0x03, "Microcode reboot in progress"},
    {0x04, 0x04, "Going offline for diagnostics"},
    {0x05, 0x05, "Out of resources"},
    {0x06, 0x06, "Error recovery in progress"},
    {0x07, 0x5f, "Reserved"},
    {0x60, 0x7f, "Vendor specific"},
    {0, 0, NULL},
};

static const value_string timeout_actions[] = {
    {ADT_TIMEOUT_REPORT, "Report"},
    {ADT_TIMEOUT_DISCOVER, "Discover"},
    {ADT_TIMEOUT_REQUEST_CHANGE, "Request change"},
    {ADT_TIMEOUT_RESERVED, "Reserved"},
    {0, NULL},
};

static const true_false_string reset_kinds = {"Power on", "Hard reset"};

static hf_register_info fields[] = {
    ADT_PLAIN(hf_reserved, "Reserved", "adt.reserved", FT_BYTES,
              "Reserved bytes of a link service payload"),
    ADT_PLAIN(hf_nak_pr, "Pending recovery", "adt.nak.pr", FT_BOOLEAN,
              "The refused frame's sender is to start a recovery; RECEXP in 03-355r1"),
    ADT_FIELD(hf_nak_status, "Status", "adt.nak.status", FT_UINT8, BASE_HEX, VALS(nak_names), 0,
              "Table 53, or the chosen draft's own"),
    ADT_PLAIN(hf_accept, "Accept", "adt.login.accept", FT_BOOLEAN,
              "The parameters are the ones last received"),
    ADT_PLAIN(hf_changed, "Parameters changed", "adt.login.pc", FT_BOOLEAN, "02-329r2 only"),
    ADT_PLAIN(hf_special, "Special", "adt.login.special", FT_BOOLEAN, "02-329r2 only"),
    ADT_FIELD(hf_login_other, "Reserved and vendor specific", "adt.login.other_bits", FT_UINT8,
              BASE_HEX, NULL, 0, "The rest of byte 0"),
    ADT_FIELD(hf_major, "Major revision", "adt.login.major", FT_UINT8, BASE_DEC, NULL, 0xe0,
              "1.0 is ADT, 2.0 ADT-2, 2.n a draft of ADT-3, 3.0 ADT-3"),
    ADT_FIELD(hf_minor, "Minor revision", "adt.login.minor", FT_UINT8, BASE_DEC, NULL, 0x1f,
              "0 for an approved standard"),
    ADT_PLAIN(hf_aoe, "Abort other exchanges", "adt.login.aoe", FT_BOOLEAN, "See 4.7"),
    ADT_FIELD(hf_login_reserved, "Reserved", "adt.login.reserved", FT_UINT8, BASE_HEX, NULL, 0,
              "The bits between AOE and the ACK offset"),
    ADT_NUMBER(hf_max_ack_offset, "Maximum ACK offset", "adt.login.max_ack_offset", FT_UINT8,
               "How many frames may await acknowledgement"),
    ADT_MEASURE(hf_max_payload_size, "Maximum payload size", "adt.login.max_payload_size",
                FT_UINT16, units_byte_bytes, "In bytes"),
    ADT_MEASURE(hf_baud_rate, "Baud rate", "adt.login.baud_rate", FT_UINT32, adt_unit_baud,
                "In baud, not the hundreds that are sent; 0 on iADT"),
    ADT_MEASURE(hf_duration, "Logout duration", "adt.logout.duration", FT_UINT16, adt_unit_seconds,
                "In seconds; 0 is until the next Port Login"),
    ADT_BIT(hf_esr, "External stimulus required", "adt.logout.esr", 0x80,
            "The port will not log in again unprompted"),
    ADT_FIELD(hf_reason, "Reason", "adt.logout.reason", FT_UINT8, BASE_HEX | BASE_RANGE_STRING,
              RVALS(logout_reasons), 0x7f, "Table 56"),
    ADT_FIELD(hf_reset_reserved, "Reserved", "adt.reset.reserved", FT_UINT8, BASE_HEX, NULL, 0xfe,
              "The rest of the byte"),
    ADT_FIELD(hf_por, "Power on reset", "adt.reset.por", FT_BOOLEAN, 8, TFS(&reset_kinds), 0x01,
              "Set for a power on, clear for a hard reset"),
    ADT_FIELD(hf_action, "Action", "adt.timeout.action", FT_UINT8, BASE_DEC, VALS(timeout_actions),
              0xc0, "0 report, 1 discover, 2 request change"),
    ADT_FIELD(hf_timeout_other, "Reserved and vendor specific", "adt.timeout.other_bits", FT_UINT8,
              BASE_HEX, NULL, 0x3f, "The rest of byte 0"),
    ADT_MEASURE(hf_current, "Current time-out", "adt.timeout.current", FT_UINT16, adt_unit_ms,
                "In force, or requested, in ms"),
    ADT_MEASURE(hf_maximum, "Maximum time-out", "adt.timeout.maximum", FT_UINT16, adt_unit_ms,
                "In a report, in ms"),
    ADT_MEASURE(hf_minimum, "Minimum time-out", "adt.timeout.minimum", FT_UINT16, adt_unit_ms,
                "In a report, in ms"),
    ADT_MEASURE(hf_resolution, "Time-out resolution", "adt.timeout.resolution", FT_UINT16,
                adt_unit_ms, "In a report, in ms"),
};

void
adt_link_service_register(int proto)
{
    proto_register_field_array(proto, fields, G_N_ELEMENTS(fields));
}

void
adt_link_service_name_codes(const adt_revision_t *revision)
{
    for (uint32_t code = 0; code <= UINT8_MAX; code++) {
        nak_names[code] = (value_string){
            code, adt_nak_reason_name((adt_nak_reason_t)(*revision->nak_codes)[code])};
    }
}

void
adt_say_revision(wmem_strbuf_t *summary, uint8_t major, uint8_t minor)
{
    static const char *const approved[] = {[1] = "ADT", [2] = "ADT-2", [3] = "ADT-3"};

    if (minor == 0 && major >= 1 && major < G_N_ELEMENTS(approved)) {
        adt_say(summary, approved[major], NULL);
    } else if (major == 2) {
        adt_say_number(summary, "ADT-3 draft ", minor, NULL);
    } else {
        adt_say_number(summary, "revision ", major, NULL);
        adt_say_number(summary, ".", minor, NULL);
    }
}

static void
say_if(wmem_strbuf_t *summary, bool condition, const char *text)
{
    if (condition) {
        adt_say(summary, ", ", text);
    }
}

static adt_extent_t
dissect_nak(adt_item_t *item, tvbuff_t *payload)
{
    const char *flag_name = item->revision->nak_flag_name;

    if (tvb_captured_length(payload) < ADT_NAK_SIZE) {
        adt_say_number(item->summary, ", expecting FN=", item->tap.header.frame_number, NULL);
        return (adt_extent_t){0, ADT_NAK_SIZE};
    }
    const adt_nak_t nak = adt_nak_decode(item->revision, tvb_get_uint8(payload, 0));

    item->tap.has_nak = true;
    item->tap.nak = nak;
    if (flag_name != NULL) {
        proto_item_append_text(adt_add_bits(item->tree, hf_nak_pr, payload, 0, 0x80), " (%s)",
                               flag_name);
    }
    adt_add_bits(item->tree, hf_nak_status, payload, 0, flag_name != NULL ? 0x7f : 0xff);

    adt_say(item->summary, " ", adt_nak_reason_name(nak.reason));
    if (item->summary != NULL && (nak.reason == ADT_NAK_RESERVED || nak.reason == ADT_NAK_VENDOR ||
                                  nak.reason == ADT_NAK_VENDOR_PROTOCOL)) {
        wmem_strbuf_append_printf(item->summary, " (%02Xh)", nak.status);
    }
    adt_say_number(item->summary, ", expecting FN=", item->tap.header.frame_number, NULL);
    say_if(item->summary, nak.recover && flag_name != NULL, flag_name);
    return (adt_extent_t){ADT_NAK_SIZE, ADT_NAK_SIZE};
}

static void
summarise_login(const adt_item_t *item, const uint8_t *payload, size_t size)
{
    const adt_login_layout_t *layout = &item->revision->login;
    wmem_strbuf_t *summary = item->summary;
    adt_login_t login;

    if (!adt_login_decode(item->revision, payload, size, &login)) {
        return;
    }
    adt_say(summary, " ", layout->has_revision ? NULL : item->revision->title);
    if (layout->has_revision) {
        adt_say_revision(summary, login.major, login.minor);
    }
    if (login.baud != 0 || !item->tap.tcp) {
        adt_say_number(summary, ", ", login.baud, " baud");
    }
    adt_say_number(summary, ", payload ", login.max_payload_size, NULL);
    adt_say_number(summary, ", offset ", login.max_ack_offset, NULL);
    say_if(summary, login.accept, "accept");
    say_if(summary, login.aoe && layout->aoe_mask != 0, "AOE");
    say_if(summary, (payload[0] & layout->changed_mask) != 0, "PC");
    say_if(summary, (payload[0] & layout->special_mask) != 0, "special");
}

static adt_extent_t
dissect_login(const adt_item_t *item, tvbuff_t *payload)
{
    const adt_login_layout_t *layout = &item->revision->login;
    const int size = MIN((int)tvb_captured_length(payload), layout->size);
    const int flags = layout->changed_mask | layout->accept_mask | layout->special_mask;
    proto_tree *tree = item->tree;

    adt_add_bits(tree, hf_changed, payload, 0, layout->changed_mask);
    adt_add_bits(tree, hf_accept, payload, 0, layout->accept_mask);
    adt_add_bits(tree, hf_login_other, payload, 0, (uint8_t)~flags);
    adt_add_bits(tree, hf_special, payload, 0, layout->special_mask);
    if (layout->has_revision) {
        adt_add(tree, hf_major, payload, 1, 1);
        adt_add(tree, hf_minor, payload, 1, 1);
        adt_add(tree, hf_reserved, payload, 2, 1);
    }
    adt_add_bits(tree, hf_aoe, payload, layout->offset_at, layout->aoe_mask);
    adt_add_bits(tree, hf_login_reserved, payload, layout->offset_at,
                 (uint8_t) ~(layout->aoe_mask | layout->offset_mask));
    adt_add_bits(tree, hf_max_ack_offset, payload, layout->offset_at, layout->offset_mask);
    adt_add(tree, hf_max_payload_size, payload, layout->payload_at, 2);
    if (size == layout->size) {
        proto_tree_add_uint(tree, hf_baud_rate, payload, layout->baud_at, 2,
                            tvb_get_ntohs(payload, layout->baud_at) * 100U);
        summarise_login(item, tvb_get_ptr(payload, 0, size), (size_t)size);
    }
    const bool splits_a_field = size == layout->payload_at + 1 || size == layout->baud_at + 1;

    return (adt_extent_t){splits_a_field ? size - 1 : size, layout->size};
}

static adt_extent_t
dissect_logout(const adt_item_t *item, tvbuff_t *payload)
{
    static const adt_layout_t layout[] = {
        {&hf_duration, 0, 2}, {&hf_esr, 2, 1}, {&hf_reason, 2, 1}, {&hf_reserved, 3, 1}, {0},
    };
    const adt_extent_t extent = adt_add_layout(item->tree, layout, payload);

    if (extent.shown >= 3) {
        const uint8_t reason = tvb_get_uint8(payload, 2);

        adt_say(item->summary, ", ", rval_to_str_const(reason & 0x7f, logout_reasons, ""));
        say_if(item->summary, (reason & 0x80) != 0, "ESR");
    }
    if (extent.shown >= 2 && tvb_get_ntohs(payload, 0) != 0) {
        adt_say_number(item->summary, ", for ", tvb_get_ntohs(payload, 0), " s");
    } else {
        say_if(item->summary, extent.shown >= 2, "until the next login");
    }
    return extent;
}

static adt_extent_t
dissect_reset(const adt_item_t *item, tvbuff_t *payload)
{
    static const adt_layout_t layout[] = {{&hf_reset_reserved, 0, 1}, {&hf_por, 0, 1}, {0}};
    const adt_extent_t extent = adt_add_layout(item->tree, layout, payload);

    if (extent.shown > 0) {
        adt_say(item->summary, ", ", (tvb_get_uint8(payload, 0) & 1) ? "power on" : "hard reset");
    }
    return extent;
}

static adt_extent_t
dissect_timeout(const adt_item_t *item, tvbuff_t *payload)
{
    static const adt_layout_t layout[] = {
        {&hf_action, 0, 1},      {&hf_timeout_other, 0, 1},
        {&hf_reserved, 1, 3},    {&hf_current, 4, 2},
        {&hf_maximum, 6, 2},     {&hf_minimum, 8, 2},
        {&hf_resolution, 10, 2}, {0},
    };
    const adt_extent_t extent = adt_add_layout(item->tree, layout, payload);
    wmem_strbuf_t *summary = item->summary;

    if (extent.shown == 0) {
        return extent;
    }
    const uint8_t *bytes = tvb_get_ptr(payload, 0, extent.shown);
    const uint8_t action = bytes[0] >> 6;

    adt_say(summary, ", ", val_to_str_const(action, timeout_actions, ""));
    if (extent.shown >= 6 &&
        (action == ADT_TIMEOUT_REPORT || action == ADT_TIMEOUT_REQUEST_CHANGE)) {
        adt_say_number(summary, " ", adt_get16(bytes + 4), " ms");
    }
    if (extent.shown == ADT_TIMEOUT_SIZE && action == ADT_TIMEOUT_REPORT) {
        adt_say_number(summary, " (", adt_get16(bytes + 8), NULL);
        adt_say_number(summary, " to ", adt_get16(bytes + 6), NULL);
        adt_say_number(summary, " in steps of ", adt_get16(bytes + 10), ")");
    }
    return extent;
}

adt_extent_t
adt_link_service_dissect(adt_item_t *item, tvbuff_t *payload)
{
    const adt_extent_t empty = {0, 0};

    switch (item->tap.iu) {
    case ADT_IU_NAK:
    case ADT_IU_RECOVERY_NAK:
        return dissect_nak(item, payload);
    case ADT_IU_LOGIN:
        return dissect_login(item, payload);
    case ADT_IU_LOGOUT:
        return item->revision->logout_has_payload ? dissect_logout(item, payload) : empty;
    case ADT_IU_RESET:
        return dissect_reset(item, payload);
    case ADT_IU_TIMEOUT:
        return dissect_timeout(item, payload);
    default:
        return empty;
    }
}
