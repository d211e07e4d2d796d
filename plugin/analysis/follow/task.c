/* The SCSI side of an exchange.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/task.h"

#include "analysis/follow/exchange.h"
#include "wire/bytes.h"

enum {
    COMMAND_BURST_AT = 20,
    EXPANDED_BURST_AT = 4,
};

ADT_OWNS(adt_tasks_t, tasks)

bool
adt_task_completes(const adt_link_t *link, const adt_frame_t *frame)
{
    return frame->iu == ADT_IU_RESPONSE && frame->header.payload_size >= ADT_RESPONSE_HEADER_SIZE &&
           adt_response_decode(link->revision, frame->payload[0]) == ADT_RESPONSE_COMPLETE;
}

bool
adt_task_aborts(const adt_link_t *link, const adt_header_t *header, size_t id)
{
    const adt_slot_t *request = adt_slot(link, ADT_KIND_REQUEST, header);
    const adt_task_t *manager = adt_task(link, header);
    const adt_slot_t *slot = &link->exchanges->slots[ADT_KIND_REQUEST][header->x_origin][id];
    const adt_task_t *task = &link->tasks->tasks[header->x_origin][id];
    const bool same_unit = task->lun == manager->lun || !slot->has_request;

    if (slot->state != ADT_SLOT_OPEN || slot->iu >> 4 != ADT_PROTOCOL_SCSI || task->is_function ||
        slot->opened.position > request->opened.position) {
        return false;
    }
    switch (manager->function) {
    case ADT_TMF_ABORT_TASK:
        /* In the 2002 draft there is no tag to say which. */
        return request->iu == ADT_IU_TASK_MANAGEMENT && id == manager->tag && same_unit;
    case ADT_TMF_ABORT_TASK_SET:
    case ADT_TMF_CLEAR_TASK_SET:
    case ADT_TMF_LOGICAL_UNIT_RESET:
        return same_unit;
    default:
        return manager->function == ADT_TMF_TARGET_RESET;
    }
}

/* The tasks that a function is aimed at end once it is complete. Until then they may have. */
static void
manage_tasks(adt_link_t *link, const adt_header_t *header, bool complete)
{
    for (size_t id = 0; id < ADT_EXCHANGE_IDS; id++) {
        const adt_slot_t *slot = &link->exchanges->slots[ADT_KIND_REQUEST][header->x_origin][id];
        const bool aborts = adt_task_aborts(link, header, id);

        own(link)->tasks[header->x_origin][id].may_be_aborted |=
            aborts || adt_task(link, header)->function == ADT_TMF_ABORT_TASK;
        if (!complete || !aborts) {
            continue;
        }
        adt_exchange_end(link, slot, ADT_OUTCOME_ABORTED_BY_TMF);
        if (slot->acknowledged &&
            adt_slot_is_complete(link, adt_slot(link, ADT_KIND_REQUEST, header))) {
            adt_exchange_free(link, slot, true); /* the target's own word ends it */
        }
    }
}

void
adt_task_begin(adt_link_t *link, const adt_frame_t *frame)
{
    adt_task_t *task = &own(link)->tasks[frame->header.x_origin][frame->header.exchange_id];
    const uint8_t *payload = frame->payload;
    const size_t size = frame->header.payload_size;
    const size_t burst_at = frame->iu == ADT_IU_COMMAND ? COMMAND_BURST_AT : EXPANDED_BURST_AT;

    if (frame->use == ADT_USE_NONE) {
        return;
    }
    if (frame->place == ADT_PLACE_OPENS || frame->place == ADT_PLACE_UNASKED) {
        *task = (adt_task_t){0};
    }
    if (frame->header.protocol != ADT_PROTOCOL_SCSI || frame->use != ADT_USE_REQUEST ||
        size < ADT_TASK_MANAGEMENT_SIZE) {
        return;
    }
    task->lun = adt_get16(payload);
    task->is_function =
        frame->iu == ADT_IU_TASK_MANAGEMENT || (link->revision->tmf_in_command && payload[2] != 0);
    if (task->is_function) {
        task->function = adt_tmf_decode(link->revision, payload[2]);
        task->tag = payload[3] & 0x07;
        manage_tasks(link, &frame->header, false);
    } else if (size >= burst_at + 4) {
        task->transfers[frame->port->peer->side].asked = adt_get32(payload + burst_at);
    }
}

void
adt_task_continue(adt_link_t *link, const adt_frame_t *frame)
{
    adt_task_t *task = &own(link)->tasks[frame->header.x_origin][frame->header.exchange_id];

    if (frame->place != ADT_PLACE_CONTINUES) {
        return;
    }
    if (task->is_function && adt_task_completes(link, frame)) {
        manage_tasks(link, &frame->header, true);
    }
    /* Transfer Ready and Data both begin with an offset and a length. */
    if (frame->use != ADT_USE_TRANSFER || frame->header.payload_size < ADT_DATA_HEADER_SIZE) {
        return;
    }
    const uint32_t offset = adt_get32(frame->payload);
    const uint64_t end = (uint64_t)offset + adt_get32(frame->payload + 4);

    if (frame->iu == ADT_IU_DATA) {
        task->transfers[frame->port->side].moved = end;
    } else {
        adt_transfer_t *transfer = &task->transfers[frame->port->peer->side];

        transfer->last_offset = offset;
        transfer->asked = end > transfer->asked ? end : transfer->asked;
    }
}
