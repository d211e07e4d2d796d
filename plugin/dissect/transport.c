/* The payloads of SCSI encapsulation and Fast Access IUs (ADT-3 8.1, 8.2). What they carry is left
 * to plugin/scsi.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/layers.h"

enum {
    CDB_AT = 4,
    CDB_SIZE = 16,
    PARAMETER_CODE_SIZE = 2,
};

static int hf_lun;
static int hf_reserved;
static int hf_attribute_reserved;
static int hf_attribute;
static int hf_cdb;
static int hf_cdb_length;
static int hf_first_burst;
static int hf_allocation_length;
static int hf_tmf;
static int hf_tag_reserved;
static int hf_tag;
static int hf_response_code;
static int hf_unused_status;
static int hf_sense_length;
static int hf_offset;
static int hf_burst_length;
static int hf_data_length;

/* Of the chosen revision. */
static value_string tmf_names[UINT8_MAX + 2];
static value_string response_names[UINT8_MAX + 2];

static const range_string attributes[] = {
    {0, 0, "SIMPLE"}, {1, 1, "HEAD OF QUEUE"}, {2, 2, "ORDERED"}, {3, 3, "Reserved"},
    {4, 4, "ACA"},    {5, 15, "Reserved"},     {0, 0, NULL},
};

static hf_register_info fields[] = {
    ADT_NUMBER(hf_lun, "LUN", "adt.scsi.lun", FT_UINT16, "Logical unit number"),
    ADT_PLAIN(hf_reserved, "Reserved", "adt.scsi.reserved", FT_BYTES, "Reserved bytes"),
    ADT_FIELD(hf_attribute_reserved, "Reserved", "adt.scsi.task_attribute_reserved", FT_UINT8,
              BASE_HEX, NULL, 0xf0, "The rest of the task attribute's byte"),
    ADT_FIELD(hf_attribute, "Task attribute", "adt.scsi.task_attribute", FT_UINT8,
              BASE_DEC | BASE_RANGE_STRING, RVALS(attributes), 0x0f, "Table 62"),
    ADT_PLAIN(hf_cdb, "CDB", "adt.scsi.cdb", FT_BYTES, "The whole field, with any padding"),
    ADT_NUMBER(hf_cdb_length, "CDB length", "adt.scsi.cdb_length", FT_UINT16,
               "In a SCSI Command - Expanded IU"),
    ADT_NUMBER(hf_first_burst, "First data-in burst length", "adt.scsi.first_burst", FT_UINT32,
               "How much data may come without a Transfer Ready"),
    ADT_NUMBER(hf_allocation_length, "Buffer allocation length", "adt.scsi.allocation_length",
               FT_UINT32, "02-329r2 only: the most data that the command moves"),
    ADT_FIELD(hf_tmf, "Task management function", "adt.scsi.tmf", FT_UINT8, BASE_HEX,
              VALS(tmf_names), 0, "Table 64, or the chosen draft's own"),
    ADT_FIELD(hf_tag_reserved, "Reserved", "adt.scsi.tag_reserved", FT_UINT8, BASE_HEX, NULL, 0xf8,
              "The rest of the tag's byte"),
    ADT_FIELD(hf_tag, "Tag of task to be managed", "adt.scsi.tag", FT_UINT8, BASE_DEC, NULL, 0x07,
              "The exchange ID of the command to abort or query"),
    ADT_FIELD(hf_response_code, "Response code", "adt.scsi.response_code", FT_UINT8, BASE_HEX,
              VALS(response_names), 0, "Table 66, or the chosen draft's own"),
    ADT_FIELD(hf_unused_status, "SCSI status (not valid)", "adt.scsi.unused_status", FT_UINT8,
              BASE_HEX, NULL, 0, "The status byte where it means nothing; else see scsi.status"),
    ADT_NUMBER(hf_sense_length, "Sense length", "adt.scsi.sense_length", FT_UINT16, "In bytes"),
    ADT_NUMBER(hf_offset, "Data offset", "adt.scsi.offset", FT_UINT32,
               "In a Transfer Ready or Data IU"),
    ADT_NUMBER(hf_burst_length, "Burst length", "adt.scsi.burst_length", FT_UINT32,
               "How much data a Transfer Ready asks for"),
    ADT_NUMBER(hf_data_length, "Data length", "adt.scsi.data_length", FT_UINT32,
               "How much data a Data IU says it holds"),
};

void
adt_transport_register(int proto)
{
    proto_register_field_array(proto, fields, G_N_ELEMENTS(fields));
}

void
adt_transport_name_codes(const adt_revision_t *revision)
{
    for (uint32_t code = 0; code <= UINT8_MAX; code++) {
        const adt_tmf_t tmf = adt_tmf_decode(revision, (uint8_t)code);
        const adt_response_t response = adt_response_decode(revision, (uint8_t)code);

        tmf_names[code] = (value_string){code, adt_tmf_name(tmf)};
        response_names[code] = (value_string){code, adt_response_name(response)};
    }
    if (revision->tmf_in_command) {
        tmf_names[0].strptr = "None: a command";
    }
}

static bool
is_sound(const adt_item_t *item)
{
    return item->tap.damage == 0;
}

static void
name_exchange(const adt_item_t *item, adt_iu_t iu, const char *name)
{
    if (item->tap.facts.opens_exchange && !PINFO_FD_VISITED(item->pinfo) && name != NULL) {
        adt_store_name_exchange(item->tap.facts.exchange, iu, name);
    }
}

static void
say_lun(const adt_item_t *item, tvbuff_t *payload)
{
    if (tvb_get_ntohs(payload, 0) != 0) {
        adt_say_number(item->summary, ", LUN ", tvb_get_ntohs(payload, 0), NULL);
    }
}

/* Widens an extent by a last field of `stated` bytes, and returns as much of it as there is. */
static tvbuff_t *
take_tail(tvbuff_t *payload, adt_extent_t *extent, uint32_t stated)
{
    const int start = extent->wanted;
    const int length = (int)MIN(stated, tvb_captured_length(payload) - (unsigned)start);

    extent->shown = start + length;
    extent->wanted = start + (int)MIN(stated, (uint32_t)(INT32_MAX - start));
    return tvb_new_subset_length(payload, start, length);
}

static void
dissect_cdb(const adt_item_t *item, tvbuff_t *payload, tvbuff_t *cdb)
{
    if (is_sound(item)) {
        name_exchange(item, item->tap.iu,
                      adt_scsi_command(&item->scsi, cdb, item->root, tvb_get_ntohs(payload, 0)));
    }
    say_lun(item, payload);
}

static adt_tmf_t
say_function(const adt_item_t *item, tvbuff_t *payload)
{
    const adt_tmf_t tmf = adt_tmf_decode(item->revision, tvb_get_uint8(payload, 2));

    name_exchange(item, ADT_IU_TASK_MANAGEMENT, adt_tmf_name(tmf));
    adt_say(item->summary, ": ", adt_tmf_name(tmf));
    say_lun(item, payload);
    return tmf;
}

static adt_extent_t
dissect_command(const adt_item_t *item, tvbuff_t *payload)
{
    static const adt_layout_t plain[] = {
        {&hf_lun, 0, 2},
        {&hf_attribute_reserved, 2, 1},
        {&hf_attribute, 2, 1},
        {&hf_reserved, 3, 1},
        {&hf_cdb, CDB_AT, CDB_SIZE},
        {&hf_first_burst, 20, 4},
        {0},
    };
    static const adt_layout_t with_tmf[] = {
        {&hf_lun, 0, 2},
        {&hf_tmf, 2, 1},
        {&hf_reserved, 3, 1},
        {&hf_cdb, CDB_AT, CDB_SIZE},
        {&hf_allocation_length, 20, 4},
        {0},
    };
    const bool has_tmf = item->revision->tmf_in_command;
    const adt_extent_t extent = adt_add_layout(item->tree, has_tmf ? with_tmf : plain, payload);

    if (has_tmf && extent.shown >= 3 && tvb_get_uint8(payload, 2) != 0) {
        say_function(item, payload);
    } else if (extent.shown >= CDB_AT + CDB_SIZE) {
        dissect_cdb(item, payload, tvb_new_subset_length(payload, CDB_AT, CDB_SIZE));
    }
    return extent;
}

static adt_extent_t
dissect_expanded_command(const adt_item_t *item, tvbuff_t *payload)
{
    static const adt_layout_t layout[] = {
        {&hf_lun, 0, 2},         {&hf_attribute_reserved, 2, 1},
        {&hf_attribute, 2, 1},   {&hf_reserved, 3, 1},
        {&hf_first_burst, 4, 4}, {&hf_reserved, 8, 2},
        {&hf_cdb_length, 10, 2}, {0},
    };
    adt_extent_t extent = adt_add_layout(item->tree, layout, payload);

    if (extent.shown == extent.wanted) {
        tvbuff_t *cdb = take_tail(payload, &extent, tvb_get_ntohs(payload, 10));

        adt_add(item->tree, hf_cdb, cdb, 0, (int)tvb_captured_length(cdb));
        dissect_cdb(item, payload, cdb);
    }
    return extent;
}

static adt_extent_t
dissect_task_management(const adt_item_t *item, tvbuff_t *payload)
{
    static const adt_layout_t layout[] = {
        {&hf_lun, 0, 2}, {&hf_tmf, 2, 1}, {&hf_tag_reserved, 3, 1}, {&hf_tag, 3, 1}, {0},
    };
    const adt_extent_t extent = adt_add_layout(item->tree, layout, payload);
    const adt_tmf_t tmf = extent.shown >= 3 ? say_function(item, payload) : ADT_TMF_RESERVED;

    if (extent.shown == extent.wanted && (tmf == ADT_TMF_ABORT_TASK || tmf == ADT_TMF_QUERY_TASK)) {
        adt_say_number(item->summary, ", tag ", tvb_get_uint8(payload, 3) & 0x07, NULL);
    }
    return extent;
}

static adt_extent_t
dissect_response(const adt_item_t *item, tvbuff_t *payload)
{
    const int present = (int)tvb_captured_length(payload);
    adt_extent_t extent = {MIN(present, 2), ADT_RESPONSE_HEADER_SIZE};

    if (present == 0) {
        return extent;
    }
    const adt_response_t response = adt_response_decode(item->revision, tvb_get_uint8(payload, 0));
    const bool to_function =
        adt_store_exchange(item->tap.facts.exchange).request_iu == ADT_IU_TASK_MANAGEMENT;
    const bool has_status =
        is_sound(item) && present >= 2 && !to_function &&
        (response == ADT_RESPONSE_COMPLETE || response == ADT_RESPONSE_UNIT_ATTENTION);
    tvbuff_t *sense = present >= ADT_RESPONSE_HEADER_SIZE && is_sound(item)
                          ? take_tail(payload, &extent, tvb_get_ntohs(payload, 2))
                          : tvb_new_subset_length(payload, 0, 0);

    adt_add(item->tree, hf_response_code, payload, 0, 1);
    adt_add(item->tree, hf_unused_status, payload, 1, has_status ? 0 : 1);
    adt_add(item->tree, hf_sense_length, payload, 2, 2);
    adt_say(item->summary, ":", NULL);
    if (response != ADT_RESPONSE_COMPLETE || !has_status) {
        adt_say(item->summary, " ", adt_response_name(response));
        adt_say(item->summary, has_status ? "," : NULL, NULL);
    }
    if (!is_sound(item)) {
        return (adt_extent_t){present >= 4 ? 4 : extent.shown, item->tap.header.payload_size};
    }
    if (!to_function || tvb_captured_length(sense) > 0) {
        adt_scsi_response(&item->scsi, tvb_new_subset_length(payload, 1, has_status ? 1 : 0), sense,
                          item->root);
    }
    return extent;
}

/* Transfer Ready and Data begin alike. */
static adt_extent_t
dissect_transfer(const adt_item_t *item, tvbuff_t *payload, const int *length_field)
{
    const adt_layout_t layout[] = {{&hf_offset, 0, 4}, {length_field, 4, 4}, {0}};
    const adt_extent_t extent = adt_add_layout(item->tree, layout, payload);

    if (extent.shown == extent.wanted) {
        const uint32_t length = tvb_get_ntohl(payload, 4);

        adt_say_number(item->summary, ", ", length, length == 1 ? " byte" : " bytes");
        adt_say_number(item->summary, " at offset ", tvb_get_ntohl(payload, 0), NULL);
    }
    return extent;
}

static adt_extent_t
dissect_data(const adt_item_t *item, tvbuff_t *payload)
{
    adt_extent_t extent = dissect_transfer(item, payload, &hf_data_length);

    if (!is_sound(item)) {
        extent.wanted = item->tap.header.payload_size;
    } else if (extent.shown == extent.wanted) {
        tvbuff_t *data = take_tail(payload, &extent, tvb_get_ntohl(payload, 4));

        adt_scsi_data(&item->scsi, data, item->root, tvb_get_ntohl(payload, 0));
    }
    return extent;
}

static adt_extent_t
dissect_vhf(const adt_item_t *item, tvbuff_t *payload, bool mask)
{
    if (!is_sound(item)) {
        return (adt_extent_t){0, ADT_VHF_SIZE};
    }
    adt_scsi_vhf(&item->scsi, payload, item->root, mask);
    return (adt_extent_t){MIN((int)tvb_captured_length(payload), ADT_VHF_SIZE), ADT_VHF_SIZE};
}

static adt_extent_t
dissect_parameter(const adt_item_t *item, tvbuff_t *payload, bool mask)
{
    const int wanted = MAX(item->tap.header.payload_size, PARAMETER_CODE_SIZE);

    if (!is_sound(item)) {
        return (adt_extent_t){0, wanted};
    }
    adt_scsi_parameter(&item->scsi, payload, item->root, mask);
    return (adt_extent_t){(int)tvb_captured_length(payload), wanted};
}

adt_extent_t
adt_transport_dissect(const adt_item_t *item, tvbuff_t *payload)
{
    const adt_iu_t iu = item->tap.iu;

    switch (iu) {
    case ADT_IU_COMMAND:
        return dissect_command(item, payload);
    case ADT_IU_COMMAND_EXPANDED:
        return dissect_expanded_command(item, payload);
    case ADT_IU_TASK_MANAGEMENT:
        return dissect_task_management(item, payload);
    case ADT_IU_RESPONSE:
        return dissect_response(item, payload);
    case ADT_IU_TRANSFER_READY:
        return dissect_transfer(item, payload, &hf_burst_length);
    case ADT_IU_DATA:
        return dissect_data(item, payload);
    case ADT_IU_VHF_DATA:
    case ADT_IU_AER:
    case ADT_IU_AER_CONTROL:
        return dissect_vhf(item, payload, iu == ADT_IU_AER_CONTROL);
    case ADT_IU_AER_EXPANDED:
    case ADT_IU_AER_EXPANDED_CONTROL:
        return dissect_parameter(item, payload, iu == ADT_IU_AER_EXPANDED_CONTROL);
    default:
        return (adt_extent_t){0, 0};
    }
}
