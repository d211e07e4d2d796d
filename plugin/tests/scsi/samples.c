/* One command for each decoder. The bytes were made from the layouts, with a different value in
 * each field.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "samples.h"

#define ZEROES_16 "00000000000000000000000000000000"
#define BLANKS_16 "'                '"

/* clang-format off */

const sample_t samples[] = {
    {.cdb = "00 00 00 00 00 04",
     {"adc.command", "TEST UNIT READY", "scsi.spc.opcode", "0x00", "scsi.cdb.control", "0x04"}},
    {.cdb = "03 01 00 00 fc", {"adc.sense.desc", "1", "adc.allocation_length", "252"},
     "70 00 06 00000000 0a 00000000 2900 00 000000",
     {"scsi.sns.key", "0x06", "scsi.sns.ascascq", "0x2900", RIG_INFO, "Unit Attention, Power On"}},

    /* INQUIRY. The qualifier says that there is no unit, so that no device type is learnt. */
    {.cdb = "12 01 ff 01 00", {RIG_INFO, "INQUIRY, EVPD Page Code 0xff"}},
    {.cdb = "12 00 00 01 00", {"adc.command", "INQUIRY", "adc.allocation_length", "256"},
     "72 80 07 12 39 00 10 02 'EXAMPLE MODEL 7         0A1B'" ZEROES_16 "00000000 0000 0640 0a60",
     {"scsi.inquiry.devtype", "0x12", "scsi.inquiry.vendor_id", "EXAMPLE ",
      "scsi.inquiry.product_rev", "0A1B", "scsi.inquiry.version_desc", "0x0640,0x0a60",
      RIG_INFO, "EXAMPLE, MODEL 7, 0A1B"}},
    {.cdb = "12 01 00 00 ff", {"scsi.inquiry.evpd.pagecode", "0x00"}, "61 00 0003 00 80 b1",
     {"scsi.inquiry.evpd.supported_page", "0x00,0x80,0xb1"}},
    {.cdb = "12 01 80 00 ff", {RIG_INFO, "Unit Serial Number"}, "61 80 0006 'SN%s%n'",
     {"scsi.inquiry.evpd.product_serial_number", "SN%s%n", RIG_INFO, "SN%s%n"}},
    {.cdb = "12 01 83 00 ff", {NULL},
     "61 83 001c  02 01 00 04 'UNIT'  71 94 00 04 00000003  01 03 00 08 5000000000000007",
     {"scsi.inquiry.evpd.devid.identifier_str", "UNIT", "adc.designator.protocol", "0,7,0",
      "adc.relative_port", "3", "scsi.inquiry.evpd.devid.identifier_bytes", "5000000000000007"}},
    {.cdb = "12 01 b1 00 ff", {NULL}, "72 b1 0002 'M1'", {"adc.vpd.manufacturer_serial", "M1"}},
    {.cdb = "12 01 b2 00 ff", {NULL}, "61 b2 0008 4000000000000002",
     {"adc.tapealert.supported", "2,63", "adc.tapealert.flag", "", "adc.unconfirmed", ""}},
    {.cdb = "12 01 b2 00 ff", {NULL}, "72 b2 0008 4000000000000002",
     {"adc.tapealert.supported", "2,63", "adc.unconfirmed", "4000000000000002"}},
    {.cdb = "12 01 b3 00 ff", {NULL}, "61 b3 0002 'L2'", {"adc.vpd.automation_serial", "L2"}},
    {.cdb = "12 01 b4 00 ff", {NULL}, "61 b4 0004 00000101", {"adc.vpd.element_address", "257"}},
    {.cdb = "12 01 b1 00 ff", {NULL}, "60 b1 0002 1c20",
     {"adc.vpd.manufacturer_serial", "", "adc.vpd.data", "1c20"}},

    {.cdb = "a0 00 02 000000 00000100", {"scsi.spc.select_report", "0x02"},
     "00000010 00000000 0000000000000000 0002000000000000", {"scsi.lun", "0x0000,0x0002"}},

    /* Log pages. */
    {.cdb = "4d 00 40 00 00 0000 0100", {"scsi.log.pc", "1"}, "00 00 0003 00 11 12",
     {"adc.log.supported_page", "0x00,0x11,0x12"}},
    {.cdb = "4d 00 40 ff 00 0000 0100", {"adc.log.subpage", "0xff"}, "40 ff 0004 1100 1402",
     {"adc.log.supported_subpage", "0x1100,0x1402"}},
    {.cdb = "4d 00 51 00 00 0001 0100",
     {"scsi.log.pagecode", "0x11", "adc.log.parameter_pointer", "0x0001",
      RIG_INFO, "LOG SENSE, DT Device Status"},
     "11 00 0098  0000 43 04 01170000  0001 43 02 0064  0002 43 08 0080000000010000"
     "0003 43 0c 010000000001077401000000  0004 43 08 0117000001000000"
     "0101 43 18 ab010203 0000007e 2000000000000001 2000000000000002"
     "0102 43 0c b3010203 5000000000000001  0103 43 04 04000905  0200 43 01 01"
     "0201 43 15 1b00000007 000a02000000000100000000 0002 0600  0301 43 06 010000000304"
     "8000 43 02 'AB'",
     {"scsi.log.parameter_code",
      "0x0000,0x0001,0x0002,0x0003,0x0004,0x0101,0x0102,0x0103,0x0200,0x0201,0x0301,0x8000",
      RIG_INFO, "DT Device Status, mounted"}},
    {.cdb = "4d 00 52 00 00 0000 0100", {NULL}, "12 00 000c 0000 43 08 8000100000000001",
     {"adc.tapealert.flag", "1,20,64", RIG_INFO, "Read warning, Cleaning required, Reserved"}},
    {.cdb = "4d 00 52 00 00 0000 0100", {NULL}, "12 00 000c 0000 43 08 0000000000000000",
     {"adc.tapealert.flag", "", RIG_INFO, "no flag set"}},
    {.cdb = "4d 00 53 00 00 0000 0100", {NULL}, "13 00 0006 0000 43 02 05 0d",
     {"adc.recovery.procedure", "0x05,0x0d", RIG_INFO, "Power-cycle the drive"}},
    {.cdb = "4d 00 54 00 00 0000 0100", {NULL},
     "14 00 0023 0000 03 01 07  0004 03 08 0000000100000000  0041 01 02 'S3'"
     "1000 03 08 0000 5a 58 00000009",
     {"adc.stats.loads", "7", "adc.stats.metres", "4294967296", "adc.stats.serial", "S3",
      "adc.stats.medium.density", "0x5a", "adc.stats.medium.motion_hours", "9"}},
    {.cdb = "4d 00 54 00 00 0000 000a", {NULL}, "14 00 0008 0000 03 04 0001",
     {"adc.stats.loads", "", "adc.data.truncated", "1", "adc.data.problem", ""}},
    {.cdb = "4d 00 55 00 00 0000 0100", {NULL}, "15 00 000c 0001 03 08 05 14 02 00 'Dump'",
     {"adc.service_buffer.id", "0x05", "adc.service_buffer.tu", "1", "adc.service_buffer.nmm", "1",
      "adc.service_buffer.title", "Dump", "adc.unconfirmed", "14"}},
    {.cdb = "4d 00 56 00 00 0000 0100", {NULL},
     "16 00 0048 0000 03 44 0000 5a 58 00000011 00 83 1100 00000007 'R1R2' 00000005 08 01 0000"
     "'MEDIUM 5        '" BLANKS_16 "02 00 000000000102",
     {"adc.diagnostic.sense_key", "3", "adc.diagnostic.ascascq", "0x1100", "scsi.sns.key", "",
      "adc.diagnostic.revision", "R1R2", "adc.timestamp", "258"}},
    {.changer = true, .cdb = "4d 00 54 00 00 0000 0100", {RIG_INFO, "Media Changer Statistics"},
     "14 00 0005 0000 03 01 07", {"adc.stats.loads", "", "scsi.log.param_data", "07"}},
    {.out = true, .cdb = "4c 02 40 00 000000 0012",
     {"scsi.log.pcr", "1", "adc.parameter_list_length", "18"},
     "14 00 0005 0000 03 01 07  0d 00 0005 0001 03 01 2d",
     {"scsi.log.pagecode", "0x14,0x0d", "adc.stats.loads", "7"}},

    /* Mode pages. */
    {.changer = true, .cdb = "1a 08 1d 00 ff",
     {"adc.mode.dbd", "1", "scsi.mode.smc.pagecode", "0x1d"},
     "17 00 00 00  9d 12 0001 0002 1000 0018 0010 0003 0100 0004 0000",
     {"scsi.mode.smc.first_medium_transport_element_address", "1",
      "scsi.mode.smc.number_of_medium_transport_elements", "2",
      "scsi.mode.smc.first_storage_element_address", "4096",
      "scsi.mode.smc.number_of_storage_elements", "24",
      "scsi.mode.smc.first_import_export_element_address", "16",
      "scsi.mode.smc.number_of_import_export_elements", "3",
      "scsi.mode.smc.first_data_transfer_element_address", "256",
      "scsi.mode.smc.number_of_data_transfer_elements", "4"}},
    {.cdb = "1a 00 1d 00 ff", {RIG_INFO, "Medium Configuration"},
     "11 00 10 08  5a 000000 00 010000  1d 04 01020304",
     {"scsi.blockdescs.density_code", "0x5a", "scsi.blockdescs.block_length", "65536",
      "adc.mode.data", "01020304", "scsi.mode.smc.first_medium_transport_element_address", ""}},
    {.cdb = "5a 08 0e ff 000000 0100", {"scsi.mode.spc.subpagecode", "0xff"},
     "0074 00 00 0000 0000  4e 01 000c 02 000000 02 01 00 04 'NAME'"
     "4e 02 0028 01 00 000c 81 0a 00 11 2000000000000001  02 06 000c 04 000000 5000000000000002"
     "03 01 0004 05 00 09 06"
     "4e 03 0024 00 01 000c 0000 03 21 80 5a 000000000000  01 08 0008 0001 03 00 0005 0000"
     "02 12 0004 0002 00 00  4e 04 0006 01 000000 'S4'",
     {"adc.config.mtdn", "2", "scsi.inquiry.evpd.devid.identifier_str", "NAME",
      "adc.config.pe", "1,0,1", "adc.config.fc.speed", "2", "adc.config.sas.mpi", "1",
      "adc.config.scsi.address", "6", "adc.config.lun", "0x0000,0x0001,0x0002",
      "adc.config.enable", "1,1,0", "adc.config.rmc.offline", "1", "adc.config.rmc.mue", "1",
      "adc.config.smc.remote_lun", "0x0005", "adc.config.serial", "S4"}},
    {.out = true, .cdb = "55 11 0000000000 0014", {"adc.mode.pf", "1", "adc.mode.sp", "1"},
     "0000 00 00 0000 0000  4e 03 0008 02 12 0004 0002 01 00",
     {"adc.config.enable", "1", "adc.unconfirmed", "4e0300080212000400020100",
      RIG_INFO, "unconfirmed"}},
    {.out = true, .cdb = "15 10 0000 08", {"adc.command", "MODE SELECT(6)"},
     "00 00 10 00  0f 02 c0 80", {"scsi.mode.ssc.pagecode", "0x0f", "adc.mode.data", "c080"}},

    /* Attributes. */
    {.cdb = "8c 00 0000 00 01 00 02 0400 00000100 01",
     {"adc.attribute.volume", "1", "adc.attribute.partition", "2", "adc.attribute.first", "0x0400",
      "adc.attribute.cache", "1", "adc.allocation_length", "256"},
     "00000023  0003 80 0008 0000000000000011  0401 81 0003 'C77'  080c 00 0009 010203040506070809",
     {"adc.attribute.id", "0x0003,0x0401,0x080c", "adc.attribute.read_only", "1,1,0",
      "adc.attribute.number", "17", "adc.attribute.text", "C77",
      "adc.attribute.bytes", "010203040506070809"}},
    {.cdb = "8c 01 0000 00 00 00 00 0000 00000100", {RIG_INFO, "attribute list"},
     "00000004 0000 0806", {"adc.attribute.id", "0x0000,0x0806"}},
    {.cdb = "8c 03 0000 00 00 00 00 0000 00000100", {NULL}, "0002 00 02",
     {"adc.attribute.count", "2"}},
    {.out = true, .cdb = "8d 01 0000 00 00 00 00 0000 0000000f", {"adc.attribute.wtc", "1"},
     "0000000b 0806 01 0006 'TEST01'", {"adc.attribute.text", "TEST01"}},

    /* Buffers, diagnostics and time. */
    {.out = true, .cdb = "3b 0e 02 010000 000004",
     {"adc.write_buffer.mode", "14", "scsi.spc.sb.bufid", "2", "scsi.spc.wb.bufoff", "0x010000"},
     "01020304", {"adc.data", "01020304"}},
    {.cdb = "3c 03 01 000000 000004", {"adc.read_buffer.mode", "3"}, "02 100000",
     {"adc.read_buffer.boundary", "2", "adc.read_buffer.capacity", "1048576"}},
    {.cdb = "9b 0b 0000000100000000 00000004 07",
     {"adc.read_buffer.offset", "4294967296", "scsi.spc.sb.bufid", "7"}, "01 00 e100",
     {"adc.read_buffer.ebos", "1", "adc.read_buffer.echo_capacity", "256"}},
    {.out = true, .cdb = "1d 10 00 0006", {"scsi.spc.senddiag.pf", "1"}, "81 00 0002 0102",
     {"adc.diagnostic_page.code", "0x81", "adc.diagnostic_page.data", "0102"}},
    {.cdb = "1c 01 00 0100", {"adc.diagnostic_page.pcv", "1"}, "00 00 0002 00 81",
     {"adc.diagnostic_page.supported", "0x00,0x81"}},
    {.cdb = "a3 0f 00000000 0000000c", {"adc.service_action", "0x000f"},
     "000a 02 00 010000000001 0000", {"adc.timestamp", "1099511627777"}},
    {.out = true, .cdb = "a4 0f 00000000 0000000c", {"adc.command", "SET TIMESTAMP"},
     "00000000 000000000309 0000", {"adc.timestamp", "777"}},

    /* Security. */
    {.cdb = "a2 00 0000 80 00 00000001", {"adc.security.inc_512", "1"}, "000000000000 0002 00 20",
     {"adc.security.supported_protocol", "0x00,0x20"}},
    {.cdb = "a2 20 0001 00 00 00000100", {"adc.security.page", "0x0001"}, "0001 0002 0010",
     {"adc.security.supported_page", "0x0010"}},
    {.cdb = "a2 20 0020 00 00 00000100", {"adc.security.protocol", "0x20"},
     "0020 001a 42 02 03 01 00000009 000000000000000000000000 00 00 0002 'K1'",
     {"adc.encryption.encryption_mode", "2", "adc.encryption.decryption_mode", "3",
      "adc.encryption.key_instance", "9", "adc.encryption.kad.data", "4b31",
      "adc.key.possible", ""}},
    {.cdb = "a2 20 0021 00 00 00000100", {NULL}, "0021 000c 0000000000000005 04 01 0000",
     {"adc.encryption.object", "5", "adc.encryption.block_status", "4"}},
    {.cdb = "a2 21 0010 00 00 00000100", {NULL}, "0010 0002 0102",
     {"adc.unconfirmed", "001000020102"}},
    {.out = true, .cdb = "b5 20 0010 00 00 0000002a", {"adc.command", "SECURITY PROTOCOL OUT"},
     "0010 0026 41 44 02 03 01 00 00 00000000000000 0010" BLANKS_16 "01 00 0002 'K2'",
     {"adc.encryption.scope", "2", "adc.encryption.lock", "1", "adc.encryption.ceem", "1",
      "adc.encryption.ckod", "1", "adc.key.length", "16", "adc.key.value", "",
      "adc.encryption.kad.type", "1", "adc.encryption.kad.data", "4b32"}},

    /* ADC. */
    {.cdb = "1b 01 00 00 09",
     {"scsi_ssc.opcode", "0x1b", "scsi_ssc.load", "1", "scsi_ssc.hold", "1", "scsi_ssc.immed", "1",
      RIG_INFO, "LOAD UNLOAD, load, hold, immediate"}},
    {.cdb = "1b", {RIG_INFO, "LOAD UNLOAD, unload"}},
    {.cdb = "9f 1f 01 08 2800",
     {"adc.command", "NOTIFY DATA TRANSFER DEVICE", "adc.notify.ldfail", "1", "adc.notify.bua", "1",
      "adc.notify.ascascq", "0x2800", "adc.unconfirmed", "9f1f0108280000000000000000000000"}},
    {.cdb = "a9 1f 00000000 00000010", {"adc.command", "SET MEDIUM ATTRIBUTE"}},

    /* SMC. */
    {.changer = true, .cdb = "a5 00 0001 1002 0100 0000 01",
     {"scsi_smc.opcode", "0xa5", "scsi_smc.mta", "1", "scsi_smc.invert", "1",
      RIG_INFO, "MOVE MEDIUM, from 4098, to 256"}},
    {.changer = true, .cdb = "07", {"adc.command", "INITIALIZE ELEMENT STATUS"}},
    {.changer = true, .cdb = "37 01 1000 0000 0005",
     {"scsi_smc.range", "1", "scsi_smc.number_of_elements", "5"}},
    {.changer = true, .cdb = "b8 10 0010 0003 01 001000",
     {"scsi_smc.voltag", "1", "scsi_smc.dvcid", "1", "adc.allocation_length", "4096"},
     "0010 0003 00 000084"
     "03 00 000c 00 00000c  0010 3a 00 0000 000000 00 0000"
     "04 80 0034 00 000068  0100 09 00 0000 000000 81 1002 'TEST01L9        '" BLANKS_16
     "0000 0000 00000000  0101 0c 00 8302 000000 00 0000" BLANKS_16 BLANKS_16 "0000 0000 00000000",
     {"adc.element.type", "3,4", "scsi_smc.ea", "16,256,257", "scsi_smc.full", "0,1,0",
      "scsi_smc.except", "0,0,1", "scsi_smc.impexp", "1",
      "scsi_smc.source_storage_element_address", "0,4098,0",
      "scsi_smc.primary_vol_tag_id",
      "TEST01L9                        ,                                "}},
    {.changer = true, .cdb = "b8 14 0100 0001 01 001000", {NULL},
     "0100 0001 00 000062  04 c0 005a 00 00005a  0100 09 00 0000 000000 00 0000"
     "'PRIMARY         '" BLANKS_16 "0000 0001 'ALTERNATE       '" BLANKS_16 "0000 0002"
     "02 01 00 02 'D1'",
     {"scsi_smc.primary_vol_seq_num", "1", "scsi_smc.alternate_vol_seq_num", "2",
      "adc.element.identifier", "D1"}},

    /* SSC. */
    {.cdb = "01 01", {RIG_INFO, "REWIND, immediate"}},
    {.cdb = "08 02 000002", {"scsi_ssc.sili", "1", "scsi_ssc.rdwr6.xferlen", "2"}, "0102",
     {"adc.command", "READ(6)", "adc.data", "0102", "adc.data.fragment", ""}},
    {.cdb = "0a 01 000003", {RIG_INFO, "WRITE(6), length 3, fixed blocks"}},
    {.cdb = "8a 08 00 01 0000000000000009 000004",
     {"scsi_ssc.fcs", "1", "scsi_ssc.lbi", "0x0000000000000009", "scsi_ssc.rdwr6.xferlen", "4"}},
    {.cdb = "11 01 fffffe", {"scsi_ssc.space6.count", "-2", RIG_INFO, "Filemarks, count -2"}},
    {.cdb = "91 00 0000 0000000000000006", {"scsi_ssc.space16.count", "6"}},
    {.cdb = "2b 02 00 00010000 00 01", {"scsi_ssc.locate10.loid", "65536", "scsi_ssc.partition", "0x01"}},
    {.cdb = "92 08 00 01 0000000100000000",
     {"scsi_ssc.locate16.loid", "4294967296", "scsi_ssc.dest_type", "0x01"}},
    {.cdb = "34 00", {RIG_INFO, "short form"}, "80 01 0000 00000005 00000006 00 000007 00000008",
     {"scsi_ssc.readposition.first_block_location", "5",
      "scsi_ssc.readposition.num_bytes_buffer", "8", RIG_INFO, "beginning of partition"}},
    {.cdb = "34 06", {NULL}, "00 000000 00000001 0000000000000005 0000000000000002 0000000000000000",
     {"scsi_ssc.readposition.block_number", "5", "scsi_ssc.readposition.file_number", "2"}},
    {.cdb = "05", {NULL}, "00 800000 0001",
     {"scsi_ssc.readblocklimits.max_block_length_limit", "8388608"}},
    {.cdb = "44 01 0000000000 0100", {"scsi_ssc.media", "1"},
     "0036 0000 5a 5b a0 0000 003b26 007f 0880 002625a0 'EXAMPLE D-1     A density           '",
     {"adc.density.primary", "0x5a", "adc.density.tracks", "2176", "adc.density.name", "D-1     "}},
    {.cdb = NULL},
};

const sense_sample_t sense_samples[] = {
    {"70 00 02 00000000 0a 00000000 3a00 00 000000",
     {"scsi.status", "0x02", "scsi.sns.key", "0x02", "scsi.sns.ascascq", "0x3a00",
      RIG_INFO, "LOAD UNLOAD: Not Ready, Medium Not Present"}},
    {"70 00 05 00000000 0a 00000000 2400 07 cb 0004 aabb",
     {"scsi.sns.fru", "0x07", "scsi.sns.sks.fp.field", "4", "scsi.sns.sks.fp.bit", "3",
      "adc.sense.additional", "", RIG_INFO, "CDB byte 4, bit 3"}},
    {"70 00 05 00000000 0c 00000000 2600 00 83 0102 aabb",
     {"scsi.sns.sks.fp.bit", "", "adc.sense.additional", "aabb", RIG_INFO, "data byte 258"}},
    {"70 00 05 00000000 0a 00000000 2400 00 4b 0004", {"scsi.sns.sks.fp.field", ""}},
    {"70 00 02 00000000 0a 00000000 0401 00 80 4000",
     {"adc.sense.progress", "16384", RIG_INFO, "progress 25%"}},
    {"f1 00 e3 00000009 0a 00000000 1100 00 80 0006",
     {"adc.sense.valid", "1", "scsi.sns.info", "0x00000009", "adc.sense.retry_count", "6",
      RIG_INFO, "retries 6, filemark, end of medium, incorrect length, deferred error"}},
    {"70 00 06 00000000 0a 00000000 80f1 00 81 0000",
     {"adc.sense.overflow", "1", RIG_INFO, "Unit Attention, 0x80f1"}},
    {"72 05 2400 000000 2b  00 0a 80 00 0000000100000002  01 0a 0000 0102030405060708"
     "02 06 0000 c8 0002 00  03 02 00 09  04 02 00 20  80 01 ee",
     {"scsi.sns.key", "0x05", "adc.sense.information", "0x0000000100000002",
      "scsi.sns.command_specific_information", "0102030405060708", "scsi.sns.fru", "0x09",
      "scsi.sns.ili", "1", "adc.sense.additional", "ee",
      RIG_INFO, "Illegal Request, Invalid Field In Cdb, CDB byte 2, bit 0"}},
    {"7f 01 02", {"scsi.sns.key", "", RIG_INFO, "Check Condition, sense data in an unknown format"}},
    {"70 00", {RIG_INFO, "LOAD UNLOAD: Check Condition"}},
    {NULL, {NULL}},
};

/* clang-format on */
