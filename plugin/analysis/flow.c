/* The negotiated limits, and the order of acknowledgements (4.4, 7.5.3.4).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/stages.h"

static bool
counts_against_offset(const adt_sent_t *sent)
{
    return sent->numbered && !sent->abandoned && sent->iu >= ADT_IU_COMMAND;
}

static void
check_payload(adt_link_t *link, const adt_frame_t *frame)
{
    const unsigned size = frame->header.payload_size;
    const unsigned limit = link->parameters.max_payload_size;
    adt_charge_t charge = {ADT_RULE_PAYLOAD_TOO_LARGE, frame->port, ADT_TRUST_RECENT, ADT_PROOF_NAK,
                           ADT_REASON(PAYLOAD_EXCEEDED)};

    if (size <= limit || frame->sent.resent) {
        return;
    }
    if (link->parameters_sure && adt_trusted(link, charge.trust)) {
        adt_accuse(link, &charge, 0, "payload of %u bytes, negotiated %u at most", size, limit);
    } else if (link->parameters.major != 0 && !frame->unlabelled) {
        charge.trust = ADT_TRUST_ANY; /* the receiver knows what was agreed */
        adt_suspect(link, &charge, "payload of %u bytes, negotiated %u at most", size, limit);
    }
}

/* The ACK that made room may be one that the tap missed, or has yet to deliver. */
static void
check_offset(adt_link_t *link, const adt_frame_t *frame)
{
    adt_pairing_t *pairing = &frame->port->pairing;
    const unsigned offset = link->parameters.max_ack_offset;
    const adt_charge_t charge = {ADT_RULE_ACK_OFFSET_EXCEEDED, frame->port, ADT_TRUST_RECENT,
                                 ADT_PROOF_NAK, ADT_REASON(OFFSET_EXCEEDED)};
    unsigned ahead = 0;
    uint32_t needed = 0;

    for (size_t i = pairing->sent_count; i-- > 0;) {
        if (counts_against_offset(&pairing->sent[i]) && ++ahead == offset) {
            needed = pairing->sent[i].mark.id;
        }
    }
    if (!link->parameters_sure || ahead < offset || frame->sent.resent) {
        return;
    }
    if (offset == 0) {
        adt_accuse(link, &charge, 0, "%s with an ACK offset of 0, which allows link service only",
                   adt_iu_name(frame->iu));
    } else if (adt_suspected(frame->port, charge.rule) == NULL) {
        pairing->needed = needed;
        adt_suspect(link, &charge, "%u frames unacknowledged, negotiated %u at most", ahead + 1,
                    offset);
    }
}

/* A link service frame is not recovered: its sender just sends another (4.6.2.5). */
static void
check_repeat(adt_link_t *link, const adt_frame_t *frame)
{
    adt_pairing_t *pairing = &frame->port->pairing;

    for (size_t i = 0; i < pairing->sent_count; i++) {
        adt_sent_t *sent = &pairing->sent[i];
        const int64_t waited = adt_since(link, &sent->mark);

        if (sent->iu != frame->iu || sent->damaged || sent->abandoned ||
            (waited < ADT_LEAST_TIMEOUT && frame->iu != ADT_IU_LOGIN)) {
            continue;
        }
        sent->abandoned = true;
        if (waited >= ADT_LEAST_TIMEOUT && !link->one_wire && !sent->blamed &&
            (frame->iu != ADT_IU_LOGIN || frame->sent.part.opens)) {
            adt_report(link, ADT_RULE_ACK_TIMEOUT, sent->mark.id,
                       "%s sends %s again after %.0f ms without an acknowledgement",
                       adt_port_name(link, frame->port), adt_iu_name(frame->iu),
                       adt_milliseconds(waited));
        }
    }
}

void
adt_flow_sent(adt_link_t *link, adt_frame_t *frame)
{
    if (frame->iu == ADT_IU_LOGIN) {
        check_repeat(link, frame);
        adt_pairing_abandon(frame->port); /* 4.4 */
    } else if (counts_against_offset(&frame->sent)) {
        frame->port->pairing.counted = frame->port->numbering.sequence;
        check_payload(link, frame);
        check_offset(link, frame);
        adt_flow_check_passed(link, frame->port);
    } else if (!frame->sent.numbered && frame->iu != ADT_IU_RECOVERY) {
        check_repeat(link, frame);
    }
}

/* An ACK that comes well after the frame that needed it proves that the sender did not wait. */
static void
judge_offset(adt_link_t *link, adt_port_t *port, const adt_sent_t *sent, const adt_answer_t *answer)
{
    const adt_mark_t *excess = adt_suspected(port, ADT_RULE_ACK_OFFSET_EXCEEDED);
    const adt_pairing_t *pairing = &port->pairing;

    if (excess == NULL) {
        return;
    }
    /* A whole cycle later, the ACK could be for a frame with the same number. */
    const bool is_its_own = port->numbering.sequence - sent->sequence < ADT_NUMBERS - 1;

    /* One that comes behind other frames may have been held up with them. */
    if (sent->mark.id == pairing->needed && port->peer->heard_serial < excess->serial &&
        !answer->negative && is_its_own && !sent->abandoned && !sent->resent &&
        adt_since(link, excess) > ADT_SKEW) {
        adt_convict(link, port, ADT_RULE_ACK_OFFSET_EXCEEDED);
    } else if (sent->mark.serial >= excess->serial) {
        adt_acquit(port, ADT_RULE_ACK_OFFSET_EXCEEDED);
    }
}

/* The receiver awaits recovery of a frame that lies a whole ACK offset back. Either its sender had
 * the NAK, and was to stop (4.3.2.4.1), or it had no answer, and so no room. */
static void
judge_persistence(adt_link_t *link, adt_port_t *port, adt_sent_t *sent, const adt_answer_t *answer)
{
    const adt_charge_t charge = {ADT_RULE_SENT_DURING_RECOVERY, port, ADT_TRUST_LASTING, 0, 0};
    const adt_original_t *in_error = &port->numbering.originals[answer->number];

    if (counts_against_offset(sent) && !sent->resent && !sent->blamed && link->parameters_sure &&
        port->numbering.sure && in_error->answered && !in_error->acknowledged &&
        adt_number_distance(link, answer->number, sent->number) >=
            link->parameters.max_ack_offset) {
        adt_accuse(link, &charge, sent->mark.id,
                   "%s after a NAK with PR 1 for frame number %u, expected Initiate Recovery",
                   adt_iu_name(sent->iu), answer->number);
        sent->blamed = link->blame_serial == link->now.serial;
    }
}

void
adt_flow_answered(adt_link_t *link, adt_port_t *port, adt_sent_t *sent, const adt_answer_t *answer)
{
    const adt_slot_t *slot = adt_part_slot(&sent->part);

    judge_offset(link, port, sent, answer);
    if (answer->negative && answer->nak.reason == ADT_NAK_AWAITING_RECOVERY) {
        judge_persistence(link, port, sent, answer);
    }
    /* Both frames are on the same wire, so their order is certain. */
    if (slot != NULL && sent->part.opens && !sent->resent && !sent->abandoned &&
        !answer->negative && slot->responded != 0 && slot->responded < answer->mark.serial &&
        slot->complete && port->numbering.sequence - sent->sequence < ADT_NUMBERS - 1) {
        const adt_charge_t charge = {ADT_RULE_ACK_AFTER_RESPONSE, port->peer, ADT_TRUST_RECENT, 0,
                                     0};
        adt_accuse(link, &charge, sent->mark.id,
                   "ACK for %s after the response, expected before it", adt_iu_name(sent->iu));
    }
}

void
adt_flow_unmatched(adt_link_t *link, adt_port_t *port, const adt_answer_t *answer)
{
    adt_pairing_t *pairing = &port->pairing;

    if (pairing->passed.mark.id != 0 && pairing->passed.passed_by + 1 == pairing->answer_count &&
        !answer->negative && !answer->of_recovery && answer->number == pairing->passed.number) {
        const adt_answer_t *before =
            &pairing->recent[pairing->passed.passed_by % ADT_RECENT_ANSWERS];
        const adt_charge_t charge = {ADT_RULE_ACK_OUT_OF_ORDER, port->peer, ADT_TRUST_LASTING, 0,
                                     0};

        if (!before->negative && before->number != 0) {
            adt_accuse(link, &charge, pairing->passed.mark.id,
                       "ACK %u after ACK %u, expected in the order of their frames", answer->number,
                       before->number);
            pairing->passed.mark.id = 0;
        }
    }
}

/* A sender that goes on beyond its ACK offset has had the answer that the capture lacks. */
void
adt_flow_check_passed(adt_link_t *link, adt_port_t *port)
{
    adt_sent_t *passed = &port->pairing.passed;
    const uint32_t offset =
        link->parameters_sure ? link->parameters.max_ack_offset : (uint32_t)ADT_LARGEST_OFFSET;

    if (passed->mark.id != 0 && port->pairing.counted >= passed->sequence + offset) {
        adt_doubt(link);
        adt_report(link, ADT_RULE_ACK_MISSED, passed->mark.id,
                   "%s went on as if frame number %u had been acknowledged, which the capture does "
                   "not show",
                   adt_port_name(link, port), passed->number);
        passed->mark.id = 0;
    }
}
