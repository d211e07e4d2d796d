/* Runs one source from its start to its end.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_CLI_SESSION_H
#define ADT_CLI_SESSION_H

#include "cli/options.h"
#include "cli/report.h"

/* A signal or a closed pipe ends it without an error. It takes over the process's signals, so it
 * can be called only once. */
bool adt_session_run(const adt_source_t *source, const adt_options_t *options, adt_report_t *report,
                     GError **error);

#endif
