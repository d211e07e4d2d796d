/* What all fuzz targets share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "fuzz/fuzz.h"

#include <string.h>

#include "dissect/scenario.h"
#include "wire/frame.h"

enum {
    STRETCHED = 0xa5,
    MAX_REPEATS = 3 * ADT_MAX_FRAME / 2,
};

GArray *
fuzz_targets(void)
{
    GArray *targets = g_array_new(FALSE, FALSE, sizeof(fuzz_target_t));

    /* A misuse of GLib is a finding. */
    g_log_set_always_fatal(G_LOG_LEVEL_CRITICAL | G_LOG_LEVEL_WARNING);
    fuzz_add_targets(targets);
    return targets;
}

GPtrArray *
fuzz_seeds(const fuzz_target_t *target)
{
    GPtrArray *seeds = g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);

    target->seed(seeds, target->data);
    g_assert_cmpuint(seeds->len, >, 0);
    return seeds;
}

fuzz_input_t
fuzz_take_bytes(fuzz_input_t *input, size_t length)
{
    const fuzz_input_t taken = {input->bytes, MIN(length, input->length)};

    input->bytes += taken.length;
    input->length -= taken.length;
    return taken;
}

uint64_t
fuzz_take(fuzz_input_t *input, size_t size)
{
    const fuzz_input_t taken = fuzz_take_bytes(input, size);
    uint64_t number = 0;

    for (size_t i = 0; i < taken.length; i++) {
        number |= (uint64_t)taken.bytes[i] << 8 * i;
    }
    return number;
}

void
fuzz_put(GByteArray *seed, uint64_t number, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        g_byte_array_append(seed, &(uint8_t){(uint8_t)(number >> 8 * i)}, 1);
    }
}

GByteArray *
fuzz_take_wire(fuzz_input_t *input)
{
    GByteArray *wire = g_byte_array_sized_new(1);

    if (fuzz_take(input, 1) == STRETCHED) {
        const size_t repeats = fuzz_take(input, 3) % MAX_REPEATS;
        const fuzz_input_t head = fuzz_take_bytes(input, fuzz_take(input, 1));

        g_byte_array_append(wire, head.bytes, (guint)head.length);
        g_byte_array_set_size(wire, wire->len + (input->length >= 2 ? 2 * (guint)repeats : 0));
        for (size_t at = head.length; at < wire->len; at += 2) {
            memcpy(wire->data + at, input->bytes, 2);
        }
    }
    const fuzz_input_t rest = fuzz_take_bytes(input, input->length);
    return g_byte_array_append(wire, rest.bytes, (guint)rest.length);
}

void
fuzz_put_wire(GByteArray *seed, const GByteArray *wire, uint32_t repeats)
{
    fuzz_put(seed, repeats > 0 ? STRETCHED : 0, 1);
    if (repeats > 0) {
        fuzz_put(seed, repeats, 3);
        fuzz_put(seed, 1, 1); /* the two bytes after the first */
    }
    g_byte_array_append(seed, wire->data, wire->len);
}

uint8_t *
fuzz_copy(const uint8_t *bytes, size_t length)
{
    return length > 0 ? memcpy(g_malloc(length), bytes, length) : g_malloc(1);
}

void
fuzz_seed_from_captures(GPtrArray *seeds, uint32_t link_type,
                        void (*make)(GPtrArray *seeds, const GArray *packets))
{
    g_autoptr(GPtrArray) names = scenario_names();

    for (guint i = 0; i < names->len; i++) {
        g_autoptr(GString) file = scenario_read(scenario_file(names->pdata[i], "capture.pcap"));
        g_autoptr(GArray) packets = g_array_new(FALSE, FALSE, sizeof(fuzz_packet_t));
        fuzz_input_t rest = {(const uint8_t *)file->str, file->len};

        fuzz_take_bytes(&rest, 20);
        if (fuzz_take(&rest, 4) != link_type) {
            continue;
        }
        while (rest.length > 0) {
            fuzz_packet_t packet = {.time = (int64_t)fuzz_take(&rest, 4) * ADT_NS_PER_S};

            packet.time += (int64_t)fuzz_take(&rest, 4);
            packet.body = fuzz_take_bytes(&rest, (uint32_t)fuzz_take(&rest, 8));
            g_array_append_val(packets, packet);
        }
        make(seeds, packets);
    }
}
