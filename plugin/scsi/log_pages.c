/* The parameters of log pages 12h to 16h (ADC). Offsets count from the start of the value.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "scsi/tables.h"

const range_string adc_tapealert_flags[] = {
    {0x01, 0x01, "Read warning"},
    {0x02, 0x02, "Write warning"},
    {0x03, 0x03, "Hard error"},
    {0x04, 0x04, "Media"},
    {0x05, 0x05, "Read failure"},
    {0x06, 0x06, "Write failure"},
    {0x07, 0x07, "Media life"},
    {0x08, 0x08, "Not data grade"},
    {0x09, 0x09, "Write protect"},
    {0x0a, 0x0a, "No removal"},
    {0x0b, 0x0b, "Cleaning media"},
    {0x0c, 0x0c, "Unsupported format"},
    {0x0d, 0x0d, "Recoverable mechanical cartridge failure"},
    {0x0e, 0x0e, "Unrecoverable mechanical cartridge failure"},
    {0x0f, 0x0f, "Cartridge memory chip failure"},
    {0x10, 0x10, "Forced eject"},
    {0x11, 0x11, "Read-only format"},
    {0x12, 0x12, "Tape directory corrupted on load"},
    {0x13, 0x13, "Nearing media life"},
    {0x14, 0x14, "Cleaning required"},
    {0x15, 0x15, "Cleaning requested"},
    {0x16, 0x16, "Expired cleaning media"},
    {0x17, 0x17, "Invalid cleaning tape"},
    {0x18, 0x18, "Retension requested"},
    {0x19, 0x19, "Dual-port interface error"},
    {0x1a, 0x1a, "Cooling fan failure"},
    {0x1b, 0x1b, "Power supply failure"},
    {0x1c, 0x1c, "Power consumption"},
    {0x1d, 0x1d, "Drive maintenance"},
    {0x1e, 0x1e, "Hardware A"},
    {0x1f, 0x1f, "Hardware B"},
    {0x20, 0x20, "Interface"},
    {0x21, 0x21, "Eject media"},
    {0x22, 0x22, "Microcode update failed"},
    {0x23, 0x23, "Drive humidity"},
    {0x24, 0x24, "Drive temperature"},
    {0x25, 0x25, "Drive voltage"},
    {0x26, 0x26, "Predictive failure"},
    {0x27, 0x27, "Diagnostics required"},
    {0x28, 0x2e, "Obsolete"},
    {0x2f, 0x2f, "External encryption control: communication failure"},
    {0x30, 0x30, "External encryption control: key manager error"},
    {0x31, 0x31, "Diminished native capacity"},
    {0x32, 0x32, "Lost statistics"},
    {0x33, 0x33, "Tape directory invalid at unload"},
    {0x34, 0x34, "Tape system area write failure"},
    {0x35, 0x35, "Tape system area read failure"},
    {0x36, 0x36, "No start of data"},
    {0x37, 0x37, "Loading failure"},
    {0x38, 0x38, "Unrecoverable unload failure"},
    {0x39, 0x39, "Automation interface failure"},
    {0x3a, 0x3a, "Firmware failure"},
    {0x3b, 0x3b, "WORM integrity check failed"},
    {0x3c, 0x3c, "WORM overwrite attempted"},
    {0x3d, 0x3d, "Encryption policy violation"},
    {0x3e, 0x40, "Reserved"},
    {0, 0, NULL},
};

static const value_string code_sets[] = {{1, "Binary"}, {2, "ASCII"}, {3, "UTF-8"}, {0, NULL}};

static const range_string procedures[] = {
    {0x00, 0x00, "No recovery requested"},
    {0x01, 0x01, "Recovery requested, no procedure defined"},
    {0x02, 0x02, "Push the cartridge"},
    {0x03, 0x03, "Remove and re-insert the cartridge"},
    {0x04, 0x04, "Unload, remove and re-insert the cartridge"},
    {0x05, 0x05, "Power-cycle the drive"},
    {0x06, 0x06, "Send a load"},
    {0x07, 0x07, "Send an unload"},
    {0x08, 0x08, "Reset the logical unit"},
    {0x09, 0x09, "No procedure defined; call service"},
    {0x0a, 0x0a, "Unload, remove and quarantine the cartridge"},
    {0x0b, 0x0b, "Insert no cartridge; call service"},
    {0x0c, 0x0c, "Unload and remove the cartridge; call service"},
    {0x0d, 0x0d, "Have the drive create an error log"},
    {0x0e, 0x0e, "Fetch the error log"},
    {0x0f, 0x0f, "Allow a microcode update, then re-insert the cartridge"},
    {0x10, 0x7f, "Reserved procedure"},
    {0x80, 0xff, "Vendor specific procedure"},
    {0, 0, NULL},
};

/* clang-format off */

/* Page 12h. */
const adc_layout_t adc_tapealert_parameter = {
    BY(PARENT, 0, 2, 0xffff),
    CASES(WHEN(0, INLINE(BIT_SET(0, 8, "adc.tapealert.flag", "TapeAlert flag",
                                 .ranges = adc_tapealert_flags, .say = "",
                                 .say_clear = "no flag set"))))};

static const adc_layout_t procedure = {
    .length = 1,
    ROWS(HEX(0, 1, "adc.recovery.procedure", "Recovery procedure", .ranges = procedures,
             .say = ""))};

/* Page 13h. */
const adc_layout_t adc_recovery_parameter = {
    BY(PARENT, 0, 2, 0xffff), CASES(WHEN(0, INLINE(LIST(0, REST, &procedure, .say = ""))))};

static const adc_layout_t medium_hours = {
    .title = "Medium", .length = 8,
    ROWS(HEX(2, 1, "adc.stats.medium.density", "Density code", .say = "density"),
         HEX(3, 1, "adc.stats.medium.type", "Medium type"),
         NUM(4, 4, "adc.stats.medium.motion_hours", "Motion hours", .say = "motion hours"))};

/* A counter is as wide as its parameter. */
#define COUNTER(code, name, label) \
    WHEN(code, INLINE(NUM(0, REST, name, label, .say = label ":")))
#define TEXT_VALUE(code, name, label) \
    WHEN(code, INLINE(STR(0, REST, name, label, .say = label ":")))

/* Page 14h. */
const adc_layout_t adc_statistics_parameter = {
    BY(PARENT, 0, 2, 0xffff),
    CASES(COUNTER(0x0000, "adc.stats.loads", "Lifetime loads"),
          COUNTER(0x0001, "adc.stats.cleanings", "Lifetime cleanings"),
          COUNTER(0x0002, "adc.stats.power_on_hours", "Lifetime power-on hours"),
          COUNTER(0x0003, "adc.stats.motion_hours", "Lifetime motion hours"),
          COUNTER(0x0004, "adc.stats.metres", "Lifetime metres of tape"),
          COUNTER(0x0005, "adc.stats.incompatible_at",
                  "Motion hours at the last incompatible cartridge"),
          COUNTER(0x0006, "adc.stats.temperature_at",
                  "Power-on hours at the last temperature condition"),
          COUNTER(0x0007, "adc.stats.power_at",
                  "Power-on hours at the last power consumption condition"),
          COUNTER(0x0008, "adc.stats.since_cleaning", "Motion hours since the last cleaning"),
          COUNTER(0x0009, "adc.stats.since_cleaning_2",
                  "Motion hours since the second last cleaning"),
          COUNTER(0x000a, "adc.stats.since_cleaning_3",
                  "Motion hours since the third last cleaning"),
          COUNTER(0x000b, "adc.stats.forced_reset_at",
                  "Power-on hours at the last forced reset or eject"),
          COUNTER(0x000c, "adc.stats.power_cycles", "Lifetime power cycles"),
          COUNTER(0x000d, "adc.stats.loads_since_reset", "Loads since reset"),
          COUNTER(0x000e, "adc.stats.hard_write_errors", "Hard write errors"),
          COUNTER(0x000f, "adc.stats.hard_read_errors", "Hard read errors"),
          COUNTER(0x0010, "adc.stats.duty_sample_time", "Duty cycle sample time (ms)"),
          COUNTER(0x0011, "adc.stats.read_duty", "Read duty cycle (%)"),
          COUNTER(0x0012, "adc.stats.write_duty", "Write duty cycle (%)"),
          COUNTER(0x0013, "adc.stats.activity_duty", "Activity duty cycle (%)"),
          COUNTER(0x0014, "adc.stats.empty_duty", "Empty duty cycle (%)"),
          COUNTER(0x0015, "adc.stats.ready_duty", "Ready duty cycle (%)"),
          COUNTER(0x0016, "adc.stats.from_host", "MB from the host in the sample time"),
          COUNTER(0x0017, "adc.stats.to_host", "MB to the host in the sample time"),
          TEXT_VALUE(0x0040, "adc.stats.manufacturer_serial", "Manufacturer's serial number"),
          TEXT_VALUE(0x0041, "adc.stats.serial", "Drive serial number"),
          TEXT_VALUE(0x0042, "adc.stats.made_on", "Date of manufacture (yyyymmdd)"),
          TEXT_VALUE(0x0043, "adc.stats.made_in_week", "Week of manufacture (yyyyww)"),
          COUNTER(0x0080, "adc.stats.removal_prevented", "Medium removal prevented"),
          COUNTER(0x0081, "adc.stats.over_temperature", "Mechanism over temperature"),
          WHEN(0x1000, INLINE(LIST(0, REST, &medium_hours))))};

static const adc_layout_t buffer_conditions = {
    .unconfirmed = true,
    ROWS(FLAG(0, 0x08, "adc.service_buffer.nmp", "Needs no medium present (NMP)"),
         FLAG(0, 0x04, "adc.service_buffer.nmm", "Needs no medium mounted (NMM)"),
         FLAG(0, 0x02, "adc.service_buffer.offline", "Needs the drive offline"),
         FLAG(0, 0x01, "adc.service_buffer.pd", "Needs the ports disabled (PD)"))};

static const adc_layout_t service_buffer = {ROWS(
    HEX(0, 1, "adc.service_buffer.id", "Buffer ID", .say = "buffer"),
    FLAG(1, 0x10, "adc.service_buffer.tu", "Temporarily unavailable (TU)"),
    BITS(2, 0x0f, "adc.service_buffer.code_set", "Code set", .names = code_sets),
    STR(4, REST, "adc.service_buffer.title", "Title", .say = ""),
    PART(1, 1, &buffer_conditions))};

/* Page 15h. */
const adc_layout_t adc_service_buffer_parameter = {
    BY(PARENT, 0, 2, 0xffff), CASES(BETWEEN(0x0000, 0x00ff, &service_buffer))};

/* Page 16h. Its sense codes are history, so they are not Wireshark's fields: a filter on those is
 * to find the commands that failed. */
const adc_layout_t adc_diagnostic_parameter = {ROWS(
    HEX(2, 1, "adc.diagnostic.density", "Density code"),
    HEX(3, 1, "adc.diagnostic.medium_type", "Medium type"),
    NUM(4, 4, "adc.diagnostic.motion_hours", "Lifetime motion hours"),
    FLAG(9, 0x80, "adc.diagnostic.repeat", "Repeated"),
    BITS(9, 0x0f, "adc.diagnostic.sense_key", "Sense key", .names_of = "scsi.sns.key", .say = ""),
    HEX(10, 2, "adc.diagnostic.ascascq", "Additional sense code and qualifier",
        .names_of = "scsi.sns.ascascq", .say = ""),
    HEX(12, 4, "adc.diagnostic.vendor_qualifier", "Vendor specific qualifier"),
    STR(16, 4, "adc.diagnostic.revision", "Product revision level"),
    NUM(20, 4, "adc.diagnostic.since_cleaning", "Hours since the last cleaning"),
    HEX(24, 1, "adc.diagnostic.opcode", "Operation code"),
    BITS(25, 0x1f, "adc.diagnostic.service_action", "Service action"),
    STR(28, 32, "adc.diagnostic.medium_id", "Medium ID"),
    BITS(60, 0x07, "adc.timestamp.origin", "Timestamp origin", .names = adc_timestamp_origins),
    NUM(62, 6, "adc.timestamp", "Timestamp (ms)"))};

/* clang-format on */
