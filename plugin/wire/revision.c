/* What differs between ADT-3 and the drafts that came before it.
 *
 * 03-355 only amends error recovery in a draft that is not at hand. doc/dialects.md states what is
 * assumed for the rest.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/revision.h"

#include <stddef.h>

#define FOUR(at, x)    [(at)] = (x), (x), (x), (x)
#define SIXTEEN(at, x) FOUR(at, x), FOUR((at) + 4, x), FOUR((at) + 8, x), FOUR((at) + 12, x)
#define VENDOR_NAKS    SIXTEEN(0x30, ADT_NAK_VENDOR), SIXTEEN(0x70, ADT_NAK_VENDOR_PROTOCOL)

/* The codes from 40h that ADT-3 and both stages of 03-355 agree on. */
#define PROTOCOL_NAKS                                                                              \
    [0x40] = ADT_NAK_UNSUPPORTED_PROTOCOL, [0x41] = ADT_NAK_OUT_OF_RESOURCES,                      \
    [0x42] = ADT_NAK_LOGIN_IN_PROGRESS, [0x45] = ADT_NAK_LOGGED_OUT,                               \
    [0x46] = ADT_NAK_OFFSET_EXCEEDED, [0x47] = ADT_NAK_PAYLOAD_EXCEEDED,                           \
    [0x48] = ADT_NAK_UNSUPPORTED_TYPE, [0x49] = ADT_NAK_NEGOTIATION_ERROR

/* Table 53. */
static const adt_code_table_t adt3_naks = {
    [0x01] = ADT_NAK_OVER_LENGTH,
    [0x02] = ADT_NAK_UNDER_LENGTH,
    [0x03] = ADT_NAK_UNEXPECTED_NUMBER,
    [0x04] = ADT_NAK_AWAITING_RECOVERY,
    [0x05] = ADT_NAK_RESERVED_BIT,
    [0x06] = ADT_NAK_INVALID_EXCHANGE,
    [0x43] = ADT_NAK_ILLEGAL_IU,
    PROTOCOL_NAKS,
    VENDOR_NAKS,
};

/* 02-329r2 table 4. */
static const adt_code_table_t naks_02_329r2 = {
    [0x01] = ADT_NAK_BAD_CHECKSUM,      [0x02] = ADT_NAK_OVER_LENGTH,
    [0x03] = ADT_NAK_UNDER_LENGTH,      [0x04] = ADT_NAK_FRAMING,
    [0x06] = ADT_NAK_OVERRUN,           [0x07] = ADT_NAK_UNEXPECTED_NUMBER,
    [0x08] = ADT_NAK_AWAITING_RECOVERY, [0x80] = ADT_NAK_UNSUPPORTED_PROTOCOL,
    [0x81] = ADT_NAK_OUT_OF_RESOURCES,  [0x82] = ADT_NAK_LOGIN_IN_PROGRESS,
    [0x83] = ADT_NAK_ILLEGAL_PAUSE,     [0x84] = ADT_NAK_ILLEGAL_WHEN_SPECIAL,
    [0x85] = ADT_NAK_LOGGED_OUT,        [0x86] = ADT_NAK_OFFSET_EXCEEDED,
    [0x87] = ADT_NAK_PAYLOAD_EXCEEDED,  [0x88] = ADT_NAK_UNSUPPORTED_TYPE,
};

static const adt_code_table_t naks_03_355r1 = {
    [0x01] = ADT_NAK_BAD_CHECKSUM,
    [0x02] = ADT_NAK_OVER_LENGTH,
    [0x03] = ADT_NAK_UNDER_LENGTH,
    [0x04] = ADT_NAK_FRAMING,
    [0x05] = ADT_NAK_OVERRUN,
    [0x06] = ADT_NAK_UNEXPECTED_NUMBER,
    [0x07] = ADT_NAK_AWAITING_RECOVERY,
    [0x08] = ADT_NAK_RESERVED_BIT,
    [0x43] = ADT_NAK_ILLEGAL_PAUSE,
    [0x44] = ADT_NAK_ILLEGAL_OPERATION,
    PROTOCOL_NAKS,
    VENDOR_NAKS,
};

static const adt_code_table_t naks_03_355r6 = {
    [0x00] = ADT_NAK_OVER_LENGTH,
    [0x01] = ADT_NAK_UNDER_LENGTH,
    [0x02] = ADT_NAK_UNEXPECTED_NUMBER,
    [0x03] = ADT_NAK_AWAITING_RECOVERY,
    [0x04] = ADT_NAK_RESERVED_BIT,
    [0x43] = ADT_NAK_ILLEGAL_IU,
    [0x44] = ADT_NAK_ILLEGAL_OPERATION,
    PROTOCOL_NAKS,
    VENDOR_NAKS,
};

/* Table 66. */
static const adt_code_table_t adt3_responses = {
    [0x00] = ADT_RESPONSE_COMPLETE,      [0x01] = ADT_RESPONSE_TOO_MUCH_DATA,
    [0x02] = ADT_RESPONSE_INVALID_FIELD, [0x03] = ADT_RESPONSE_TMF_UNSUPPORTED,
    [0x04] = ADT_RESPONSE_TMF_FAILED,    [0x05] = ADT_RESPONSE_UNIT_ATTENTION,
    [0x06] = ADT_RESPONSE_INVALID_LUN,   [0x07] = ADT_RESPONSE_DELIVERY_FAILURE,
};

/* 02-329r2 table 10. */
static const adt_code_table_t responses_02_329r2 = {
    [0x00] = ADT_RESPONSE_COMPLETE,        [0x01] = ADT_RESPONSE_TOO_MUCH_DATA,
    [0x02] = ADT_RESPONSE_INVALID_FIELD,   [0x03] = ADT_RESPONSE_BAD_OFFSET,
    [0x04] = ADT_RESPONSE_TMF_UNSUPPORTED, [0x05] = ADT_RESPONSE_TMF_FAILED,
};

/* Table 64. */
static const adt_code_table_t adt3_tmfs = {
    [0x01] = ADT_TMF_ABORT_TASK,     [0x02] = ADT_TMF_ABORT_TASK_SET,
    [0x04] = ADT_TMF_CLEAR_TASK_SET, [0x08] = ADT_TMF_LOGICAL_UNIT_RESET,
    [0x40] = ADT_TMF_CLEAR_ACA,      [0x80] = ADT_TMF_QUERY_TASK,
    [0x81] = ADT_TMF_QUERY_TASK_SET,
};

/* 02-329r2 table 8. */
static const adt_code_table_t tmfs_02_329r2 = {
    [0x01] = ADT_TMF_ABORT_TASK,
    [0x02] = ADT_TMF_ABORT_TASK_SET,
    [0x08] = ADT_TMF_LOGICAL_UNIT_RESET,
    [0x20] = ADT_TMF_TARGET_RESET,
};

/* Table 54. The ACK offset had three bits until 04-003r2. */
#define LOGIN_LAYOUT(offset_bits)                                                                  \
    {                                                                                              \
        .size = 8, .accept_mask = 0x80, .has_revision = true, .offset_at = 3, .aoe_mask = 0x80,    \
        .offset_mask = (offset_bits), .payload_at = 4, .baud_at = 6,                               \
    }

static const adt_revision_t revisions[ADT_REVISION_COUNT] = {
    {
        .id = ADT_REVISION_ADT3,
        .name = "adt-3",
        .title = "ADT-3",
        .type_count = {11, 6, 6},
        .login = LOGIN_LAYOUT(0x03),
        .default_payload = 256,
        .least_payload = 256,
        .wrap = ADT_WRAP_TO_ONE,
        .logout_has_payload = true,
        .drive_may_log_out = true,
        .nak_flag_name = "PR",
        .nak_codes = &adt3_naks,
        .response_codes = &adt3_responses,
        .tmf_codes = &adt3_tmfs,
    },
    {
        .id = ADT_REVISION_02_329R2,
        .name = "02-329r2",
        .title = "02-329r2",
        .type_count = {7, 4, 4},
        .login = {.size = 6,
                  .accept_mask = 0x40,
                  .changed_mask = 0x80,
                  .special_mask = 0x01,
                  .offset_at = 1,
                  .offset_mask = 0xff,
                  .payload_at = 2,
                  .baud_at = 4},
        .default_payload = 16,
        .least_payload = 270,
        .wrap = ADT_WRAP_TO_ZERO,
        .link_frames_numbered = true,
        .drive_may_pause = true,
        .nak_codes = &naks_02_329r2,
        .response_codes = &responses_02_329r2,
        .tmf_codes = &tmfs_02_329r2,
        .tmf_in_command = true,
    },
    {
        .id = ADT_REVISION_03_355R1,
        .name = "03-355r1",
        .title = "03-355r1",
        .type_count = {7, 6, 6},
        .login = LOGIN_LAYOUT(0x07),
        .default_payload = 256,
        .least_payload = 256,
        .wrap = ADT_WRAP_EITHER,
        .logout_has_payload = true,
        .drive_may_log_out = true,
        .drive_may_pause = true,
        .nak_flag_name = "RECEXP",
        .nak_codes = &naks_03_355r1,
        .response_codes = &adt3_responses,
        .tmf_codes = &adt3_tmfs,
    },
    {
        .id = ADT_REVISION_03_355R6,
        .name = "03-355r6",
        .title = "03-355r6",
        .type_count = {7, 6, 6},
        .login = LOGIN_LAYOUT(0x07),
        .default_payload = 256,
        .least_payload = 256,
        .wrap = ADT_WRAP_EITHER,
        .logout_has_payload = true,
        .drive_may_log_out = true,
        .drive_may_pause = true,
        .nak_flag_name = "PR",
        .nak_codes = &naks_03_355r6,
        .response_codes = &adt3_responses,
        .tmf_codes = &adt3_tmfs,
    },
};

const adt_revision_t *
adt_revision(adt_revision_id_t id)
{
    return &revisions[id];
}

/* Unlike tolower(), the same in every locale. */
static int
lower_case(char letter)
{
    return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

const adt_revision_t *
adt_revision_find(const char *name)
{
    for (size_t i = 0; i < ADT_REVISION_COUNT; i++) {
        const char *known = revisions[i].name;
        for (size_t at = 0; known[at] == lower_case(name[at]); at++) {
            if (known[at] == '\0') {
                return &revisions[i];
            }
        }
    }
    return NULL;
}
