/* The inside of a capture, for capture.c, feed.c and whoever runs a source.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_CAPTURE_CAPTURE_PRIVATE_H
#define ADT_CAPTURE_CAPTURE_PRIVATE_H

#include "capture/capture.h"
#include "capture/order.h"
#include "capture/recorder.h"
#include "capture/timer.h"
#include "cli/report.h"

/* How long a live record waits for others that belong before it. */
#define ADT_HOLD_BACK (ADT_MAX_SKEW + 10 * ADT_NS_PER_MS)

typedef struct {
    bool offline;
    bool prompt; /* offline: somebody is reading along, so no record waits for a full batch */
    adt_recorder_setup_t recorder;
    adt_writer_t *writer;
    adt_report_t *report;
    GCancellable *stop;
} adt_capture_setup_t;

/* Records are ranked and ripen by the capture's clock. Live that is the time; offline it is a count
 * of what the source has given, which keeps the source's order whatever its times are. */
struct adt_capture {
    adt_capture_setup_t setup;
    adt_status_t status;
    adt_order_t order;
    adt_recorder_t *recorder;
    GQueue links;
    GQueue holders; /* the directions whose deframers hold bytes, the longest silent first */
    uint32_t next_id;
    int64_t count;
    adt_timer_t *release_timer;
    adt_timer_t *status_timer;
    bool dropping;
    bool ended;
    GError *error; /* from adt_capture_end() */
};

adt_capture_t *adt_capture_new(const adt_capture_setup_t *setup);

/* Frees the links that are left, hands every record to the writer, and frees the capture. */
adt_status_t adt_capture_finish(adt_capture_t *capture);

/* For feed.c: reads the clock, which offline also advances it. */
int64_t adt_capture_tick(adt_capture_t *capture);

/* For feed.c, after it has added to the order: passes on what is ripe, or sees that it will be. */
void adt_capture_pump(adt_capture_t *capture);

/* From feed.c: the clock when the longest silent holder was last given bytes, or ADT_NEVER. */
int64_t adt_feeds_held_since(const adt_capture_t *capture);

/* From feed.c: ends the runs of stray bytes that have not grown since `clock`. */
void adt_feeds_end_strays(adt_capture_t *capture, int64_t clock);

#endif
