/* Exchanges of numbered frames (7.3), and those among them that take at most one IU each way:
 * Time-out (7.5.12) and Fast Access (8.2).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/model.h"

enum {
    MAX_OPEN = SIM_IDS - 2, /* leaves a login two IDs to take in turn */
    PARAMETER_CODE_SIZE = 2,
    TIMEOUT_RESOLUTION_MS = 1,
};

/* Every bit of the VHF data descriptor that is not reserved. */
#define AER_MASK UINT32_C(0xffb7ffbf)

/* A port takes an ID only once its peer is done with it too. It could not know that from the wire
 * while an ACK of its own may have been lost, but it is free to wait that long. */
static bool
is_free(const sim_port_t *port, unsigned id)
{
    const bool origin = sim_is_drive(port);

    return port->slots[origin][id].exchange == NULL &&
           port->peer->slots[origin][id].exchange == NULL;
}

static bool
may_open(const sim_port_t *port)
{
    unsigned taken = 0;

    for (unsigned id = 0; id < SIM_IDS; id++) {
        taken += !is_free(port, id);
    }
    return taken < MAX_OPEN;
}

/* The first frame of a new exchange. */
sim_draft_t
sim_exchange_draft(sim_port_t *port, adt_iu_t iu, size_t size)
{
    sim_draft_t draft = sim_draft(port, iu, size);
    unsigned tries = 0;

    do {
        draft.header.exchange_id = port->next_id;
        port->next_id = (uint8_t)((port->next_id + 1) % SIM_IDS);
    } while (!is_free(port, draft.header.exchange_id) && ++tries < SIM_IDS);
    draft.header.x_origin = sim_is_drive(port);
    draft.opens = true;
    return draft;
}

/* A later frame. */
sim_draft_t
sim_slot_draft(sim_port_t *port, const sim_slot_t *slot, adt_iu_t iu, size_t size)
{
    sim_draft_t draft = sim_draft(port, iu, size);

    draft.header.x_origin =
        sim_has_bug(port, SIM_BUG_ORIGIN_IS_SENDER) ? sim_is_drive(port) : slot->x_origin;
    draft.breach = draft.header.x_origin != slot->x_origin;
    draft.header.exchange_id = slot->id;
    draft.exchange = slot->exchange;
    return draft;
}

void
sim_slot_close(sim_port_t *port, sim_slot_t *slot, sim_outcome_t outcome)
{
    if (slot->exchange != NULL) {
        sim_exchange_end(port, slot->exchange, outcome);
        g_clear_pointer(&slot->exchange, sim_exchange_unref);
        slot->ready = 0;
        port->open_slots--;
    }
}

sim_slot_t *
sim_slot_open(sim_port_t *port, const sim_frame_t *frame)
{
    const bool origin = frame->sender == ADT_ROLE_DRIVE;
    const uint8_t id = frame->header.exchange_id;
    sim_slot_t *slot = &port->slots[origin][id];

    sim_slot_close(port, slot, SIM_OUTCOME_ABANDONED);
    *slot =
        (sim_slot_t){.exchange = g_rc_box_acquire(frame->exchange), .x_origin = origin, .id = id};
    port->open_slots++;
    return slot;
}

/* Sends the first frame of an exchange. */
static sim_frame_t *
send_request(sim_port_t *port, sim_draft_t *draft)
{
    sim_frame_t *frame = sim_window_send(port, draft);

    sim_slot_open(port, frame);
    return frame;
}

bool
sim_exchange_has(const sim_port_t *port, bool x_origin, adt_iu_t iu)
{
    for (unsigned id = 0; id < SIM_IDS; id++) {
        const sim_exchange_t *exchange = port->slots[x_origin][id].exchange;

        if (exchange != NULL && exchange->iu == iu) {
            return true;
        }
    }
    return false;
}

static adt_timeout_action_t
timeout_action(const sim_frame_t *frame)
{
    return (adt_timeout_action_t)(frame->payload[0] >> 6);
}

static bool
opens_exchange(const sim_frame_t *frame)
{
    switch (frame->iu) {
    case ADT_IU_RESPONSE:
    case ADT_IU_TRANSFER_READY:
    case ADT_IU_DATA:
    case ADT_IU_VHF_DATA:
        return false;
    case ADT_IU_AER_CONTROL:
    case ADT_IU_AER_EXPANDED_CONTROL:
        return frame->sender == ADT_ROLE_AUTOMATION;
    case ADT_IU_TIMEOUT:
        return timeout_action(frame) != ADT_TIMEOUT_REPORT;
    default:
        return true;
    }
}

/* Whether the exchange that a frame opens ends with the frame's acknowledgement. */
static bool
is_simple(const sim_frame_t *frame)
{
    return frame->iu == ADT_IU_AER || frame->iu == ADT_IU_AER_EXPANDED ||
           (frame->iu == ADT_IU_TIMEOUT && timeout_action(frame) == ADT_TIMEOUT_REQUEST_CHANGE);
}

static bool
suits_sender(const sim_frame_t *frame)
{
    const adt_iu_t iu = frame->iu;

    return frame->sender == ADT_ROLE_DRIVE
               ? iu != ADT_IU_VHF_REQUEST
               : iu != ADT_IU_VHF_DATA && iu != ADT_IU_AER && iu != ADT_IU_AER_EXPANDED;
}

/* The protocol error in a frame, if any (7.3, 8.1.9, 8.2.1). */
sim_nak_t
sim_exchange_check(sim_port_t *port, const sim_frame_t *frame)
{
    const adt_header_t *header = &frame->header;
    sim_slot_t *slot = &port->slots[header->x_origin][header->exchange_id];

    if (header->protocol > ADT_PROTOCOL_FAST_ACCESS) {
        return SIM_NAK_UNSUPPORTED_PROTOCOL;
    }
    if (frame->iu == ADT_IU_RESERVED || !suits_sender(frame)) {
        return SIM_NAK_UNSUPPORTED_TYPE;
    }
    if (frame->iu == ADT_IU_TIMEOUT && timeout_action(frame) == ADT_TIMEOUT_RESERVED) {
        return SIM_NAK_ILLEGAL_IU;
    }
    if (!opens_exchange(frame)) {
        return slot->exchange != NULL ? SIM_NAK_NONE : SIM_NAK_INVALID_EXCHANGE;
    }
    if (header->x_origin == sim_is_drive(port)) {
        return SIM_NAK_INVALID_EXCHANGE;
    }
    if (slot->exchange != NULL) {
        sim_slot_close(port, slot, SIM_OUTCOME_ABANDONED);
        return SIM_NAK_INVALID_EXCHANGE;
    }
    return SIM_NAK_NONE;
}

/* False if the request will never be answered. */
static bool
take_request(sim_port_t *port, sim_slot_t *slot, sim_frame_t *frame)
{
    sim_exchange_t *exchange = frame->exchange;
    const bool command = frame->iu == ADT_IU_COMMAND || frame->iu == ADT_IU_COMMAND_EXPANDED;

    slot->owes_response = true;
    slot->ready = SIM_NEVER;
    if (sim_has_bug(port, SIM_BUG_NO_RESPONSE) &&
        port->bug.detail == (command ? exchange->opcode : frame->iu)) {
        sim_neglect(port, frame);
        return false;
    }
    if (exchange->hang != SIM_NEVER) {
        slot->ready =
            port->sim->now + exchange->hang + sim_between(port->sim->random, SIM_MS(1), SIM_MS(2));
    }
    exchange->progress = slot->ready;
    return slot->ready != SIM_NEVER;
}

void
sim_exchange_receive(sim_port_t *port, sim_frame_t *frame)
{
    sim_slot_t *slot = &port->slots[frame->header.x_origin][frame->header.exchange_id];
    const bool opens = opens_exchange(frame);

    if (opens && is_simple(frame)) {
        if (frame->iu == ADT_IU_TIMEOUT) {
            port->asked_timeout = SIM_MS(adt_get16(frame->payload + 4));
        }
        return;
    }
    if (opens) {
        slot = sim_slot_open(port, frame);
        if (!take_request(port, slot, frame)) {
            return;
        }
    }
    if (frame->header.protocol == ADT_PROTOCOL_SCSI) {
        sim_scsi_receive(port, slot, frame);
    } else if (!opens) {
        sim_slot_close(port, slot, SIM_OUTCOME_COMPLETED);
    } else if (frame->iu == ADT_IU_AER_CONTROL || frame->iu == ADT_IU_AER_EXPANDED_CONTROL) {
        slot->mask = adt_get32(frame->payload + frame->header.payload_size - ADT_VHF_SIZE);
    }
}

void
sim_exchange_answered(sim_port_t *port, const sim_frame_t *frame, bool refused)
{
    const sim_exchange_t *exchange = frame->exchange;
    sim_slot_t *slot = &port->slots[exchange->originator == ADT_ROLE_DRIVE][exchange->id];

    if (slot->exchange == exchange && (refused || frame->responds || is_simple(frame))) {
        sim_slot_close(port, slot, refused ? SIM_OUTCOME_REFUSED : SIM_OUTCOME_COMPLETED);
    }
}

static uint16_t
whole_ms(int64_t time)
{
    return (uint16_t)MIN((time + ADT_NS_PER_MS - 1) / ADT_NS_PER_MS, UINT16_MAX);
}

static int64_t
least_period(const sim_port_t *port)
{
    return adt_ack_timeout(port->baud, port->max_payload, port->ack_offset);
}

/* The expanded IUs carry parameter 0000h, whose value is the same descriptor. */
static size_t
vhf_size(adt_iu_t iu)
{
    const bool expanded = iu == ADT_IU_AER_EXPANDED || iu == ADT_IU_AER_EXPANDED_CONTROL;

    return expanded ? PARAMETER_CODE_SIZE + ADT_VHF_SIZE : ADT_VHF_SIZE;
}

static void
put_vhf(sim_draft_t *draft, uint32_t vhf)
{
    adt_put32(draft->payload + draft->header.payload_size - ADT_VHF_SIZE, vhf);
}

/* 8.2.6: the activity field counts only if all of it is set. */
static uint32_t
supported_mask(uint32_t asked)
{
    const uint32_t activity = 0xff00;

    return asked & AER_MASK & ((asked & activity) == activity ? UINT32_MAX : ~activity);
}

static sim_frame_t *
respond(sim_port_t *port, sim_slot_t *slot)
{
    sim_drive_t *drive = &port->sim->drive;
    const adt_iu_t iu = slot->exchange->iu;
    sim_draft_t draft;

    if (iu == ADT_IU_TIMEOUT) {
        draft = sim_slot_draft(port, slot, ADT_IU_TIMEOUT, ADT_TIMEOUT_SIZE);
        adt_put16(draft.payload + 4, whole_ms(sim_port_period(port)));
        adt_put16(draft.payload + 6, UINT16_MAX);
        adt_put16(draft.payload + 8, whole_ms(least_period(port)));
        adt_put16(draft.payload + 10, TIMEOUT_RESOLUTION_MS);
    } else if (iu == ADT_IU_VHF_REQUEST) {
        draft = sim_slot_draft(port, slot, ADT_IU_VHF_DATA, ADT_VHF_SIZE);
        put_vhf(&draft, drive->vhf);
    } else {
        uint32_t *mask = iu == ADT_IU_AER_CONTROL ? &drive->aer_mask : &drive->expanded_mask;

        *mask = supported_mask(slot->mask);
        draft = sim_slot_draft(port, slot, iu, vhf_size(iu));
        put_vhf(&draft, *mask);
    }
    draft.responds = true;
    slot->owes_response = false;
    return sim_window_send(port, &draft);
}

/* The open exchanges take turns. */
sim_frame_t *
sim_exchange_continue(sim_port_t *port)
{
    for (unsigned i = 1; port->open_slots > 0 && i <= 2 * SIM_IDS; i++) {
        const unsigned turn = (port->turn + i) % (2 * SIM_IDS);
        sim_slot_t *slot = &port->slots[turn / SIM_IDS][turn % SIM_IDS];
        sim_frame_t *frame = NULL;

        if (slot->exchange == NULL || port->sim->now < slot->ready) {
            continue;
        }
        if (slot->exchange->iu >> 4 == ADT_PROTOCOL_SCSI) {
            frame = sim_scsi_next(port, slot);
        } else if (slot->owes_response) {
            frame = respond(port, slot);
        }
        if (frame != NULL) {
            port->turn = turn;
            return frame;
        }
    }
    return NULL;
}

/* One Time-out exchange would abort another (4.11.2.4), so each waits for the last. */
static sim_frame_t *
start_timeout(sim_port_t *port, bool change)
{
    for (unsigned i = 0; i < 4; i++) {
        if (sim_exchange_has(&port->sim->ports[i / 2], i % 2 != 0, ADT_IU_TIMEOUT)) {
            return NULL;
        }
    }
    const int64_t least = least_period(port);
    sim_draft_t draft = sim_exchange_draft(port, ADT_IU_TIMEOUT, ADT_TIMEOUT_SIZE);

    draft.payload[0] = change ? ADT_TIMEOUT_REQUEST_CHANGE << 6 : ADT_TIMEOUT_DISCOVER << 6;
    if (change) {
        adt_put16(draft.payload + 4,
                  whole_ms(sim_between(port->sim->random, least, least * 3 / 2)));
    }
    return send_request(port, &draft);
}

static sim_frame_t *
start_fast_access(sim_port_t *port, adt_iu_t iu, uint32_t vhf)
{
    sim_draft_t draft = sim_exchange_draft(port, iu, iu == ADT_IU_VHF_REQUEST ? 0 : vhf_size(iu));

    if (iu != ADT_IU_VHF_REQUEST) {
        put_vhf(&draft, vhf);
    }
    return send_request(port, &draft);
}

/* NULL if the job must wait. */
sim_frame_t *
sim_exchange_start(sim_port_t *port, const sim_job_t *job)
{
    if (!may_open(port)) {
        return NULL;
    }
    switch (job->action) {
    case SIM_DO_NOTHING:
        return start_fast_access(port, job->report, job->value);
    case SIM_DO_POLL:
        return start_fast_access(port, ADT_IU_VHF_REQUEST, 0);
    case SIM_DO_ENABLE_AER:
        return start_fast_access(port, ADT_IU_AER_CONTROL, AER_MASK);
    case SIM_DO_ENABLE_AER_EXPANDED:
        return start_fast_access(port, ADT_IU_AER_EXPANDED_CONTROL, AER_MASK);
    case SIM_DO_DISCOVER_TIMEOUT:
    case SIM_DO_CHANGE_TIMEOUT:
        return start_timeout(port, job->action == SIM_DO_CHANGE_TIMEOUT);
    default:
        return sim_scsi_start(port, job);
    }
}
