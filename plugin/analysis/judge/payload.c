/* The rules for the size and form of a payload (7.5, 8.1, 8.2).
 *
 * An intact frame has the right checksum and length, so it is what the port sent. Receivers are to
 * tolerate other sizes (7.5.2, 8.2.2), so only the sizes that a clause lays on the sender count.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "analysis/judge/evidence.h"
#include "wire/bytes.h"

enum {
    STATUS_GOOD = 0x00,
    STATUS_CHECK_CONDITION = 0x02,
    VHF_ACTIVITY_AT = 2,
    MOST_SENSE = 252, /* bytes (8.1.4) */
};

static bool
is(const adt_frame_t *frame, adt_iu_t iu, size_t least_size)
{
    return frame->iu == iu && frame->header.payload_size >= least_size;
}

static void
expect_size(const adt_judge_t *judge, const adt_frame_t *frame, adt_iu_t iu, size_t size)
{
    if (frame->iu == iu && frame->header.payload_size != size) {
        adt_blame(judge, "%s with a payload of %u bytes, expected %zu", adt_iu_name(iu),
                  frame->header.payload_size, size);
    }
}

/* Returns whether the frame is of that type, and large enough. */
static bool
expect_least_size(const adt_judge_t *judge, const adt_frame_t *frame, adt_iu_t iu, size_t least)
{
    if (frame->iu == iu && frame->header.payload_size < least) {
        adt_blame(judge, "%s with a payload of %u bytes, expected at least %zu", adt_iu_name(iu),
                  frame->header.payload_size, least);
    }
    return is(frame, iu, least);
}

/* Whether the last field of a payload has the length stated for it, padding aside. */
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

/* link-payload-size: ACK, Pause, NOP, Initiate Recovery or its ACK has a payload, or Device Reset
 * has other than one byte.
 * Proof: the intact frame. Excuse: none. */
ADT_CHECK(link_payload_size)
{
    const adt_iu_t iu = seen->frame->iu;

    if (iu == ADT_IU_ACK || iu == ADT_IU_PAUSE || iu == ADT_IU_NOP || iu == ADT_IU_RECOVERY ||
        iu == ADT_IU_RECOVERY_ACK || iu == ADT_IU_RESET) {
        expect_size(judge, seen->frame, iu, iu == ADT_IU_RESET ? ADT_RESET_SIZE : 0);
    }
}

/* login-too-short: Port Login is too short for its fields.
 * Proof: the intact frame. Excuse: none. */
ADT_CHECK(login_too_short)
{
    expect_least_size(judge, seen->frame, ADT_IU_LOGIN, seen->link->revision->login.size);
}

/* command-size: SCSI Command is not 24 bytes, or SCSI Command - Expanded is not 12 bytes more than
 * its CDB length.
 * Proof: the intact frame. Excuse: none. */
ADT_CHECK(command_size)
{
    expect_size(judge, seen->frame, ADT_IU_COMMAND, ADT_COMMAND_SIZE);
    if (expect_least_size(judge, seen->frame, ADT_IU_COMMAND_EXPANDED, ADT_EXPANDED_HEADER_SIZE)) {
        expect_size(judge, seen->frame, ADT_IU_COMMAND_EXPANDED,
                    ADT_EXPANDED_HEADER_SIZE + (size_t)adt_get16(seen->frame->payload + 10));
    }
}

/* task-management-size: SCSI Task Management is not 4 bytes.
 * Proof: the intact frame. Excuse: none. */
ADT_CHECK(task_management_size)
{
    expect_size(judge, seen->frame, ADT_IU_TASK_MANAGEMENT, ADT_TASK_MANAGEMENT_SIZE);
}

/* sense-length: the sense length of SCSI Response is not what follows, or is not 0 with a response
 * code that has no sense data.
 * Proof: the intact frame. Excuse: no clause forbids padding, which is zeros, or anything up to a
 * multiple of four. */
ADT_CHECK(sense_length)
{
    const adt_frame_t *frame = seen->frame;

    if (!expect_least_size(judge, frame, ADT_IU_RESPONSE, ADT_RESPONSE_HEADER_SIZE)) {
        return;
    }
    const adt_response_t response = adt_response_decode(seen->link->revision, frame->payload[0]);
    const unsigned stated = adt_get16(frame->payload + 2);

    if (!has_length(frame, ADT_RESPONSE_HEADER_SIZE, stated)) {
        adt_allow_for_flip(judge, stated,
                           frame->header.payload_size - (size_t)ADT_RESPONSE_HEADER_SIZE,
                           MOST_SENSE);
        adt_blame(judge, "sense length %u, but %d bytes follow", stated,
                  frame->header.payload_size - ADT_RESPONSE_HEADER_SIZE);
    } else if (response != ADT_RESPONSE_UNIT_ATTENTION && response != ADT_RESPONSE_COMPLETE &&
               stated != 0) {
        adt_blame(judge, "response code %02Xh with %u bytes of sense data, expected none",
                  frame->payload[0], stated);
    }
}

static bool
reports_unit_attention(const adt_observation_t *seen)
{
    return is(seen->frame, ADT_IU_RESPONSE, ADT_RESPONSE_HEADER_SIZE) &&
           adt_response_decode(seen->link->revision, seen->frame->payload[0]) ==
               ADT_RESPONSE_UNIT_ATTENTION;
}

/* Whether a frame continues what is surely a command. */
static bool
continues_command(const adt_link_t *link, const adt_frame_t *frame)
{
    const adt_slot_t *slot = adt_slot(link, ADT_KIND_REQUEST, &frame->header);
    const bool undisturbed = slot->has_request && link->tap->skew_at == 0 &&
                             link->tap->doubt_at[ADT_DOUBT_FLAW] < slot->opened.position;

    return frame->place == ADT_PLACE_CONTINUES && !adt_task(link, &frame->header)->is_function &&
           (undisturbed || adt_slot_is_complete(link, slot));
}

/* sense-missing: SCSI Response reports a unit attention or CHECK CONDITION without sense data.
 * Proof: the intact frame. Excuse: the status of a task management function means nothing. So CHECK
 * CONDITION counts only if the capture holds the command, and has been sound since. */
ADT_CHECK(sense_missing)
{
    const adt_frame_t *frame = seen->frame;

    if (!is(frame, ADT_IU_RESPONSE, ADT_RESPONSE_HEADER_SIZE) ||
        adt_get16(frame->payload + 2) != 0) {
        return;
    }
    if (seen->what == ADT_SAW_OTHER_IU && frame->payload[1] == STATUS_GOOD &&
        reports_unit_attention(seen)) {
        adt_blame(judge, "response code %02Xh with no sense data, expected the unit attention's",
                  frame->payload[0]);
    } else if (seen->what == ADT_SAW_IN_EXCHANGE && frame->payload[1] == STATUS_CHECK_CONDITION &&
               adt_task_completes(seen->link, frame) && continues_command(seen->link, frame)) {
        adt_blame(judge, "CHECK CONDITION with no sense data, expected some");
    }
}

/* unit-attention-status: SCSI Response reports a unit attention with a status other than GOOD.
 * Proof: the intact frame. Excuse: none. */
ADT_CHECK(unit_attention_status)
{
    if (reports_unit_attention(seen) && seen->frame->payload[1] != STATUS_GOOD) {
        adt_blame(judge, "response code %02Xh with status %02Xh, expected GOOD",
                  seen->frame->payload[0], seen->frame->payload[1]);
    }
}

/* transfer-ready-size: SCSI Transfer Ready is not 8 bytes.
 * Proof: the intact frame. Excuse: none. */
ADT_CHECK(transfer_ready_size)
{
    expect_size(judge, seen->frame, ADT_IU_TRANSFER_READY, ADT_TRANSFER_READY_SIZE);
}

/* transfer-ready-zero: SCSI Transfer Ready has a burst length of 0.
 * Proof: the intact frame. Excuse: none. */
ADT_CHECK(transfer_ready_zero)
{
    if (is(seen->frame, ADT_IU_TRANSFER_READY, ADT_TRANSFER_READY_SIZE) &&
        adt_get32(seen->frame->payload + 4) == 0) {
        adt_blame(judge, "burst length 0, expected more");
    }
}

/* transfer-ready-alignment: the data offset of SCSI Transfer Ready is no multiple of 4.
 * Proof: the intact frame. Excuse: none. */
ADT_CHECK(transfer_ready_alignment)
{
    if (is(seen->frame, ADT_IU_TRANSFER_READY, ADT_TRANSFER_READY_SIZE) &&
        adt_get32(seen->frame->payload) % 4 != 0) {
        adt_blame(judge, "data offset %" PRIu32 ", expected a multiple of 4",
                  adt_get32(seen->frame->payload));
    }
}

/* data-empty: SCSI Data has a data length of 0, and no data.
 * Proof: the intact frame. Excuse: none. */
ADT_CHECK(data_empty)
{
    if (is(seen->frame, ADT_IU_DATA, ADT_DATA_HEADER_SIZE) &&
        adt_get32(seen->frame->payload + 4) == 0 &&
        has_length(seen->frame, ADT_DATA_HEADER_SIZE, 0)) {
        adt_blame(judge, "data length 0, expected more");
    }
}

/* data-length: the data length of SCSI Data is not what follows.
 * Proof: the intact frame. Excuse: no clause forbids padding, which is zeros, or anything up to a
 * multiple of four. */
ADT_CHECK(data_length)
{
    const adt_frame_t *frame = seen->frame;

    if (!expect_least_size(judge, frame, ADT_IU_DATA, ADT_DATA_HEADER_SIZE)) {
        return;
    }
    const uint32_t stated = adt_get32(frame->payload + 4);
    const unsigned follow = frame->header.payload_size - (unsigned)ADT_DATA_HEADER_SIZE;

    if (!has_length(frame, ADT_DATA_HEADER_SIZE, stated)) {
        const uint64_t asked =
            seen->port != NULL
                ? adt_task(seen->link, &frame->header)->transfers[seen->port->side].asked
                : 0;

        adt_allow_for_flip(judge, stated, follow, asked >= follow ? asked : ADT_MAX_PAYLOAD);
        adt_blame(judge, "data length %" PRIu32 ", but %u bytes follow", stated, follow);
    }
}

/* aer-control-mask: AER Control masks only part of the device activity, which is one field.
 * Proof: the intact frame. Excuse: none. */
ADT_CHECK(aer_control_mask)
{
    const uint8_t *payload = seen->frame->payload;

    if (is(seen->frame, ADT_IU_AER_CONTROL, VHF_ACTIVITY_AT + 1) &&
        payload[VHF_ACTIVITY_AT] != 0x00 && payload[VHF_ACTIVITY_AT] != 0xff) {
        adt_blame(judge, "mask %02Xh for the device activity, expected 00h or FFh",
                  payload[VHF_ACTIVITY_AT]);
    }
}
