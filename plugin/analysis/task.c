/* What the SCSI IUs of one exchange owe each other, and what task management does to the rest
 * (8.1).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "analysis/stages.h"
#include "wire/bytes.h"

enum {
    STATUS_CHECK_CONDITION = 0x02,
    COMMAND_BURST_AT = 20,
    EXPANDED_BURST_AT = 4,
};

/* A port that ends a command, with no frame of its own missing, has asked for all it ever will. */
static void
settle_overrun(adt_link_t *link, const adt_frame_t *frame, const adt_slot_t *task)
{
    const adt_flow_t *flow = &task->flows[frame->port->peer->side];

    if (frame->in_sequence && task->complete && flow->moved > flow->granted) {
        adt_convict(link, frame->port->peer, ADT_RULE_DATA_OVERRUN);
    }
}

static bool
aborts(const adt_slot_t *function, const adt_slot_t *task, size_t id)
{
    const bool same_unit = task->lun == function->lun || !task->has_request;

    if (task->state != ADT_SLOT_OPEN || task->iu >> 4 != ADT_PROTOCOL_SCSI || task->is_function ||
        task->opened.serial > function->opened.serial) {
        return false;
    }
    switch (function->tmf) {
    case ADT_TMF_ABORT_TASK:
        /* In the 2002 draft there is no tag to say which. */
        return function->iu == ADT_IU_TASK_MANAGEMENT && id == function->tag && same_unit;
    case ADT_TMF_ABORT_TASK_SET:
    case ADT_TMF_CLEAR_TASK_SET:
    case ADT_TMF_LOGICAL_UNIT_RESET:
        return same_unit;
    default:
        return function->tmf == ADT_TMF_TARGET_RESET;
    }
}

/* The tasks that a function is aimed at end once it is complete. Until then they may have. */
static void
manage_tasks(adt_link_t *link, const adt_frame_t *frame, const adt_slot_t *function, bool complete)
{
    for (size_t id = 0; id < ADT_EXCHANGE_IDS; id++) {
        adt_slot_t *task = &link->slots[ADT_KIND_DIALOGUE][frame->header.x_origin][id];

        if (aborts(function, task, id)) {
            settle_overrun(link, frame, task);
        }
        task->managed |= function->tmf == ADT_TMF_ABORT_TASK || aborts(function, task, id);
        if (complete && aborts(function, task, id)) {
            adt_exchange_end(link, task, ADT_OUTCOME_ABORTED_BY_TMF);
            if (task->acknowledged && function->complete) {
                /* The target's own word ends it, as a response would. */
                task->state = ADT_SLOT_FREE;
                task->responded = link->now.serial;
            }
        }
    }
}

void
adt_task_request(adt_link_t *link, const adt_frame_t *frame, adt_slot_t *slot)
{
    const uint8_t *payload = frame->payload;
    const size_t size = frame->header.payload_size;
    const size_t burst_at = frame->iu == ADT_IU_COMMAND ? COMMAND_BURST_AT : EXPANDED_BURST_AT;

    if (frame->header.protocol != ADT_PROTOCOL_SCSI || size < ADT_TASK_MANAGEMENT_SIZE) {
        return;
    }
    slot->lun = adt_get16(payload);
    slot->is_function =
        frame->iu == ADT_IU_TASK_MANAGEMENT || (link->revision->tmf_in_command && payload[2] != 0);
    if (slot->is_function) {
        slot->tmf = adt_tmf_decode(link->revision, payload[2]);
        slot->tag = payload[3] & 0x07;
        manage_tasks(link, frame, slot, false);
    } else if (size >= burst_at + 4) {
        slot->flows[frame->port->peer->side].granted = adt_get32(payload + burst_at);
    }
}

/* Whether the capture has been sound since the request, so that the ID has not changed hands. */
static bool
is_undisturbed(const adt_link_t *link, const adt_slot_t *slot)
{
    return slot->has_request && link->doubt_serial < slot->opened.serial && link->skew_serial == 0;
}

static void
take_response(adt_link_t *link, adt_frame_t *frame, const adt_slot_t *slot)
{
    const uint8_t *payload = frame->payload;

    if (frame->header.payload_size < ADT_RESPONSE_HEADER_SIZE ||
        adt_response_decode(link->revision, payload[0]) != ADT_RESPONSE_COMPLETE) {
        return;
    }
    if (slot->is_function) {
        manage_tasks(link, frame, slot, true);
    } else if ((slot->complete || is_undisturbed(link, slot)) &&
               payload[1] == STATUS_CHECK_CONDITION && adt_get16(payload + 2) == 0) {
        /* In the response to a function, the status would mean nothing. */
        adt_blame(link, frame, ADT_RULE_SENSE_MISSING,
                  "CHECK CONDITION with no sense data, expected some");
    }
}

static void
take_transfer_ready(adt_link_t *link, const adt_frame_t *frame, adt_slot_t *slot)
{
    adt_port_t *source = frame->port->peer;
    adt_flow_t *flow = &slot->flows[source->side];
    const uint32_t offset = adt_get32(frame->payload);
    const uint64_t end = (uint64_t)offset + adt_get32(frame->payload + 4);
    const adt_mark_t *overrun = adt_suspected(source, ADT_RULE_DATA_OVERRUN);
    const adt_charge_t charge = {ADT_RULE_TRANSFER_READY_OFFSET, frame->port, ADT_TRUST_RECENT, 0,
                                 0};

    if (overrun != NULL && flow->moved > flow->granted && adt_since(link, overrun) <= ADT_SKEW) {
        adt_acquit(source, ADT_RULE_DATA_OVERRUN); /* the tap delivered the request late */
    }
    /* Asking again from where the data has got to is in order too. */
    if (slot->complete && offset != flow->granted &&
        (offset > flow->granted || offset <= flow->last_asked)) {
        adt_accuse(link, &charge, 0, "data offset %" PRIu32 ", expected %" PRIu64, offset,
                   flow->granted);
    }
    flow->last_asked = offset;
    flow->granted = end > flow->granted ? end : flow->granted;
}

static void
take_data(adt_link_t *link, const adt_frame_t *frame, adt_slot_t *slot)
{
    adt_flow_t *flow = &slot->flows[frame->port->side];
    const uint32_t offset = adt_get32(frame->payload);
    const uint64_t end = (uint64_t)offset + adt_get32(frame->payload + 4);
    const adt_charge_t disorder = {ADT_RULE_DATA_OFFSET, frame->port, ADT_TRUST_RECENT, 0, 0};
    /* A Transfer Ready and its ACK may both have escaped the tap. */
    const adt_charge_t overrun = {ADT_RULE_DATA_OVERRUN, frame->port, ADT_TRUST_RECENT,
                                  ADT_PROOF_PEER_NUMBER, 0};

    if (slot->complete && offset != flow->moved) {
        adt_accuse(link, &disorder, 0, "data offset %" PRIu32 ", expected %" PRIu64, offset,
                   flow->moved);
    }
    if (slot->complete && end > flow->granted && adt_suspected(frame->port, overrun.rule) == NULL) {
        adt_suspect(link, &overrun, "data up to byte %" PRIu64 ", where %" PRIu64 " were asked for",
                    end, flow->granted);
    }
    flow->moved = end;
}

void
adt_task_continue(adt_link_t *link, adt_frame_t *frame, adt_slot_t *slot)
{
    const size_t size = frame->header.payload_size;

    if (frame->iu == ADT_IU_RESPONSE) {
        settle_overrun(link, frame, slot);
        take_response(link, frame, slot);
    } else if (frame->iu == ADT_IU_TRANSFER_READY && size >= ADT_TRANSFER_READY_SIZE) {
        take_transfer_ready(link, frame, slot);
    } else if (frame->iu == ADT_IU_DATA && size >= ADT_DATA_HEADER_SIZE) {
        take_data(link, frame, slot);
    }
}
