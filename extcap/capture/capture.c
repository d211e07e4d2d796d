/* A capture: moves records from the hold-back to the recorder, and keeps the user informed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "capture/capture_private.h"

#define RELEASE_PERIOD  (25 * ADT_NS_PER_MS) /* records on a busy link leave in batches */
#define CATCH_UP_PERIOD (100 * ADT_NS_PER_MS)
#define STATUS_PERIOD   (250 * ADT_NS_PER_MS)

static void
release(adt_capture_t *capture, int64_t clock)
{
    for (adt_item_t *item; (item = adt_order_take(&capture->order, clock)) != NULL; g_free(item)) {
        if (!capture->setup.offline) {
            item->time = item->rank;
        }
        adt_recorder_add(capture->recorder, item);
    }
    capture->status.totals.dropped_records = adt_recorder_dropped(capture->recorder);
}

static void
schedule_status(adt_capture_t *capture)
{
    if (!adt_timer_is_set(capture->status_timer) &&
        adt_report_shows_status(capture->setup.report)) {
        adt_timer_set(capture->status_timer, adt_now() + STATUS_PERIOD);
    }
}

static void
schedule_release(adt_capture_t *capture)
{
    const int64_t now = adt_now();
    const int64_t held_since = adt_feeds_held_since(capture);
    int64_t next = adt_order_next(&capture->order);

    if (held_since != ADT_NEVER) {
        next = MIN(next, held_since + ADT_HOLD_BACK);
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

    adt_feeds_end_strays(capture, now - ADT_HOLD_BACK);
    release(capture, now);
    capture->dropping = !adt_recorder_catch_up(capture->recorder);
    if (capture->dropping && !was_dropping) {
        adt_capture_say(capture, "the capture is not being read fast enough, so records are being "
                                 "dropped; a larger --queue-size lasts longer");
    }
    adt_writer_flush(capture->setup.writer);
    schedule_release(capture);
    schedule_status(capture);
}

static void
on_status(void *context)
{
    const adt_capture_t *capture = context;

    adt_report_status(capture->setup.report, &capture->status);
}

adt_capture_t *
adt_capture_new(const adt_capture_setup_t *setup)
{
    adt_capture_t *capture = g_new0(adt_capture_t, 1);

    capture->setup = *setup;
    capture->recorder = adt_recorder_new(&setup->recorder, setup->writer);
    capture->release_timer = adt_timer_new(on_release, capture);
    capture->status_timer = adt_timer_new(on_status, capture);
    schedule_status(capture);
    return capture;
}

adt_status_t
adt_capture_finish(adt_capture_t *capture)
{
    while (capture->links.head != NULL) {
        adt_feed_free(capture->links.head->data);
    }
    release(capture, ADT_NEVER);

    const adt_status_t status = capture->status;
    adt_recorder_free(capture->recorder);
    adt_timer_free(capture->release_timer);
    adt_timer_free(capture->status_timer);
    g_clear_error(&capture->error);
    g_free(capture);
    return status;
}

int64_t
adt_capture_tick(adt_capture_t *capture)
{
    return capture->setup.offline ? ++capture->count : adt_now();
}

void
adt_capture_pump(adt_capture_t *capture)
{
    if (capture->setup.offline) {
        /* Bytes that a deframer holds may turn out to be the last of a piece. */
        release(capture, adt_feeds_held_since(capture));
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
    adt_report_say(capture->setup.report, text);
    schedule_status(capture);
}

void
adt_capture_progress(adt_capture_t *capture, uint64_t done, uint64_t total)
{
    adt_report_progress(capture->setup.report, done, total);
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
