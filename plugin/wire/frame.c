/* The ADT frame: header, checksum, delimiters and stuffing. unstuff.c undoes the last.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/frame.h"

#include <string.h>

const char *
adt_role_name(adt_role_t role)
{
    return role == ADT_ROLE_AUTOMATION ? "Automation"
           : role == ADT_ROLE_DRIVE    ? "Drive"
                                       : "Unknown";
}

/* Eight bytes, in the machine's order. */
static uint64_t
word_at(const uint8_t *bytes)
{
    uint64_t word;

    memcpy(&word, bytes, sizeof word);
    return word;
}

uint8_t
adt_checksum(const uint8_t *bytes, size_t length)
{
    uint64_t sum = 0;
    size_t at = 0;

    for (; length - at >= 4 * sizeof sum; at += 4 * sizeof sum) {
        const uint8_t *four = bytes + at;
        sum ^= word_at(four) ^ word_at(four + 8) ^ word_at(four + 16) ^ word_at(four + 24);
    }
    sum ^= sum >> 32;
    sum ^= sum >> 16;
    sum ^= sum >> 8;
    for (; at < length; at++) {
        sum ^= bytes[at];
    }
    return (uint8_t)~sum;
}

uint16_t
adt_frame_check(const uint8_t *frame, size_t length)
{
    if (length < ADT_MIN_FRAME) {
        return ADT_DAMAGE_UNDER_LENGTH;
    }
    const size_t stated = adt_get16(frame + 2);
    const size_t actual = length - ADT_MIN_FRAME;
    uint16_t damage = adt_checksum(frame, length) == 0 ? 0 : ADT_DAMAGE_CHECKSUM;

    if (actual != stated) {
        damage |= actual > stated ? ADT_DAMAGE_OVER_LENGTH : ADT_DAMAGE_UNDER_LENGTH;
    }
    return damage;
}

size_t
adt_frame_build(const adt_header_t *header, const uint8_t *payload, uint8_t *frame)
{
    const size_t length = ADT_HEADER_SIZE + (size_t)header->payload_size;

    frame[0] = (uint8_t)(header->reserved << 7 | header->protocol << 4 | header->type);
    frame[1] = (uint8_t)(header->x_origin << 7 | header->exchange_id << 4 | header->frame_number);
    adt_put16(frame + 2, header->payload_size);
    if (header->payload_size > 0) {
        memcpy(frame + ADT_HEADER_SIZE, payload, header->payload_size);
    }
    frame[length] = adt_checksum(frame, length);
    return length + 1;
}

size_t
adt_frame_to_wire(const uint8_t *frame, size_t length, uint8_t *wire)
{
    size_t count = 0;

    wire[count++] = ADT_SOF;
    for (size_t i = 0; i < length; i++) {
        if (adt_is_special(frame[i])) {
            wire[count++] = ADT_ESCAPE;
            wire[count++] = frame[i] ^ ADT_ESCAPE_XOR;
        } else {
            wire[count++] = frame[i];
        }
    }
    wire[count++] = ADT_EOF;
    return count;
}

size_t
adt_frame_wire_length(const uint8_t *frame, size_t length)
{
    size_t count = length + 2;

    for (size_t i = 0; i < length; i++) {
        count += adt_is_special(frame[i]);
    }
    return count;
}

static size_t
find_byte(const uint8_t *bytes, size_t length, uint8_t byte)
{
    const uint8_t *found = memchr(bytes, byte, length);
    return found != NULL ? (size_t)(found - bytes) : length;
}

size_t
adt_find_delimiter(const uint8_t *wire, size_t length)
{
    /* A window at a time, or a long run of SOFs would be searched for an EOF over and over. */
    const size_t window = 2048;

    for (size_t at = 0; at < length; at += window) {
        const size_t span = length - at < window ? length - at : window;
        const size_t found = find_byte(wire + at, find_byte(wire + at, span, ADT_EOF), ADT_SOF);
        if (found < span) {
            return at + found;
        }
    }
    return length;
}

int64_t
adt_line_time(uint32_t baud, size_t count)
{
    return baud == 0 ? 0 : (int64_t)count * ADT_BITS_PER_BYTE * ADT_NS_PER_S / baud;
}
