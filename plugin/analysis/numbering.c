/* The frame counters of 4.5, and which frames are retransmissions.
 *
 * All of this reads one wire, so it holds however the tap orders the two.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/stages.h"

enum {
    WIDEST_WINDOW = 5, /* beyond this, numbers behind cannot be told from numbers ahead */
    MOST_RETRIES = 4,  /* in the drafts */
};

bool
adt_takes_number(const adt_link_t *link, adt_iu_t iu)
{
    switch (iu) {
    case ADT_IU_LOGIN:
    case ADT_IU_LOGOUT:
    case ADT_IU_PAUSE:
    case ADT_IU_NOP:
    case ADT_IU_RESET:
        return link->revision->link_frames_numbered;
    default:
        return iu != ADT_IU_RECOVERY && !adt_iu_is_acknowledgement(iu);
    }
}

uint8_t
adt_number_after(const adt_link_t *link, uint8_t number)
{
    return number < ADT_NUMBERS - 1 ? number + 1 : link->wraps_to_zero ? 0 : 1;
}

uint8_t
adt_number_distance(const adt_link_t *link, uint8_t from, uint8_t to)
{
    const int cycle = link->wraps_to_zero ? ADT_NUMBERS : ADT_NUMBERS - 1;
    return (uint8_t)((to - from + cycle) % cycle);
}

/* Whether a number is one of the latest used, which a recovery can go back to. */
static bool
is_behind(const adt_link_t *link, const adt_numbering_t *numbering, uint8_t number)
{
    const uint8_t offset = link->parameters.max_ack_offset;
    const uint8_t window = offset < ADT_LARGEST_OFFSET ? ADT_LARGEST_OFFSET
                           : offset > WIDEST_WINDOW    ? WIDEST_WINDOW
                                                       : offset;
    const uint8_t back = adt_number_distance(link, number, numbering->fresh);

    return back >= 1 && back <= window;
}

/* FNV-1a over all but the frame number. */
static uint32_t
digest_of(const adt_frame_t *frame)
{
    const uint8_t *header = frame->payload - ADT_HEADER_SIZE;
    uint32_t digest = (uint32_t)header[0] << 8 | (header[1] & 0xf8U);

    for (size_t i = 0; i < frame->header.payload_size; i++) {
        digest = (digest * UINT32_C(16777619)) ^ frame->payload[i];
    }
    return digest ^ (uint32_t)frame->header.payload_size << 16;
}

void
adt_numbering_restart(adt_port_t *port, uint8_t number)
{
    adt_numbering_t *numbering = &port->numbering;

    memset(numbering->originals, 0, sizeof numbering->originals);
    numbering->known = true;
    numbering->sure = true;
    numbering->rewound = false;
    numbering->next = number;
    numbering->fresh = number;
}

void
adt_numbering_loosen(const adt_link_t *link, adt_port_t *port)
{
    port->numbering.sure = false;
    port->numbering.unsure_serial = link->now.serial;
}

/* Whether the sequence holds a number, given what the link has shown of its wrap. */
static bool
admit(adt_link_t *link, adt_port_t *port, uint8_t number)
{
    if (number == 0 && !link->wraps_to_zero && link->revision->wrap == ADT_WRAP_EITHER) {
        link->wraps_to_zero = true;
        port->numbering.fresh = port->numbering.fresh == 1 ? 0 : port->numbering.fresh;
        port->numbering.next = port->numbering.next == 1 ? 0 : port->numbering.next;
    }
    if (number == 0 && !link->wraps_to_zero) {
        return false;
    }
    if (!port->numbering.known) {
        /* There is no telling what the port sent before. */
        adt_distrust_exchanges(link);
        adt_acquit_by_proof(port->peer, ADT_PROOF_PEER_NUMBER);
        adt_numbering_restart(port, number);
        adt_numbering_loosen(link, port);
    }
    return true;
}

/* Moves on to a number past frames that the capture lacks, and returns how many of those are not
 * yet reported. */
static uint8_t
pass_unseen(adt_link_t *link, adt_numbering_t *numbering, uint8_t number)
{
    uint8_t unreported = 0;

    for (; numbering->fresh != number;
         numbering->fresh = adt_number_after(link, numbering->fresh)) {
        numbering->originals[numbering->fresh] = (adt_original_t){.last = numbering->latest};
        numbering->sequence++;
        if ((numbering->reported >> numbering->fresh & 1) == 0) {
            unreported++;
        }
    }
    numbering->reported = 0;
    return unreported;
}

void
adt_numbering_rewind(adt_link_t *link, adt_port_t *port, uint8_t number)
{
    adt_numbering_t *numbering = &port->numbering;

    if (!admit(link, port, number)) {
        return;
    }
    /* A port that had sent the frames it seemed to skip would go back to the first of them. */
    if (number == numbering->skip_to && numbering->skip_refused) {
        adt_convict(link, port, ADT_RULE_FRAME_NUMBER_SKIPPED);
    }
    if (!is_behind(link, numbering, number)) {
        adt_doubt(link); /* the frame in error never reached the tap */
        pass_unseen(link, numbering, number);
        numbering->originals[number] = (adt_original_t){.last = numbering->latest};
    }
    numbering->next = number;
    numbering->rewound = true;
    numbering->rewound_at = numbering->sequence;
}

static void
take_new(adt_link_t *link, adt_frame_t *frame, uint32_t digest)
{
    adt_numbering_t *numbering = &frame->port->numbering;
    const uint8_t number = frame->sent.number;

    numbering->originals[number] = (adt_original_t){
        .seen = true,
        .alone = frame->port->pairing.sent_count == 0,
        .digest = digest,
        .not_before = frame->port->peer->pairing.answered,
        .first = link->now,
    };
    if (number == numbering->fresh) {
        numbering->fresh = adt_number_after(link, number);
        numbering->sequence++;
    }
}

static void
take_again(adt_link_t *link, adt_frame_t *frame, adt_original_t *original)
{
    frame->sent.resent = true;
    frame->sent.blamed = original->blamed;
    frame->sent.part = original->part;
    link->facts->retransmission_of = original->first.id;
    link->facts->duplicate = original->received;

    /* The frames behind the one in error go again too, but are not being retried. */
    if (frame->sent.recovery != ADT_NO_INDEX && frame->sent.number == frame->port->episode.number &&
        original->retries < UINT8_MAX && ++original->retries == MOST_RETRIES + 1) {
        const adt_charge_t charge = {ADT_RULE_RETRIES_TOO_MANY, frame->port, ADT_TRUST_ANY, 0, 0};
        if (!frame->unlabelled) {
            adt_accuse(link, &charge, original->first.id,
                       "retry %u of frame number %u, expected %d at most", original->retries,
                       frame->sent.number, MOST_RETRIES);
        }
    }
}

/* A frame that a recovery has gone back for. */
static void
take_owed(adt_link_t *link, adt_frame_t *frame, uint32_t digest)
{
    adt_numbering_t *numbering = &frame->port->numbering;
    adt_original_t *original = &numbering->originals[frame->sent.number];

    if (original->seen && original->digest == digest) {
        take_again(link, frame, original);
        return;
    }
    if (!original->seen && frame->sent.number == numbering->skip_from &&
        digest == numbering->skip_digest && numbering->skip_refused) {
        /* It sends under the skipped number what it sent before under another. */
        adt_convict(link, frame->port, ADT_RULE_FRAME_NUMBER_SKIPPED);
        *original = numbering->originals[numbering->skip_to];
        numbering->fresh = adt_number_after(link, frame->sent.number);
        take_again(link, frame, original);
        return;
    }
    if (original->seen && !original->refused && numbering->sure) {
        /* Had it been refused unseen, its number could have gone to another frame, unseen too. */
        const adt_charge_t charge = {ADT_RULE_RETRANSMISSION_CHANGED, frame->port,
                                     ADT_TRUST_LASTING, 0, 0};
        adt_accuse(link, &charge, original->first.id,
                   "%s resent as frame number %u, expected the same bytes as the first time",
                   adt_iu_name(frame->iu), frame->sent.number);
        if (link->blame_serial == link->now.serial) {
            original->digest = digest;
            take_again(link, frame, original);
            return;
        }
    }
    adt_doubt(link); /* the receiver may have had it, and answered, out of the tap's sight */
    take_new(link, frame, digest);
}

/* Doubts the capture, but keeps a case against the port for the receiver to decide. */
static void
suspect_number(adt_link_t *link, const adt_frame_t *frame, adt_rule_id_t rule, unsigned proofs)
{
    const bool trusted = adt_trusted(link, ADT_TRUST_RECENT) && frame->port->numbering.sure;
    const bool repeated = rule == ADT_RULE_FRAME_NUMBER_REPEATED;
    const adt_charge_t charge = {rule, frame->port, ADT_TRUST_ANY, proofs,
                                 ADT_REASON(AWAITING_RECOVERY)};
    const bool needs_room = frame->iu >= ADT_IU_COMMAND; /* link service does not (4.4) */

    frame->port->numbering.offset_at_skip =
        link->parameters_sure && !repeated && needs_room ? link->parameters.max_ack_offset : 0;
    if (link->blame_serial == 0 || frame->port->numbering.sure) {
        adt_doubt_deeply(link);
    }
    if (trusted) {
        adt_suspect(link, &charge, "%s with frame number %u, expected %u", adt_iu_name(frame->iu),
                    frame->sent.number, frame->port->numbering.next);
    }
}

/* The same bytes come again, and the capture shows no recovery. A receiver that still awaits one
 * proves that there was none; otherwise Initiate Recovery and its ACK may both have escaped the
 * tap. */
static void
take_repeat(adt_link_t *link, adt_frame_t *frame, adt_original_t *original)
{
    adt_port_t *port = frame->port;

    adt_convict(link, port, ADT_RULE_SENT_DURING_RECOVERY);
    suspect_number(link, frame, ADT_RULE_FRAME_NUMBER_REPEATED,
                   ADT_PROOF_NAK | ADT_UNPROVEN_BY_ACK);
    if (!original->answered || original->refused) {
        adt_drop_as_unproven(link, port, ADT_RULE_FRAME_NUMBER_REPEATED); /* which is a NAK for? */
    }
    port->numbering.skip_from = port->numbering.next;
    take_again(link, frame, original);
}

/* No new frame is the same as one that is owed: it would be in an exchange that is still open. A
 * receiver that goes on expecting the old number shows that this has not had time to end. */
static void
suspect_renumbering(adt_link_t *link, const adt_frame_t *frame, uint32_t digest)
{
    const adt_numbering_t *numbering = &frame->port->numbering;
    const adt_original_t *owed = &numbering->originals[numbering->next];
    const adt_charge_t charge = {ADT_RULE_RETRANSMISSION_CHANGED, frame->port, ADT_TRUST_RECENT,
                                 ADT_PROOF_NAK | ADT_CLEARED_BY_ACK, ADT_REASON(UNEXPECTED_NUMBER)};

    if (owed->seen && owed->digest == digest && !owed->acknowledged && !owed->refused &&
        numbering->sure && frame->iu >= ADT_IU_COMMAND && frame->iu < ADT_IU_VENDOR) {
        adt_suspect(link, &charge, "%s resent as frame number %u, expected %u as the first time",
                    adt_iu_name(frame->iu), frame->sent.number, numbering->next);
    }
}

static void
take_out_of_turn(adt_link_t *link, adt_frame_t *frame, uint32_t digest)
{
    adt_numbering_t *numbering = &frame->port->numbering;
    const uint8_t number = frame->sent.number;
    const uint8_t due = numbering->next;
    adt_original_t *original = &numbering->originals[number];
    const bool behind = is_behind(link, numbering, number);
    const bool owed =
        adt_number_distance(link, due, number) <= adt_number_distance(link, due, numbering->fresh);

    if (frame->port->negotiating != ADT_NO_INDEX && number == 1) {
        adt_numbering_restart(frame->port, number); /* it has had a login with AOE (4.5.2) */
        adt_numbering_loosen(link, frame->port);
        take_new(link, frame, digest);
    } else if (owed && number == numbering->fresh) {
        suspect_renumbering(link, frame, digest);
        take_new(link, frame, digest); /* recovery.c watches whether the frames owed still come */
    } else if (owed) {
        adt_doubt(link);
        take_owed(link, frame, digest);
    } else if (behind && original->seen && original->digest == digest) {
        take_repeat(link, frame, original);
    } else if (behind && (!original->seen || original->refused)) {
        /* The tap missed Initiate Recovery, or the port uses a refused number again (4.5.3). */
        if (original->refused) {
            numbering->fresh = number;
        } else {
            adt_doubt(link);
        }
        take_new(link, frame, digest);
    } else {
        const bool sure = numbering->sure;

        suspect_number(link, frame,
                       behind ? ADT_RULE_FRAME_NUMBER_REPEATED : ADT_RULE_FRAME_NUMBER_SKIPPED,
                       ADT_CLEARED_BY_ACK);
        numbering->skip_from = due;
        numbering->skip_to = number;
        numbering->skip_digest = digest;
        numbering->skip_refused = false;
        const uint8_t unreported = pass_unseen(link, numbering, number);
        frame->sent.skipped = sure ? unreported : 0;
        take_new(link, frame, digest);
    }
}

void
adt_numbering_sent(adt_link_t *link, adt_frame_t *frame)
{
    adt_port_t *port = frame->port;
    adt_numbering_t *numbering = &port->numbering;
    const uint8_t number = frame->sent.number;

    if (!adt_takes_number(link, frame->iu) || !admit(link, port, number)) {
        return;
    }
    if (frame->iu == ADT_IU_LOGIN) {
        adt_numbering_restart(port,
                              number); /* where logins are numbered, they may start anywhere */
    }
    const uint32_t digest = digest_of(frame);

    if (number != numbering->next) {
        take_out_of_turn(link, frame, digest);
    } else if (number != numbering->fresh) {
        take_owed(link, frame, digest);
    } else {
        /* After a recovery, what looks new may be a frame that the tap missed, sent again. */
        if (numbering->rewound) {
            adt_acquit_by_proof(port->peer, ADT_PROOF_PEER_NUMBER);
        }
        frame->in_sequence = numbering->sure && !numbering->rewound;
        take_new(link, frame, digest);
    }
    numbering->reported &= (uint8_t) ~(1U << number);
    numbering->next = adt_number_after(link, number);
    numbering->latest = link->now;
    numbering->originals[number].last = link->now;
    frame->sent.numbered = true;
    frame->sent.sequence =
        numbering->sequence - adt_number_distance(link, numbering->next, numbering->fresh);
}

void
adt_numbering_remember(const adt_frame_t *frame)
{
    if (frame->sent.numbered) {
        adt_original_t *original = &frame->port->numbering.originals[frame->sent.number];
        original->part = frame->sent.part;
        original->blamed = frame->sent.blamed;
    }
}

/* A receiver takes frames in order, so one that expects `number` has those before it. */
static void
mark_received_before(const adt_link_t *link, adt_numbering_t *numbering, uint8_t number)
{
    const uint8_t ahead = adt_number_distance(link, number, numbering->fresh);

    for (uint8_t earlier = 0; earlier < ADT_NUMBERS && ahead <= WIDEST_WINDOW; earlier++) {
        if (adt_number_distance(link, earlier, numbering->fresh) > ahead) {
            numbering->originals[earlier].received = true;
        }
    }
}

static bool
is_next_to_receive(const adt_link_t *link, const adt_numbering_t *numbering, uint8_t number)
{
    const uint8_t before = number > (link->wraps_to_zero ? 0 : 1) ? number - 1 : ADT_NUMBERS - 1;
    return numbering->originals[before].received;
}

/* The receiver says that it expected the number that the sender seemed to leave out. */
static void
confirm_number(adt_link_t *link, adt_port_t *port, adt_sent_t *sent)
{
    adt_numbering_t *numbering = &port->numbering;
    const adt_mark_t *repeated = adt_suspected(port, ADT_RULE_FRAME_NUMBER_REPEATED);
    const adt_mark_t *skipped = adt_suspected(port, ADT_RULE_FRAME_NUMBER_SKIPPED);

    if (repeated != NULL && repeated->id == sent->mark.id) {
        adt_convict(link, port, ADT_RULE_FRAME_NUMBER_REPEATED);
    } else if (skipped != NULL && skipped->id == sent->mark.id) {
        /* The frames may have been lost on the line, unless the ACK offset has no room for them. */
        numbering->skip_refused = true;
        if (numbering->offset_at_skip != 0 &&
            adt_number_distance(link, numbering->skip_from, sent->number) >=
                numbering->offset_at_skip) {
            adt_convict(link, port, ADT_RULE_FRAME_NUMBER_SKIPPED);
        }
    }
    sent->blamed |= link->blame_serial == link->now.serial;
}

static void
take_nak(adt_link_t *link, adt_port_t *port, adt_sent_t *sent, const adt_answer_t *answer,
         adt_original_t *original)
{
    const adt_nak_reason_t reason = answer->nak.reason;

    if (reason == ADT_NAK_UNEXPECTED_NUMBER && answer->number == port->numbering.skip_from) {
        confirm_number(link, port, sent);
    }
    if (answer->nak.recover) {
        mark_received_before(link, &port->numbering, answer->number);
        original->answered = true;
    } else {
        /* 4.5.3 has the receiver go on expecting this number, and annex B.8 the next. */
        adt_numbering_loosen(link, port);
        adt_distrust_exchanges(link); /* a frame under that number could go missing unnoticed */
        original->refused = true;
    }
}

void
adt_numbering_answered(adt_link_t *link, adt_port_t *port, adt_sent_t *sent,
                       const adt_answer_t *answer)
{
    adt_numbering_t *numbering = &port->numbering;
    adt_original_t *original = &numbering->originals[sent->number];
    adt_original_t outdated = {0};

    if (!sent->numbered) {
        return;
    }
    if (!original->seen || original->first.serial > sent->mark.serial) {
        original = &outdated; /* the number has gone to another frame since */
    }
    if (answer->negative) {
        take_nak(link, port, sent, answer, original);
        return;
    }
    original->answered = true;
    original->acknowledged = true;
    /* After a recovery the receiver may be in RE2, where it acknowledges whatever it discards, even
     * if it lacks the frame before. A new frame acknowledged in its turn shows that to be over. */
    const bool in_turn = sent->number == port->episode.number ||
                         is_next_to_receive(link, numbering, sent->number) ||
                         sent->sequence > numbering->rewound_at + WIDEST_WINDOW;

    if (numbering->rewound && !in_turn) {
        return;
    }
    numbering->rewound &= sent->sequence <= numbering->rewound_at;
    if (original != &outdated) {
        mark_received_before(link, numbering, adt_number_after(link, sent->number));
    }
    if (!numbering->sure && !sent->resent && sent->mark.serial >= numbering->unsure_serial) {
        numbering->sure = true;
    }
    if (sent->skipped > 0) {
        adt_report(
            link, ADT_RULE_FRAME_MISSED, sent->mark.id,
            "the receiver took frame number %u, so it has the %u before it that the capture lacks",
            sent->number, sent->skipped);
    }
}
