/* Talks to the user: on standard error, or through Wireshark's toolbar.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_CLI_REPORT_H
#define ADT_CLI_REPORT_H

#include "capture/capture.h"

typedef struct adt_report adt_report_t;

adt_report_t *adt_report_new_console(bool quiet);

/* Never prints, since Wireshark shows standard error as a failure. The paths may be NULL. */
adt_report_t *adt_report_new_toolbar(const char *in_path, const char *out_path);

void adt_report_free(adt_report_t *report);

/* For a live capture: from now on, text that standard error has no room for is left out. */
void adt_report_never_block(adt_report_t *report);

void adt_report_say(adt_report_t *report, const char *text);
void adt_report_summary(adt_report_t *report, const adt_status_t *status);

/* For a capture to talk through. */
adt_user_t adt_report_user(adt_report_t *report);

#endif
