/* Information units: which one a frame holds, and the payloads that steer a link (ADT-3 7.5, 8).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/frame.h"
#include "wire/revision.h"

/* A defined IU's value is the first byte of its header: protocol, then frame type. */
typedef enum {
    ADT_IU_ACK = 0x00,
    ADT_IU_NAK = 0x01,
    ADT_IU_LOGIN = 0x02,
    ADT_IU_LOGOUT = 0x03,
    ADT_IU_PAUSE = 0x04,
    ADT_IU_NOP = 0x05,
    ADT_IU_RECOVERY = 0x06,
    ADT_IU_RECOVERY_ACK = 0x07,
    ADT_IU_RECOVERY_NAK = 0x08,
    ADT_IU_RESET = 0x09,
    ADT_IU_TIMEOUT = 0x0a,

    ADT_IU_COMMAND = 0x10,
    ADT_IU_RESPONSE = 0x11,
    ADT_IU_TRANSFER_READY = 0x12,
    ADT_IU_DATA = 0x13,
    ADT_IU_TASK_MANAGEMENT = 0x14,
    ADT_IU_COMMAND_EXPANDED = 0x15,

    ADT_IU_VHF_REQUEST = 0x20,
    ADT_IU_VHF_DATA = 0x21,
    ADT_IU_AER = 0x22,
    ADT_IU_AER_CONTROL = 0x23,
    ADT_IU_AER_EXPANDED = 0x24,
    ADT_IU_AER_EXPANDED_CONTROL = 0x25,

    ADT_IU_VENDOR = 0x30,   /* any frame type of the vendor protocol */
    ADT_IU_RESERVED = 0x40, /* a reserved protocol or frame type */
} adt_iu_t;

/* Payload sizes in ADT-3. */
enum {
    ADT_NAK_SIZE = 1,
    ADT_LOGOUT_SIZE = 4,
    ADT_RESET_SIZE = 1,
    ADT_TIMEOUT_SIZE = 12,
    ADT_COMMAND_SIZE = 24,
    ADT_EXPANDED_HEADER_SIZE = 12,
    ADT_TASK_MANAGEMENT_SIZE = 4,
    ADT_RESPONSE_HEADER_SIZE = 4,
    ADT_TRANSFER_READY_SIZE = 8,
    ADT_DATA_HEADER_SIZE = 8,
    ADT_VHF_SIZE = 4,
};

/* Table 59. */
typedef enum {
    ADT_TIMEOUT_REPORT = 0,
    ADT_TIMEOUT_DISCOVER = 1,
    ADT_TIMEOUT_REQUEST_CHANGE = 2,
    ADT_TIMEOUT_RESERVED = 3,
} adt_timeout_action_t;

typedef struct {
    bool accept;
    bool aoe;
    uint8_t major; /* 0.0 in a revision without the field */
    uint8_t minor;
    uint8_t max_ack_offset;
    uint16_t max_payload_size;
    uint32_t baud; /* in baud, not hundreds */
} adt_login_t;

typedef struct {
    bool recover; /* the sender of the refused frame is to start a recovery: PR in ADT-3 */
    uint8_t status;
    adt_nak_reason_t reason;
} adt_nak_t;

/* What an IU is used for in its exchange, as far as its type tells. */
typedef enum {
    ADT_USE_NONE,     /* acknowledgements, Port Login, Initiate Recovery, Time-out, and unknowns */
    ADT_USE_SIMPLE,   /* the originator sends it, and it is the whole exchange */
    ADT_USE_REQUEST,  /* the originator sends it, and awaits a response */
    ADT_USE_RESPONSE, /* the other port sends it, which ends the exchange */
    ADT_USE_CONTROL,  /* both the request and its response are of this type */
    ADT_USE_TRANSFER, /* either port sends it, between a SCSI command and its response */
} adt_use_t;

/* What a frame says that bears on the state of its link. */
typedef struct {
    adt_iu_t iu;
    adt_use_t use;
    adt_role_t originator;
    uint8_t number;
    uint8_t exchange; /* X_ORIGIN and the exchange id, in four bits */
    bool has_login;
    adt_login_t login; /* all zeroes without has_login */
    adt_nak_t nak;     /* all zeroes unless it is a NAK with a payload */
} adt_summary_t;

static inline adt_iu_t
adt_iu(const adt_revision_t *revision, const adt_header_t *header)
{
    if (header->protocol == ADT_PROTOCOL_VENDOR) {
        return ADT_IU_VENDOR;
    }
    if (header->protocol > ADT_PROTOCOL_VENDOR ||
        header->type >= revision->type_count[header->protocol]) {
        return ADT_IU_RESERVED;
    }
    return (adt_iu_t)(header->protocol << 4 | header->type);
}

/* Reads a frame that has no damage. */
adt_summary_t adt_summary(const adt_revision_t *revision, const uint8_t *frame);

adt_use_t adt_iu_use(adt_iu_t iu);

/* The same, but for a Time-out IU by its action code (table 59). */
adt_use_t adt_frame_use(adt_iu_t iu, const uint8_t *payload, size_t size);

/* The one device that sends the IU in every revision (7.5.11, 8.2); unknown if both may. */
adt_role_t adt_iu_sole_sender(adt_iu_t iu);

/* The sender, going by X_ORIGIN and by which end of an exchange sends such a frame. */
static inline adt_role_t
adt_sender_by_origin(adt_use_t use, adt_role_t originator)
{
    if (use == ADT_USE_RESPONSE) {
        return adt_role_peer(originator);
    }
    return use == ADT_USE_REQUEST || use == ADT_USE_SIMPLE ? originator : ADT_ROLE_UNKNOWN;
}

/* The same, but unknown if only the other device may send the IU. */
adt_role_t adt_sender_shown(const adt_summary_t *frame);

/* "Port Login", "SCSI Data", ... */
const char *adt_iu_name(adt_iu_t iu);

/* ACK, NAK, and their two counterparts for Initiate Recovery (7.5.3.1). */
static inline bool
adt_iu_is_acknowledgement(adt_iu_t iu)
{
    return iu == ADT_IU_ACK || iu == ADT_IU_NAK || iu == ADT_IU_RECOVERY_ACK ||
           iu == ADT_IU_RECOVERY_NAK;
}

/* If not, a plain ACK or NAK answers Initiate Recovery. */
bool adt_has_recovery_ack(const adt_revision_t *revision);

/* False if the payload is too short. */
bool adt_login_decode(const adt_revision_t *revision, const uint8_t *payload, size_t size,
                      adt_login_t *login);

adt_nak_t adt_nak_decode(const adt_revision_t *revision, uint8_t payload);
const char *adt_nak_reason_name(adt_nak_reason_t reason);

adt_response_t adt_response_decode(const adt_revision_t *revision, uint8_t code);
const char *adt_response_name(adt_response_t response);

adt_tmf_t adt_tmf_decode(const adt_revision_t *revision, uint8_t code);
const char *adt_tmf_name(adt_tmf_t tmf);

/* The least acknowledgement time-out period in nanoseconds (4.11.1). A rate of 0 means iADT. */
int64_t adt_ack_timeout(uint32_t baud, uint16_t max_payload_size, uint8_t max_ack_offset);
