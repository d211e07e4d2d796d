/* The redactor: a sound frame stays sound and a damaged one damaged, and a record that it does not
 * mark is unchanged.
 *
 * An input is records: a byte of the bits below, a byte of damage, a length, and the body.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "capture/redactor.h"

#include <string.h>

#include "fuzz/targets.h"
#include "sim/sim.h"

enum {
    SENDER = 0x03,
    STRAY = 0x04,
    MENDED = 0x08, /* it is given the right size and checksum */
    LOSS = 0x10,
    SEED_LENGTH = 2000,
};

static bool
is_sound(const adt_item_t *item)
{
    return item->record.kind == ADT_RECORD_FRAME &&
           (item->record.damage & (ADT_DAMAGE_ESCAPE | ADT_DAMAGE_NO_EOF | ADT_DAMAGE_LINE)) == 0 &&
           adt_frame_check(adt_item_body(item), adt_item_body_length(item)) == 0;
}

static adt_item_t *
take_item(fuzz_input_t *input)
{
    const unsigned bits = (unsigned)fuzz_take(input, 1);
    const uint16_t damage = (uint16_t)fuzz_take(input, 1);
    const fuzz_input_t body = fuzz_take_bytes(input, fuzz_take(input, 1));
    const adt_record_t like = {.sender = (adt_role_t)((bits & SENDER) % 3)};
    uint8_t bytes[UINT8_MAX];

    if ((bits & LOSS) != 0) {
        return adt_item_of_event(&like, 0, &(adt_event_t){.code = ADT_EVENT_DROPPED});
    }
    memcpy(bytes, body.bytes, body.length);
    if ((bits & MENDED) != 0 && body.length >= ADT_MIN_FRAME) {
        adt_put16(bytes + 2, (uint16_t)(body.length - ADT_MIN_FRAME));
        bytes[body.length - 1] = adt_checksum(bytes, body.length - 1);
    }
    return adt_item_of_piece(&like,
                             &(adt_piece_t){(bits & STRAY) == 0, damage, bytes, body.length, 0});
}

static void
run(fuzz_input_t whole, const void *data G_GNUC_UNUSED)
{
    for (adt_redaction_t kind = ADT_REDACT_KEYS; kind <= ADT_REDACT_PAYLOADS; kind++) {
        adt_redactor_t *redactor = adt_redactor_new(kind);

        for (fuzz_input_t input = whole; input.length > 0;) {
            g_autofree adt_item_t *item = take_item(&input);
            g_autofree adt_item_t *copy =
                adt_redactor_take(redactor, g_memdup2(item, sizeof *item + item->length));

            g_assert_cmpint(is_sound(copy), ==, is_sound(item));
            g_assert_true(copy->length == item->length ||
                          (item->record.damage & ADT_DAMAGE_ESCAPE) != 0);
            if ((copy->record.flags & ADT_RECORD_REDACTED) == 0) {
                g_assert_cmpmem(copy->packet, copy->length, item->packet, item->length);
            }
        }
        g_free(adt_redactor_account(redactor));
        adt_redactor_free(redactor);
    }
}

static void
add_seeds(GPtrArray *seeds, const void *data G_GNUC_UNUSED)
{
    sim_config_t config = sim_config_default();
    GByteArray *seed = g_byte_array_new();

    config.workload = SIM_WORKLOAD_NONE;
    config.script[0] = (sim_step_t){0, ADT_ROLE_AUTOMATION, .action = SIM_DO_SET_KEY};
    config.script[1] = (sim_step_t){0, ADT_ROLE_AUTOMATION, SIM_DO_WRITE_BUFFER, 40};

    g_autoptr(sim_t) sim = sim_new(&config);
    for (const sim_frame_t *frame; (frame = sim_next(sim)) != NULL && seed->len < SEED_LENGTH;) {
        uint8_t record[3 + UINT8_MAX] = {MENDED | (uint8_t)frame->sender};

        record[2] = (uint8_t)adt_frame_build(&frame->header, frame->payload, record + 3);
        g_byte_array_append(seed, record, 3U + record[2]);
    }
    g_ptr_array_add(seeds, seed);
}

const fuzz_target_t fuzz_redactor = {"redactor", run, add_seeds, NULL};
