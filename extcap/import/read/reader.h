/* Reads one file into its channels, by giving its lines to a format.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "import/read/channel.h"
#include "import/read/stream.h"

typedef struct reader reader_t;

/* What one time stamp stands for. */
typedef enum {
    STAMPS_CHUNK, /* bytes that were read together */
    STAMPS_BYTE,
    STAMPS_BURST, /* all bytes up to the next pause, or change of channel */
    STAMPS_TURN,  /* all bytes up to the next change of channel, however long that takes */
} stamps_t;

struct import_format {
    const char *name; /* for --format */
    const char *title;

    /* Whether lines[0] gives the format away. The lines after it follow, then NULL. */
    bool (*recognise)(const char *const *lines);

    /* Gets each line that is not blank, trimmed, with `state_size` bytes that start as zero. */
    void (*read_line)(reader_t *reader, void *state, char *line);
    void (*finish)(reader_t *reader, void *state); /* optional */
    size_t state_size;

    /* In how many ways a file can be read, if it leaves something unsaid, such as its radix. Each
     * is tried on the start of the file, and the one that gives the most good frames is kept. */
    unsigned readings;

    stamps_t stamps;
    bool channels_apart; /* each channel is in order, but the file as a whole need not be */
    bool states_roles;   /* the channels are called A, D and ?, and mean it */
};

/* What a file's times are worth, least first. */
typedef enum {
    CLOCK_NONE,
    CLOCK_TICKS, /* they order the bytes, in an unknown unit */
    CLOCK_REAL,  /* nanoseconds */
} clock_kind_t;

/* Only reader.c writes its fields. */
struct reader {
    const char *name; /* of the file */
    const import_options_t *options;
    const import_format_t *format;
    unsigned reading; /* which of the format's, from 0 */
    bool trial;       /* one of those that choose a reading; it makes no notes */

    channel_t *channels[IMPORT_MAX_CHANNELS]; /* as they came up */
    size_t channel_count;
    size_t current;     /* the index of the one that gets the bytes */
    clock_kind_t clock; /* the least that any of the bytes had */
    uint64_t line;      /* 0 before the first, and once all have been read */
    char line_ending;   /* '\r' for a CR alone, else '\n' */
    GError *error;

    /* Private. */
    place_t place;
    clock_kind_t place_clock;
    uint64_t skipped;
    GSList *noted; /* the texts given to reader_note_once() */
};

/* Reads the stream to its end, or as far as reader->error. */
reader_t *reader_run(stream_t *stream, const char *name, const import_options_t *options,
                     const import_format_t *format, unsigned reading, bool trial);

void reader_free(reader_t *reader);

void reader_drop_channel(reader_t *reader, size_t index);

/* How many good frames there were. */
uint64_t reader_frames(const reader_t *reader);

/* What the first channel that ends in another protocol than ADT speaks. */
adt_foreign_t reader_other_protocol(const reader_t *reader);

/* Each of these adds the file, and any line, to its text. The first failure ends the reading, and
 * reader_fail() returns false. */
void reader_note(reader_t *reader, const char *format, ...) G_GNUC_PRINTF(2, 3);
bool reader_fail(reader_t *reader, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Gives options->note a line. */
void import_note(const import_options_t *options, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Sets the error, and returns false. */
bool import_fail(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* The rest is for the formats. */

/* Sets the channel, and the time, of the bytes that follow. At first there is a nameless channel,
 * and no time. */
void reader_set_channel(reader_t *reader, const char *name);
void reader_set_time(reader_t *reader, clock_kind_t clock, int64_t time);

/* Whether any channel has bytes yet. */
bool reader_has_bytes(const reader_t *reader);

/* The time of the channel's latest bytes; false if it has none. */
bool reader_last_time(const reader_t *reader, int64_t *time);

void reader_put(reader_t *reader, const uint8_t *bytes, size_t length);
void reader_put_flagged(reader_t *reader, const uint8_t *bytes, size_t length, bool line_error);

/* Reports an error in a byte of the channel that was set, whose time lies from `from` to `to`. */
void reader_put_error(reader_t *reader, adt_line_error_t kind, int64_t from, int64_t to);

/* As reader_note(), for a text that is a constant. */
void reader_note_once(reader_t *reader, const char *text);

/* Fails with: "TEXT" is not WHAT. */
void reader_refuse(reader_t *reader, const char *text, const char *what);

/* Tells the user of text that holds no data, and is passed over. */
void reader_skip(reader_t *reader, const char *text);

/* For a line that is not of the format. It is skipped if it may be a title or a comment, and
 * refused if it may hold data. */
void reader_foreign(reader_t *reader, const char *line);
