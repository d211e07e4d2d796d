/* The rules for exchange IDs, and for the data of a SCSI command (7.3, 8.1.5, 8.1.6).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "analysis/judge/evidence.h"
#include "wire/bytes.h"

static const adt_slot_t *
slot_of(const adt_observation_t *seen)
{
    return adt_slot(seen->link, ADT_KIND_REQUEST, &seen->frame->header);
}

static void
suspect_reuse(const adt_judge_t *judge, const adt_observation_t *seen, const adt_slot_t *slot)
{
    const adt_frame_t *frame = seen->frame;
    const uint32_t nak = ADT_REASON(INVALID_EXCHANGE);
    adt_grounds_t grounds = {.trust = ADT_TRUST_LASTING, .terms = ADT_CLEARED_BY_ACK, .naks = nak};

    if (frame->place == ADT_PLACE_OPENS && !frame->has_login &&
        (slot->iu >> 4 == ADT_PROTOCOL_SCSI || slot->iu == ADT_IU_VHF_REQUEST)) {
        grounds = (adt_grounds_t){.trust = ADT_TRUST_RECENT,
                                  .terms = ADT_PROVEN_BY_PEER_NUMBER,
                                  .naks = adt_trusted(seen->link, ADT_TRUST_LASTING) ? nak : 0};
    } else if (frame->place != ADT_PLACE_WHOLE || slot->owner != seen->port) {
        return;
    }
    adt_suspect(judge, &grounds, "%s with exchange ID %u, which an unanswered %s still holds",
                adt_iu_name(frame->iu), frame->header.exchange_id, adt_iu_name(slot->iu));
}

/* exchange-id-in-use: a new exchange takes the ID of an acknowledged request without a response.
 * Proof: the peer's next frame number shows that no response is missing, or the peer refuses the
 * ID. For an AER or a link service IU only the refusal counts, since a port with all eight IDs in
 * use must still be able to log out. Excuse: the tap missed the response and its ACK, or delivers
 * it late. Task management, a logout or a reset may have ended the exchange. A drive need only
 * answer commands and polls. */
ADT_CHECK(exchange_id_in_use)
{
    const adt_frame_t *frame = seen->frame;
    const adt_slot_t *slot = slot_of(seen);
    const adt_task_t *task = adt_task(seen->link, &frame->header);

    if (seen->what == ADT_SAW_IN_EXCHANGE) {
        const adt_suspicion_t *reuse =
            frame->responds ? adt_suspected(judge, seen->port->peer) : NULL;

        if (reuse != NULL && (reuse->mark.id == slot->opened.id || task->is_function) &&
            adt_since(seen->link, &reuse->mark) <= adt_skew(seen->link)) {
            adt_acquit(judge, seen->port->peer);
        }
        return;
    }
    if (frame->iu == ADT_IU_LOGOUT || frame->iu == ADT_IU_RESET) {
        adt_acquit(judge, seen->port);
    }
    if (slot->state == ADT_SLOT_OPEN && frame->place != ADT_PLACE_CONTINUES && slot->acknowledged &&
        !task->may_be_aborted && adt_slot_is_complete(seen->link, slot)) {
        suspect_reuse(judge, seen, slot);
    }
}

/* no-such-exchange: a response or transfer has an ID that is free, or in use for another kind of
 * exchange.
 * Proof: the peer's next frame number shows that no request is missing, or the peer refuses the ID.
 * Excuse: the tap missed the request and its ACK. A transfer from the initiator may cross the
 * response that ends its command. A port may report its time-out unasked (4.11.2.1). */
ADT_CHECK(no_such_exchange)
{
    static const adt_grounds_t grounds = {.trust = ADT_TRUST_RECENT,
                                          .terms = ADT_PROVEN_BY_PEER_NUMBER,
                                          .naks = ADT_REASON(INVALID_EXCHANGE)};
    const adt_frame_t *frame = seen->frame;
    const adt_slot_t *slot = slot_of(seen);

    if (frame->place != ADT_PLACE_UNASKED || frame->iu < ADT_IU_COMMAND || frame->sent.blamed ||
        (slot->owner == seen->port && slot->responded_at != 0)) {
        return;
    }
    if (slot->state == ADT_SLOT_OPEN || slot->state == ADT_SLOT_ANSWERED
            ? adt_slot_is_complete(seen->link, slot)
            : adt_slot_is_free(seen->link, slot)) {
        adt_suspect(judge, &grounds, "%s in exchange ID %u of %s, which is not open",
                    adt_iu_name(frame->iu), frame->header.exchange_id,
                    frame->header.x_origin ? "the drive" : "the automation device");
    }
}

/* What has moved so far in the direction that a Transfer Ready or Data is about. NULL for any other
 * frame, and outside an open exchange. Both begin with an offset and a length. */
static const adt_transfer_t *
transfer_of(const adt_observation_t *seen, adt_iu_t iu)
{
    const adt_frame_t *frame = seen->frame;
    const adt_port_t *source = iu == ADT_IU_DATA ? seen->port : seen->port->peer;

    return frame->iu == iu && frame->place == ADT_PLACE_CONTINUES &&
                   frame->header.payload_size >= ADT_DATA_HEADER_SIZE
               ? &adt_task(seen->link, &frame->header)->transfers[source->side]
               : NULL;
}

/* An offset jumps ahead. If the link has been silent during the command, and the jump leaves room
 * for a whole cycle of frame numbers, those may have been cut out of the capture. */
static void
accuse_of_offset(const adt_judge_t *judge, const adt_observation_t *seen, uint64_t expected,
                 uint64_t most)
{
    const uint32_t offset = adt_get32(seen->frame->payload);
    const uint64_t length = adt_get32(seen->frame->payload + 4);
    const bool may_be_cut = seen->link->tap->silence_at > slot_of(seen)->opened.position &&
                            offset >= expected + (ADT_NUMBERS - 1) * length / 2;
    const adt_weight_t weight = adt_weight_at(seen->link, ADT_TRUST_RECENT);

    adt_allow_for_flip(judge, offset, expected, most);
    adt_recur(judge, seen->port,
              may_be_cut && weight > ADT_WEIGHT_STRONG ? ADT_WEIGHT_STRONG : weight, 0,
              "data offset %" PRIu32 ", expected %" PRIu64, offset, expected);
}

/* transfer-ready-offset: SCSI Transfer Ready leaves a hole, or does not advance.
 * Proof: the capture holds the whole exchange, and the earlier requests are on the same wire.
 * Excuse: asking again from where the data has got to is in order. */
ADT_CHECK(transfer_ready_offset)
{
    const adt_transfer_t *transfer = transfer_of(seen, ADT_IU_TRANSFER_READY);
    const uint32_t offset = transfer != NULL ? adt_get32(seen->frame->payload) : 0;

    if (transfer != NULL && offset != transfer->asked &&
        (offset > transfer->asked || offset <= transfer->last_offset) &&
        adt_slot_is_complete(seen->link, slot_of(seen))) {
        accuse_of_offset(judge, seen, transfer->asked, ADT_MAX_PAYLOAD);
    }
}

/* data-offset: SCSI Data does not follow on from the data before it.
 * Proof: the capture holds the whole exchange, and that data is on the same wire.
 * Excuse: the tap missed a whole cycle of frame numbers. */
ADT_CHECK(data_offset)
{
    const adt_transfer_t *transfer = transfer_of(seen, ADT_IU_DATA);

    if (transfer != NULL && adt_get32(seen->frame->payload) != transfer->moved &&
        adt_slot_is_complete(seen->link, slot_of(seen))) {
        accuse_of_offset(judge, seen, transfer->moved, transfer->asked);
    }
}

/* A port that ends a command, with no frame of its own missing, has asked for all it ever will. It
 * does so by a response, or by task management. */
static void
convict_at_end(const adt_judge_t *judge, const adt_observation_t *seen, bool responds, bool aborts)
{
    const adt_link_t *link = seen->link;
    const adt_header_t *header = &seen->frame->header;
    const adt_port_t *source = seen->port->peer;

    if (seen->frame->order != ADT_ORDER_IN_SEQUENCE || adt_suspected(judge, source) == NULL) {
        return;
    }
    for (size_t id = 0; id < ADT_EXCHANGE_IDS; id++) {
        const adt_slot_t *slot = &link->exchanges->slots[ADT_KIND_REQUEST][header->x_origin][id];
        const adt_transfer_t *transfer =
            &link->tasks->tasks[header->x_origin][id].transfers[source->side];
        const bool ends =
            id == header->exchange_id ? responds : aborts && adt_task_aborts(link, header, id);

        if (ends && transfer->moved > transfer->asked && adt_slot_is_complete(link, slot)) {
            adt_convict(judge, source);
        }
    }
}

/* data-overrun: SCSI Data goes beyond all that was asked for.
 * Proof: the peer's next frame number shows that no Transfer Ready is missing.
 * Excuse: the tap missed a Transfer Ready and its ACK, or delivers it late. */
ADT_CHECK(data_overrun)
{
    const adt_frame_t *frame = seen->frame;
    const bool is_function = adt_task(seen->link, &frame->header)->is_function;

    if (seen->what == ADT_SAW_NEW_FRAME) {
        if (frame->iu == ADT_IU_RESPONSE && frame->place == ADT_PLACE_CONTINUES) {
            convict_at_end(judge, seen, true, is_function && adt_task_completes(seen->link, frame));
        }
        return;
    }
    const adt_transfer_t *data = transfer_of(seen, ADT_IU_DATA);
    const adt_transfer_t *ready = transfer_of(seen, ADT_IU_TRANSFER_READY);

    if (is_function && frame->use == ADT_USE_REQUEST) {
        convict_at_end(judge, seen, false, true);
    } else if (data != NULL) {
        const uint64_t end = (uint64_t)adt_get32(frame->payload) + adt_get32(frame->payload + 4);

        if (end > data->asked && adt_slot_is_complete(seen->link, slot_of(seen)) &&
            adt_suspected(judge, seen->port) == NULL) {
            adt_suspect(
                judge,
                &(adt_grounds_t){.trust = ADT_TRUST_RECENT, .terms = ADT_PROVEN_BY_PEER_NUMBER},
                "data up to byte %" PRIu64 ", where %" PRIu64 " were asked for", end, data->asked);
        }
    } else if (ready != NULL && ready->moved > ready->asked) {
        const adt_suspicion_t *overrun = adt_suspected(judge, seen->port->peer);

        if (overrun != NULL && adt_since(seen->link, &overrun->mark) <= adt_skew(seen->link)) {
            adt_acquit(judge, seen->port->peer);
        }
    }
}
