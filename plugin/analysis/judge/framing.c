/* The rules for building a frame: stuffing, size and checksum (7.2 to 7.4).
 *
 * Noise damages a frame in another way each time, and lets most through. A port's mistake damages
 * every frame of some kind, and the same frame always in the same way. A tap's could too, so the
 * damage counts only once the ports show that the receiver did not take the frame either.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/judge/evidence.h"

static struct adt_framing *
framing_of(const adt_judge_t *judge, const adt_port_t *port)
{
    return &judge->evidence->framing[port->side];
}

static void
clear(const adt_judge_t *judge, const adt_port_t *port)
{
    struct adt_repeat *repeat = &framing_of(judge, port)->repeat;
    const adt_judge_t framing = adt_under(judge, repeat->rule);

    if (repeat->weight != 0) {
        adt_behave(&framing, port);
    }
    *repeat = (struct adt_repeat){0};
}

/* The receiver has not taken the frame. */
static void
bear_out(const adt_judge_t *judge, const adt_port_t *port)
{
    struct adt_repeat *repeat = &framing_of(judge, port)->repeat;
    const adt_judge_t framing = adt_under(judge, repeat->rule);

    if (repeat->mark.id != 0) {
        adt_recur(&framing, framing_of(judge, port)->mislabelled ? NULL : port, repeat->weight,
                  repeat->mark.id, "in %s, %s", adt_iu_name(repeat->iu), repeat->words.text);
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

/* The rule that a damaged frame would break if it were the port's own work; ADT_RULE_COUNT if none.
 * A device in the path that takes XON or XOFF for flow control damages the same frame every time.
 */
static adt_rule_id_t
rule_of(uint16_t damage, uint8_t wrong_bits)
{
    const bool cut_short =
        (damage & ADT_DAMAGE_UNDER_LENGTH) != 0 && wrong_bits != ADT_XON && wrong_bits != ADT_XOFF;

    if (damage == ADT_DAMAGE_CHECKSUM) {
        return ADT_RULE_FRAME_CHECKSUM;
    }
    if (damage == ADT_DAMAGE_OVER_LENGTH || damage == ADT_DAMAGE_UNDER_LENGTH) {
        return ADT_RULE_FRAME_SIZE;
    }
    return (damage & ADT_DAMAGE_LINE) == 0 &&
                   (cut_short || (damage & (ADT_DAMAGE_ESCAPE | ADT_DAMAGE_EARLY_SOF)) != 0)
               ? ADT_RULE_FRAME_STUFFING
               : ADT_RULE_COUNT;
}

/* What it is worth that a port's damage is like its earlier damage; 0 if nothing. */
static adt_weight_t
weight_of(const adt_observation_t *seen, const struct adt_framing *framing,
          const struct adt_repeat *repeat)
{
    const bool in_checksum = repeat->rule == ADT_RULE_FRAME_CHECKSUM;
    const bool never_intact = (framing->intact >> repeat->iu & 1) == 0 ||
                              seen->value > (size_t)framing->longest + ADT_MIN_FRAME;

    /* Noise flips one bit more often than not, and so can repeat itself. */
    if (in_checksum && __builtin_popcount(framing->wrong_bits) == 1) {
        return never_intact ? ADT_WEIGHT_FAINT : 0;
    }
    if (repeat->resent && (!in_checksum || holds_special(seen))) {
        return ADT_WEIGHT_SMALL;
    }
    return repeat->rule == ADT_RULE_FRAME_STUFFING ? 0
           : never_intact                          ? ADT_WEIGHT_SMALL
                                                   : ADT_WEIGHT_FAINT;
}

/* Only link service frames are sure to hold no key, of which the details would give something away.
 */
static adt_damage_text_t
describe(const adt_observation_t *seen, const struct adt_repeat *repeat)
{
    if (repeat->rule == ADT_RULE_FRAME_STUFFING) {
        return (adt_damage_text_t){"a special character is not escaped as it should be"};
    }
    if (repeat->iu < ADT_IU_COMMAND) {
        return adt_describe_damage(seen);
    }
    return repeat->rule == ADT_RULE_FRAME_SIZE
               ? (adt_damage_text_t){"the header does not give the payload's size"}
               : (adt_damage_text_t){"the checksum does not fit the bytes"};
}

static void
take_damaged(const adt_judge_t *judge, const adt_observation_t *seen)
{
    const adt_link_t *link = seen->link;
    const adt_port_t *port = seen->port;
    struct adt_framing *framing = framing_of(judge, port);
    const uint8_t start[ADT_HEADER_SIZE] = {seen->bytes[0], seen->bytes[1]};
    const adt_header_t header = adt_header_decode(start);
    const uint8_t wrong_bits = adt_checksum(seen->bytes, seen->value);
    struct adt_repeat repeat = {.mark = link->now,
                                .rule = rule_of(seen->damage, wrong_bits),
                                .iu = adt_iu(link->revision, &header)};

    if (header.reserved || repeat.iu == ADT_IU_RESERVED || repeat.rule == ADT_RULE_COUNT) {
        return;
    }
    const bool same = remember(framing, seen);
    const bool alike = same || wrong_bits == framing->wrong_bits;
    const adt_judge_t accuser = adt_under(judge, repeat.rule);

    framing->wrong_bits = wrong_bits;
    repeat.resent = same && port->recovery->open && port->recovery->acknowledged &&
                    port->recovery->number == header.frame_number;
    repeat.weight = alike ? weight_of(seen, framing, &repeat) : 0;
    if (repeat.weight == 0) {
        return;
    }
    /* Until a login comes intact, nothing else can show that the tap has its wires swapped. */
    framing->mislabelled =
        !link->dialect->has_login && link->roles->confidence == 0 &&
        (repeat.iu != ADT_IU_LOGIN || adt_originator(&header) != adt_role_of(link, port));
    /* A port that opens one login after another has had no answer. */
    if (repeat.iu == ADT_IU_LOGIN && framing->repeat.iu == ADT_IU_LOGIN &&
        adt_originator(&header) == adt_role_of(link, port) &&
        adt_since(link, &framing->repeat.mark) >= ADT_LEAST_TIMEOUT) {
        bear_out(judge, port);
    }
    repeat.words = describe(seen, &repeat);
    framing->repeat = repeat;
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
    /* The frame that was damaged has got through, or one like it. */
    if (framing->repeat.weight != 0 && frame->iu == framing->repeat.iu &&
        (!framing->repeat.resent || adt_is_retry(frame))) {
        clear(judge, port);
    }
}

/* frame-checksum, frame-size, frame-stuffing: a port's frames have a wrong checksum and the right
 * length, or the right checksum and a wrong length, or are cut up by a special character.
 * Proof: the same damage recurs in every frame of some kind, or in each retransmission of one. Each
 * time a NAK follows, or a port tries again. Excuse: the damage is noise, as an intact copy would
 * show. Or it is the tap's, as an ACK would.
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
