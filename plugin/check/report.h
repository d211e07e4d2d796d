/* The three reports, and the wording that they share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdio.h>

#include "check/verdict.h"

/* Text and JSON go to standard output: each finding as it comes, and then the capture's verdict. */
void text_finding(const char *capture, const finding_t *finding, standing_t standing);
void text_verdict(const verdict_t *verdict);

void json_begin_capture(const char *capture);
void json_finding(const char *capture, const finding_t *finding, standing_t standing);
void json_verdict(const verdict_t *verdict);
void json_finish(outcome_t outcome);

/* Replaces an earlier report, but no other kind of file. */
FILE *junit_open(const char *path, GError **error);
void junit_verdict(FILE *file, const verdict_t *verdict);

/* Says whether all of the report was written. */
bool junit_close(FILE *file, const char *path, GError **error);

/* One line of valid UTF-8, fit for a terminal and for XML: any other byte is spelt \xNN. */
char *printable(const char *text);

/* "file:frame: severity rule: message (clause)", printable. */
char *finding_line(const char *capture, const finding_t *finding);

/* "passed", "failed" or "not-judged". */
const char *outcome_name(outcome_t outcome);

/* "link 0", or "discovery". */
char *link_name(int64_t link);

/* "12 frames, 1 violation (1 by Drive), 0 faults, 0 gaps". */
char *tally_line(const tally_t *tally);

/* Flushes a stream, and says whether everything written to it arrived. */
bool check_written(FILE *stream, const char *name, GError **error);
