/* Writes captures for tests, without adtdump.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "kit/capture.h"

#include <stdio.h>

#include "kit/kit.h"
#include "wire/deframer.h"

struct kit_capture {
    const char *path;
    FILE *file;
    adt_deframer_t *deframer;
    adt_record_t like;
};

static void
put(kit_capture_t *capture, const void *bytes, size_t length)
{
    g_assert_true(length == 0 || fwrite(bytes, length, 1, capture->file) == 1);
}

static void
write_piece(const adt_piece_t *piece, void *context)
{
    kit_capture_t *capture = context;
    adt_record_t record = capture->like;

    record.kind = piece->is_frame ? ADT_RECORD_FRAME : ADT_RECORD_STRAY;
    record.damage = piece->damage;
    kit_capture_record(capture, piece->time, &record, piece->bytes, piece->length);
}

kit_capture_t *
kit_capture_new(const char *name, uint32_t link_type)
{
    const struct {
        uint32_t magic;
        uint16_t major, minor;
        uint32_t zone, accuracy, snap_length, link_type;
    } header = {0xa1b23c4d, 2, 4, 0, 0, ADT_RECORD_SNAP_LENGTH, link_type};
    kit_capture_t *capture = g_new0(kit_capture_t, 1);

    capture->path = kit_path(name);
    capture->file = fopen(capture->path, "wb");
    g_assert_nonnull(capture->file);
    capture->deframer = adt_deframer_new(write_piece, capture);
    put(capture, &header, sizeof header);
    return capture;
}

const char *
kit_capture_close(kit_capture_t *capture)
{
    const char *path = capture->path;

    g_assert_cmpint(fclose(capture->file), ==, 0);
    adt_deframer_free(capture->deframer);
    g_free(capture);
    return path;
}

static void
begin_packet(kit_capture_t *capture, int64_t time, size_t length)
{
    const uint32_t header[] = {(uint32_t)(time / ADT_NS_PER_S), (uint32_t)(time % ADT_NS_PER_S),
                               (uint32_t)length, (uint32_t)length};
    put(capture, header, sizeof header);
}

void
kit_capture_packet(kit_capture_t *capture, int64_t time, const uint8_t *bytes, size_t length)
{
    begin_packet(capture, time, length);
    put(capture, bytes, length);
}

void
kit_capture_record(kit_capture_t *capture, int64_t time, const adt_record_t *record,
                   const uint8_t *body, size_t length)
{
    uint8_t header[ADT_RECORD_TAGS_SIZE + ADT_RECORD_HEADER_SIZE];

    adt_record_encode(record, header);
    begin_packet(capture, time, sizeof header + length);
    put(capture, header, sizeof header);
    put(capture, body, length);
}

void
kit_capture_wire(kit_capture_t *capture, int64_t time, const adt_record_t *like,
                 const uint8_t *wire, size_t length)
{
    capture->like = *like;
    adt_deframer_feed(capture->deframer, &(adt_chunk_t){wire, length, time, 0, false});
    adt_deframer_flush(capture->deframer);
}
