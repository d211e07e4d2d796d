/* A capture: takes the records of its links (feed.h), puts them in order and has them written. It
 * also keeps the user informed.
 *
 * Live, records are held back briefly and sorted, and time never runs backwards. Offline, they keep
 * the order in which their last bytes were given and the times given, and nothing is added.
 *
 * Times are nanoseconds since 1970, from 0 to ADT_LAST_TIME; live, they come from adt_now(). Use a
 * capture from one thread.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "capture/order.h"
#include "capture/recorder.h"
#include "capture/redactor.h"
#include "capture/timer.h"

typedef struct adt_capture adt_capture_t;

typedef struct {
    uint64_t bytes; /* as on the wire */
    uint64_t good_frames;
    uint64_t damaged_frames;
    uint64_t stray_bytes;
    uint64_t links;
    uint64_t dropped_records;
    uint32_t baud; /* 0 if there is none */
    bool searching;
} adt_status_t;

typedef struct {
    void (*say)(const char *text, void *context);
    void (*alert)(const char *text, void *context); /* of trouble that will end in an error */
    void (*status)(const adt_status_t *status, void *context); /* NULL if nobody would see it */
    void (*progress)(uint64_t done, uint64_t total, void *context);
    void *context;
} adt_user_t;

typedef struct {
    bool offline;
    bool prompt; /* offline: somebody is reading along, so no record waits for a full batch */
    adt_redaction_t redaction;
    adt_recorder_setup_t recorder;
    adt_writer_t *writer;
    adt_user_t user;
    GCancellable *stop;
} adt_capture_setup_t;

adt_capture_t *adt_capture_new(const adt_capture_setup_t *setup);

/* Live: runs the main loop until the capture is ended or stopped, or until `deadline`. */
void adt_capture_loop(adt_capture_t *capture, int64_t deadline);

/* Once its feeds are freed: hands every record to the writer, and frees the capture. The error is
 * that of adt_capture_end(); give NULL if the source has failed already. */
adt_status_t adt_capture_finish(adt_capture_t *capture, GError **error);

/* Tells the user, in the toolbar's log under Wireshark and otherwise on standard error. Writes no
 * record. Control characters and bad UTF-8 are made harmless. */
void adt_capture_say(adt_capture_t *capture, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Only with redaction: adds to the account of it, which ends the capture. */
void adt_capture_remark(adt_capture_t *capture, const char *text);

/* Offline: draws a progress bar on a terminal. Cheap to call often. `total` is 0 if unknown. */
void adt_capture_progress(adt_capture_t *capture, uint64_t done, uint64_t total);

/* Live: ends the capture from a callback; stop() is called later. Takes the error, NULL if none. */
void adt_capture_end(adt_capture_t *capture, GError *error);

/* Whether a signal, a closed pipe or a failed write has ended the capture. */
bool adt_capture_stopping(const adt_capture_t *capture);

/* Cancelled at that same moment. Offline sources give it to any read that may block. */
GCancellable *adt_capture_cancellable(const adt_capture_t *capture);

/* A copy in valid UTF-8, with a question mark for each control character. */
char *adt_printable(const char *text);

/* The rest is for feed.c. */

/* How long a live record waits for others that belong before it. */
#define ADT_HOLD_BACK (ADT_MAX_SKEW + 10 * ADT_NS_PER_MS)

/* A deframer whose bytes may turn out to be the last of a piece. The capture may flush it. */
typedef struct {
    adt_deframer_t *deframer;
    int64_t fed; /* the clock when it was last given bytes */
} adt_holder_t;

/* What the feeds of a capture have in common; only feed.c writes it. Records are ranked and come
 * due by a clock. Live that is the time; offline it is a count of what the source has given, which
 * keeps the source's order whatever its times are. */
typedef struct {
    bool offline;
    int64_t count;
    uint32_t next_id;
    int64_t lateness_told; /* the most that the user has heard of */
    adt_status_t status;   /* capture.c counts the dropped records, and feed.c all else */
    adt_order_t order;
    GQueue holders; /* the longest silent first; each leaves when it delivers a piece */
} adt_feeds_t;

adt_feeds_t *adt_capture_feeds(adt_capture_t *capture);

/* After adding to the order: passes on what is due, or sees that it will be. */
void adt_capture_release(adt_capture_t *capture);
