/* SCSI encapsulation (8.1): either port as initiator and as target.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/model.h"

#include <string.h>

enum {
    ADC_LUN = 2,
    CHANGER_LUN = 0,
    PLAIN_BURST = 4096,

    RESPONSE_INVALID_FIELD = 0x02, /* table 66 */
    CHECK_CONDITION = 0x02,
    SENSE_SIZE = 18,

    /* Table 64. */
    ABORT_TASK = 0x01,
    ABORT_TASK_SET = 0x02,
    CLEAR_TASK_SET = 0x04,
    LOGICAL_UNIT_RESET = 0x08,
    QUERY_TASK = 0x80,

    /* ABORTED COMMAND, with the codes that 8.1.5 and 8.1.6 call for. */
    SENSE_IU_TOO_SHORT = 0x0b0e01,
    SENSE_IU_TOO_LONG = 0x0b0e02,
    SENSE_DATA_PHASE_ERROR = 0x0b4b00,
    SENSE_TOO_MUCH_DATA = 0x0b4b02,
    SENSE_DATA_OFFSET_ERROR = 0x0b4b05,
};

static bool
is_initiator(const sim_port_t *port, const sim_slot_t *slot)
{
    return slot->x_origin == sim_is_drive(port);
}

static bool
is_command(const sim_slot_t *slot)
{
    return slot->exchange != NULL &&
           (slot->exchange->iu == ADT_IU_COMMAND || slot->exchange->iu == ADT_IU_COMMAND_EXPANDED);
}

static uint32_t
choose_burst(sim_t *sim, int64_t least)
{
    return sim_is_varied(sim) ? 4 * (uint32_t)sim_between(sim->random, least / 4, 400)
                              : PLAIN_BURST;
}

static sim_draft_t
draft_command(sim_port_t *port, const uint8_t *cdb, uint32_t first_burst)
{
    static const uint8_t length_by_group[] = {6, 10, 10, 16, 16, 12, 16, 16};
    sim_t *sim = port->sim;
    const size_t length = length_by_group[cdb[0] >> 5];
    sim_draft_t draft;

    if (sim_is_varied(sim) && !sim_breach_under_way(sim) && sim_chance(sim->random, 0.2)) {
        draft =
            sim_exchange_draft(port, ADT_IU_COMMAND_EXPANDED, ADT_EXPANDED_HEADER_SIZE + length);
        adt_put32(draft.payload + 4, first_burst);
        adt_put16(draft.payload + 10, (uint16_t)length);
        memcpy(draft.payload + ADT_EXPANDED_HEADER_SIZE, cdb, length);
    } else {
        draft = sim_exchange_draft(port, ADT_IU_COMMAND, ADT_COMMAND_SIZE);
        memcpy(draft.payload + 4, cdb, length);
        adt_put32(draft.payload + 20, first_burst);
    }
    adt_put16(draft.payload, sim_is_drive(port) ? CHANGER_LUN : ADC_LUN);
    return draft;
}

static sim_frame_t *
start_command(sim_port_t *port, const sim_job_t *job)
{
    sim_t *sim = port->sim;
    uint8_t cdb[SIM_CDB_SIZE] = {0};
    const bool data_out = job->action == SIM_DO_WRITE_BUFFER || job->action == SIM_DO_SET_KEY;
    const uint32_t length = sim_device_command(job, cdb);
    const uint32_t burst = choose_burst(sim, 16);
    const bool asks_later = sim_is_varied(sim) && sim_chance(sim->random, 0.25);
    const uint32_t first_burst = data_out || asks_later ? 0 : MIN(burst, length);
    sim_draft_t draft = draft_command(port, cdb, first_burst);
    sim_frame_t *frame = sim_window_send(port, &draft);
    sim_slot_t *slot = sim_slot_open(port, frame);

    slot->answer.data_out = data_out;
    slot->answer.byte_at = job->action == SIM_DO_SET_KEY ? sim_key_page_byte : sim_buffer_byte;
    slot->answer.length = length;
    slot->granted = first_burst;
    slot->burst = burst;
    return frame;
}

/* Each port addresses one logical unit, so a task set is all the commands of one initiator. */
static uint8_t
tasks_to_abort(const uint8_t *payload)
{
    if (payload[2] == QUERY_TASK) {
        return 0;
    }
    return (uint8_t)(payload[2] == ABORT_TASK ? 1U << (payload[3] & 7) : UINT8_MAX);
}

static void
abort_tasks(sim_port_t *port, sim_slot_t *manager)
{
    for (unsigned id = 0; id < SIM_IDS; id++) {
        sim_slot_t *slot = &port->slots[manager->x_origin][id];

        if ((manager->to_abort >> id & 1) != 0 && is_command(slot) &&
            (is_initiator(port, slot) || slot->owes_response)) {
            sim_slot_close(port, slot, SIM_OUTCOME_ABORTED_BY_TASK_MANAGEMENT);
        }
    }
    manager->to_abort = 0;
}

static bool
is_being_aborted(const sim_port_t *port, const sim_slot_t *slot)
{
    for (unsigned id = 0; id < SIM_IDS; id++) {
        const sim_slot_t *manager = &port->slots[slot->x_origin][id];

        if (manager->exchange != NULL && (manager->to_abort >> slot->id & 1) != 0) {
            return true;
        }
    }
    return false;
}

static sim_frame_t *
start_task_management(sim_port_t *port)
{
    static const uint8_t functions[] = {ABORT_TASK_SET, CLEAR_TASK_SET, LOGICAL_UNIT_RESET,
                                        QUERY_TASK,     ABORT_TASK,     ABORT_TASK};
    sim_t *sim = port->sim;
    const sim_slot_t *task = NULL;
    sim_draft_t draft = sim_exchange_draft(port, ADT_IU_TASK_MANAGEMENT, ADT_TASK_MANAGEMENT_SIZE);

    for (unsigned id = 0; id < SIM_IDS; id++) {
        const sim_slot_t *slot = &port->slots[sim_is_drive(port)][id];
        if (is_command(slot) && (task == NULL || slot->failed)) {
            task = slot;
        }
    }
    adt_put16(draft.payload, sim_is_drive(port) ? CHANGER_LUN : ADC_LUN);
    draft.payload[2] = ABORT_TASK_SET;
    if (task != NULL) {
        draft.payload[2] = task->failed || !sim_is_varied(sim)
                               ? ABORT_TASK
                               : functions[sim_between(sim->random, 0, sizeof functions - 1)];
        draft.payload[3] = task->id;
    }

    sim_frame_t *frame = sim_window_send(port, &draft);

    sim_slot_open(port, frame)->to_abort = tasks_to_abort(frame->payload);
    return frame;
}

/* NULL while task management is under way. */
sim_frame_t *
sim_scsi_start(sim_port_t *port, const sim_job_t *job)
{
    if (sim_exchange_has(port, sim_is_drive(port), ADT_IU_TASK_MANAGEMENT)) {
        return NULL;
    }
    return job->action == SIM_DO_ABORT ? start_task_management(port) : start_command(port, job);
}

static sim_frame_t *
send_transfer_ready(sim_port_t *port, sim_slot_t *slot)
{
    sim_draft_t draft = sim_slot_draft(port, slot, ADT_IU_TRANSFER_READY, ADT_TRANSFER_READY_SIZE);

    adt_put32(draft.payload, slot->done);
    adt_put32(draft.payload + 4, MIN(slot->burst, slot->answer.length - slot->done));

    sim_frame_t *frame = sim_window_send(port, &draft);

    slot->granted += MAX(adt_get32(frame->payload + 4), 1); /* a breach may ask for none */
    return frame;
}

static sim_frame_t *
send_data(sim_port_t *port, sim_slot_t *slot)
{
    const sim_answer_t *answer = &slot->answer;
    const uint32_t room = (uint32_t)port->max_payload - ADT_DATA_HEADER_SIZE;
    const uint32_t end = MIN(slot->granted, answer->length);
    const uint32_t length = MIN(end - slot->done, room);
    sim_draft_t draft = sim_slot_draft(port, slot, ADT_IU_DATA, ADT_DATA_HEADER_SIZE + length);

    adt_put32(draft.payload, slot->done);
    adt_put32(draft.payload + 4, length);
    for (uint32_t i = 0; i < length; i++, slot->done++) {
        draft.payload[ADT_DATA_HEADER_SIZE + i] = answer->byte_at != NULL
                                                      ? answer->byte_at(slot->done, answer->length)
                                                      : answer->data[slot->done];
    }
    return sim_window_send(port, &draft);
}

static sim_frame_t *
send_response(sim_port_t *port, sim_slot_t *slot)
{
    const uint32_t sense = slot->answer.sense;
    sim_draft_t draft = sim_slot_draft(port, slot, ADT_IU_RESPONSE,
                                       ADT_RESPONSE_HEADER_SIZE + (sense != 0 ? SENSE_SIZE : 0));
    uint8_t *fixed = draft.payload + ADT_RESPONSE_HEADER_SIZE;

    draft.payload[0] = slot->response_code;
    if (sense != 0) {
        draft.payload[1] = CHECK_CONDITION;
        adt_put16(draft.payload + 2, SENSE_SIZE);
        fixed[0] = 0x70;
        fixed[2] = (uint8_t)(sense >> 16);
        fixed[7] = SENSE_SIZE - 8;
        adt_put16(fixed + 12, (uint16_t)sense);
    }
    draft.responds = true;
    slot->owes_response = false;
    abort_tasks(port, slot);
    return sim_window_send(port, &draft);
}

sim_frame_t *
sim_scsi_next(sim_port_t *port, sim_slot_t *slot)
{
    const bool initiator = is_initiator(port, slot);

    if ((!initiator && !slot->owes_response) ||
        (is_command(slot) && is_being_aborted(port, slot))) {
        return NULL;
    }
    if (slot->failed || slot->done >= slot->answer.length) {
        return initiator ? NULL : send_response(port, slot);
    }
    if (initiator == slot->answer.data_out) {
        return slot->done < slot->granted ? send_data(port, slot) : NULL;
    }
    return slot->done == slot->granted ? send_transfer_ready(port, slot) : NULL;
}

/* A target ends the command; an initiator aborts it (9.4). */
static void
fail(sim_port_t *port, sim_slot_t *slot, uint32_t sense)
{
    slot->failed = true;
    slot->answer.sense = sense;
    if (is_initiator(port, slot)) {
        sim_queue(port, (sim_job_t){.action = SIM_DO_ABORT}, true);
    }
}

static void
receive_command(sim_port_t *port, sim_slot_t *slot, const sim_frame_t *frame)
{
    const uint8_t *payload = frame->payload;
    const size_t size = frame->header.payload_size;
    const bool expanded = frame->iu == ADT_IU_COMMAND_EXPANDED;

    if (size != (expanded ? ADT_EXPANDED_HEADER_SIZE + (size_t)adt_get16(payload + 10)
                          : ADT_COMMAND_SIZE)) {
        slot->response_code = RESPONSE_INVALID_FIELD;
        return;
    }
    sim_device_execute(port, payload + (expanded ? ADT_EXPANDED_HEADER_SIZE : 4), &slot->answer);
    slot->ready += slot->answer.delay;
    slot->exchange->progress = slot->ready;
    slot->burst = choose_burst(port->sim, SIM_DEFAULT_PAYLOAD);
    if (!slot->answer.data_out) {
        slot->granted = adt_get32(payload + (expanded ? 4 : 20));
    }
}

static void
receive_transfer_ready(sim_port_t *port, sim_slot_t *slot, const sim_frame_t *frame)
{
    const size_t size = frame->header.payload_size;

    if (size != ADT_TRANSFER_READY_SIZE) {
        fail(port, slot, size < ADT_TRANSFER_READY_SIZE ? SENSE_IU_TOO_SHORT : SENSE_IU_TOO_LONG);
    } else if (adt_get32(frame->payload + 4) == 0) {
        fail(port, slot, SENSE_DATA_PHASE_ERROR);
    } else if (adt_get32(frame->payload) != slot->granted) {
        fail(port, slot, SENSE_DATA_OFFSET_ERROR);
    } else {
        slot->granted += adt_get32(frame->payload + 4);
    }
}

static void
receive_data(sim_port_t *port, sim_slot_t *slot, const sim_frame_t *frame)
{
    const uint32_t carried = (uint32_t)frame->header.payload_size - ADT_DATA_HEADER_SIZE;
    const uint32_t length = adt_get32(frame->payload + 4);

    if (length == 0 || length != carried) {
        fail(port, slot, length < carried ? SENSE_IU_TOO_LONG : SENSE_IU_TOO_SHORT);
    } else if (adt_get32(frame->payload) != slot->done) {
        fail(port, slot, SENSE_DATA_OFFSET_ERROR);
    } else if (length > slot->granted - slot->done) {
        fail(port, slot, SENSE_TOO_MUCH_DATA);
    } else {
        slot->done += length;
    }
}

void
sim_scsi_receive(sim_port_t *port, sim_slot_t *slot, const sim_frame_t *frame)
{
    if (frame->iu == ADT_IU_RESPONSE) {
        if (frame->payload[0] == 0) {
            abort_tasks(port, slot);
        }
        sim_slot_close(port, slot, SIM_OUTCOME_COMPLETED);
    } else if (frame->iu == ADT_IU_TASK_MANAGEMENT) {
        if (frame->header.payload_size == ADT_TASK_MANAGEMENT_SIZE) {
            slot->to_abort = tasks_to_abort(frame->payload);
        } else {
            slot->response_code = RESPONSE_INVALID_FIELD;
        }
    } else if (frame->iu == ADT_IU_COMMAND || frame->iu == ADT_IU_COMMAND_EXPANDED) {
        receive_command(port, slot, frame);
    } else if (slot->failed) {
        return;
    } else if (frame->iu == ADT_IU_TRANSFER_READY) {
        receive_transfer_ready(port, slot, frame);
    } else {
        receive_data(port, slot, frame);
    }
}
