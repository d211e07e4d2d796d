/* What an import is given: its inputs, its options and its limits.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <gio/gio.h>

#include "wire/frame.h"
#include "wire/revision.h"

/* doc/limits.md states each of these. */
enum {
    IMPORT_MAX_LINE = 16 << 20,     /* bytes in a line */
    IMPORT_MAX_REPEATED = 64 << 20, /* bytes that all the `*` rows of a dump stand for */
    IMPORT_MAX_CHANNELS = 16,       /* in a file */
    IMPORT_MAX_NAME = 127,          /* bytes in a channel's name */
};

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
    const char *channels[ADT_ROLE_DRIVE + 1]; /* the name for a role; NULL: judge by the traffic */
    uint64_t sample_rate;                     /* in Hz; 0 if unknown */
    import_date_order_t date_order;

    /* About a choice that was made, or a line that was skipped. Like an error's message, the text
     * may quote the file, control characters and all. */
    void (*note)(const char *text, void *context);
    /* Another `count` bytes came from an input stream. */
    void (*progress)(size_t count, void *context);
    void *context;
    GCancellable *cancellable; /* makes the import fail */
} import_options_t;
