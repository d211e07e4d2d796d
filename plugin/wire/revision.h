/* What differs between ADT-3 and the drafts that came before it. Code asks this table what a
 * revision does, never which revision it is.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef enum {
    ADT_REVISION_ADT3,
    ADT_REVISION_02_329R2,
    ADT_REVISION_03_355R1,
    ADT_REVISION_03_355R6,
    ADT_REVISION_COUNT,
} adt_revision_id_t;

/* What a NAK status means, whichever code a revision gives it. */
typedef enum {
    ADT_NAK_RESERVED,
    ADT_NAK_VENDOR,
    ADT_NAK_VENDOR_PROTOCOL,
    ADT_NAK_BAD_CHECKSUM,
    ADT_NAK_OVER_LENGTH,
    ADT_NAK_UNDER_LENGTH,
    ADT_NAK_FRAMING,
    ADT_NAK_OVERRUN,
    ADT_NAK_UNEXPECTED_NUMBER,
    ADT_NAK_AWAITING_RECOVERY,
    ADT_NAK_RESERVED_BIT,
    ADT_NAK_INVALID_EXCHANGE,
    ADT_NAK_UNSUPPORTED_PROTOCOL,
    ADT_NAK_OUT_OF_RESOURCES,
    ADT_NAK_LOGIN_IN_PROGRESS,
    ADT_NAK_ILLEGAL_IU,
    ADT_NAK_ILLEGAL_PAUSE,
    ADT_NAK_ILLEGAL_OPERATION,
    ADT_NAK_ILLEGAL_WHEN_SPECIAL,
    ADT_NAK_LOGGED_OUT,
    ADT_NAK_OFFSET_EXCEEDED,
    ADT_NAK_PAYLOAD_EXCEEDED,
    ADT_NAK_UNSUPPORTED_TYPE,
    ADT_NAK_NEGOTIATION_ERROR,
} adt_nak_reason_t;

/* What a SCSI Response's response code means. */
typedef enum {
    ADT_RESPONSE_RESERVED,
    ADT_RESPONSE_COMPLETE,
    ADT_RESPONSE_TOO_MUCH_DATA,
    ADT_RESPONSE_INVALID_FIELD,
    ADT_RESPONSE_BAD_OFFSET,
    ADT_RESPONSE_TMF_UNSUPPORTED,
    ADT_RESPONSE_TMF_FAILED,
    ADT_RESPONSE_UNIT_ATTENTION,
    ADT_RESPONSE_INVALID_LUN,
    ADT_RESPONSE_DELIVERY_FAILURE,
} adt_response_t;

/* What a task management function code means. */
typedef enum {
    ADT_TMF_RESERVED,
    ADT_TMF_ABORT_TASK,
    ADT_TMF_ABORT_TASK_SET,
    ADT_TMF_CLEAR_TASK_SET,
    ADT_TMF_LOGICAL_UNIT_RESET,
    ADT_TMF_TARGET_RESET,
    ADT_TMF_CLEAR_ACA,
    ADT_TMF_QUERY_TASK,
    ADT_TMF_QUERY_TASK_SET,
} adt_tmf_t;

/* Which frame number follows 7. */
typedef enum {
    ADT_WRAP_TO_ONE,
    ADT_WRAP_TO_ZERO,
    ADT_WRAP_EITHER, /* the draft does not say */
} adt_wrap_t;

/* Where a Port Login keeps its fields. A mask of 0 means that there is no such field. */
typedef struct {
    uint8_t size;
    uint8_t accept_mask;  /* byte 0 */
    uint8_t changed_mask; /* byte 0: PC */
    uint8_t special_mask; /* byte 0: SPECIAL */
    bool has_revision;    /* byte 1 */
    uint8_t offset_at;    /* the byte with AOE and the maximum ACK offset */
    uint8_t aoe_mask;     /* without the bit, every login aborts all exchanges */
    uint8_t offset_mask;
    uint8_t payload_at;
    uint8_t baud_at;
} adt_login_layout_t;

/* Each holds one of the enums above for every code; adt_nak_decode() and its kin read them. */
typedef uint8_t adt_code_table_t[256];

typedef struct {
    adt_revision_id_t id;
    const char *name;  /* as typed in options and preferences */
    const char *title; /* as shown */

    uint8_t type_count[3]; /* frame types defined for link service, SCSI and Fast Access */
    adt_login_layout_t login;
    uint16_t default_payload;
    uint16_t least_payload; /* that a login may offer */

    adt_wrap_t wrap;
    bool link_frames_numbered; /* Port Login, Port Logout, Pause and NOP take the next number */

    bool logout_has_payload;
    bool drive_may_log_out;
    bool drive_may_pause;

    /* The bit of a NAK's payload that asks for recovery, and its name. With no name the bit is part
     * of an 8-bit status, and asks for recovery when it is clear. */
    const char *nak_flag_name;
    const adt_code_table_t *nak_codes;
    const adt_code_table_t *response_codes;
    const adt_code_table_t *tmf_codes;

    /* Byte 2 of a SCSI Command is a task management function, and bytes 20 to 23 are the size of
     * the whole buffer. */
    bool tmf_in_command;
} adt_revision_t;

const adt_revision_t *adt_revision(adt_revision_id_t id);

/* By name, in any letter case; NULL if there is none. */
const adt_revision_t *adt_revision_find(const char *name);
