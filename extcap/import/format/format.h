/* The interface of a trace format, and what a format can ask of the reader that drives it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_IMPORT_FORMAT_FORMAT_H
#define ADT_IMPORT_FORMAT_FORMAT_H

#include "import/read/channel.h"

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

extern const import_format_t format_docklight, format_dump, format_hex, format_interceptty,
    format_jpnevulator, format_raw, format_realterm, format_saleae, format_sigrok, format_slsnif,
    format_socat, format_trace;

/* What a file's times are worth, least first. */
typedef enum {
    CLOCK_NONE,
    CLOCK_TICKS, /* they order the bytes, in an unknown unit */
    CLOCK_REAL,  /* nanoseconds */
} clock_kind_t;

const import_options_t *reader_options(const reader_t *reader);

/* Which of the format's readings this is, from 0. */
unsigned reader_reading(const reader_t *reader);

/* What ended this line: '\r' for a CR alone, else '\n'. */
char reader_line_ending(const reader_t *reader);

/* Whether this is one of the trials that choose a reading. */
bool reader_is_trial(const reader_t *reader);

/* Sets the channel, and the time, of the bytes that follow. At first there is a nameless channel,
 * and no time. */
void reader_set_channel(reader_t *reader, const char *name);
void reader_set_time(reader_t *reader, clock_kind_t clock, int64_t time);

/* The channel's place among the file's, below IMPORT_MAX_CHANNELS. */
size_t reader_channel_index(const reader_t *reader);

/* Whether any channel has bytes yet. */
bool reader_has_bytes(const reader_t *reader);

/* The time of the channel's latest bytes; false if it has none. */
bool reader_last_time(const reader_t *reader, int64_t *time);

void reader_put(reader_t *reader, const uint8_t *bytes, size_t length);
void reader_put_byte(reader_t *reader, uint8_t byte, bool line_error);

/* Reports an error in a byte of the channel whose time lies from `from` to `to`. */
void reader_put_error(reader_t *reader, adt_line_error_t kind, int64_t from, int64_t to);

/* Each of these adds the file and the line to its text. The first failure ends the reading. */
void reader_note(reader_t *reader, const char *format, ...) G_GNUC_PRINTF(2, 3);
void reader_fail(reader_t *reader, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Fails with: "TEXT" is not WHAT. */
void reader_refuse(reader_t *reader, const char *text, const char *what);

/* Tells the user of text that holds no data, and is passed over. */
void reader_skip(reader_t *reader, const char *text);

/* For a line that is not of the format. It is skipped if it may be a title or a comment, and
 * refused if it may hold data. */
void reader_foreign(reader_t *reader, const char *line);

#endif
