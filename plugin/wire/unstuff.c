/* Undoes byte stuffing (ADT-3 7.2), quickly.
 *
 * Random data has an escape about every 85 bytes, and a branch that looks for the next one goes
 * wrong nearly each time. So the escapes are first mapped, with no branch that depends on the
 * bytes, and then visited by their map.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/frame.h"

#include <string.h>

enum {
    BLOCK = 64,         /* bytes that one map stands for */
    BATCH = 32 * BLOCK, /* bytes that are mapped at a time */
    USUAL_RUN = 256,    /* between two escapes; 19 in 20 are shorter */
};

typedef struct {
    uint64_t escapes; /* a bit for each byte, the lowest for the first */
    size_t start;
} map_t;

typedef struct {
    const uint8_t *stuffed;
    size_t length;
    size_t at;     /* the next byte to read */
    uint8_t *next; /* and to write */
    bool sound;
} cursor_t;

#define BITS 1, 2, 4, 8, 16, 32, 64, 128

/* Compilers turn the first loop into vector instructions. */
static uint64_t
map_block(const uint8_t *block)
{
    static const uint8_t bits[BLOCK] = {BITS, BITS, BITS, BITS, BITS, BITS, BITS, BITS};
    uint8_t marks[BLOCK];
    uint64_t escapes = 0;

#pragma GCC unroll 4
    for (size_t i = 0; i < BLOCK; i++) {
        marks[i] = (uint8_t)(-(block[i] == ADT_ESCAPE) & bits[i]);
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < BLOCK; i += 8) {
        uint64_t eight;

        /* The product has the sum of the eight in its top byte, whatever their order. */
        memcpy(&eight, marks + i, sizeof eight);
        escapes |= (eight * UINT64_C(0x0101010101010101) >> 56) << i;
    }
    return escapes;
}

/* Lists the blocks from `start` to `end` that hold an escape, and ends the list with one that holds
 * none. */
static void
map_batch(const uint8_t *stuffed, size_t start, size_t end, map_t *maps)
{
    for (; end - start >= BLOCK; start += BLOCK) {
        const uint64_t escapes = map_block(stuffed + start);

        *maps = (map_t){escapes, start};
        maps += escapes != 0;
    }
    uint64_t escapes = 0;

    for (size_t i = end; i > start; i--) {
        escapes = escapes << 1 | (stuffed[i - 1] == ADT_ESCAPE);
    }
    maps[0] = (map_t){escapes, start};
    maps[1] = (map_t){0, end};
}

/* Copies the bytes up to `end`. A copy of fixed size needs no branches, and what it writes too much
 * is within the output, and is written again. */
static inline void
copy_run(cursor_t *cursor, size_t end)
{
    const uint8_t *run = cursor->stuffed + cursor->at;
    const size_t size = end - cursor->at;

    if (size == 0) {
        return;
    }
    if (size <= USUAL_RUN && cursor->length - cursor->at >= USUAL_RUN) {
        memcpy(cursor->next, run, USUAL_RUN);
    } else {
        memcpy(cursor->next, run, size);
    }
    cursor->next += size;
    cursor->at = end;
}

static inline void
undo_escape(cursor_t *cursor, size_t place)
{
    if (place < cursor->at) {
        return; /* it is the byte after another escape */
    }
    copy_run(cursor, place);
    if (place + 1 == cursor->length) {
        cursor->at++;
        cursor->sound = false;
        return;
    }
    const uint8_t byte = cursor->stuffed[place + 1] ^ ADT_ESCAPE_XOR;

    *cursor->next++ = byte;
    cursor->at += 2;
    cursor->sound &= adt_is_special(byte);
}

size_t
adt_unstuff(const uint8_t *stuffed, size_t length, uint8_t *frame, uint16_t *damage)
{
    cursor_t cursor = {stuffed, length, 0, frame, true};

    for (size_t start = 0; start < length; start += BATCH) {
        map_t maps[BATCH / BLOCK + 2];
        const map_t *map = maps;

        map_batch(stuffed, start, length - start < BATCH ? length : start + BATCH, maps);
        for (uint64_t left = map->escapes; left != 0;) {
            undo_escape(&cursor, map->start + (size_t)__builtin_ctzll(left));
            left &= left - 1;

            /* On to the next map once this one is used up, again without a branch. */
            const uint64_t used_up = left == 0;

            left |= map[1].escapes & -used_up;
            map += used_up;
        }
    }
    copy_run(&cursor, length);
    if (!cursor.sound) {
        *damage |= ADT_DAMAGE_ESCAPE;
    }
    return (size_t)(cursor.next - frame);
}
