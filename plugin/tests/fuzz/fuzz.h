/* What all fuzz targets share. A set of targets is linked with libfuzzer.c to be fuzzed, and with
 * replay.c to be an ordinary test. doc/testing.md tells how to run either.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <glib.h>

/* What is left of an input. */
typedef struct {
    const uint8_t *bytes;
    size_t length;
} fuzz_input_t;

typedef struct {
    const char *name;
    /* Aborts if a property does not hold. */
    void (*run)(fuzz_input_t input, const void *data);
    /* Adds inputs to start from, each a GByteArray. */
    void (*seed)(GPtrArray *seeds, const void *data);
    const void *data;
} fuzz_target_t;

/* Each set of targets defines this. It appends to an array of fuzz_target_t. */
void fuzz_add_targets(GArray *targets);

GArray *fuzz_targets(void);
GPtrArray *fuzz_seeds(const fuzz_target_t *target);

/* The next `size` bytes, up to 8, as a number. Past the end they are zero. */
uint64_t fuzz_take(fuzz_input_t *input, size_t size);

/* The next `length` bytes, or as many as there are. */
fuzz_input_t fuzz_take_bytes(fuzz_input_t *input, size_t length);

/* All the rest, as the bytes of a wire. A short input can ask for two of its bytes to be repeated,
 * and so reach the limits on length. */
GByteArray *fuzz_take_wire(fuzz_input_t *input);

/* For seeds: what fuzz_take() and fuzz_take_wire() read. */
void fuzz_put(GByteArray *seed, uint64_t number, size_t size);
void fuzz_put_wire(GByteArray *seed, const GByteArray *wire, uint32_t repeats);

/* A copy with no room to spare, so that AddressSanitizer sees a read past its end. Never NULL. */
uint8_t *fuzz_copy(const uint8_t *bytes, size_t length);

typedef struct {
    int64_t time;
    fuzz_input_t body;
} fuzz_packet_t;

/* Calls `make` for each of test-captures/ that has this link type, with its fuzz_packet_t. */
void fuzz_seed_from_captures(GPtrArray *seeds, uint32_t link_type,
                             void (*make)(GPtrArray *seeds, const GArray *packets));
