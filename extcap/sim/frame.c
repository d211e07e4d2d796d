/* Makes frames, which are reference-counted, and enters them in the record as they are sent.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/model.h"

#include <string.h>

enum {
    LONGEST_FIELDS = 32, /* how far a port reads into a payload, whatever its size */
};

/* The payload starts as zeros. */
void
sim_draft_remake(sim_draft_t *draft, adt_iu_t iu, size_t size)
{
    draft->header.protocol = (uint8_t)(iu >> 4);
    draft->header.type = (uint8_t)(iu & 0x0f);
    draft->header.payload_size = (uint16_t)size;
    memset(draft->payload, 0, size);
}

sim_draft_t
sim_draft(sim_port_t *port, adt_iu_t iu, size_t size)
{
    sim_draft_t draft = {.payload = port->sim->scratch};

    sim_draft_remake(&draft, iu, size);
    return draft;
}

static sim_exchange_t *
new_exchange(const sim_frame_t *frame, int64_t now)
{
    sim_exchange_t *exchange = g_rc_box_new0(sim_exchange_t);
    const uint8_t *payload = frame->payload;

    exchange->originator = frame->sender;
    exchange->id = frame->header.exchange_id;
    exchange->iu = frame->iu;
    exchange->progress = now;
    if (frame->iu == ADT_IU_COMMAND) {
        exchange->opcode = payload[4];
    } else if (frame->iu == ADT_IU_COMMAND_EXPANDED) {
        exchange->opcode = payload[ADT_EXPANDED_HEADER_SIZE];
    } else if (frame->iu == ADT_IU_TASK_MANAGEMENT) {
        exchange->opcode = payload[2];
    } else {
        return exchange;
    }
    exchange->lun = adt_get16(payload);
    return exchange;
}

sim_frame_t *
sim_frame_new(sim_port_t *port, sim_draft_t *draft)
{
    const bool breach = sim_breach_tamper(port, draft);
    const size_t length = ADT_MIN_FRAME + (size_t)draft->header.payload_size;
    sim_frame_t *frame = g_rc_box_alloc0(sizeof *frame + length + ADT_WIRE_SIZE(length));
    uint8_t *bytes = (uint8_t *)(frame + 1); /* the frame, then its wire form */

    adt_frame_build(&draft->header, draft->payload, bytes);
    frame->sender = port->role;
    frame->connection = port->connection;
    frame->wire = bytes + length;
    frame->length = adt_frame_to_wire(bytes, length, bytes + length);
    frame->header = draft->header;
    frame->iu = adt_iu(adt_revision(ADT_REVISION_ADT3), &frame->header);
    frame->payload = bytes + ADT_HEADER_SIZE;
    frame->breach = breach || draft->breach;
    frame->opens = draft->opens;
    frame->responds = draft->responds;
    if (draft->exchange != NULL) {
        frame->exchange = g_rc_box_acquire(draft->exchange);
    } else if (draft->opens) {
        frame->exchange = new_exchange(frame, port->sim->now);
    }
    if (port->bug.kind != SIM_BUG_NONE && sim_has_bug(port, port->bug.kind)) {
        sim_bug_encode(port, frame, bytes + length);
    }
    return frame;
}

/* The frame that a receiver takes these bytes for, whose checksum is good. If it is not the one
 * sent, it belongs to that one. */
sim_frame_t *
sim_frame_heard(sim_frame_t *sent, const uint8_t *bytes, size_t length)
{
    if (length == ADT_MIN_FRAME + (size_t)sent->header.payload_size &&
        memcmp(bytes, sent->payload - ADT_HEADER_SIZE, length) == 0) {
        return sent;
    }
    sim_frame_t *frame = g_rc_box_alloc0(sizeof *frame + length + LONGEST_FIELDS);
    const uint8_t *copy = memcpy(frame + 1, bytes, length - 1);

    *frame = *sent;
    frame->garbage = NULL;
    frame->recovery = NULL;
    frame->header = adt_header_decode(copy);
    frame->iu = adt_iu(adt_revision(ADT_REVISION_ADT3), &frame->header);
    frame->payload = copy + ADT_HEADER_SIZE;
    frame->excess = (int)length - ADT_MIN_FRAME - frame->header.payload_size;
    if (sent->exchange != NULL && frame->iu == sent->iu &&
        frame->header.x_origin == sent->header.x_origin &&
        frame->header.exchange_id == sent->header.exchange_id) {
        g_rc_box_acquire(frame->exchange);
    } else {
        frame->exchange = new_exchange(frame, sent->time); /* which only the receiver knows of */
    }
    return frame;
}

static void
free_exchange(void *box)
{
    sim_exchange_t *exchange = box;

    g_clear_pointer(&exchange->data, g_byte_array_unref);
}

void
sim_exchange_unref(void *exchange)
{
    g_rc_box_release_full(exchange, free_exchange);
}

static void
free_frame(void *box)
{
    sim_frame_t *frame = box;

    g_clear_pointer(&frame->exchange, sim_exchange_unref);
    g_clear_pointer(&frame->recovery, g_rc_box_release);
    g_free(frame->garbage);
    if (frame->received != frame) {
        g_clear_pointer(&frame->received, sim_frame_unref);
    }
}

void
sim_frame_unref(void *frame)
{
    g_rc_box_release_full(frame, free_frame);
}

/* The originator's first word on an exchange is the one recorded. */
void
sim_exchange_end(const sim_port_t *port, sim_exchange_t *exchange, sim_outcome_t outcome)
{
    if (exchange->originator == port->role && exchange->outcome == SIM_OUTCOME_OPEN) {
        exchange->outcome = outcome;
    }
}

static void
keep(const sim_t *sim, GPtrArray *list, void *box)
{
    if (sim->config.record) {
        g_ptr_array_add(list, g_rc_box_acquire(box));
    }
}

static void
note_data(const sim_t *sim, sim_exchange_t *exchange, const sim_frame_t *frame)
{
    const guint length = (guint)frame->header.payload_size - ADT_DATA_HEADER_SIZE;

    exchange->data_out = frame->sender == exchange->originator;
    exchange->data_length += length;
    if (sim->config.record) {
        if (exchange->data == NULL) {
            exchange->data = g_byte_array_new();
        }
        g_byte_array_append(exchange->data, frame->payload + ADT_DATA_HEADER_SIZE, length);
    }
}

static void
note_exchange(sim_t *sim, const sim_frame_t *frame)
{
    sim_exchange_t *exchange = frame->exchange;

    if (!adt_iu_is_acknowledgement(frame->iu)) {
        exchange->progress = MAX(exchange->progress, frame->time);
    }
    if (frame->opens) {
        exchange->number = ++sim->exchanges;
        exchange->request = frame->number;
        exchange->request_time = frame->time;
        keep(sim, sim->record.exchanges, exchange);
    } else if (frame->responds) {
        exchange->response = frame->number;
        exchange->response_time = frame->time;
        exchange->status = frame->iu == ADT_IU_RESPONSE ? frame->payload[1] : 0;
    } else if (frame->iu == ADT_IU_DATA) {
        note_data(sim, exchange, frame);
    }
}

void
sim_frame_record(sim_t *sim, sim_frame_t *frame)
{
    sim_recovery_t *recovery = frame->recovery;

    frame->number = ++sim->frames;
    keep(sim, sim->record.frames, frame);
    sim->record.breaches += frame->breach;
    if (frame->breach && sim->record.breach == 0) {
        sim->record.breach = frame->number;
    }
    if (frame->exchange != NULL && frame->retransmission_of == 0) {
        note_exchange(sim, frame);
    }
    if (recovery != NULL && recovery->attempts++ == 0) {
        recovery->number = ++sim->recoveries;
        recovery->first_frame = frame->number;
        recovery->start_time = frame->time;
        keep(sim, sim->record.recoveries, recovery);
    }
}
