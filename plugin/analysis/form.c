/* The rules that one intact frame can break by itself, whoever sent it and whatever went before.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "analysis/stages.h"
#include "wire/bytes.h"

enum {
    LATEST_MAJOR = 3,
    STATUS_GOOD = 0x00,
    VHF_ACTIVITY_AT = 2,
};

/* A later revision may give a meaning to what is reserved now. */
static bool
knows_reserved(const adt_link_t *link)
{
    return link->claimed_major <= LATEST_MAJOR;
}

/* The 2002 draft numbers every frame and wraps to 0. Until a login tells the revision, a number
 * that would be right there is a violation only if the receiver refuses it. */
static void
wrong_number(adt_link_t *link, adt_frame_t *frame, adt_rule_id_t rule, const char *expected)
{
    const uint8_t number = frame->header.frame_number;
    const adt_numbering_t *numbering = frame->port != NULL ? &frame->port->numbering : NULL;
    const bool fits_draft =
        numbering != NULL && numbering->known && numbering->next == (number == 0 ? 1 : number);

    if (!link->revision_seen && fits_draft) {
        const adt_charge_t charge = {rule, frame->port, ADT_TRUST_ANY, ADT_PROOF_NAK, UINT32_MAX};
        adt_suspect(link, &charge, "%s with frame number %u, expected %s", adt_iu_name(frame->iu),
                    number, expected);
    } else {
        adt_blame(link, frame, rule, "%s with frame number %u, expected %s", adt_iu_name(frame->iu),
                  number, expected);
    }
}

static void
check_header(adt_link_t *link, adt_frame_t *frame)
{
    const adt_header_t *header = &frame->header;

    if (header->reserved && knows_reserved(link)) {
        adt_blame(link, frame, ADT_RULE_HEADER_RESERVED_BIT,
                  "%s with a reserved header bit set, expected 0", adt_iu_name(frame->iu));
    }
    if (frame->iu == ADT_IU_RESERVED) {
        if (knows_reserved(link) && header->protocol > ADT_PROTOCOL_VENDOR) {
            adt_blame(link, frame, ADT_RULE_RESERVED_PROTOCOL, "protocol %u, expected 0 to %d",
                      header->protocol, ADT_PROTOCOL_VENDOR);
        } else if (knows_reserved(link)) {
            adt_blame(link, frame, ADT_RULE_RESERVED_FRAME_TYPE,
                      "frame type %u in protocol %u, expected 0 to %d", header->type,
                      header->protocol, link->revision->type_count[header->protocol] - 1);
        }
    } else if (adt_iu_is_acknowledgement(frame->iu) || frame->iu == ADT_IU_RECOVERY) {
        return; /* these carry another frame's number */
    } else if (adt_takes_number(link, frame->iu) && header->frame_number == 0) {
        wrong_number(link, frame, ADT_RULE_FRAME_NUMBER_ZERO, "1 to 7");
    } else if (!adt_takes_number(link, frame->iu) && header->frame_number != 0) {
        wrong_number(link, frame, ADT_RULE_FRAME_NUMBER_NOT_ZERO, "0");
    }
}

static bool
check_size(adt_link_t *link, adt_frame_t *frame, adt_rule_id_t rule, size_t expected)
{
    if (frame->header.payload_size != expected) {
        adt_blame(link, frame, rule, "%s with a payload of %u bytes, expected %zu",
                  adt_iu_name(frame->iu), frame->header.payload_size, expected);
    }
    return frame->header.payload_size == expected;
}

static bool
check_least_size(adt_link_t *link, adt_frame_t *frame, adt_rule_id_t rule, size_t least)
{
    if (frame->header.payload_size < least) {
        adt_blame(link, frame, rule, "%s with a payload of %u bytes, expected at least %zu",
                  adt_iu_name(frame->iu), frame->header.payload_size, least);
    }
    return frame->header.payload_size >= least;
}

/* ADT and ADT-2 may define codes that ADT-3 has dropped, and their texts are not at hand. */
static void
reserved_code(adt_link_t *link, adt_frame_t *frame, const char *field, unsigned code)
{
    if (link->modern) {
        adt_blame(link, frame, ADT_RULE_RESERVED_CODE, "%s with %s %02Xh, which is reserved",
                  adt_iu_name(frame->iu), field, code);
    }
}

static void
check_nak(adt_link_t *link, adt_frame_t *frame)
{
    const adt_nak_t nak = adt_nak_decode(link->revision, frame->payload[0]);

    if (nak.reason == ADT_NAK_RESERVED) {
        reserved_code(link, frame, "status", nak.status);
    } else if (nak.reason == ADT_NAK_AWAITING_RECOVERY && !nak.recover && link->modern) {
        adt_blame(link, frame, ADT_RULE_NAK_WITHOUT_PR, "status %02Xh with PR 0, expected 1",
                  nak.status);
    }
}

static void
check_login(adt_link_t *link, adt_frame_t *frame)
{
    const adt_login_t *login = &frame->sent.login;

    if (!check_least_size(link, frame, ADT_RULE_LOGIN_TOO_SHORT, link->revision->login.size)) {
        return;
    }
    /* Illegal values go back and forth as the ports negotiate and retry: say so once. */
    if (link->has_bad_login && login->baud == link->bad_login.baud &&
        login->max_payload_size == link->bad_login.max_payload_size) {
        frame->sent.blamed = true;
        return;
    }
    const bool blamed_before = frame->sent.blamed;

    if (login->max_payload_size < link->revision->least_payload) {
        adt_blame(link, frame, ADT_RULE_LOGIN_PAYLOAD_SIZE,
                  "maximum payload size %u, expected at least %u", login->max_payload_size,
                  link->revision->least_payload);
    }
    /* A trace that gives no line rate may be of iADT, and a TCP stream may be a serial server's. */
    if (link->standard_port && login->baud != 0) {
        adt_blame(link, frame, ADT_RULE_LOGIN_BAUD, "%" PRIu32 " baud on iADT, expected 0",
                  login->baud);
    } else if (login->baud < ADT_DEFAULT_BAUD && (login->baud != 0 || link->tap_baud != 0)) {
        adt_blame(link, frame, ADT_RULE_LOGIN_BAUD, "%" PRIu32 " baud, expected at least %d",
                  login->baud, ADT_DEFAULT_BAUD);
    }
    if (frame->sent.blamed && !blamed_before) {
        link->has_bad_login = true;
        link->bad_login = *login;
    }
}

static void
check_link_service(adt_link_t *link, adt_frame_t *frame)
{
    const uint8_t *payload = frame->payload;
    const size_t size = frame->header.payload_size;

    switch (frame->iu) {
    case ADT_IU_ACK:
    case ADT_IU_PAUSE:
    case ADT_IU_NOP:
    case ADT_IU_RECOVERY:
    case ADT_IU_RECOVERY_ACK:
        check_size(link, frame, ADT_RULE_LINK_PAYLOAD_SIZE, 0);
        break;
    case ADT_IU_RESET:
        check_size(link, frame, ADT_RULE_LINK_PAYLOAD_SIZE, ADT_RESET_SIZE);
        break;
    case ADT_IU_NAK:
    case ADT_IU_RECOVERY_NAK:
        if (size >= ADT_NAK_SIZE) {
            check_nak(link, frame);
        }
        break;
    case ADT_IU_LOGIN:
        check_login(link, frame);
        break;
    case ADT_IU_LOGOUT:
        if (size > 2 && (payload[2] & 0x7f) >= 0x07 && (payload[2] & 0x7f) < 0x60) {
            reserved_code(link, frame, "reason", payload[2] & 0x7fU);
        }
        break;
    case ADT_IU_TIMEOUT:
        if (size > 0 && payload[0] >> 6 == ADT_TIMEOUT_RESERVED) {
            reserved_code(link, frame, "action code", ADT_TIMEOUT_RESERVED);
        }
        break;
    default:
        break;
    }
}

static void
check_command(adt_link_t *link, adt_frame_t *frame)
{
    const adt_rule_id_t rule = ADT_RULE_COMMAND_SIZE;
    const bool sound =
        frame->iu == ADT_IU_COMMAND
            ? check_size(link, frame, rule, ADT_COMMAND_SIZE)
            : check_least_size(link, frame, rule, ADT_EXPANDED_HEADER_SIZE) &&
                  check_size(link, frame, rule,
                             ADT_EXPANDED_HEADER_SIZE + (size_t)adt_get16(frame->payload + 10));

    if (sound) {
        const unsigned attribute = frame->payload[2] & 0x0fU;
        if (attribute == 0x3 || attribute > 0x4) {
            reserved_code(link, frame, "task attribute", attribute);
        }
    }
}

/* Whether the last field of a payload has the length stated for it. No clause forbids padding
 * behind it: zeros, or anything up to a multiple of four. */
static bool
has_length(const adt_frame_t *frame, size_t start, uint32_t stated)
{
    const size_t size = frame->header.payload_size;

    if (stated > size - start) {
        return false;
    }
    size_t at = start + stated;

    if (size % 4 == 0 && size - at < 4) {
        return true;
    }
    while (at < size && frame->payload[at] == 0) {
        at++;
    }
    return at == size;
}

static void
check_response(adt_link_t *link, adt_frame_t *frame)
{
    if (!check_least_size(link, frame, ADT_RULE_SENSE_LENGTH, ADT_RESPONSE_HEADER_SIZE)) {
        return;
    }
    const uint8_t code = frame->payload[0];
    const adt_response_t response = adt_response_decode(link->revision, code);
    const unsigned stated = adt_get16(frame->payload + 2);
    const unsigned present = frame->header.payload_size - (unsigned)ADT_RESPONSE_HEADER_SIZE;

    if (!has_length(frame, ADT_RESPONSE_HEADER_SIZE, stated)) {
        adt_blame(link, frame, ADT_RULE_SENSE_LENGTH, "sense length %u, but %u bytes follow",
                  stated, present);
    } else if (response == ADT_RESPONSE_UNIT_ATTENTION && frame->payload[1] != STATUS_GOOD) {
        adt_blame(link, frame, ADT_RULE_UNIT_ATTENTION_STATUS,
                  "response code %02Xh with status %02Xh, expected GOOD", code, frame->payload[1]);
    } else if (response == ADT_RESPONSE_UNIT_ATTENTION && stated == 0) {
        adt_blame(link, frame, ADT_RULE_SENSE_MISSING,
                  "response code %02Xh with no sense data, expected the unit attention's", code);
    } else if (response != ADT_RESPONSE_UNIT_ATTENTION && response != ADT_RESPONSE_COMPLETE &&
               stated != 0) {
        adt_blame(link, frame, ADT_RULE_SENSE_LENGTH,
                  "response code %02Xh with %u bytes of sense data, expected none", code, stated);
    }
}

static void
check_transfer_ready(adt_link_t *link, adt_frame_t *frame)
{
    if (!check_size(link, frame, ADT_RULE_TRANSFER_READY_SIZE, ADT_TRANSFER_READY_SIZE)) {
        return;
    }
    if (adt_get32(frame->payload + 4) == 0) {
        adt_blame(link, frame, ADT_RULE_TRANSFER_READY_ZERO, "burst length 0, expected more");
    } else if (adt_get32(frame->payload) % 4 != 0) {
        adt_blame(link, frame, ADT_RULE_TRANSFER_READY_ALIGNMENT,
                  "data offset %" PRIu32 ", expected a multiple of 4", adt_get32(frame->payload));
    }
}

static void
check_data(adt_link_t *link, adt_frame_t *frame)
{
    if (!check_least_size(link, frame, ADT_RULE_DATA_LENGTH, ADT_DATA_HEADER_SIZE)) {
        return;
    }
    const uint32_t stated = adt_get32(frame->payload + 4);
    const unsigned present = frame->header.payload_size - (unsigned)ADT_DATA_HEADER_SIZE;

    if (!has_length(frame, ADT_DATA_HEADER_SIZE, stated)) {
        adt_blame(link, frame, ADT_RULE_DATA_LENGTH, "data length %" PRIu32 ", but %u bytes follow",
                  stated, present);
    } else if (stated == 0) {
        adt_blame(link, frame, ADT_RULE_DATA_EMPTY, "data length 0, expected more");
    }
}

static void
check_transport(adt_link_t *link, adt_frame_t *frame)
{
    const uint8_t *payload = frame->payload;

    switch (frame->iu) {
    case ADT_IU_COMMAND:
    case ADT_IU_COMMAND_EXPANDED:
        check_command(link, frame);
        break;
    case ADT_IU_TASK_MANAGEMENT:
        if (check_size(link, frame, ADT_RULE_TASK_MANAGEMENT_SIZE, ADT_TASK_MANAGEMENT_SIZE) &&
            adt_tmf_decode(link->revision, payload[2]) == ADT_TMF_RESERVED) {
            reserved_code(link, frame, "function", payload[2]);
        }
        break;
    case ADT_IU_RESPONSE:
        check_response(link, frame);
        break;
    case ADT_IU_TRANSFER_READY:
        check_transfer_ready(link, frame);
        break;
    case ADT_IU_DATA:
        check_data(link, frame);
        break;
    case ADT_IU_AER_CONTROL:
        if (frame->header.payload_size > VHF_ACTIVITY_AT && payload[VHF_ACTIVITY_AT] != 0x00 &&
            payload[VHF_ACTIVITY_AT] != 0xff) {
            adt_blame(link, frame, ADT_RULE_AER_CONTROL_MASK,
                      "mask %02Xh for the device activity, expected 00h or FFh",
                      payload[VHF_ACTIVITY_AT]);
        }
        break;
    default:
        break;
    }
}

void
adt_form_sent(adt_link_t *link, adt_frame_t *frame)
{
    check_header(link, frame);
    if (frame->header.protocol == ADT_PROTOCOL_LINK) {
        check_link_service(link, frame);
    } else {
        check_transport(link, frame);
    }
}
