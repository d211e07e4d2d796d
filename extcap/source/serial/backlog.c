/* What a tap reads from its two wires after it has been held up.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/serial/backlog.h"

#include "import/steps.h"

enum {
    WIRES = 2
};

typedef struct {
    GByteArray *bytes;
    GArray *bad;
    uint32_t errors[ADT_LINE_OVERRUN + 1];
} wire_t;

struct adt_backlog {
    wire_t wires[WIRES]; /* the automation device's first */
    int64_t last_read;
};

/* A part of one wire's bytes. */
typedef struct {
    size_t wire;
    size_t start;
    size_t length;
    int64_t time;
} part_t;

static adt_role_t
sender_on(size_t wire)
{
    return wire == 0 ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE;
}

adt_backlog_t *
adt_backlog_new(void)
{
    adt_backlog_t *backlog = g_new0(adt_backlog_t, 1);

    for (wire_t *wire = backlog->wires; wire < backlog->wires + WIRES; wire++) {
        wire->bytes = g_byte_array_sized_new(ADT_READ_SIZE);
        wire->bad = g_array_sized_new(FALSE, FALSE, sizeof(bool), ADT_READ_SIZE);
    }
    return backlog;
}

void
adt_backlog_free(adt_backlog_t *backlog)
{
    for (wire_t *wire = backlog->wires; wire < backlog->wires + WIRES; wire++) {
        g_byte_array_unref(wire->bytes);
        g_array_unref(wire->bad);
    }
    g_free(backlog);
}

void
adt_backlog_add(adt_backlog_t *backlog, const adt_stretch_t *stretch)
{
    wire_t *wire = &backlog->wires[stretch->sender == ADT_ROLE_DRIVE];

    g_byte_array_append(wire->bytes, stretch->bytes, (guint)stretch->length);
    g_array_append_vals(wire->bad, stretch->bad, (guint)stretch->length);
    for (size_t kind = 0; kind < G_N_ELEMENTS(wire->errors); kind++) {
        wire->errors[kind] += stretch->errors[kind];
    }
    backlog->last_read = stretch->time;
}

static size_t
wire_size(const item_t *item)
{
    const adt_piece_t piece = {item->kind == ITEM_FRAME, item->detail, item->bytes, item->length,
                               0};

    return adt_piece_wire_length(&piece);
}

/* The channels give only the order. So if one of them fails, no byte is lost. */
static GArray *
interleave(const adt_backlog_t *backlog, const adt_revision_t *revision)
{
    GArray *parts = g_array_new(FALSE, FALSE, sizeof(part_t));
    channel_t *channels[WIRES];
    size_t taken[WIRES] = {0};

    for (size_t wire = 0; wire < WIRES; wire++) {
        const GByteArray *bytes = backlog->wires[wire].bytes;

        channels[wire] = channel_new("", revision);
        channels[wire]->role = sender_on(wire);
        channel_put(channels[wire], (place_t){0}, bytes->data, bytes->len, false);
        channel_close(channels[wire]);
    }
    interleaver_t *interleaver = interleaver_new(channels[0], channels[1], false);
    channel_t *channel = NULL;

    for (item_t *item; (item = interleaver_take(interleaver, &channel)) != NULL; g_free(item)) {
        const size_t wire = channel == channels[1];
        const size_t left = backlog->wires[wire].bytes->len - taken[wire];
        const size_t size = wire_size(item);
        const part_t part = {wire, taken[wire], MIN(size, left), 0};

        g_array_append_val(parts, part);
        taken[wire] += part.length;
    }
    interleaver_free(interleaver);
    for (size_t wire = 0; wire < WIRES; wire++) {
        const part_t rest = {wire, taken[wire], backlog->wires[wire].bytes->len - taken[wire], 0};

        g_array_append_val(parts, rest);
        channel_free(channels[wire]);
    }
    return parts;
}

/* A part had ended before the next on its wire began, and no later than any that follow. */
static void
date(GArray *parts, uint32_t baud, int64_t earliest, int64_t last_read)
{
    int64_t next_began[WIRES] = {last_read, last_read};
    int64_t time = last_read;

    for (guint i = parts->len; i-- > 0;) {
        part_t *part = &g_array_index(parts, part_t, i);

        time = MIN(time, next_began[part->wire]);
        part->time = MAX(time, earliest);
        next_began[part->wire] = time - adt_line_time(baud, part->length);
    }
}

void
adt_backlog_replay(const adt_backlog_t *backlog, const adt_revision_t *revision, uint32_t baud,
                   int64_t earliest, adt_stretch_fn take, void *context)
{
    static const uint32_t no_errors[ADT_LINE_OVERRUN + 1];
    const uint32_t *errors[WIRES] = {backlog->wires[0].errors, backlog->wires[1].errors};
    g_autoptr(GArray) parts = interleave(backlog, revision);

    date(parts, baud, earliest, backlog->last_read);
    for (guint i = 0; i < parts->len; i++) {
        const part_t *part = &g_array_index(parts, part_t, i);
        const wire_t *wire = &backlog->wires[part->wire];

        take(&(adt_stretch_t){sender_on(part->wire), wire->bytes->data + part->start,
                              &g_array_index(wire->bad, bool, part->start), part->length,
                              errors[part->wire], part->time},
             context);
        errors[part->wire] = no_errors;
    }
}
