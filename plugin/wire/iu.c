/* Information units: which one a frame holds, and the payloads that steer a link.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/iu.h"

#include "wire/bytes.h"

adt_summary_t
adt_summary(const adt_revision_t *revision, const uint8_t *frame)
{
    const adt_header_t header = adt_header_decode(frame);
    const uint8_t *payload = frame + ADT_HEADER_SIZE;
    adt_summary_t summary = {.iu = adt_iu(revision, &header),
                             .originator = adt_originator(&header),
                             .number = header.frame_number,
                             .exchange = (uint8_t)(header.x_origin << 3 | header.exchange_id)};

    summary.use = adt_frame_use(summary.iu, payload, header.payload_size);
    if (summary.iu == ADT_IU_LOGIN) {
        summary.has_login =
            adt_login_decode(revision, payload, header.payload_size, &summary.login);
    } else if (summary.iu == ADT_IU_NAK && header.payload_size > 0) {
        summary.nak = adt_nak_decode(revision, payload[0]);
    }
    return summary;
}

static const struct {
    const char *name;
    adt_use_t use;
    adt_role_t sole_sender;
} ius[] = {
    [ADT_IU_ACK] = {"ACK", ADT_USE_NONE, ADT_ROLE_UNKNOWN},
    [ADT_IU_NAK] = {"NAK", ADT_USE_NONE, ADT_ROLE_UNKNOWN},
    [ADT_IU_LOGIN] = {"Port Login", ADT_USE_NONE, ADT_ROLE_UNKNOWN},
    [ADT_IU_LOGOUT] = {"Port Logout", ADT_USE_SIMPLE, ADT_ROLE_UNKNOWN},
    [ADT_IU_PAUSE] = {"Pause", ADT_USE_SIMPLE, ADT_ROLE_UNKNOWN},
    [ADT_IU_NOP] = {"NOP", ADT_USE_SIMPLE, ADT_ROLE_UNKNOWN},
    [ADT_IU_RECOVERY] = {"Initiate Recovery", ADT_USE_NONE, ADT_ROLE_UNKNOWN},
    [ADT_IU_RECOVERY_ACK] = {"Initiate Recovery ACK", ADT_USE_NONE, ADT_ROLE_UNKNOWN},
    [ADT_IU_RECOVERY_NAK] = {"Initiate Recovery NAK", ADT_USE_NONE, ADT_ROLE_UNKNOWN},
    [ADT_IU_RESET] = {"Device Reset", ADT_USE_SIMPLE, ADT_ROLE_AUTOMATION},
    [ADT_IU_TIMEOUT] = {"Time-out", ADT_USE_NONE, ADT_ROLE_UNKNOWN},
    [ADT_IU_COMMAND] = {"SCSI Command", ADT_USE_REQUEST, ADT_ROLE_UNKNOWN},
    [ADT_IU_RESPONSE] = {"SCSI Response", ADT_USE_RESPONSE, ADT_ROLE_UNKNOWN},
    [ADT_IU_TRANSFER_READY] = {"SCSI Transfer Ready", ADT_USE_TRANSFER, ADT_ROLE_UNKNOWN},
    [ADT_IU_DATA] = {"SCSI Data", ADT_USE_TRANSFER, ADT_ROLE_UNKNOWN},
    [ADT_IU_TASK_MANAGEMENT] = {"SCSI Task Management", ADT_USE_REQUEST, ADT_ROLE_UNKNOWN},
    [ADT_IU_COMMAND_EXPANDED] = {"SCSI Command - Expanded", ADT_USE_REQUEST, ADT_ROLE_UNKNOWN},
    [ADT_IU_VHF_REQUEST] = {"Request for VHF Data", ADT_USE_REQUEST, ADT_ROLE_AUTOMATION},
    [ADT_IU_VHF_DATA] = {"VHF Data", ADT_USE_RESPONSE, ADT_ROLE_DRIVE},
    [ADT_IU_AER] = {"AER", ADT_USE_SIMPLE, ADT_ROLE_DRIVE},
    [ADT_IU_AER_CONTROL] = {"AER Control", ADT_USE_CONTROL, ADT_ROLE_UNKNOWN},
    [ADT_IU_AER_EXPANDED] = {"AER - Expanded", ADT_USE_SIMPLE, ADT_ROLE_DRIVE},
    [ADT_IU_AER_EXPANDED_CONTROL] = {"AER - Expanded Control", ADT_USE_CONTROL, ADT_ROLE_UNKNOWN},
    [ADT_IU_VENDOR] = {"Vendor specific", ADT_USE_NONE, ADT_ROLE_UNKNOWN},
    [ADT_IU_RESERVED] = {"Reserved", ADT_USE_NONE, ADT_ROLE_UNKNOWN},
};

adt_use_t
adt_iu_use(adt_iu_t iu)
{
    return ius[iu].use;
}

adt_use_t
adt_frame_use(adt_iu_t iu, const uint8_t *payload, size_t size)
{
    static const adt_use_t by_action[] = {
        [ADT_TIMEOUT_REPORT] = ADT_USE_RESPONSE,
        [ADT_TIMEOUT_DISCOVER] = ADT_USE_REQUEST,
        [ADT_TIMEOUT_REQUEST_CHANGE] = ADT_USE_SIMPLE,
        [ADT_TIMEOUT_RESERVED] = ADT_USE_NONE,
    };

    return iu == ADT_IU_TIMEOUT && size > 0 ? by_action[payload[0] >> 6] : ius[iu].use;
}

adt_role_t
adt_iu_sole_sender(adt_iu_t iu)
{
    return ius[iu].sole_sender;
}

adt_role_t
adt_sender_shown(const adt_summary_t *frame)
{
    const adt_role_t sender = adt_sender_by_origin(frame->use, frame->originator);

    return ius[frame->iu].sole_sender != adt_role_peer(sender) ? sender : ADT_ROLE_UNKNOWN;
}

const char *
adt_iu_name(adt_iu_t iu)
{
    return ius[iu].name;
}

bool
adt_has_recovery_ack(const adt_revision_t *revision)
{
    return revision->type_count[ADT_PROTOCOL_LINK] > ADT_IU_RECOVERY_ACK;
}

bool
adt_login_decode(const adt_revision_t *revision, const uint8_t *payload, size_t size,
                 adt_login_t *login)
{
    const adt_login_layout_t *layout = &revision->login;

    if (size < layout->size) {
        return false;
    }
    *login = (adt_login_t){
        .accept = (payload[0] & layout->accept_mask) != 0,
        .aoe = layout->aoe_mask == 0 || (payload[layout->offset_at] & layout->aoe_mask) != 0,
        .major = layout->has_revision ? payload[1] >> 5 : 0,
        .minor = layout->has_revision ? payload[1] & 0x1f : 0,
        .max_ack_offset = payload[layout->offset_at] & layout->offset_mask,
        .max_payload_size = adt_get16(payload + layout->payload_at),
        .baud = adt_get16(payload + layout->baud_at) * 100U,
    };
    return true;
}

adt_nak_t
adt_nak_decode(const adt_revision_t *revision, uint8_t payload)
{
    const bool has_flag = revision->nak_flag_name != NULL;
    const uint8_t status = has_flag ? payload & 0x7f : payload;

    return (adt_nak_t){
        .recover = ((payload & 0x80) != 0) == has_flag,
        .status = status,
        .reason = (adt_nak_reason_t)(*revision->nak_codes)[status],
    };
}

const char *
adt_nak_reason_name(adt_nak_reason_t reason)
{
    static const char *const names[] = {
        [ADT_NAK_RESERVED] = "Reserved",
        [ADT_NAK_VENDOR] = "Vendor specific",
        [ADT_NAK_VENDOR_PROTOCOL] = "Vendor specific protocol error",
        [ADT_NAK_BAD_CHECKSUM] = "Bad checksum",
        [ADT_NAK_OVER_LENGTH] = "Over-length",
        [ADT_NAK_UNDER_LENGTH] = "Under-length",
        [ADT_NAK_FRAMING] = "Framing error",
        [ADT_NAK_OVERRUN] = "Hardware over-run",
        [ADT_NAK_UNEXPECTED_NUMBER] = "Unexpected frame number",
        [ADT_NAK_AWAITING_RECOVERY] = "Awaiting Initiate Recovery IU",
        [ADT_NAK_RESERVED_BIT] = "Header reserved bit set",
        [ADT_NAK_INVALID_EXCHANGE] = "Invalid exchange ID",
        [ADT_NAK_UNSUPPORTED_PROTOCOL] = "Unsupported protocol",
        [ADT_NAK_OUT_OF_RESOURCES] = "Out of resources",
        [ADT_NAK_LOGIN_IN_PROGRESS] = "Login in progress",
        [ADT_NAK_ILLEGAL_IU] = "Invalid or illegal IU received",
        [ADT_NAK_ILLEGAL_PAUSE] = "Invalid or illegal Pause received",
        [ADT_NAK_ILLEGAL_OPERATION] = "Illegal operation for current operating parameters",
        [ADT_NAK_ILLEGAL_WHEN_SPECIAL] = "Illegal operation in Special state",
        [ADT_NAK_LOGGED_OUT] = "Rejected, port is logged out",
        [ADT_NAK_OFFSET_EXCEEDED] = "Maximum ACK offset exceeded",
        [ADT_NAK_PAYLOAD_EXCEEDED] = "Maximum payload size exceeded",
        [ADT_NAK_UNSUPPORTED_TYPE] = "Unsupported frame type for selected protocol",
        [ADT_NAK_NEGOTIATION_ERROR] = "Negotiation error",
    };
    return names[reason];
}

adt_response_t
adt_response_decode(const adt_revision_t *revision, uint8_t code)
{
    return (adt_response_t)(*revision->response_codes)[code];
}

const char *
adt_response_name(adt_response_t response)
{
    static const char *const names[] = {
        [ADT_RESPONSE_RESERVED] = "Reserved",
        [ADT_RESPONSE_COMPLETE] = "Command or task management function complete",
        [ADT_RESPONSE_TOO_MUCH_DATA] = "More data transferred than requested",
        [ADT_RESPONSE_INVALID_FIELD] = "Invalid field in encapsulated SCSI IU",
        [ADT_RESPONSE_BAD_OFFSET] = "Incorrect relative offset in data frame",
        [ADT_RESPONSE_TMF_UNSUPPORTED] = "Task management function not supported",
        [ADT_RESPONSE_TMF_FAILED] = "Task management function failed",
        [ADT_RESPONSE_UNIT_ATTENTION] = "Command complete with unit attention",
        [ADT_RESPONSE_INVALID_LUN] = "Invalid logical unit number",
        [ADT_RESPONSE_DELIVERY_FAILURE] = "Service delivery failure",
    };
    return names[response];
}

adt_tmf_t
adt_tmf_decode(const adt_revision_t *revision, uint8_t code)
{
    return (adt_tmf_t)(*revision->tmf_codes)[code];
}

const char *
adt_tmf_name(adt_tmf_t tmf)
{
    static const char *const names[] = {
        [ADT_TMF_RESERVED] = "Reserved",
        [ADT_TMF_ABORT_TASK] = "ABORT TASK",
        [ADT_TMF_ABORT_TASK_SET] = "ABORT TASK SET",
        [ADT_TMF_CLEAR_TASK_SET] = "CLEAR TASK SET",
        [ADT_TMF_LOGICAL_UNIT_RESET] = "LOGICAL UNIT RESET",
        [ADT_TMF_TARGET_RESET] = "TARGET RESET",
        [ADT_TMF_CLEAR_ACA] = "CLEAR ACA",
        [ADT_TMF_QUERY_TASK] = "QUERY TASK",
        [ADT_TMF_QUERY_TASK_SET] = "QUERY TASK SET",
    };
    return names[tmf];
}

int64_t
adt_ack_timeout(uint32_t baud, uint16_t max_payload_size, uint8_t max_ack_offset)
{
    const size_t overhead = ADT_MIN_FRAME + 2; /* with SOF and EOF */
    const size_t bytes = max_payload_size + overhead + max_ack_offset * (ADT_NAK_SIZE + overhead);

    return baud == 0 ? 2500 * ADT_NS_PER_MS : adt_line_time(baud, 2 * bytes) + 100 * ADT_NS_PER_MS;
}
