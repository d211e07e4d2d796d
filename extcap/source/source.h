/* A source is one way of tapping a link: a subcommand of adtdump, and an interface in Wireshark.
 *
 * It declares its options in one table, from which come the command line, --help and Wireshark's
 * dialog, and it hands what it sees to capture/feed.h.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "capture/feed.h"

/* Each sets an error, and returns false. adtdump exits with 2 for a usage error, which is any in
 * G_OPTION_ERROR, and with 1 for all others. A message is one line that names the cause and the
 * cure, without the program's name or a full stop. */
bool adt_usage_error(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);
bool adt_fail(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);

typedef enum {
    ADT_OPTION_TEXT,
    ADT_OPTION_FLAG,
    ADT_OPTION_NUMBER,  /* a whole number from `least` to `most` */
    ADT_OPTION_SECONDS, /* a number, perhaps with a fraction, from `least` to `most` */
    ADT_OPTION_SIZE,    /* a whole number, perhaps followed by k, M or G */
    ADT_OPTION_INPUT,   /* a file to read, or "-"; output onto it is refused */
    ADT_OPTION_CHOICE,  /* one of the values that `list` offers, in any letter case */
    ADT_OPTION_DEVICE,  /* any text; the dialog shows `list`, a reload button and a text box */
} adt_option_type_t;

typedef enum {
    ADT_OPTION_REQUIRED = 0x01,
    ADT_OPTION_POSITIONAL = 0x02, /* may be given without its name; one a source */
    ADT_OPTION_NO_DIALOG = 0x04,  /* for the command line only */
    ADT_OPTION_FILTER = 0x08, /* takes the capture filter typed in Wireshark; not in the dialog */
} adt_option_flag_t;

/* Both strings are copied. `label` is the value explained in a few words. */
typedef void (*adt_offer_fn)(const char *value, const char *label, void *context);

typedef struct {
    const char *name; /* "baud" for --baud */
    char letter;      /* 'i' for -i, or 0 */
    adt_option_type_t type;
    unsigned flags;       /* adt_option_flag_t flags */
    const char *argument; /* "PORT", in --help */
    const char *label;    /* in the dialog */
    const char *help;     /* whole sentences, for --help and the tooltip */
    const char *preset;   /* the default, as it would be typed; NULL for none */
    uint64_t least;
    uint64_t most;
    void (*list)(adt_offer_fn offer, void *context); /* must not open any device */
} adt_option_t;

typedef struct {
    const adt_option_t *option;
    char **given; /* filled in by GOption */
    gboolean flag;
    char *text; /* what was given, or else the preset, or else NULL; a choice as `list` spells it */
    uint64_t number; /* 0 without a text; a choice's place in `list`; seconds in nanoseconds */
} adt_value_t;

/* The values of a source's options, already checked against the table. They last until exit. An
 * empty value counts as not given, since that is how the dialog sends an empty box. Only
 * cli/options.c writes them. */
typedef struct {
    size_t count;
    adt_value_t *values;
} adt_options_t;

const adt_value_t *adt_value(const adt_options_t *options, const char *name);

/* In nanoseconds; `absent` if the value has no text. */
int64_t adt_options_time(const adt_options_t *options, const char *name, int64_t absent);

/* The row for --revision, for the table of a source that wants it, and its value. */
#define ADT_REVISION_OPTION                                                                        \
    {                                                                                              \
        .name = "revision", .type = ADT_OPTION_CHOICE, .argument = "NAME", .label = "Revision",    \
        .help = "The revision of ADT that the devices speak.", .preset = "adt-3",                  \
        .list = adt_list_revisions                                                                 \
    }
void adt_list_revisions(adt_offer_fn offer, void *context);
const adt_revision_t *adt_options_revision(const adt_options_t *options);

/* A source is live, offline, or either by its options. */
typedef struct {
    const char *command;         /* "serial" */
    const char *interface;       /* "adt-serial"; NULL for none */
    const char *title;           /* in Wireshark's list of interfaces: "ADT serial tap" */
    const char *summary;         /* one short sentence, for --help */
    const char *usage;           /* what follows the command in --help, without -w FILE */
    const adt_option_t *options; /* ends with a row that has no name */

    /* Wireshark opens an interface only once, so several links at a time need adt-serial-2 and so
     * on. */
    unsigned extra_interfaces;

    /* The link runs through it, so it goes on when the capture cannot be written. */
    bool forwards;

    /* It redacts without being asked to. */
    bool redacts;

    /* Optional: refuses options that do not go together, before anything is opened. */
    bool (*check)(const adt_options_t *options, GError **error);

    /* Optional: whether a capture filter is well formed. Without it, any filter is refused. */
    bool (*check_filter)(const char *filter, GError **error);

    /* Only for a source that has both start() and run(): whether to call run(). */
    bool (*is_offline)(const adt_options_t *options);

    /* Live: sets up watches on the default main context, and returns the state for stop(), or NULL
     * and an error. The output is opened only once this has succeeded, so a pcap header there shows
     * that the source is ready. Writing to the capture never blocks. */
    void *(*start)(const adt_options_t *options, adt_capture_t *capture, GError **error);

    /* Removes the watches and frees the state. It may still write to the capture. */
    void (*stop)(void *state);

    /* Offline: does the whole job in a plain loop. Writing blocks rather than drops. Once
     * adt_capture_stopping(), it gives up, but first writes what it has taken from a pipe. A file
     * at the output's path is replaced only if this sets no error, and was not stopped. */
    bool (*run)(const adt_options_t *options, adt_capture_t *capture, GError **error);
} adt_source_t;

extern const adt_source_t adt_serial_source;
extern const adt_source_t adt_bridge_source;
extern const adt_source_t adt_relay_source;
extern const adt_source_t adt_net_source;
extern const adt_source_t adt_file_source;
extern const adt_source_t adt_demo_source;
extern const adt_source_t adt_redact_source;
