/* What the parts of the page call in one another.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "check/report.h"

/* One capture's part of the page. */
typedef struct {
    GString *out;
    const verdict_t *verdict;
    const portrait_t *portrait;
    axis_t axis;
    unsigned number;      /* of the capture, for the names of anchors */
    unsigned sharers;     /* so many captures share the room on the page */
    GPtrArray *incidents; /* incident_t: those not allowed, which are numbered from 1 */
} sheet_t;

/* sheet.c */

/* The error says why it lacks its pictures. */
void sheet_put(GString *out, const verdict_t *verdict, portrait_t *portrait, unsigned number,
               unsigned sharers, GError **error);

/* The verdict in a word or three, and the class that has its colour. */
const char *headline(const verdict_t *verdict, const char **tone);

unsigned count_outages(const verdict_t *verdict);

/* markup.c */

/* As printf(), but every argument is escaped. */
void put(GString *out, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* "1 link" or "2 links". */
void put_count(GString *out, uint64_t count, const char *noun);

/* Text that may be any bytes, such as a file's name. */
void put_name(GString *out, const char *name);

/* A sentence of the manual: its backquotes become code. */
void put_prose(GString *out, const char *text);

/* "2.98 s", "12 minutes" and so on. */
char *duration_words(int64_t nanoseconds);

/* "Outage", "Violation", "Poor capture" or "Trouble", and the class that has its colour. */
const char *gravity_of(const incident_t *incident);
const char *tone_of(const incident_t *incident);

/* style.c */

extern const char page_style[];

/* timeline.c: a link over the whole capture. */

typedef struct timeline timeline_t;

timeline_t *timeline_new(const sheet_t *sheet, int64_t link); /* free it with g_free() */
void timeline_take(timeline_t *timeline, const stroke_t *stroke);
void timeline_draw(const timeline_t *timeline);
void timeline_draw_strip(const timeline_t *timeline); /* small enough for a table */

/* ladder.c: the frames around an incident. */

typedef struct ladder ladder_t;

ladder_t *ladder_new(const sheet_t *sheet, const incident_t *incident); /* likewise */
void ladder_take(ladder_t *ladder, const stroke_t *stroke);
void ladder_draw(const ladder_t *ladder);

/* links.c: who is on a link, what they agreed, and how good the capture is. */

void link_describe(const sheet_t *sheet, const tally_t *tally, const timeline_t *timeline);
void links_begin_table(const sheet_t *sheet);
void link_tabulate(const sheet_t *sheet, const tally_t *tally, const timeline_t *timeline,
                   bool is_described);
