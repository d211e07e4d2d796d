/* MODE SENSE and MODE SELECT, with page 0Eh of ADC and page 1Dh of SMC.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "scsi/tables.h"

static const value_string drive_pages[] = {
    {0x01, "Read-Write Error Recovery"},
    {0x02, "Disconnect-Reconnect"},
    {0x0a, "Control"},
    {0x0e, "ADC Device Server Configuration"},
    {0x0f, "Data Compression"},
    {0x10, "Device Configuration"},
    {0x11, "Medium Partition"},
    {0x18, "Protocol Specific Logical Unit"},
    {0x19, "Protocol Specific Port"},
    {0x1a, "Power Condition"},
    {0x1c, "Informational Exceptions Control"},
    {0x1d, "Medium Configuration"},
    {0x3f, "All Pages"},
    {0, NULL},
};

static const value_string changer_pages[] = {
    {0x0a, "Control"},
    {0x1c, "Informational Exceptions Control"},
    {0x1d, "Element Address Assignment"},
    {0x1e, "Transport Geometry Parameters"},
    {0x1f, "Device Capabilities"},
    {0x3f, "All Pages"},
    {0, NULL},
};

/* clang-format off */

static const adc_layout_t element_addresses = {ROWS(
    NUM(2, 2, "scsi.mode.smc.first_medium_transport_element_address"),
    NUM(4, 2, "scsi.mode.smc.number_of_medium_transport_elements"),
    NUM(6, 2, "scsi.mode.smc.first_storage_element_address"),
    NUM(8, 2, "scsi.mode.smc.number_of_storage_elements", .say = "slots"),
    NUM(10, 2, "scsi.mode.smc.first_import_export_element_address"),
    NUM(12, 2, "scsi.mode.smc.number_of_import_export_elements"),
    NUM(14, 2, "scsi.mode.smc.first_data_transfer_element_address"),
    NUM(16, 2, "scsi.mode.smc.number_of_data_transfer_elements", .say = "drives"))};

/* Page 0Eh. */

static const adc_layout_t target_device = {
    .title = "Target Device", .unconfirmed = true,
    ROWS(BITS(4, 0x03, "adc.config.mtdn", "Modify target device name (MTDN)"),
         LIST(8, REST, &adc_designator))};

static const adc_layout_t fc_port = {ROWS(
    FLAG(0, 0x80, "adc.config.fc.p2p", "Point to point (P2P)"),
    FLAG(0, 0x40, "adc.config.fc.toplock", "Topology lock"),
    FLAG(0, 0x20, "adc.config.fc.rha", "Require hard address (RHA)"),
    FLAG(0, 0x10, "adc.config.fc.liv", "Loop ID valid (LIV)"),
    BITS(0, 0x0c, "adc.config.fc.mpn", "Modify port name (MPN)"),
    FLAG(1, 0x08, "adc.config.fc.spdlock", "Speed lock"),
    BITS(1, 0x07, "adc.config.fc.speed", "Speed", .names = adc_fc_speeds),
    NUM(3, 1, "adc.config.fc.loop_id", "Loop ID"),
    HEX(4, 8, "adc.config.fc.port_name", "Port name"))};

static const adc_layout_t parallel_port = {ROWS(
    BITS(0, 0x18, "adc.config.scsi.bmq", "Bus mode qualifier (BMQ)"),
    BITS(0, 0x06, "adc.config.scsi.bus_mode", "Bus mode"),
    NUM(2, 1, "adc.config.scsi.period", "Minimum transfer period factor"),
    NUM(3, 1, "adc.config.scsi.address", "SCSI address"))};

static const adc_layout_t sas_port = {ROWS(
    BITS(0, 0x0c, "adc.config.sas.mpi", "Modify port identifier (MPI)"),
    HEX(4, 8, "adc.config.sas.port_id", "Port identifier"))};

static const adc_layout_t port = {
    .title = "Primary port", SIZED(2, 2, 4),
    ROWS(NUM(0, 1, "adc.config.port", "Relative target port", .say = ""),
         NUM(1, 1, "adc.config.protocol", "Protocol identifier", .names = adc_protocols, .say = ""),
         FLAG(4, 0x01, "adc.config.pe", "Port enable (PE)"),
         PART(4, REST, LAYOUT(BY(PARENT, 1, 1, 0xff),
                              CASES(WHEN(0, &fc_port), WHEN(1, &parallel_port),
                                    WHEN(6, &sas_port)))))};

static const adc_layout_t tape_unit = {ROWS(
    BITS(6, 0xc0, "adc.config.rmc.mlud", "Modify logical unit descriptor (MLUD)"),
    FLAG(6, 0x02, "adc.config.rmc.offline", "Offline"),
    FLAG(7, 0x20, "adc.config.rmc.auh", "Automatic unload hold (AUH)"),
    FLAG(7, 0x10, "adc.config.rmc.suho", "SCSI unload hold override (SUHO)"),
    FLAG(7, 0x08, "adc.config.rmc.amo", "Autoload mode override (AMO)"),
    BITS(7, 0x07, "adc.config.rmc.autoload", "Autoload mode"),
    FLAG(8, 0x80, "adc.config.rmc.mue", "Microcode update enable (MUE)"),
    FLAG(8, 0x40, "adc.config.rmc.mup", "Microcode update protect (MUP)"),
    FLAG(8, 0x10, "adc.config.rmc.mandroff", "Manual disaster recovery off (MANDROFF)"),
    FLAG(8, 0x08, "adc.config.rmc.cp", "Clean protect (CP)"),
    FLAG(8, 0x04, "adc.config.rmc.drmode", "Disaster recovery mode (DRMODE)"),
    FLAG(8, 0x01, "adc.config.rmc.wp", "Write protect (WP)"),
    HEX(9, 1, "adc.config.rmc.density", "Current density"),
    LIST(16, REST, &adc_designator))};

static const adc_layout_t changer_unit = {ROWS(
    FLAG(6, 0x02, "adc.config.smc.cache", "Cache"),
    HEX(8, 2, "adc.config.smc.remote_lun", "LUN of the library's changer"))};

static const adc_layout_t unit = {
    .title = "Logical unit", SIZED(2, 2, 4),
    ROWS(NUM(0, 1, "adc.config.index", "Logical unit index", .say = ""),
         HEX(1, 1, "adc.config.device_type", "Device type", .names_of = "scsi.inquiry.devtype",
             .say = ""),
         HEX(4, 2, "adc.config.lun", "LUN on the primary ports"),
         FLAG(6, 0x01, "adc.config.enable", "Enable"),
         PART(0, REST, LAYOUT(BY(SELF, 1, 1, 0xff),
                              CASES(WHEN(0x01, &tape_unit), WHEN(0x08, &changer_unit)))))};

static const adc_layout_t serial_number = {
    .title = "Target Device Serial Number", .unconfirmed = true,
    ROWS(BITS(4, 0x03, "adc.config.mpsn", "Modify product serial number (MPSN)"),
         STR(8, REST, "adc.config.serial", "Product serial number"))};

/* By the SPF bit, the page and the subpage. */
static const adc_layout_t drive_page = {
    BY(SELF, 0, 2, 0x7fff),
    CASES(WHEN(0x4e01, &target_device),
          WHEN(0x4e02, LAYOUT(.title = "DT Device Primary Port", .unconfirmed = true,
                              ROWS(LIST(4, REST, &port)))),
          WHEN(0x4e03, LAYOUT(.title = "Logical Unit", .unconfirmed = true,
                              ROWS(LIST(4, REST, &unit)))),
          WHEN(0x4e04, &serial_number))};

static const adc_layout_t changer_page = {
    BY(SELF, 0, 1, 0x7f), CASES(WHEN(0x1d, &element_addresses))};

static const adc_layout_t page_body = {
    BY_DEVICE, CASES(WHEN_DRIVE(&drive_page), WHEN(ADC_CHANGER, &changer_page))};

static const adc_layout_t page_code = {
    BY_DEVICE,
    CASES(WHEN_DRIVE(INLINE(BITS(0, 0x3f, "scsi.mode.ssc.pagecode", .names = drive_pages,
                                 .say = ""))),
          WHEN(ADC_CHANGER,
               INLINE(BITS(0, 0x3f, "scsi.mode.smc.pagecode", .names = changer_pages, .say = ""))),
          OTHERWISE(INLINE(BITS(0, 0x3f, "scsi.mode.spc.pagecode", .say = ""))))};

static const adc_layout_t page_start = {ROWS(
    FLAG(0, 0x80, "scsi.spc.modepage.ps"),
    FLAG(0, 0x40, "scsi.spc.modepage.spf"),
    PART(0, 1, &page_code))};

static const adc_layout_t short_page = {
    .title = "Mode page", SIZED(1, 1, 2),
    ROWS(PART(0, 1, &page_start),
         NUM(1, 1, "scsi.spc.modepage.plen"),
         RAW(2, REST, "adc.mode.data", "Page data"),
         PART(0, REST, &page_body))};

static const adc_layout_t subpage = {
    .title = "Mode page", SIZED(2, 2, 4),
    ROWS(PART(0, 1, &page_start),
         HEX(1, 1, "scsi.mode.spc.subpagecode"),
         NUM(2, 2, "scsi.spc.modepage.plen"),
         RAW(4, REST, "adc.mode.data", "Page data"),
         PART(0, REST, &page_body))};

static const adc_layout_t page = {
    BY(SELF, 0, 1, 0x40), CASES(WHEN(0, &short_page), OTHERWISE(&subpage))};

static const adc_layout_t block_descriptor = {
    .title = "Block descriptor", .length = 8,
    ROWS(HEX(0, 1, "scsi.blockdescs.density_code"),
         NUM(1, 3, "scsi.blockdescs.no_of_blocks"),
         NUM(5, 3, "scsi.blockdescs.block_length"))};

/* In MODE SELECT the mode data length is reserved, so these do not give a size. */
static const adc_layout_t list_6 = {ROWS(
    NUM(0, 1, "scsi.cdb.mode.mode_data_length"),
    HEX(1, 1, "scsi.cdb.mode.medium_type"),
    HEX(2, 1, "scsi.cdb.mode.device_specific_parameter"),
    NUM(3, 1, "scsi.cdb.mode.block_descriptor_length"),
    LIST(4, REST, &block_descriptor, .size_from = {3, 1}),
    LIST(NEXT, REST, &page, .say = ""))};

static const adc_layout_t list_10 = {ROWS(
    NUM(0, 2, "scsi.cdb.mode.mode_data_length"),
    HEX(2, 1, "scsi.cdb.mode.medium_type"),
    HEX(3, 1, "scsi.cdb.mode.device_specific_parameter"),
    NUM(6, 2, "scsi.cdb.mode.block_descriptor_length"),
    LIST(8, REST, &block_descriptor, .size_from = {6, 2}),
    LIST(NEXT, REST, &page, .say = ""))};

static const adc_layout_t sensed_6 = {SIZED(0, 1, 1), ROWS(PART(0, REST, &list_6))};
static const adc_layout_t sensed_10 = {SIZED(0, 2, 2), ROWS(PART(0, REST, &list_10))};

static const adc_layout_t sense_cdb = {ROWS(
    FLAG(1, 0x08, "adc.mode.dbd", "Disable block descriptors (DBD)"),
    BITS(2, 0xc0, "scsi.mode.pc"),
    PART(2, 1, &page_code),
    HEX(3, 1, "scsi.mode.spc.subpagecode"))};

static const adc_layout_t select_cdb = {ROWS(
    FLAG(1, 0x10, "adc.mode.pf", "Page format (PF)"),
    FLAG(1, 0x01, "adc.mode.sp", "Save pages (SP)", .say = "save"))};

const adc_command_t adc_mode_commands[] = {
    COMMAND(0x15, ADC_ANY, "MODE SELECT(6)", &select_cdb, DATA_OUT(4, 1), &list_6),
    COMMAND(0x1a, ADC_ANY, "MODE SENSE(6)", &sense_cdb, DATA_IN(4, 1), &sensed_6),
    COMMAND(0x55, ADC_ANY, "MODE SELECT(10)", &select_cdb, DATA_OUT(7, 2), &list_10),
    COMMAND(0x5a, ADC_ANY, "MODE SENSE(10)", &sense_cdb, DATA_IN(7, 2), &sensed_10),
    NO_MORE_COMMANDS,
};

/* clang-format on */
