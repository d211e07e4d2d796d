/* INQUIRY: standard data and the vital product data pages.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "scsi/tables.h"

const value_string adc_protocols[] = {
    {0x0, "Fibre Channel"},
    {0x1, "Parallel SCSI"},
    {0x2, "SSA"},
    {0x3, "IEEE 1394"},
    {0x4, "SRP"},
    {0x5, "iSCSI"},
    {0x6, "SAS"},
    {0x7, "ADT"},
    {0x8, "ATA"},
    {0x9, "UAS"},
    {0xa, "SCSI over PCI Express"},
    {0xb, "PCI Express"},
    {0xf, "None"},
    {0, NULL},
};

/* Wireshark names the pages from B0h on as a disk's. */
static const value_string pages[] = {
    {0x00, "Supported VPD Pages"},
    {0x80, "Unit Serial Number"},
    {0x83, "Device Identification"},
    {0x85, "Management Network Addresses"},
    {0x86, "Extended INQUIRY Data"},
    {0x87, "Mode Page Policy"},
    {0x88, "SCSI Ports"},
    {0x90, "Protocol Specific Logical Unit Information"},
    {0xb0, "Sequential-Access Device Capabilities"},
    {0xb1, "Manufacturer-Assigned Serial Number"},
    {0xb2, "TapeAlert Supported Flags"},
    {0xb3, "Automation Device Serial Number"},
    {0xb4, "Data Transfer Device Element Address"},
    {0xb5, "Logical Block Protection"},
    {0, NULL},
};

static const value_string designator_types[] = {
    {0, "Vendor specific"},
    {1, "T10 vendor ID"},
    {2, "EUI-64"},
    {3, "NAA"},
    {4, "Relative target port"},
    {5, "Target port group"},
    {6, "Logical unit group"},
    {7, "MD5 logical unit identifier"},
    {8, "SCSI name string"},
    {9, "Protocol specific port identifier"},
    {10, "UUID"},
    {0, NULL},
};

/* Those that Wireshark lacks. */
static const value_string versions[] = {
    {0x0640, "ADC-4 (no version claimed)"},
    {0x0a60, "ADT-3 (no version claimed)"},
    {0, NULL},
};

/* Remembers what kind of logical unit has answered. */
static void
learn(adc_frame_t *frame, const adc_view_t *data)
{
    const uint64_t qualifier = adc_view_number(data, 0, 1) >> 5U;
    const uint64_t type = adc_view_number(data, 0, 1) & 0x1fU;
    const adc_device_t device = type == 0x01   ? ADC_TAPE
                                : type == 0x08 ? ADC_CHANGER
                                : type == 0x12 ? ADC_ADC
                                               : ADC_OTHER;
    /* Other qualifiers, and type 1Fh, say that no unit is there. */
    const bool present = data->length > 0 && qualifier <= 1 && type != 0x1f;

    if (present && frame->context->first_pass && !frame->repeat) {
        wmem_map_insert(adc_link(frame->context)->devices,
                        adc_unit_key(frame->context, frame->task->lun), GUINT_TO_POINTER(device));
    }
}

/* clang-format off */

/* The list is padded with zeroes. */
static const adc_layout_t version_descriptor = {
    BY(SELF, 0, 2, 0xffff),
    CASES(WHEN(0, LAYOUT(.length = 2)),
          OTHERWISE(LAYOUT(.length = 2,
                           ROWS(HEX(0, 2, "scsi.inquiry.version_desc", .names = versions)))))};

static const adc_layout_t standard = {
    SIZED(4, 1, 5), .observe = learn,
    ROWS(BITS(0, 0xe0, "scsi.inquiry.qualifier"),
         BITS(0, 0x1f, "scsi.inquiry.devtype", .say = ""),
         FLAG(1, 0x80, "scsi.inquiry.removable"),
         HEX(2, 1, "scsi.inquiry.version"),
         FLAG(3, 0x20, "scsi.inquiry.normaca"),
         FLAG(3, 0x10, "scsi.inquiry.hisup"),
         BITS(3, 0x0f, "scsi.inquiry.rdf"),
         NUM(4, 1, "scsi.inquiry.add_len"),
         FLAG(5, 0x80, "scsi.inquiry.sccs"),
         FLAG(5, 0x40, "scsi.inquiry.acc"),
         BITS(5, 0x30, "scsi.inquiry.tpgs"),
         FLAG(5, 0x08, "scsi.inquiry.tpc"),
         FLAG(5, 0x01, "scsi.inquiry.protect"),
         FLAG(6, 0x40, "scsi.inquiry.encserv"),
         FLAG(6, 0x10, "scsi.inquiry.multip"),
         FLAG(6, 0x08, "scsi.inquiry.mchngr"),
         FLAG(7, 0x02, "scsi.inquiry.cmdque"),
         STR(8, 8, "scsi.inquiry.vendor_id", .say = ""),
         STR(16, 16, "scsi.inquiry.product_id", .say = ""),
         STR(32, 4, "scsi.inquiry.product_rev", .say = ""),
         RAW(36, 20, "scsi.inquiry.vendor_specific"),
         LIST(58, 16, &version_descriptor),
         RAW(96, REST, "scsi.inquiry.vendor_specific"))};

static const adc_layout_t binary_identifier = {
    BY(PARENT, 1, 1, 0x0f),
    CASES(WHEN(4, INLINE(NUM(2, 2, "adc.relative_port", "Relative target port", .say = ""))),
          OTHERWISE(INLINE(RAW(0, REST, "scsi.inquiry.evpd.devid.identifier_bytes"))))};

static const adc_layout_t identifier = {
    BY(PARENT, 0, 1, 0x0f),
    CASES(BETWEEN(2, 3, INLINE(STR(0, REST, "scsi.inquiry.evpd.devid.identifier_str", .say = ""))),
          OTHERWISE(&binary_identifier))};

const adc_layout_t adc_designator = {
    .title = "Designator", SIZED(3, 1, 4),
    ROWS(BITS(0, 0xf0, "adc.designator.protocol", "Protocol identifier", .names = adc_protocols),
         BITS(0, 0x0f, "scsi.inquiry.evpd.devid.code_set"),
         FLAG(1, 0x80, "adc.designator.piv", "Protocol identifier valid (PIV)"),
         BITS(1, 0x30, "scsi.inquiry.evpd.devid.association"),
         BITS(1, 0x0f, "scsi.inquiry.evpd.devid.identifier_type", .names = designator_types,
              .say = ""),
         NUM(3, 1, "scsi.inquiry.evpd.devid.identifier_length"),
         PART(4, REST, &identifier))};

static const adc_layout_t other_page = {ROWS(RAW(0, REST, "adc.vpd.data", "Page data"))};

static const adc_layout_t supported_flags = {ROWS(
    BIT_SET(0, 8, "adc.tapealert.supported", "Supported flag", .ranges = adc_tapealert_flags))};

static const adc_layout_t drive_page = {
    BY(PARENT, 1, 1, 0xff),
    CASES(WHEN(0xb1, INLINE(STR(0, REST, "adc.vpd.manufacturer_serial",
                                "Manufacturer-assigned serial number", .say = ""))),
          WHEN(0xb2, LAYOUT(BY(PARENT, 0, 1, 0x1f),
                            CASES(WHEN(0x01, &supported_flags),
                                  OTHERWISE(LAYOUT(.unconfirmed = true,
                                                   ROWS(PART(0, REST, &supported_flags))))))),
          WHEN(0xb3, INLINE(STR(0, REST, "adc.vpd.automation_serial",
                                "Automation device serial number", .say = ""))),
          WHEN(0xb4, INLINE(NUM(0, 4, "adc.vpd.element_address",
                                "Data transfer device element address", .say = ""))),
          OTHERWISE(&other_page))};

static const adc_layout_t supported_page = {
    .length = 1, ROWS(HEX(0, 1, "scsi.inquiry.evpd.supported_page", .names = pages))};

static const adc_layout_t page_body = {
    BY(PARENT, 1, 1, 0xff),
    CASES(WHEN(0x00, INLINE(LIST(0, REST, &supported_page))),
          WHEN(0x80, INLINE(STR(0, REST, "scsi.inquiry.evpd.product_serial_number", .say = ""))),
          WHEN(0x83, INLINE(LIST(0, REST, &adc_designator))),
          OTHERWISE(LAYOUT(BY(PARENT, 0, 1, 0x1f),
                           CASES(WHEN(0x01, &drive_page), WHEN(0x12, &drive_page),
                                 OTHERWISE(&other_page)))))};

static const adc_layout_t vpd = {
    SIZED(2, 2, 4), .observe = learn,
    ROWS(BITS(0, 0xe0, "scsi.inquiry.qualifier"),
         BITS(0, 0x1f, "scsi.inquiry.devtype"),
         HEX(1, 1, "scsi.inquiry.evpd.pagecode", .names = pages, .say = ""),
         NUM(2, 2, "scsi.inquiry.evpd.pagelength"),
         PART(4, REST, &page_body))};

static const adc_layout_t cdb = {ROWS(
    FLAG(1, 0x01, "adc.inquiry.evpd", "Vital product data (EVPD)"),
    PART(2, 1, LAYOUT(BY(CDB, 1, 1, 0x01),
                      CASES(WHEN(1, INLINE(HEX(0, 1, "scsi.inquiry.evpd.pagecode", .names = pages,
                                               .say = "")))))))};

/* With the obsolete CMDDT bit, the data is neither. */
static const adc_layout_t data = {BY(CDB, 1, 1, 0x03), CASES(WHEN(0, &standard), WHEN(1, &vpd))};

const adc_command_t adc_inquiry_commands[] = {
    COMMAND(0x12, ADC_ANY, "INQUIRY", &cdb, DATA_IN(3, 2), &data),
    NO_MORE_COMMANDS,
};

/* clang-format on */
