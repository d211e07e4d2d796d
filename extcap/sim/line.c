/* The line between the ports: how long a frame takes, and what befalls it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/model.h"

#include <string.h>

enum {
    TCP_NS_PER_BYTE = 80, /* 100 Mbit/s */
    TCP_OVERHEAD = 78,    /* bytes of TCP, IP and Ethernet around a frame */
};

/* The line's level during a bit, counted from the first start bit. */
static bool
level(const uint8_t *wire, size_t length, double position)
{
    const size_t byte = (size_t)position / ADT_BITS_PER_BYTE;
    const size_t bit = (size_t)position % ADT_BITS_PER_BYTE;

    return byte >= length || bit == 9 || (bit != 0 && (wire[byte] >> (bit - 1) & 1) != 0);
}

/* A UART waits for a falling edge, then samples the middle of each of its own ten bits. */
unsigned
sim_mishear(const uint8_t *wire, size_t length, uint32_t sent_baud, uint32_t heard_baud,
            GByteArray *heard)
{
    const double width = (double)sent_baud / heard_baud;
    unsigned errors = 0;

    for (size_t bit = 0; bit < length * ADT_BITS_PER_BYTE; bit++) {
        const double edge = (double)bit;
        uint8_t byte = 0;

        if ((bit > 0 && !level(wire, length, edge - 1)) || level(wire, length, edge) ||
            level(wire, length, edge + width / 2)) {
            continue;
        }
        for (unsigned i = 0; i < 8; i++) {
            byte |= (uint8_t)(level(wire, length, edge + (i + 1.5) * width) << i);
        }
        errors += !level(wire, length, edge + 9.5 * width);
        g_byte_array_append(heard, &byte, 1);
        bit = (size_t)(edge + 9.5 * width);
    }
    return errors;
}

/* A copy with one bit wrong. The bit never makes a new delimiter, so no receiver can take the
 * result, or a part of it, for a good frame. */
uint8_t *
sim_corrupt(GRand *random, const uint8_t *wire, size_t length)
{
    uint8_t *copy = memcpy(g_malloc(length), wire, length);

    for (;;) {
        const int64_t at = sim_between(random, 0, (int64_t)length - 1);
        const uint8_t wrong = (uint8_t)(wire[at] ^ 1 << sim_between(random, 0, 7));

        if (!adt_is_special(wrong)) {
            copy[at] = wrong;
            return copy;
        }
    }
}

/* Flips a bit in some of the next three bytes as well, often the same bit. */
static void
flip_more(GRand *random, uint8_t bit, uint8_t *next, size_t count)
{
    for (size_t i = 0; i < MIN(count, 3); i++) {
        if (sim_chance(random, 0.5)) {
            next[i] ^= sim_chance(random, 0.5) ? bit : (uint8_t)(1 << sim_between(random, 0, 7));
        }
    }
}

/* A copy with byte errors, whose length replaces *length; NULL if there are none. */
uint8_t *
sim_damage(GRand *random, double chance, const uint8_t *wire, size_t *length)
{
    static const uint8_t glitches[] = {0x00, 0xff, ADT_SOF, ADT_EOF, ADT_ESCAPE};
    GByteArray *copy = NULL;

    for (size_t left = *length; chance > 0 && left > 0; left--) {
        if (!sim_chance(random, chance)) {
            continue;
        }
        if (copy == NULL) {
            copy = g_byte_array_append(g_byte_array_new(), wire, (guint)*length);
        }
        const guint at = copy->len - (guint)left;
        const int64_t kind = sim_between(random, 0, 9);
        const uint8_t bit = (uint8_t)(1 << sim_between(random, 0, 7));

        if (kind < 6) {
            copy->data[at] ^= bit;
            flip_more(random, bit, copy->data + at + 1, kind < 3 ? 0 : left - 1);
        } else if (kind < 8) {
            g_byte_array_remove_index(copy, at);
        } else {
            g_byte_array_set_size(copy, copy->len + 1);
            memmove(copy->data + at + 1, copy->data + at, left);
            copy->data[at] = kind == 8 ? glitches[sim_between(random, 0, sizeof glitches - 1)]
                                       : (uint8_t)sim_between(random, 0, UINT8_MAX);
        }
    }
    if (copy == NULL) {
        return NULL;
    }
    *length = copy->len;
    return g_byte_array_free(copy, FALSE);
}

static void
apply(sim_frame_t *frame, sim_effect_t effect, int64_t delay)
{
    if (effect == SIM_FAULT_DELAY) {
        frame->delay = delay;
    } else if (effect == SIM_FAULT_STALL) {
        frame->stall = frame->retransmission_of == 0 ? delay : 0;
    } else if (effect == SIM_FAULT_HANG) {
        if (frame->opens) {
            frame->exchange->hang = delay != 0 ? delay : SIM_NEVER;
        }
    } else if (effect == SIM_FAULT_BUSY) {
        frame->meets_busy = true;
    } else if (effect == SIM_FAULT_REFUSE) {
        frame->meets_refusal |=
            frame->opens && frame->header.frame_number != 0 && frame->retransmission_of == 0;
    } else {
        frame->fate = effect == SIM_FAULT_DROP ? SIM_FATE_DROPPED : SIM_FATE_CORRUPTED;
    }
}

static void
apply_script(sim_t *sim, sim_frame_t *frame)
{
    for (size_t i = 0; i < G_N_ELEMENTS(sim->faults); i++) {
        sim_fault_t *fault = &sim->faults[i];

        if (fault->effect == SIM_FAULT_NONE || fault->sender != frame->sender ||
            fault->iu != frame->iu || sim->now < fault->after) {
            continue;
        }
        if (fault->skip > 0) {
            fault->skip--;
            continue;
        }
        if (fault->chance > 0 && !sim_chance(sim->random, fault->chance)) {
            continue;
        }
        apply(frame, fault->effect, fault->delay);
        if (fault->count != SIM_ALWAYS && fault->count-- <= 1) {
            fault->effect = SIM_FAULT_NONE;
        }
    }
}

static void
apply_chances(sim_t *sim, sim_frame_t *frame)
{
    const sim_config_t *config = &sim->config;

    if (sim_chance(sim->random, config->drop)) {
        apply(frame, SIM_FAULT_DROP, 0);
    } else if (sim_chance(sim->random, config->corrupt)) {
        apply(frame, SIM_FAULT_CORRUPT, 0);
    }
    if (sim_chance(sim->random, config->delay)) {
        apply(frame, SIM_FAULT_DELAY, sim_between(sim->random, 0, config->max_delay));
    }
    if (sim_chance(sim->random, config->busy)) {
        apply(frame, SIM_FAULT_BUSY, 0);
    }
    if (sim_chance(sim->random, config->refuse)) {
        apply(frame, SIM_FAULT_REFUSE, 0);
    }
}

static bool
is_resting(const sim_t *sim)
{
    return sim_breach_under_way(sim) && sim->config.breach_period == 0;
}

void
sim_line_start(sim_port_t *port, sim_frame_t *frame)
{
    sim_t *sim = port->sim;

    frame->baud = port->baud;
    frame->start = sim->now;
    frame->time =
        sim->now + (sim_is_tcp(sim) ? (int64_t)(frame->length + TCP_OVERHEAD) * TCP_NS_PER_BYTE
                                    : adt_line_time(port->baud, frame->length));
    frame->period = sim_port_period(port);
    if (!is_resting(sim)) {
        apply_chances(sim, frame);
    }
    apply_script(sim, frame);
}

static void
mishear(const sim_port_t *receiver, sim_frame_t *frame)
{
    GByteArray *heard = g_byte_array_new();

    if (receiver->baud != frame->baud) {
        frame->framing_errors =
            sim_mishear(frame->wire, frame->length, frame->baud, receiver->baud, heard);
    }
    if (receiver->state == SIM_P2_LOGGED_IN && sim_has_bug(receiver, SIM_BUG_RATE_KEPT) &&
        frame->baud == receiver->sim->config.baud && !frame->breach) {
        sim_neglect(receiver, frame);
    }
    frame->fate = SIM_FATE_WRONG_RATE;
    frame->heard_length = heard->len;
    frame->garbage = g_byte_array_free(heard, FALSE);
}

static void
damage(sim_t *sim, sim_frame_t *frame)
{
    const sim_config_t *config = &sim->config;

    if (!is_resting(sim) && config->noisy != adt_role_peer(frame->sender)) {
        frame->garbage =
            sim_damage(sim->random, config->byte_errors, frame->wire, &frame->heard_length);
        frame->fate = frame->garbage != NULL ? SIM_FATE_CORRUPTED : SIM_FATE_DELIVERED;
    }
}

/* 4.6.1.3. The receiver undoes any escape. Should two frames come out of one, it has room for only
 * the first (4.6.2.7.4). */
static void
take_piece(const adt_piece_t *piece, void *context)
{
    sim_frame_t *frame = ((sim_port_t *)context)->deframing;
    g_autofree uint8_t *unstuffed = NULL;
    const uint8_t *bytes = piece->bytes;
    size_t length = piece->length;
    uint16_t flaws = piece->damage;

    if (!piece->is_frame || (flaws & ADT_DAMAGE_NO_EOF) != 0 || frame->received != NULL) {
        return;
    }
    if ((flaws & ADT_DAMAGE_ESCAPE) != 0) {
        bytes = unstuffed = g_malloc(length);
        length = adt_unstuff(piece->bytes, length, unstuffed, &flaws);
    }
    if (length >= ADT_MIN_FRAME && adt_checksum(bytes, length) == 0) {
        frame->received = sim_frame_heard(frame, bytes, length);
    }
}

static void
deframe(sim_port_t *receiver, sim_frame_t *frame)
{
    const bool sound = frame->fate == SIM_FATE_DELIVERED && !frame->malformed;

    receiver->deframing = frame;
    if (sound || frame->fate == SIM_FATE_WRONG_RATE) {
        frame->received = sound ? frame : NULL;
        if (receiver->deframer != NULL) {
            adt_deframer_flush(receiver->deframer);
        }
        return;
    }
    if (receiver->deframer == NULL) {
        receiver->deframer = adt_deframer_new(take_piece, receiver);
        g_assert(receiver->deframer != NULL);
    }
    adt_deframer_feed(receiver->deframer,
                      &(adt_chunk_t){.bytes = frame->heard, .length = frame->heard_length});
}

void
sim_line_finish(sim_port_t *port, sim_frame_t *frame)
{
    sim_port_t *receiver = port->peer;
    const sim_frame_t *ahead = g_queue_peek_tail(&receiver->arriving);

    frame->arrival = frame->time + port->sim->latency + frame->delay;
    if (ahead != NULL) {
        frame->arrival = MAX(frame->arrival, ahead->arrival);
    }
    if (frame->fate == SIM_FATE_DROPPED) {
        return;
    }
    frame->heard_length = frame->length;
    if (receiver->baud != frame->baud || receiver->baud_since > frame->start) {
        mishear(receiver, frame);
    } else if (frame->fate == SIM_FATE_CORRUPTED) {
        frame->garbage = sim_corrupt(port->sim->random, frame->wire, frame->length);
    } else {
        damage(port->sim, frame);
    }
    frame->heard = frame->fate == SIM_FATE_DELIVERED ? frame->wire : frame->garbage;
    deframe(receiver, frame);
    g_queue_push_tail(&receiver->arriving, g_rc_box_acquire(frame));
}
