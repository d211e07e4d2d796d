/* Turns saved serial traces into the records of a capture.
 *
 * import_read() takes in the whole input before the first record comes out, so whatever is wrong
 * with a trace is known before anything is written. Memory stays constant: what was read waits in
 * a temporary file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_IMPORT_IMPORT_H
#define ADT_IMPORT_IMPORT_H

#include <gio/gio.h>

#include "wire/deframer.h"
#include "wire/record.h"
#include "wire/revision.h"

/* doc/limits.md states each of these. */
enum {
    IMPORT_MAX_LINE = 16 << 20,     /* bytes in a line */
    IMPORT_MAX_REPEATED = 64 << 20, /* bytes that all the `*` rows of a dump stand for */
    IMPORT_MAX_CHANNELS = 16,       /* in a file */
    IMPORT_MAX_NAME = 127,          /* bytes in a channel's name */
};

typedef struct import import_t;
typedef struct import_format import_format_t;

typedef struct {
    GInputStream *stream;
    const char *name;  /* for messages */
    adt_role_t role;   /* whose bytes it holds, if it holds one wire */
    GCancellable *end; /* optional: once cancelled, the input ends with what has arrived */
} import_input_t;

/* How to read a date such as 3/4/2025. */
typedef enum {
    IMPORT_DATE_DETECT,
    IMPORT_DATE_MONTH_FIRST,
    IMPORT_DATE_DAY_FIRST,
} import_date_order_t;

/* All zero is a good default. */
typedef struct {
    const import_format_t *format; /* NULL: detect it */
    const adt_revision_t *revision;
    const char *automation_channel; /* NULL: judge by the traffic */
    const char *drive_channel;
    uint64_t sample_rate; /* in Hz; 0 if unknown */
    import_date_order_t date_order;

    /* About a choice that was made, or a line that was skipped. Like an error's message, the text
     * may quote the file, control characters and all. */
    void (*note)(const char *text, void *context);
    /* Another `count` bytes came from an input stream. */
    void (*progress)(size_t count, void *context);
    void *context;
    GCancellable *cancellable; /* makes the import fail */
} import_options_t;

typedef struct {
    adt_role_t sender;
    int64_t time; /* in nanoseconds, never negative */
    bool is_event;
    adt_piece_t piece; /* its bytes last until the next call */
    adt_event_t event;
} import_record_t;

/* The formats in turn, then NULL. */
const import_format_t *import_format_at(size_t index);

/* By name, in any letter case; NULL if there is none. */
const import_format_t *import_format_find(const char *name);

const char *import_format_name(const import_format_t *format);
const char *import_format_title(const import_format_t *format);

/* Reads a rate such as "24000000", "24M" or "500 kHz". */
bool import_parse_sample_rate(const char *text, uint64_t *rate);

/* Reads one input, or two that each have a role. An error names the file, the line and the cause.
 */
import_t *import_read(const import_input_t *inputs, size_t count, const import_options_t *options,
                      GError **error);

/* If not, the records' times are made up or rough, and give their order only. */
bool import_is_timed(const import_t *import);

/* A digest of the start of the inputs. */
const char *import_identity(const import_t *import);

/* False after the last record, and on an error. */
bool import_next(import_t *import, import_record_t *record, GError **error);

/* How much of what was read import_next() has given out, from 0 to 1. */
double import_fraction(const import_t *import);

void import_free(import_t *import);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(import_t, import_free)

#endif
