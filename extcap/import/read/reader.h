/* Reads one file into its channels, in one format.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_IMPORT_READ_READER_H
#define ADT_IMPORT_READ_READER_H

#include "import/format/format.h"
#include "import/read/stream.h"

struct reader {
    const char *name; /* of the file */
    const import_options_t *options;
    const import_format_t *format;
    unsigned reading;
    bool trial;

    GPtrArray *channels; /* channel_t, as they came up */
    clock_kind_t clock;  /* the least that any of the bytes had */
    uint64_t line;
    GError *error;

    /* Private. */
    channel_t *channel;
    place_t place;
    clock_kind_t place_clock;
    char line_ending;
    uint64_t skipped;
    bool went_back;
};

/* A trial makes no notes. */
reader_t *reader_new(const char *name, const import_options_t *options,
                     const import_format_t *format, unsigned reading, bool trial);

void reader_free(reader_t *reader);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(reader_t, reader_free)

/* Reads the stream to its end, or sets reader->error. */
void reader_run(reader_t *reader, stream_t *stream);

/* How many good frames there were. */
uint64_t reader_frames(const reader_t *reader);

/* Gives options->note a line. */
void import_note(const import_options_t *options, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Sets the error, and returns false. */
bool import_fail(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);

#endif
