/* Talks to the user: on standard error, or through Wireshark's toolbar.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_CLI_REPORT_H
#define ADT_CLI_REPORT_H

#include "capture/capture.h"
#include "cli/toolbar.h"

typedef struct adt_report adt_report_t;

typedef struct {
    adt_totals_t totals;
    uint32_t baud; /* 0 if there is none */
    bool searching;
} adt_status_t;

adt_report_t *adt_report_new_console(bool quiet);

/* Never prints, since Wireshark shows standard error as a failure. The paths may be NULL. */
adt_report_t *adt_report_new_toolbar(const char *in_path, const char *out_path);

void adt_report_free(adt_report_t *report);

/* For a live capture: from now on, text that standard error has no room for is left out. */
void adt_report_never_block(adt_report_t *report);

void adt_report_say(adt_report_t *report, const char *text);

/* Whether anybody would see adt_report_status(). */
bool adt_report_shows_status(const adt_report_t *report);

void adt_report_status(adt_report_t *report, const adt_status_t *status);
void adt_report_progress(adt_report_t *report, uint64_t done, uint64_t total);
void adt_report_summary(adt_report_t *report, const adt_status_t *status);

/* A copy in valid UTF-8, with a question mark for each control character. */
char *adt_printable(const char *text);

#endif
