/* A capture: moves records from the hold-back to the recorder, and keeps the user informed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "capture/capture.h"

#define RELEASE_PERIOD  (25 * ADT_NS_PER_MS) /* records on a busy link leave in batches */
#define CATCH_UP_PERIOD (100 * ADT_NS_PER_MS)
#define STATUS_PERIOD   (250 * ADT_NS_PER_MS)

struct adt_capture {
    adt_capture_setup_t setup;
    adt_feeds_t feeds;
    adt_redactor_t *redactor; /* NULL unless that was asked for */
    adt_recorder_t *recorder;
    adt_timer_t *release_timer;
    adt_timer_t *status_timer;
    bool dropping;
    bool ended;
    GError *error; /* from adt_capture_end() */
};

static void
release(adt_capture_t *capture, int64_t clock)
{
    for (adt_item_t *item; (item = adt_order_take(&capture->feeds.order, clock)) != NULL;
         g_free(item)) {
        if (!capture->setup.offline) {
            item->time = item->rank;
        }
        if (capture->redactor != NULL) {
            item = adt_redactor_take(capture->redactor, item);
        }
        capture->feeds.status.dropped_records += !adt_recorder_add(capture->recorder, item);
    }
}

/* The clock when the longest silent holder was last given bytes, or ADT_NEVER. */
static int64_t
held_since(adt_capture_t *capture)
{
    const adt_holder_t *first = g_queue_peek_head(&capture->feeds.holders);

    return first != NULL ? first->fed : ADT_NEVER;
}

static void
schedule_status(adt_capture_t *capture)
{
    if (!adt_timer_is_set(capture->status_timer) && capture->setup.user.status != NULL) {
        adt_timer_set(capture->status_timer, adt_now() + STATUS_PERIOD);
    }
}

static void
schedule_release(adt_capture_t *capture)
{
    const int64_t now = adt_now();
    int64_t next = adt_order_next(&capture->feeds.order);

    if (held_since(capture) != ADT_NEVER) {
        next = MIN(next, held_since(capture) + ADT_HOLD_BACK);
    }
    if (capture->dropping) {
        next = MIN(next, now + CATCH_UP_PERIOD);
    }
    adt_timer_set(capture->release_timer, MAX(next, now + RELEASE_PERIOD));
}

static void
on_release(void *context)
{
    adt_capture_t *capture = context;
    const int64_t now = adt_now();
    const bool was_dropping = capture->dropping;

    while (held_since(capture) <= now - ADT_HOLD_BACK) { /* silence ends a run of stray bytes */
        adt_deframer_flush(((adt_holder_t *)capture->feeds.holders.head->data)->deframer);
    }
    release(capture, now);
    capture->dropping = !adt_recorder_catch_up(capture->recorder);
    if (capture->dropping && !was_dropping) {
        capture->setup.user.alert("the queue for the output is full, so records are being "
                                  "dropped; a larger --queue-size lasts longer",
                                  capture->setup.user.context);
    }
    adt_writer_flush(capture->setup.writer);
    schedule_release(capture);
    schedule_status(capture);
}

static void
on_status(void *context)
{
    const adt_capture_t *capture = context;

    capture->setup.user.status(&capture->feeds.status, capture->setup.user.context);
}

adt_capture_t *
adt_capture_new(const adt_capture_setup_t *setup)
{
    adt_capture_t *capture = g_new0(adt_capture_t, 1);

    capture->setup = *setup;
    capture->feeds.offline = setup->offline;
    capture->redactor =
        setup->redaction != ADT_REDACT_NOTHING ? adt_redactor_new(setup->redaction) : NULL;
    capture->recorder = adt_recorder_new(&setup->recorder, setup->writer);
    capture->release_timer = adt_timer_new(on_release, capture);
    capture->status_timer = adt_timer_new(on_status, capture);
    schedule_status(capture);
    return capture;
}

static void
on_deadline(void *capture)
{
    adt_capture_end(capture, NULL);
}

static void
heed_writer(const adt_capture_t *capture)
{
    g_autofree char *failure = NULL;

    if (adt_writer_has_news(capture->setup.writer, &failure)) {
        g_autofree char *text = failure != NULL
                                    ? g_strconcat(failure,
                                                  "; the link is still forwarded, and records wait "
                                                  "in the queue",
                                                  NULL)
                                    : g_strdup("the capture is being written again");

        capture->setup.user.alert(text, capture->setup.user.context);
    }
}

void
adt_capture_loop(adt_capture_t *capture, int64_t deadline)
{
    adt_timer_t *timer = adt_timer_new(on_deadline, capture);

    /* Another thread cancels it. If that has happened already, the loop does not begin. */
    g_signal_connect_swapped(capture->setup.stop, "cancelled", G_CALLBACK(g_main_context_wakeup),
                             NULL);
    adt_timer_set(timer, deadline);
    while (!capture->ended && !adt_capture_stopping(capture)) {
        g_main_context_iteration(NULL, true);
        heed_writer(capture);
    }
    adt_timer_free(timer);
}

static void
finish_redacting(adt_capture_t *capture, bool tells)
{
    g_autofree adt_item_t *account = adt_redactor_account(capture->redactor);
    adt_event_t note;

    if (account != NULL && adt_item_event(account, &note)) {
        capture->feeds.status.dropped_records += !adt_recorder_add(capture->recorder, account);
        if (tells) {
            adt_capture_say(capture, "%.*s", (int)note.text_length, note.text);
        }
    }
    adt_redactor_free(capture->redactor);
}

adt_status_t
adt_capture_finish(adt_capture_t *capture, GError **error)
{
    release(capture, ADT_NEVER);
    if (capture->redactor != NULL) {
        finish_redacting(capture, error != NULL);
    }

    const adt_status_t status = capture->feeds.status;
    adt_recorder_free(capture->recorder);
    adt_timer_free(capture->release_timer);
    adt_timer_free(capture->status_timer);
    if (capture->error != NULL) {
        g_propagate_error(error, capture->error);
    }
    g_free(capture);
    return status;
}

adt_feeds_t *
adt_capture_feeds(adt_capture_t *capture)
{
    return &capture->feeds;
}

void
adt_capture_release(adt_capture_t *capture)
{
    if (capture->setup.offline) {
        release(capture, held_since(capture));
        if (capture->setup.prompt) {
            adt_writer_flush(capture->setup.writer);
        }
        return;
    }
    release(capture, 0); /* only what overflows the hold-back */
    if (!adt_timer_is_set(capture->release_timer)) {
        schedule_release(capture);
    }
}

void
adt_capture_say(adt_capture_t *capture, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    capture->setup.user.say(text, capture->setup.user.context);
    schedule_status(capture);
}

void
adt_capture_remark(adt_capture_t *capture, const char *text)
{
    adt_redactor_remark(capture->redactor, text);
}

void
adt_capture_progress(adt_capture_t *capture, uint64_t done, uint64_t total)
{
    capture->setup.user.progress(done, total, capture->setup.user.context);
}

void
adt_capture_end(adt_capture_t *capture, GError *error)
{
    capture->ended = true;
    if (capture->error == NULL) {
        capture->error = g_steal_pointer(&error);
    }
    g_clear_error(&error);
}

bool
adt_capture_stopping(const adt_capture_t *capture)
{
    return g_cancellable_is_cancelled(capture->setup.stop);
}

GCancellable *
adt_capture_cancellable(const adt_capture_t *capture)
{
    return capture->setup.stop;
}

char *
adt_printable(const char *text)
{
    g_autofree char *valid = g_utf8_make_valid(text, -1);
    GString *safe = g_string_new(NULL);

    for (const char *at = valid; *at != '\0'; at = g_utf8_next_char(at)) {
        const gunichar character = g_utf8_get_char(at);
        g_string_append_unichar(safe, g_unichar_iscntrl(character) ? '?' : character);
    }
    return g_string_free(safe, false);
}
