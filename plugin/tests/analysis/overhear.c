/* Listens to a simulated link through a simulated tap.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/overhear.h"

#include "wire/deframer.h"

enum {
    FRAMES_EXPLAINED = 60
};

typedef struct {
    listener_t *listener;
    const sim_sighting_t *sighting;
    const adt_record_t *like;
} hearing_t;

static void
hear_piece(const adt_piece_t *piece, void *context)
{
    const hearing_t *hearing = context;
    const sim_sighting_t *sighting = hearing->sighting;
    const adt_record_t record = {
        .kind = piece->is_frame ? ADT_RECORD_FRAME : ADT_RECORD_STRAY,
        .sender = sighting->sender,
        .flags = hearing->like->flags,
        .lateness = hearing->like->lateness,
        /* A frame that has lost its EOF is flushed here, where a real tap waits for the next SOF.
         */
        .damage = (piece->damage & ADT_DAMAGE_UNFINISHED) != 0
                      ? piece->damage ^ ADT_DAMAGE_UNFINISHED ^ ADT_DAMAGE_EARLY_SOF
                      : piece->damage,
    };

    listener_record(hearing->listener, sighting->time, &record, piece->bytes, piece->length);
    g_ptr_array_add(hearing->listener->truths, (gpointer)sighting->frame);
    g_array_append_vals(hearing->listener->slipped,
                        &(bool){piece->is_frame && piece->damage == 0 && !sighting->intact}, 1);
}

void
listener_hear(listener_t *listener, const sim_sighting_t *sighting, const adt_record_t *like)
{
    static hearing_t hearing;
    static adt_deframer_t *deframer;

    if (deframer == NULL) {
        deframer = adt_deframer_new(hear_piece, &hearing);
    }
    hearing = (hearing_t){listener, sighting, like};
    adt_deframer_feed(deframer,
                      &(adt_chunk_t){.bytes = sighting->wire, .length = sighting->length});
    adt_deframer_flush(deframer);
    hearing = (hearing_t){0};
}

listener_t *
listen_to(sim_t *sim, const sim_tap_config_t *tap_config)
{
    g_autoptr(sim_tap_t) tap = sim_tap_new(sim, tap_config);
    listener_t *listener = listener_new(NULL);

    for (const sim_sighting_t *sighting; (sighting = sim_tap_next(tap)) != NULL;) {
        listener_hear(listener, sighting, &(adt_record_t){0});
    }
    return listener;
}

void
listener_explain(const listener_t *listener, uint32_t id)
{
    static const char *const fates[] = {"", " dropped", " corrupted", " at the wrong rate"};

    for (uint32_t at = id > FRAMES_EXPLAINED ? id - FRAMES_EXPLAINED : 0;
         at < MIN(id, listener->facts->len); at++) {
        const adt_facts_t *facts = &g_array_index(listener->facts, adt_facts_t, at);
        const sim_frame_t *frame = g_ptr_array_index(listener->truths, at);
        g_autoptr(GString) line = g_string_new(NULL);

        g_string_printf(line, "%u (sent as %u) %.1f ms %c %s %c%u #%u ", at + 1,
                        (unsigned)frame->number, (double)frame->time / (double)ADT_NS_PER_MS,
                        "?AD"[frame->sender], adt_iu_name(frame->iu), "ad"[frame->header.x_origin],
                        frame -> header.exchange_id, frame->header.frame_number);
        for (size_t i = 0; i < MIN(frame->header.payload_size, 8U); i++) {
            g_string_append_printf(line, "%02x", frame->payload[i]);
        }
        g_string_append_printf(line, "%s%s", fates[frame->fate], frame->breach ? " BREACH" : "");
        if (facts->ack_for != 0) {
            g_string_append_printf(line, " for %u", facts->ack_for);
        }
        for (size_t i = 0; i < facts->finding_count; i++) {
            g_string_append_printf(line, " [%s %u]", adt_rule(facts->findings[i].rule)->name,
                                   facts->findings[i].about);
        }
        g_printerr("%s\n", line->str);
    }
}
