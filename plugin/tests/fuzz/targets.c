/* The plugin's fuzz targets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "fuzz/targets.h"

#include "kit/kit.h"
#include "wire/deframer.h"
#include "wire/record.h"

enum {
    BODY_AT = ADT_RECORD_TAGS_SIZE + ADT_RECORD_HEADER_SIZE,
    WIRE_LENGTH = 200, /* of a seed, roughly */
};

void
fuzz_add_targets(GArray *targets)
{
    const fuzz_target_t all[] = {fuzz_deframer, fuzz_record, fuzz_analysis, fuzz_discovery,
                                 fuzz_stream};

    g_array_append_vals(targets, all, G_N_ELEMENTS(all));
}

static void
make_wire(GPtrArray *wires, const GArray *packets)
{
    GByteArray *wire = g_byte_array_new();

    for (guint i = 0; i < packets->len && wire->len < WIRE_LENGTH; i++) {
        const fuzz_input_t packet = g_array_index(packets, fuzz_packet_t, i).body;
        adt_record_t record;

        if (adt_record_decode(packet.bytes + ADT_RECORD_TAGS_SIZE,
                              packet.length - ADT_RECORD_TAGS_SIZE, &record) == ADT_RECORD_OK &&
            record.kind != ADT_RECORD_EVENT) {
            const adt_piece_t piece = {record.kind == ADT_RECORD_FRAME, record.damage,
                                       packet.bytes + BODY_AT, packet.length - BODY_AT, 0};
            g_autofree uint8_t *bytes = g_malloc(ADT_WIRE_SIZE(piece.length));

            g_byte_array_append(wire, bytes, (guint)adt_piece_to_wire(&piece, bytes));
        }
    }
    g_ptr_array_add(wires, wire);
}

static void
add_seed(GPtrArray *seeds, const GByteArray *prefix, const GByteArray *wire, uint32_t repeats)
{
    GByteArray *seed = g_byte_array_append(g_byte_array_new(), prefix->data, prefix->len);

    fuzz_put_wire(seed, wire, repeats);
    g_ptr_array_add(seeds, seed);
}

void
fuzz_seed_wires(GPtrArray *seeds, const GByteArray *prefix)
{
    g_autoptr(GPtrArray) wires = g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);
    g_autoptr(GByteArray) plain = kit_hex("5b 00 00 5d 5b 00 01 00 00 fe 5d");
    g_autoptr(GByteArray) escaped = kit_hex("5b 7f db 5d 5b 00 01 00 00 fe 5d");

    fuzz_seed_from_captures(wires, ADT_RECORD_LINK_TYPE, make_wire);
    for (guint i = 0; i < wires->len; i++) {
        add_seed(seeds, prefix, wires->pdata[i], 0);
    }
    for (uint32_t more = 0; more <= 1; more++) {
        add_seed(seeds, prefix, plain, ADT_MAX_FRAME / 2 - 1 + more);
        add_seed(seeds, prefix, escaped, ADT_MAX_FRAME - 1 + more);
    }
}
