/* adtdump import, and the interface adt-file: a saved trace as a capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <errno.h>
#include <string.h>

#include "import/import.h"
#include "os/os.h"
#include "source/source.h"

#define DETECT "auto"

/* The options that name a file, by the role of what it holds. */
static const char *const input_options[] = {
    [ADT_ROLE_UNKNOWN] = "trace",
    [ADT_ROLE_AUTOMATION] = "automation",
    [ADT_ROLE_DRIVE] = "drive",
};

typedef struct {
    adt_capture_t *capture;
    import_input_t inputs[G_N_ELEMENTS(input_options)];
    size_t count;
    uint64_t size; /* of all inputs */
    bool has_pipe; /* whose size is unknown, and which cannot be read again */
    uint64_t read;
} job_t;

static void
list_formats(adt_offer_fn offer, void *context)
{
    offer(DETECT, "detect the format", context);
    for (size_t i = 0; import_formats[i] != NULL; i++) {
        offer(import_formats[i]->name, import_formats[i]->title, context);
    }
}

/* In the order of import_date_order_t. */
static void
list_date_orders(adt_offer_fn offer, void *context)
{
    offer(DETECT, "month first, unless the dates rule that out", context);
    offer("mdy", "month first", context);
    offer("dmy", "day first", context);
}

static const adt_option_t option_table[] = {
    {.name = "trace",
     .type = ADT_OPTION_INPUT,
     .flags = ADT_OPTION_POSITIONAL,
     .argument = "TRACE",
     .label = "Trace",
     .help = "A file with both directions, or with one merged stream."},
    {.name = "automation",
     .type = ADT_OPTION_INPUT,
     .argument = "FILE",
     .label = "Automation wire",
     .help = "In place of a trace: a file with what the automation device sent."},
    {.name = "drive",
     .type = ADT_OPTION_INPUT,
     .argument = "FILE",
     .label = "Drive wire",
     .help = "In place of a trace: a file with what the drive sent."},
    {.name = "format",
     .type = ADT_OPTION_CHOICE,
     .argument = "NAME",
     .label = "Format",
     .help = "The format of the files.",
     .preset = DETECT,
     .list = list_formats},
    {.name = "automation-channel",
     .type = ADT_OPTION_TEXT,
     .argument = "NAME",
     .label = "Automation channel",
     .help =
         "The channel that holds what the automation device sent. By default the traffic tells."},
    {.name = "drive-channel",
     .type = ADT_OPTION_TEXT,
     .argument = "NAME",
     .label = "Drive channel",
     .help = "The channel that holds what the drive sent. By default the traffic tells."},
    {.name = "sample-rate",
     .type = ADT_OPTION_TEXT,
     .argument = "RATE",
     .label = "Sample rate",
     .help = "For sigrok-cli and PulseView: samples a second, such as 1000000 or 24MHz."},
    {.name = "date-order",
     .type = ADT_OPTION_CHOICE,
     .argument = "ORDER",
     .label = "Date order",
     .help = "For Docklight: how to read a date such as 3/4/2025.",
     .preset = DETECT,
     .list = list_date_orders},
    ADT_REVISION_OPTION,
    {0},
};

static bool
check(const adt_options_t *options, GError **error)
{
    const char *automation = adt_value(options, "automation")->text;
    const char *drive = adt_value(options, "drive")->text;
    const char *rate = adt_value(options, "sample-rate")->text;

    if ((adt_value(options, "trace")->text != NULL) == (automation != NULL || drive != NULL)) {
        return adt_usage_error(error,
                               "give either one trace, or a file for each wire with --automation "
                               "and --drive");
    }
    if (g_strcmp0(automation, "-") == 0 && g_strcmp0(drive, "-") == 0) {
        return adt_usage_error(error, "only one of --automation and --drive can be standard input");
    }
    if (automation != NULL && drive != NULL && adt_os_is_same_file(automation, drive)) {
        return adt_usage_error(error, "--automation and --drive are the same file; give it alone");
    }
    if (rate != NULL && scan_sample_rate(rate) == 0) {
        return adt_usage_error(error,
                               "--sample-rate takes a rate from 1 Hz to 10 GHz, such as 1000000 or "
                               "24MHz");
    }
    return true;
}

static bool
open_input(job_t *job, const char *path, adt_role_t role, GError **error)
{
    uint64_t size = 0;
    bool is_port = false;
    g_autoptr(GInputStream) stream = adt_os_open_input(path, &size, &is_port);

    if (stream == NULL) {
        return adt_fail(error, "cannot read %s: %s", path, g_strerror(errno));
    }
    if (is_port) { /* it would echo what it hears, and alter it */
        return adt_usage_error(error, "%s is a port; capture it with 'adtdump serial'", path);
    }
    const bool is_pipe = !adt_os_is_regular(path);
    job->inputs[job->count++] =
        (import_input_t){g_steal_pointer(&stream), strcmp(path, "-") == 0 ? "standard input" : path,
                         role, is_pipe ? adt_capture_cancellable(job->capture) : NULL};
    job->size += size;
    job->has_pipe |= is_pipe;
    return true;
}

static void
say(const char *text, void *context)
{
    const job_t *job = context;

    adt_capture_say(job->capture, "%s", text);
}

/* Reading is the first half of the bar, and writing the second. */
static void
show_progress(const job_t *job, double written)
{
    if (job->has_pipe) {
        adt_capture_progress(job->capture, job->read, 0);
    } else {
        adt_capture_progress(job->capture, (uint64_t)((double)job->read * (1 + written) / 2),
                             MAX(job->size, job->read));
    }
}

static void
count_read(size_t count, void *context)
{
    job_t *job = context;

    job->read += count;
    show_progress(job, 0);
}

static import_options_t
import_options(const adt_options_t *options, job_t *job)
{
    const char *rate = adt_value(options, "sample-rate")->text;

    return (import_options_t){
        .format = import_format_find(adt_value(options, "format")->text),
        .revision = adt_options_revision(options),
        .channels[ADT_ROLE_AUTOMATION] = adt_value(options, "automation-channel")->text,
        .channels[ADT_ROLE_DRIVE] = adt_value(options, "drive-channel")->text,
        .sample_rate = rate != NULL ? scan_sample_rate(rate) : 0,
        .date_order = (import_date_order_t)adt_value(options, "date-order")->number,
        .note = say,
        .progress = count_read,
        .context = job,
        .cancellable = job->has_pipe ? NULL : adt_capture_cancellable(job->capture),
    };
}

static bool
write_records(const job_t *job, import_t *import, GError **error)
{
    const adt_feed_setup_t setup = {.identity = import_identity(import),
                                    .untimed = !import_is_timed(import)};
    adt_feed_t *feed = adt_feed_new(job->capture, &setup);
    GError *failure = NULL;
    import_record_t record;

    while ((job->has_pipe || !adt_capture_stopping(job->capture)) &&
           import_next(import, &record, &failure)) {
        if (record.is_event) {
            adt_feed_event(feed, (adt_from_t)record.sender, record.time, &record.event);
        } else {
            adt_feed_piece(feed, (adt_from_t)record.sender, &record.piece);
        }
        show_progress(job, import_fraction(import));
    }
    adt_feed_free(feed);
    if (failure != NULL) {
        g_propagate_error(error, failure);
    }
    return failure == NULL;
}

static bool
run(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    job_t job = {.capture = capture};
    bool done = true;

    for (size_t role = 0; role < G_N_ELEMENTS(input_options) && done; role++) {
        const char *path = adt_value(options, input_options[role])->text;
        done = path == NULL || open_input(&job, path, (adt_role_t)role, error);
    }
    if (done) {
        const import_options_t settings = import_options(options, &job);
        g_autoptr(import_t) import = import_read(job.inputs, job.count, &settings, error);
        done = import != NULL && write_records(&job, import, error);
    }
    for (size_t i = 0; i < job.count; i++) {
        g_object_unref(job.inputs[i].stream);
    }
    return done;
}

const adt_source_t adt_file_source = {
    .command = "import",
    .interface = "adt-file",
    .title = "ADT trace file",
    .summary = "Converts a saved trace or a logic analyser's export.",
    .usage = "(TRACE | --automation FILE --drive FILE)",
    .options = option_table,
    .check = check,
    .run = run,
};
