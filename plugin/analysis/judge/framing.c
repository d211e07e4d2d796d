/* The rules for building a frame: stuffing, size and checksum (7.2 to 7.4).
 *
 * Noise damages a frame in another way each time, and lets most through. A port's mistake damages
 * every frame of some kind, and the same frame always in the same way. A tap's could too, so the
 * damage counts only once the ports show that the receiver did not take the frame either.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <stdio.h>

#include "analysis/judge/evidence.h"
#include "analysis/judge/line.h"

static struct adt_framing *
framing_of(const adt_judge_t *judge, const adt_port_t *port)
{
    return &judge->evidence->framing[port->side];
}

static adt_judge_t
under(const adt_judge_t *judge, adt_rule_id_t rule)
{
    adt_judge_t other = *judge;

    other.rule = rule;
    return other;
}

static void
clear(const adt_judge_t *judge, const adt_port_t *port)
{
    adt_suspicion_t *repeat = &framing_of(judge, port)->repeat;
    const adt_judge_t framing = under(judge, repeat->rule);

    if (repeat->grounds.weight != 0) {
        adt_behave(&framing, port);
    }
    *repeat = (adt_suspicion_t){0};
}

/* The receiver has not taken the frame. */
static void
bear_out(const adt_judge_t *judge, const adt_port_t *port)
{
    adt_suspicion_t *repeat = &framing_of(judge, port)->repeat;
    const adt_judge_t framing = under(judge, repeat->rule);

    if (repeat->mark.id != 0) {
        adt_recur(&framing, port, repeat->grounds.weight, repeat->mark.id, "%s", repeat->message);
        repeat->mark.id = 0;
    }
}

/* Returns whether the very same damaged frame has come before. */
static bool
remember(struct adt_framing *framing, const adt_observation_t *seen)
{
    const uint32_t digest = adt_digest(seen->damage, seen->bytes, seen->value);
    bool known = false;

    for (size_t i = 0; i < ADT_DIGESTS; i++) {
        known |= framing->digests[i] == digest;
    }
    if (!known) {
        framing->digests[framing->count++ % ADT_DIGESTS] = digest;
    }
    return known;
}

static bool
holds_special(const adt_observation_t *seen)
{
    bool found = false;

    for (size_t i = 0; i < seen->value; i++) {
        found |= adt_is_special(seen->bytes[i]);
    }
    return found;
}

/* Whether the port has yet to send such a frame intact. */
static bool
is_new_kind(const struct adt_framing *framing, adt_iu_t iu, size_t length)
{
    return (framing->intact >> iu & 1) == 0 || length > (size_t)framing->longest + ADT_MIN_FRAME;
}

static void
take_damaged(const adt_judge_t *judge, const adt_observation_t *seen)
{
    const adt_port_t *port = seen->port;
    struct adt_framing *framing = framing_of(judge, port);
    const uint8_t start[ADT_HEADER_SIZE] = {seen->bytes[0], seen->bytes[1]};
    const adt_header_t header = adt_header_decode(start);
    const adt_iu_t iu = adt_iu(seen->link->revision, &header);
    const uint8_t wrong_bits = adt_checksum(seen->bytes, seen->value);

    if (header.reserved || iu == ADT_IU_RESERVED || (seen->damage & ADT_DAMAGE_LINE) != 0) {
        return;
    }
    const bool in_checksum = seen->damage == ADT_DAMAGE_CHECKSUM;
    const bool in_size = (seen->damage & ~(ADT_DAMAGE_OVER_LENGTH | ADT_DAMAGE_UNDER_LENGTH)) == 0;
    const bool same = remember(framing, seen);
    const bool alike = same || in_size || (in_checksum && wrong_bits == framing->wrong_bits);
    const bool resent = same && port->recovery->open && port->recovery->acknowledged &&
                        port->recovery->number == header.frame_number;
    /* Noise flips one bit more often than not, and so can repeat itself. */
    const bool one_bit = adt_is_one_bit(wrong_bits);
    const bool telling = !in_checksum || (!one_bit && holds_special(seen));
    const adt_rule_id_t rule = in_checksum ? ADT_RULE_FRAME_CHECKSUM
                               : in_size   ? ADT_RULE_FRAME_SIZE
                                           : ADT_RULE_FRAME_STUFFING;
    const adt_judge_t accuser = under(judge, rule);

    framing->wrong_bits = wrong_bits;
    if (!(resent && telling) &&
        !(alike && (in_checksum || in_size) && is_new_kind(framing, iu, seen->value))) {
        return;
    }
    /* A port that opens one login after another has had no answer. */
    if (iu == ADT_IU_LOGIN && framing->repeat.grounds.related == iu &&
        adt_originator(&header) == adt_role_of(seen->link, port) &&
        adt_since(seen->link, &framing->repeat.mark) >= ADT_LEAST_TIMEOUT &&
        !adt_is_habit(&accuser, port)) {
        bear_out(judge, port);
    }
    framing->repeat = (adt_suspicion_t){
        .mark = seen->link->now,
        .rule = rule,
        .grounds = {.related = iu,
                    .weight = in_checksum && one_bit ? ADT_WEIGHT_FAINT : ADT_WEIGHT_SMALL}};
    snprintf(framing->repeat.message, sizeof framing->repeat.message, "%s: %s", adt_iu_name(iu),
             adt_describe_damage(seen).text);
    if (adt_is_habit(&accuser, port) && !judge->verdict->violation) {
        bear_out(judge, port);
    }
}

static void
take_intact(const adt_judge_t *judge, const adt_port_t *port, const adt_frame_t *frame)
{
    struct adt_framing *framing = framing_of(judge, port);

    framing->intact |= frame->iu < ADT_IU_RESERVED ? UINT64_C(1) << frame->iu : 0;
    if (frame->header.payload_size > framing->longest) {
        framing->longest = frame->header.payload_size;
    }
    /* The frame that was damaged has got through. */
    if (framing->repeat.grounds.weight != 0 && frame->iu == framing->repeat.grounds.related &&
        (!frame->sent.numbered || adt_is_retry(frame))) {
        clear(judge, port);
    }
}

/* frame-checksum, frame-size, frame-stuffing: a port's frames have a wrong checksum and the right
 * length, or the right checksum and a wrong length, or are cut up by a special character.
 * Proof: the same damage recurs, in a kind of frame that has never come intact or in each
 * retransmission of a frame. Each time a NAK follows, or a port tries again.
 * Excuse: the damage is noise, as an intact copy would show. Or it is the tap's, as an ACK would.
 */
ADT_CHECK(framing)
{
    const adt_port_t *port = seen->port;

    if (port == NULL) {
        return;
    }
    if (seen->what == ADT_SAW_HEADER) {
        take_intact(judge, port, seen->frame);
    } else if (seen->what == ADT_SAW_CORRUPT_FRAME) {
        if (seen->value >= 2) {
            take_damaged(judge, seen);
        }
    } else if (seen->what == ADT_SAW_ACK_OF_DAMAGED) {
        clear(judge, port);
    } else {
        bear_out(judge, port);
        bear_out(judge, port->peer);
    }
}
