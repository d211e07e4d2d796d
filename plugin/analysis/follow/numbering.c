/* The Next Frame To Send counter of a port, and which frames are retransmissions.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/numbering.h"

#include <string.h>

#include "analysis/follow/exchange.h"
#include "analysis/follow/login.h"
#include "analysis/follow/pairing.h"
#include "analysis/follow/parameters.h"
#include "analysis/follow/recovery.h"
#include "analysis/follow/tap.h"

enum {
    WIDEST_WINDOW = 5 /* beyond this, numbers behind cannot be told from numbers ahead */
};

ADT_OWNS_PER_PORT(adt_numbering_t, numbering)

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

bool
adt_wraps_to_zero(const adt_link_t *link)
{
    return link->revision->wrap == ADT_WRAP_TO_ZERO || link->ports[0].numbering->used_zero ||
           link->ports[1].numbering->used_zero;
}

uint8_t
adt_number_after(const adt_link_t *link, uint8_t number)
{
    return number < ADT_NUMBERS - 1 ? number + 1 : adt_wraps_to_zero(link) ? 0 : 1;
}

uint8_t
adt_number_distance(const adt_link_t *link, uint8_t from, uint8_t to)
{
    const int cycle = adt_wraps_to_zero(link) ? ADT_NUMBERS : ADT_NUMBERS - 1;
    const int steps = to - from;

    return (uint8_t)(steps < 0 ? steps + cycle : steps == cycle ? 0 : steps);
}

bool
adt_is_retry(const adt_frame_t *frame)
{
    return frame->sent.recovery != ADT_NO_INDEX &&
           frame->sent.number == frame->port->recovery->number;
}

/* Whether a number is one of the latest used, which a recovery can go back to. */
static bool
is_behind(const adt_link_t *link, const adt_numbering_t *numbering, uint8_t number)
{
    const uint8_t offset = link->parameters->values.max_ack_offset;
    const uint8_t window = offset < ADT_LARGEST_OFFSET ? ADT_LARGEST_OFFSET
                           : offset > WIDEST_WINDOW    ? WIDEST_WINDOW
                                                       : offset;
    const uint8_t back = adt_number_distance(link, number, numbering->next_new);

    /* Nothing lies behind the first frame since the counter was set. */
    return back >= 1 && back <= window &&
           (!numbering->sure || back <= numbering->sequence - numbering->restarted ||
            numbering->restarted == UINT32_MAX);
}

/* Of all but the frame number. Where a key has been removed, the variant stands for it. */
static uint32_t
digest_of(const adt_link_t *link, const adt_frame_t *frame)
{
    const uint8_t *header = frame->payload - ADT_HEADER_SIZE;

    return adt_digest((uint16_t)(header[0] << 8 | (header[1] & 0xf8)), frame->payload,
                      frame->header.payload_size) ^
           (uint32_t)link->variant << 8 ^ (link->variant & ADT_VARIANT_OTHER_SUM);
}

void
adt_numbering_restart(adt_link_t *link, const adt_port_t *port, uint8_t number)
{
    adt_numbering_t *numbering = own(link, port);

    memset(numbering->originals, 0, sizeof numbering->originals);
    numbering->former = numbering->next_new > 1 ? numbering->next_new : numbering->former;
    numbering->restarted = numbering->known ? numbering->sequence : UINT32_MAX;
    numbering->known = true;
    numbering->sure = true;
    numbering->rewound = false;
    numbering->next = number;
    numbering->next_new = number;
}

void
adt_numbering_doubt(adt_link_t *link, const adt_port_t *port)
{
    for (const adt_port_t *each = link->ports; each < link->ports + 2; each++) {
        if (port == NULL || port == each) {
            own(link, each)->sure = false;
            own(link, each)->unsure_at = link->now.position;
        }
    }
}

void
adt_numbering_trust(adt_link_t *link, const adt_port_t *port)
{
    own(link, port)->sure = true;
}

void
adt_numbering_missed(adt_link_t *link, const adt_port_t *port, uint8_t number)
{
    own(link, port)->known_missed |= (uint8_t)(1U << number);
}

void
adt_numbering_set_latest(adt_link_t *link, const adt_port_t *port)
{
    own(link, port)->latest = link->now;
}

/* Whether the sequence holds a number. The first number of a capture starts the counter. */
static bool
admit(adt_link_t *link, const adt_port_t *port, uint8_t number)
{
    adt_numbering_t *numbering = own(link, port);

    if (number == 0 && !adt_wraps_to_zero(link)) {
        if (link->revision->wrap != ADT_WRAP_EITHER) {
            return false;
        }
        numbering->used_zero = true;
        numbering->next_new = numbering->next_new == 1 ? 0 : numbering->next_new;
        numbering->next = numbering->next == 1 ? 0 : numbering->next;
    }
    if (!numbering->known) {
        /* There is no telling what the port sent before. */
        adt_exchange_doubt_all(link);
        ADT_OBSERVE(link, ADT_SAW_NUMBERING_UNKNOWN, .port = port);
        adt_numbering_restart(link, port, number);
        adt_numbering_doubt(link, port);
    }
    return true;
}

/* Moves on to a number past frames that the capture lacks, and returns how many of those no ACK has
 * shown yet. */
static uint8_t
skip_to(const adt_link_t *link, adt_numbering_t *numbering, uint8_t number)
{
    uint8_t count = 0;

    for (; numbering->next_new != number;
         numbering->next_new = adt_number_after(link, numbering->next_new)) {
        numbering->originals[numbering->next_new] = (adt_original_t){.last = numbering->latest};
        numbering->sequence++;
        if ((numbering->known_missed >> numbering->next_new & 1) == 0) {
            count++;
        }
    }
    numbering->known_missed = 0;
    return count;
}

void
adt_numbering_rewind(adt_link_t *link, const adt_port_t *port, uint8_t number)
{
    adt_numbering_t *numbering = own(link, port);

    if (!admit(link, port, number)) {
        return;
    }
    ADT_OBSERVE(link, ADT_SAW_REWIND, .port = port, .value = number);
    if (!is_behind(link, numbering, number)) {
        adt_tap_doubt(link, ADT_DOUBT_FLAW); /* the frame in error never reached the tap */
        skip_to(link, numbering, number);
        numbering->originals[number] = (adt_original_t){.last = numbering->latest};
    }
    numbering->next = number;
    numbering->rewound = true;
    numbering->rewound_sequence = numbering->sequence;
}

static adt_order_t
order_of_owed(const adt_original_t *original, uint32_t digest)
{
    return !original->seen              ? ADT_ORDER_OWED_UNSEEN
           : original->digest == digest ? ADT_ORDER_OWED
                                        : ADT_ORDER_OWED_CHANGED;
}

/* For a frame with another number than the counter's. */
static adt_order_t
order_out_of_turn(adt_link_t *link, const adt_frame_t *frame)
{
    adt_numbering_t *numbering = own(link, frame->port);
    const uint8_t number = frame->sent.number;
    const adt_original_t *original = &numbering->originals[number];

    if (frame->port->negotiation->exchange != ADT_NO_INDEX && number == 1) {
        adt_numbering_restart(link, frame->port, 1); /* it has had a login with AOE (4.5.2) */
        adt_numbering_doubt(link, frame->port);
        return ADT_ORDER_NEW;
    }
    if (number == numbering->next_new) {
        return ADT_ORDER_AHEAD;
    }
    if (adt_number_distance(link, numbering->next, number) <=
        adt_number_distance(link, numbering->next, numbering->next_new)) {
        adt_tap_doubt(link, ADT_DOUBT_FLAW); /* the retransmissions before it are missing */
        return order_of_owed(original, frame->digest);
    }
    if (!is_behind(link, numbering, number)) {
        return ADT_ORDER_SKIPPED;
    }
    if (original->seen && original->digest == frame->digest) {
        return ADT_ORDER_REPEATED;
    }
    if (original->refused) {
        numbering->next_new = number; /* a refused number may be used again (4.5.3) */
    } else if (!original->seen) {
        adt_tap_doubt(link, ADT_DOUBT_FLAW); /* the tap missed Initiate Recovery */
    } else {
        return ADT_ORDER_REUSED;
    }
    return ADT_ORDER_NEW;
}

void
adt_numbering_compare(adt_link_t *link, adt_frame_t *frame)
{
    const adt_port_t *port = frame->port;
    const adt_numbering_t *numbering = port->numbering;
    const uint8_t number = frame->sent.number;

    if (!adt_takes_number(link, frame->iu) || !admit(link, port, number)) {
        return;
    }
    if (frame->iu == ADT_IU_LOGIN) {
        adt_numbering_restart(link, port, number); /* numbered logins may start anywhere */
    }
    frame->digest = digest_of(link, frame);
    if (number != numbering->next) {
        frame->order = order_out_of_turn(link, frame);
    } else if (number != numbering->next_new) {
        frame->order = order_of_owed(&numbering->originals[number], frame->digest);
    } else if (numbering->rewound) {
        /* After a recovery, what looks new may be a frame that the tap missed, sent again. */
        ADT_OBSERVE(link, ADT_SAW_NUMBERING_UNKNOWN, .port = port);
        frame->order = ADT_ORDER_NEW;
    } else {
        frame->order = numbering->sure ? ADT_ORDER_IN_SEQUENCE : ADT_ORDER_NEW;
    }
    if (frame->order > ADT_ORDER_OWED) {
        ADT_OBSERVE(link, ADT_SAW_OUT_OF_TURN, .port = port, .frame = frame);
    }
}

static void
take_new(adt_link_t *link, const adt_frame_t *frame)
{
    adt_numbering_t *numbering = own(link, frame->port);
    const uint8_t number = frame->sent.number;

    numbering->originals[number] = (adt_original_t){
        .seen = true,
        .alone = frame->port->pairing->sent_count == 0,
        .digest = frame->digest,
        .not_before = frame->port->peer->pairing->last_acknowledged,
        .first = link->now,
    };
    if (number == numbering->next_new) {
        numbering->next_new = adt_number_after(link, number);
        numbering->sequence++;
    }
}

static void
take_again(adt_link_t *link, adt_frame_t *frame)
{
    adt_original_t *original = &own(link, frame->port)->originals[frame->sent.number];

    frame->sent.resent = true;
    frame->sent.blamed = original->blamed;
    frame->sent.part = original->part;
    frame->sent.duration = original->duration;
    link->facts->retransmission_of = original->first.id;
    link->facts->duplicate = original->received;
    if (adt_is_retry(frame) && original->retries < UINT8_MAX) {
        original->retries++;
    }
    ADT_OBSERVE(link, ADT_SAW_RETRANSMISSION, .port = frame->port, .frame = frame);
}

/* Frames may be missing, unless the counter is in doubt and a violation may be why. If the tap has
 * heard them damaged, they hide nothing else. */
static void
break_sequence(adt_link_t *link, const adt_frame_t *frame)
{
    const adt_numbering_t *numbering = frame->port->numbering;
    const bool heard = adt_number_distance(link, numbering->next, frame->sent.number) <=
                       link->tap->spoilt[frame->port->side] - numbering->spoilt;

    if (link->violation_at == 0 || numbering->sure) {
        adt_tap_doubt(link, heard ? ADT_DOUBT_MISSING : ADT_DOUBT_HOLE);
    }
    ADT_OBSERVE(link, ADT_SAW_SEQUENCE_BROKEN, .port = frame->port, .frame = frame);
}

/* A frame with the number of one that is owed, and no first transmission to match. */
static void
take_unmatched(adt_link_t *link, adt_frame_t *frame, uint8_t resends)
{
    adt_numbering_t *numbering = own(link, frame->port);
    adt_original_t *original = &numbering->originals[frame->sent.number];

    if (resends == ADT_NO_COUNTER) {
        /* The receiver may have had it, and acknowledged it, out of the tap's sight. */
        adt_tap_doubt(link, ADT_DOUBT_FLAW);
        take_new(link, frame);
        return;
    }
    if (frame->order == ADT_ORDER_OWED_CHANGED) {
        original->digest = frame->digest;
    } else {
        *original = numbering->originals[resends];
        numbering->next_new = adt_number_after(link, frame->sent.number);
    }
    take_again(link, frame);
}

void
adt_numbering_take(adt_link_t *link, adt_frame_t *frame, uint8_t resends)
{
    adt_numbering_t *numbering = own(link, frame->port);
    const uint8_t number = frame->sent.number;

    switch (frame->order) {
    case ADT_ORDER_NONE:
        return;
    case ADT_ORDER_OWED:
        take_again(link, frame);
        break;
    case ADT_ORDER_OWED_CHANGED:
    case ADT_ORDER_OWED_UNSEEN:
        take_unmatched(link, frame, resends);
        break;
    case ADT_ORDER_REPEATED:
        break_sequence(link, frame);
        take_again(link, frame);
        break;
    case ADT_ORDER_REUSED:
    case ADT_ORDER_SKIPPED:
        break_sequence(link, frame);
        frame->sent.skipped = skip_to(link, numbering, number);
        frame->sent.skipped = numbering->sure ? frame->sent.skipped : 0;
        take_new(link, frame);
        break;
    default:
        take_new(link, frame);
        break;
    }
    numbering->known_missed &= (uint8_t) ~(1U << number);
    numbering->next = adt_number_after(link, number);
    numbering->latest = link->now;
    numbering->spoilt = link->tap->spoilt[frame->port->side];
    numbering->originals[number].last = link->now;
    frame->sent.numbered = true;
    frame->sent.sequence =
        numbering->sequence - adt_number_distance(link, numbering->next, numbering->next_new);
}

void
adt_numbering_remember(adt_link_t *link, const adt_frame_t *frame)
{
    if (frame->sent.numbered) {
        adt_original_t *original = &own(link, frame->port)->originals[frame->sent.number];
        original->part = frame->sent.part;
        original->blamed = frame->sent.blamed;
        original->duration = frame->sent.duration;
    }
}

/* A receiver takes frames in order, so one that expects `number` has those before it. */
static void
mark_received_before(const adt_link_t *link, adt_numbering_t *numbering, uint8_t number)
{
    const uint8_t ahead = adt_number_distance(link, number, numbering->next_new);

    for (uint8_t earlier = 0; earlier < ADT_NUMBERS && ahead <= WIDEST_WINDOW; earlier++) {
        if (!numbering->originals[earlier].received &&
            adt_number_distance(link, earlier, numbering->next_new) > ahead) {
            numbering->originals[earlier].received = true;
        }
    }
}

/* After a recovery the receiver may be in RE2, where it acknowledges whatever it discards, even if
 * it lacks the frame before. An ACK shows that a frame was taken only if it comes in its turn. */
static bool
is_in_turn(const adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent)
{
    const adt_numbering_t *numbering = port->numbering;
    const uint8_t first = adt_wraps_to_zero(link) ? 0 : 1;
    const uint8_t before = sent->number > first ? sent->number - 1 : ADT_NUMBERS - 1;

    return !numbering->rewound || sent->number == port->recovery->number ||
           numbering->originals[before].received ||
           sent->sequence > numbering->rewound_sequence + WIDEST_WINDOW;
}

void
adt_numbering_acknowledged(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent,
                           const adt_ack_t *ack)
{
    adt_numbering_t *numbering = own(link, port);
    adt_original_t *original = &numbering->originals[sent->number];
    /* The number may have gone to another frame since. */
    const bool current = original->seen && original->first.position <= sent->mark.position;

    if (!sent->numbered) {
        return;
    }
    if (current) {
        original->acknowledged |= !ack->negative;
        original->answered |= !ack->negative || ack->nak.recover;
        original->refused |= ack->negative && !ack->nak.recover;
    }
    if (ack->negative && ack->nak.recover) {
        mark_received_before(link, numbering, ack->number);
    } else if (ack->negative) {
        /* 4.5.3 has the receiver go on expecting this number, and annex B.8 the next. */
        adt_numbering_doubt(link, port);
        adt_exchange_doubt_all(link); /* a frame under that number could go missing unnoticed */
    } else if (is_in_turn(link, port, sent)) {
        numbering->rewound &= sent->sequence <= numbering->rewound_sequence;
        numbering->sure |= !sent->resent && sent->mark.position >= numbering->unsure_at;
        if (current) {
            mark_received_before(link, numbering, adt_number_after(link, sent->number));
        }
        if (sent->skipped > 0) {
            ADT_OBSERVE(link, ADT_SAW_ACK_PAST_HOLE, .port = port, .sent = sent);
        }
    }
}
