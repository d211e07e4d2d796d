/* The three reports, and the wording that they share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_CHECK_REPORT_H
#define ADT_CHECK_REPORT_H

#include <stdio.h>

#include "check/verdict.h"

/* These two write to standard output. */
report_t *text_report_new(void);
report_t *json_report_new(void);

/* Replaces an earlier report, but no other kind of file. */
report_t *junit_report_new(const char *path, GError **error);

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

#endif
