/* The rules for a frame's header and for the codes in it (7.3, 3.3.8).
 *
 * An intact frame has the right checksum and length, so it is what the port sent.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/judge/evidence.h"
#include "wire/bytes.h"

static bool
knows_reserved(const adt_link_t *link)
{
    return link->dialect->claimed_major <= ADT3_MAJOR;
}

/* header-reserved-bit: either reserved bit of the header is set.
 * Proof: the intact frame. Excuse: a login claims a later revision, which may give the bit a
 * meaning. */
ADT_CHECK(header_reserved_bit)
{
    if (seen->frame->header.reserved && knows_reserved(seen->link)) {
        adt_blame(judge, "%s with a reserved header bit set, expected 0",
                  adt_iu_name(seen->frame->iu));
    }
}

/* reserved-protocol: the protocol is 4 to 7.
 * Proof: the intact frame. Excuse: a login claims a later revision. */
ADT_CHECK(reserved_protocol)
{
    if (seen->frame->header.protocol > ADT_PROTOCOL_VENDOR && knows_reserved(seen->link)) {
        adt_blame(judge, "protocol %u, expected 0 to %d", seen->frame->header.protocol,
                  ADT_PROTOCOL_VENDOR);
    }
}

/* reserved-frame-type: tables 51, 60 and 71 do not define the type for its protocol.
 * Proof: the intact frame. Excuse: a login claims a later revision. */
ADT_CHECK(reserved_frame_type)
{
    const adt_header_t *header = &seen->frame->header;

    if (seen->frame->iu == ADT_IU_RESERVED && header->protocol < ADT_PROTOCOL_VENDOR &&
        knows_reserved(seen->link)) {
        adt_blame(judge, "frame type %u in protocol %u, expected 0 to %d", header->type,
                  header->protocol, seen->link->revision->type_count[header->protocol] - 1);
    }
}

static void
blame_number(const adt_judge_t *judge, const adt_observation_t *seen, const char *expected)
{
    const uint8_t number = seen->frame->header.frame_number;
    const char *name = adt_iu_name(seen->frame->iu);
    const bool fits_draft = seen->port != NULL && seen->port->numbering->known &&
                            seen->port->numbering->next == (number == 0 ? 1 : number);

    if (!seen->link->dialect->has_login && fits_draft) {
        adt_suspect(judge, &(adt_grounds_t){.naks = UINT32_MAX},
                    "%s with frame number %u, expected %s", name, number, expected);
    } else {
        adt_blame(judge, "%s with frame number %u, expected %s", name, number, expected);
    }
}

/* frame-number-not-zero: Port Login, Port Logout, Pause, NOP or Device Reset has a frame number.
 * Proof: the intact frame. Excuse: the 2002 draft numbers these. So until a login tells the
 * revision, the number that would be right there counts only if the receiver refuses it. */
ADT_CHECK(frame_number_not_zero)
{
    const adt_iu_t iu = seen->frame->iu;

    /* Acknowledgements and Initiate Recovery carry another frame's number. */
    if (iu < ADT_IU_COMMAND && seen->frame->header.frame_number != 0 && iu != ADT_IU_RECOVERY &&
        !adt_iu_is_acknowledgement(iu) && !adt_takes_number(seen->link, iu)) {
        blame_number(judge, seen, "0");
    }
}

/* frame-number-zero: an IU that takes a frame number has 0.
 * Proof: the intact frame. Excuse: in the drafts 0 may follow 7. So until a login tells the
 * revision, it counts in that place only if the receiver refuses it. */
ADT_CHECK(frame_number_zero)
{
    if (seen->frame->header.frame_number == 0 && seen->frame->iu != ADT_IU_RESERVED &&
        adt_takes_number(seen->link, seen->frame->iu)) {
        blame_number(judge, seen, "1 to 7");
    }
}

/* The name of the payload's code if that is reserved, or NULL. A payload of the wrong size has no
 * code to speak of. */
static const char *
find_reserved(const adt_revision_t *revision, const adt_frame_t *frame, unsigned *code)
{
    const uint8_t *payload = frame->payload;
    const size_t size = frame->header.payload_size;
    const adt_iu_t iu = frame->iu;

    if ((iu == ADT_IU_NAK || iu == ADT_IU_RECOVERY_NAK) && size >= ADT_NAK_SIZE) {
        const adt_nak_t nak = adt_nak_decode(revision, payload[0]);
        *code = nak.status;
        return nak.reason == ADT_NAK_RESERVED ? "status" : NULL;
    }
    if (iu == ADT_IU_LOGOUT && size > 2) {
        *code = payload[2] & 0x7fU;
        return *code >= 0x07 && *code < 0x60 ? "reason" : NULL;
    }
    if (iu == ADT_IU_TIMEOUT && size > 0) {
        *code = payload[0] >> 6U;
        return *code == ADT_TIMEOUT_RESERVED ? "action code" : NULL;
    }
    if (iu == ADT_IU_TASK_MANAGEMENT && size == ADT_TASK_MANAGEMENT_SIZE) {
        *code = payload[2];
        return adt_tmf_decode(revision, payload[2]) == ADT_TMF_RESERVED ? "function" : NULL;
    }
    if ((iu == ADT_IU_COMMAND && size == ADT_COMMAND_SIZE) ||
        (iu == ADT_IU_COMMAND_EXPANDED && size >= ADT_EXPANDED_HEADER_SIZE &&
         size - ADT_EXPANDED_HEADER_SIZE == adt_get16(payload + 10))) {
        *code = payload[2] & 0x0fU;
        return *code == 0x3 || *code > 0x4 ? "task attribute" : NULL;
    }
    return NULL;
}

/* reserved-code: a NAK status, logout reason, Time-out action, task attribute or task management
 * function is one that the standard reserves.
 * Proof: the intact frame. Excuse: no port has accepted a login that claims ADT-3. ADT and ADT-2
 * may define codes that ADT-3 has dropped, and their texts are not at hand. */
ADT_CHECK(reserved_code)
{
    unsigned code;
    const char *field = find_reserved(seen->link->revision, seen->frame, &code);

    if (field != NULL && seen->link->dialect->adt3_accepted) {
        adt_blame(judge, "%s with %s %02Xh, which is reserved", adt_iu_name(seen->frame->iu), field,
                  code);
    }
}

/* nak-without-pr: a NAK has the status AWAITING INITIATE RECOVERY IU, and PR 0.
 * Proof: the intact frame. Excuse: no port has accepted a login that claims ADT-3, so the status
 * may mean something else. */
ADT_CHECK(nak_without_pr)
{
    const adt_frame_t *frame = seen->frame;

    if ((frame->iu == ADT_IU_NAK || frame->iu == ADT_IU_RECOVERY_NAK) &&
        frame->header.payload_size >= ADT_NAK_SIZE && seen->link->dialect->adt3_accepted) {
        const adt_nak_t nak = adt_nak_decode(seen->link->revision, frame->payload[0]);

        if (nak.reason == ADT_NAK_AWAITING_RECOVERY && !nak.recover) {
            adt_blame(judge, "status %02Xh with PR 0, expected 1", nak.status);
        }
    }
}
