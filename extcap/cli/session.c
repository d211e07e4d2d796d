/* Runs one source from its start to its end.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/cli.h"

#include <inttypes.h>

#include "os/os.h"

enum {
    OFFLINE_QUEUE_SIZE = 1024 * 1024 /* it blocks when full, so more would gain nothing */
};

typedef struct {
    const adt_source_t *source;
    const adt_options_t *options;
    adt_report_t *report;
    adt_output_setup_t output_setup;
    adt_capture_setup_t capture_setup;
    adt_output_t *output;
    bool reads_stream; /* a pipe cannot be read again, and a signal is how such a capture ends */
    bool reader_left;
} session_t;

static void
read_options(session_t *session)
{
    const adt_source_t *source = session->source;
    const adt_options_t *options = session->options;
    const bool offline =
        source->start == NULL || (source->is_offline != NULL && source->is_offline(options));
    const adt_recorder_setup_t recorder = {
        .queue_size = offline ? OFFLINE_QUEUE_SIZE : adt_value(options, "queue-size")->number,
        .blocks = offline,
        .rotate_size = adt_value(options, "rotate-size")->number,
        .rotate_time = adt_options_time(options, "rotate-time", 0)};

    session->capture_setup.offline = offline;
    session->capture_setup.redaction = adt_value(options, "payloads")->flag ? ADT_REDACT_PAYLOADS
                                       : adt_value(options, "redact")->flag || source->redacts
                                           ? ADT_REDACT_KEYS
                                           : ADT_REDACT_NOTHING;
    session->capture_setup.recorder = recorder;
    session->output_setup =
        (adt_output_setup_t){.path = adt_value(options, "write")->text,
                             .replace_at_end = offline,
                             .rotates = recorder.rotate_size > 0 || recorder.rotate_time > 0,
                             .keep_files = (unsigned)adt_value(options, "rotate-files")->number,
                             .stop = session->capture_setup.stop};
}

static bool
check_options(session_t *session, GError **error)
{
    const adt_output_setup_t *output = &session->output_setup;

    if (output->keep_files > 0 && !output->rotates) {
        return adt_usage_error(error, "--rotate-files needs --rotate-size or --rotate-time");
    }
    if (session->capture_setup.offline && adt_value(session->options, "stop-after")->text != NULL) {
        return adt_usage_error(error, "--stop-after is for live captures only");
    }
    for (const adt_option_t *option = session->source->options; option->name != NULL; option++) {
        const char *input = adt_value(session->options, option->name)->text;

        if (option->type != ADT_OPTION_INPUT || input == NULL) {
            continue;
        }
        if (adt_output_is_input(output->path, input)) {
            return adt_usage_error(
                error, "the output would overwrite the input %s; give -w another file", input);
        }
        session->reads_stream |= !adt_os_is_regular(input);
    }
    const char *objection = adt_output_objection(output);
    return objection == NULL || adt_usage_error(error, "%s", objection);
}

static bool
open_output(session_t *session, GError **error)
{
    session->output = adt_output_open(&session->output_setup, error);
    if (session->output == NULL) {
        return false;
    }
    session->capture_setup.prompt = adt_output_is_stream(session->output);
    adt_writer_start(session->capture_setup.writer, session->output);
    return true;
}

/* The source starts first, so that a missing port costs nobody an existing file. */
static void
run_live(session_t *session, adt_capture_t *capture, GError **error)
{
    const int64_t limit = adt_options_time(session->options, "stop-after", ADT_NEVER);
    void *state = session->source->start(session->options, capture, error);

    if (state == NULL) {
        return;
    }
    if (open_output(session, error)) {
        adt_capture_loop(capture, limit != ADT_NEVER ? adt_now() + limit : ADT_NEVER);
    }
    session->source->stop(state);
}

static adt_status_t
run_source(session_t *session, GError **error)
{
    const bool offline = session->capture_setup.offline;
    const bool opened = offline && open_output(session, error);
    adt_capture_t *capture = adt_capture_new(&session->capture_setup);

    if (opened) {
        session->source->run(session->options, capture, error);
    } else if (!offline) {
        run_live(session, capture, error);
    }
    return adt_capture_finish(capture, *error == NULL ? error : NULL);
}

/* A reader that leaves has had all that it wants. */
static bool
finish_writing(session_t *session, GError **error)
{
    g_autoptr(GError) cause = NULL;

    if (adt_writer_finish(session->capture_setup.writer, &cause)) {
        return true;
    }
    session->reader_left = cause->code == G_IO_ERROR_BROKEN_PIPE;
    if (!session->reader_left) {
        g_propagate_error(error, g_steal_pointer(&cause));
    }
    return session->reader_left;
}

/* Makes an error of dropped records, or adds them to the one that there is. */
static bool
admit_drops(const adt_status_t *status, GError **error)
{
    if (status->dropped_records == 0) {
        return true;
    }
    if (*error != NULL) {
        g_prefix_error(error, "%" PRIu64 " records were dropped, and ", status->dropped_records);
        return false;
    }
    return adt_fail(error,
                    "%" PRIu64 " records were dropped, and the capture has a gap in their place; "
                    "raise --queue-size, or write to a faster reader or disk",
                    status->dropped_records);
}

/* An offline run that ended early replaces no file. It leaves one only if its input was a pipe,
 * since that cannot be read again. */
static bool
close_unfinished(const session_t *session, const adt_status_t *status, bool stopped, GError **error)
{
    const bool wanted = status->bytes > 0 && session->reads_stream;
    const bool keep = wanted && adt_output_keep_old(session->output, error);
    g_autofree char *outcome =
        keep ? g_strdup_printf("ended early; what was read until then is in %s",
                               adt_output_name(session->output))
             : g_strdup("stopped before the end, so no file was written");

    if (!adt_output_close(session->output, keep, keep ? error : NULL) || keep != wanted) {
        return false;
    }
    if (keep) {
        adt_report_summary(session->report, status);
    }
    if (keep || stopped) {
        session->capture_setup.user.say(outcome, session->report);
    }
    return true;
}

static bool
run(session_t *session, GError **error)
{
    g_autoptr(GError) failure = NULL;
    const adt_status_t status = run_source(session, &failure);
    bool done = finish_writing(session, error);

    /* Asked last: a Ctrl-C also ends the writer of a pipe, which looks like the input's end. */
    const bool stopped = done && g_cancellable_is_cancelled(session->capture_setup.stop);

    /* Once stopped, a source fails for no better reason than that. */
    if (done && failure != NULL && !stopped) {
        g_propagate_error(error, g_steal_pointer(&failure));
        done = false;
    }
    if (session->output == NULL) {
        return done;
    }
    if (adt_output_is_temporary(session->output) && (stopped || !done)) {
        return close_unfinished(session, &status, stopped, done ? error : NULL) && done;
    }
    done = adt_output_close(session->output, done, done ? error : NULL) && done;
    if (done) {
        adt_report_summary(session->report, &status);
    }
    return (session->reader_left || admit_drops(&status, error)) && done;
}

bool
adt_session_run(const adt_source_t *source, const adt_options_t *options, adt_toolbar_t *toolbar,
                bool quiet, GError **error)
{
    g_autoptr(GCancellable) stop = g_cancellable_new();
    session_t session = {.source = source, .options = options, .capture_setup = {.stop = stop}};

    read_options(&session);
    if (!check_options(&session, error)) {
        return false;
    }
    adt_os_watch_signals(stop);
    session.capture_setup.writer = adt_writer_new(stop, source->forwards);
    session.report = adt_report_new(toolbar, quiet, session.capture_setup.offline);
    session.capture_setup.user = adt_report_user(session.report);

    const bool done = run(&session, error);
    adt_report_free(session.report);
    return done;
}
