/* LOG SENSE and LOG SELECT: the frame of pages and parameters that all log pages share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "scsi/tables.h"

enum {
    HEADER_SIZE = 4, /* of a page, and of a parameter */
    DT_DEVICE_STATUS = 0x1100,
    TAPEALERT_RESPONSE = 0x1200,
    REQUESTED_RECOVERY = 0x1300,
    PAGE_AND_SUBPAGE = 0x3fff,
    DEFAULT_VALUES = 0x80, /* in the page control field */
};

static const value_string drive_pages[] = {
    {0x00, "Supported Log Pages"},
    {0x11, "DT Device Status"},
    {0x12, "TapeAlert Response"},
    {0x13, "Requested Recovery"},
    {0x14, "Device Statistics"},
    {0x15, "Service Buffers Information"},
    {0x16, "Tape Diagnostic Data"},
    {0x17, "Volume Statistics"},
    {0x1a, "Power Condition Transitions"},
    {0x1b, "Data Compression"},
    {0x2d, "Current Service Information"},
    {0x2e, "TapeAlert"},
    {0, NULL},
};

static const value_string changer_pages[] = {
    {0x00, "Supported Log Pages"}, {0x14, "Media Changer Statistics"},
    {0x15, "Element Statistics"},  {0x16, "Media Changer Diagnostic Data"},
    {0x2e, "TapeAlert"},           {0, NULL},
};

static const value_string formats[] = {
    {0, "Bounded counter"}, {1, "ASCII list"}, {2, "Counter"}, {3, "Binary list"}, {0, NULL},
};

/* clang-format off */

static const adc_layout_t page_code = {
    BY_DEVICE,
    CASES(WHEN_DRIVE(INLINE(BITS(0, 0x3f, "scsi.log.pagecode", .names = drive_pages, .say = ""))),
          OTHERWISE(INLINE(BITS(0, 0x3f, "scsi.log.pagecode", .names = changer_pages,
                                .say = ""))))};

static const adc_layout_t drive_value = {
    BY(OWNER, 0, 2, PAGE_AND_SUBPAGE),
    CASES(WHEN(DT_DEVICE_STATUS, &adc_status_parameter),
          WHEN(TAPEALERT_RESPONSE, &adc_tapealert_parameter),
          WHEN(REQUESTED_RECOVERY, &adc_recovery_parameter),
          WHEN(0x1400, &adc_statistics_parameter),
          WHEN(0x1500, &adc_service_buffer_parameter),
          WHEN(0x1600, &adc_diagnostic_parameter))};

static const adc_layout_t parameter = {
    .title = "Parameter", SIZED(3, 1, HEADER_SIZE),
    ROWS(HEX(0, 2, "scsi.log.parameter_code", .say = ""),
         FLAG(2, 0x80, "scsi.log.pf.du"),
         FLAG(2, 0x20, "scsi.log.pf.tsd"),
         BITS(2, 0x03, "adc.log.format", "Format and linking", .names = formats),
         NUM(3, 1, "scsi.log.param_len"),
         RAW(4, REST, "scsi.log.param_data"),
         PART(4, REST, LAYOUT(BY_DEVICE, CASES(WHEN_DRIVE(&drive_value)))))};

static const adc_layout_t supported_page = {
    .length = 1, ROWS(HEX(0, 1, "adc.log.supported_page", "Supported page"))};

static const adc_layout_t supported_subpage = {
    .length = 2, ROWS(HEX(0, 2, "adc.log.supported_subpage", "Supported page and subpage"))};

static const adc_layout_t alerts = {
    SIZED(3, 1, HEADER_SIZE), ROWS(PART(4, REST, &adc_tapealert_parameter))};
static const adc_layout_t recovery = {
    SIZED(3, 1, HEADER_SIZE), ROWS(PART(4, REST, &adc_recovery_parameter))};

/* clang-format on */

static void
report_vhf(adc_frame_t *frame, adc_view_t list)
{
    while (list.length > HEADER_SIZE) {
        const adc_view_t value = adc_view_part(&list, HEADER_SIZE, adc_view_number(&list, 3, 1));

        if (adc_parameter_holds_vhf(adc_view_number(&list, 0, 2))) {
            adc_vhf_report(frame, &value);
            return;
        }
        list = adc_view_part(&list, HEADER_SIZE + value.length, UINT32_MAX);
    }
}

/* Sums up the pages that a library polls. */
static void
observe_page(adc_frame_t *frame, const adc_view_t *data)
{
    const uint64_t code = adc_view_number(data, 0, 2) & PAGE_AND_SUBPAGE;
    const adc_view_t list = adc_view_part(data, HEADER_SIZE, adc_view_number(data, 2, 2));

    if ((frame->task->device & ADC_DRIVE) == 0) {
        return;
    }
    if (code == TAPEALERT_RESPONSE || code == REQUESTED_RECOVERY) {
        adc_layout_say(frame, code == TAPEALERT_RESPONSE ? &alerts : &recovery, &list);
    } else if (code == DT_DEVICE_STATUS && (frame->task->cdb[2] & DEFAULT_VALUES) == 0) {
        report_vhf(frame, list);
    }
}

/* clang-format off */

static const adc_layout_t pages_or_parameters = {
    BY(SELF, 0, 1, 0x3f),
    CASES(WHEN(0x00, INLINE(LIST(4, REST, &supported_page))),
          OTHERWISE(INLINE(LIST(4, REST, &parameter))))};

static const adc_layout_t page_body = {
    BY(SELF, 1, 1, 0xff),
    CASES(WHEN(0xff, INLINE(LIST(4, REST, &supported_subpage))),
          OTHERWISE(&pages_or_parameters))};

static const adc_layout_t page = {
    SIZED(2, 2, HEADER_SIZE), .observe = observe_page,
    ROWS(FLAG(0, 0x80, "adc.log.ds", "Disable save (DS)"),
         FLAG(0, 0x40, "adc.log.spf", "Subpage format (SPF)"),
         PART(0, 1, &page_code),
         HEX(1, 1, "adc.log.subpage", "Subpage code"),
         NUM(2, 2, "scsi.log.page_length"),
         PART(0, REST, &page_body))};

static const adc_layout_t pages = {ROWS(
    LIST(0, REST,
         LAYOUT(.title = "Log page", SIZED(2, 2, HEADER_SIZE), ROWS(PART(0, REST, &page)))))};

static const adc_layout_t sense_cdb = {ROWS(
    FLAG(1, 0x01, "scsi.log.sp"),
    BITS(2, 0xc0, "scsi.log.pc"),
    PART(2, 1, &page_code),
    HEX(3, 1, "adc.log.subpage", "Subpage code"),
    HEX(5, 2, "adc.log.parameter_pointer", "Parameter pointer"))};

static const adc_layout_t select_cdb = {ROWS(
    FLAG(1, 0x02, "scsi.log.pcr", .say = "reset"),
    FLAG(1, 0x01, "scsi.log.sp"),
    BITS(2, 0xc0, "scsi.log.pc"),
    PART(2, 1, LAYOUT(BY(SELF, 0, 1, 0x3f),
                      CASES(WHEN(0, INLINE(BITS(0, 0x3f, "scsi.log.pagecode"))),
                            OTHERWISE(&page_code)))),
    HEX(3, 1, "adc.log.subpage", "Subpage code"))};

const adc_command_t adc_log_commands[] = {
    COMMAND(0x4c, ADC_ANY, "LOG SELECT", &select_cdb, DATA_OUT(7, 2), &pages),
    COMMAND(0x4d, ADC_ANY, "LOG SENSE", &sense_cdb, DATA_IN(7, 2), &page),
    NO_MORE_COMMANDS,
};

/* clang-format on */
