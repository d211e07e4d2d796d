/* The reports, and the wording that they share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdio.h>

#include "check/verdict.h"

/* Text and JSON go to standard output: each finding as it comes, and then the capture's verdict. */
void text_finding(const capture_t *capture, const finding_t *finding, standing_t standing);
void text_verdict(const verdict_t *verdict);

void json_begin_capture(const capture_t *capture);
void json_finding(const capture_t *capture, const finding_t *finding, standing_t standing);
void json_verdict(const verdict_t *verdict);
void json_finish(outcome_t outcome);

/* How the summary is laid out. */
typedef struct {
    bool wrapped;      /* at SCREEN_COLUMNS */
    unsigned lines;    /* that it may take, with the complaint; 0 for any number */
    bool among_others; /* so each incident names its capture */
} layout_t;

enum {
    SCREEN_COLUMNS = 80,
    SCREEN_LINES = 23, /* and one for the prompt */
};

/* In place of text_verdict(), for people: the incidents, and the verdict in words. */
void summary_verdict(const verdict_t *verdict, const layout_t *layout);

/* The sum of a capture's tallies. */
tally_t total_of(const verdict_t *verdict);

/* A report in a file replaces an earlier one, but no other kind of file. `option` has named it. */
FILE *report_open(const char *option, const char *path, GError **error);

/* Says whether all of the report was written. */
bool report_close(FILE *file, const char *path, GError **error);

void junit_begin(FILE *file);
void junit_verdict(FILE *file, const verdict_t *verdict);
void junit_end(FILE *file);

/* One line of valid UTF-8, fit for a terminal and for XML: any other byte is spelt \xNN. */
char *printable(const char *text);

/* The same, and escaped for XML or HTML. */
char *escaped(const char *text);

/* "file:frame: severity rule: message (clause)", printable. */
char *finding_line(const finding_t *finding);

/* "silence (outage, link 0, look at Drive, frames 27 to 229)", printable. */
char *incident_title(const capture_t *capture, const incident_t *incident);

/* "file: incident ", the title, a colon, the summary and the advice, printable. */
char *incident_line(const capture_t *capture, const incident_t *incident);

#define COMPLAINT_PREFIX "adtcheck: "

/* Why a capture was not judged, for standard error; NULL if it was. */
char *complaint_about(const verdict_t *verdict);

/* A warning for standard error, if the capture holds a key or may; else NULL. */
char *warning_about(const verdict_t *verdict);

/* "passed", "failed" or "not-judged". */
const char *outcome_name(outcome_t outcome);

/* "link 0", or "discovery". */
char *link_name(int64_t link);

/* Appends "1 frame" or "2 frames", after a comma unless the line is empty. */
void append_count(GString *line, uint64_t count, const char *noun);

/* "12 frames, 1 violation (1 by Drive), 0 faults, 0 gaps". */
char *tally_line(const tally_t *tally);

/* Flushes a stream, and says whether everything written to it arrived. */
bool check_written(FILE *stream, const char *name, GError **error);
