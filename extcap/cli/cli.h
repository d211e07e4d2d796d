/* What the files of cli/ offer. Each uses only those that come before it here.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "source/source.h"

/* toolbar.c */

typedef struct adt_toolbar adt_toolbar_t;

/* The `control` lines of --extcap-interfaces. */
void adt_toolbar_print_controls(void);

/* NULL if either path is NULL, as under tshark, or cannot be opened. */
adt_toolbar_t *adt_toolbar_open(const char *in_path, const char *out_path);
void adt_toolbar_close(adt_toolbar_t *toolbar);

/* Neither blocks: what a stalled Wireshark has no room for is left out. */
void adt_toolbar_show(adt_toolbar_t *toolbar, const char *rate, const char *counters);
void adt_toolbar_log(adt_toolbar_t *toolbar, const char *line);

/* report.c */

typedef struct adt_report adt_report_t;

/* Talks through the toolbar if there is one, and otherwise on standard error: with `quiet`, only of
 * errors. Without `may_block`, text that standard error has no room for is left out. */
adt_report_t *adt_report_new(adt_toolbar_t *toolbar, bool quiet, bool may_block);
void adt_report_free(adt_report_t *report);

void adt_report_summary(adt_report_t *report, const adt_status_t *status);

/* What a capture and its session talk through. */
adt_user_t adt_report_user(adt_report_t *report);

/* options.c */

/* Every source, in the order of --help and of the list of interfaces, then NULL. */
extern const adt_source_t *const adt_sources[];

extern const adt_option_t adt_common_options[];

/* `arguments` are those after the subcommand. `overrides` maps names of options to values that
 * replace any in the arguments, and may be NULL. Every error is a usage error, or comes from the
 * source's check(). */
adt_options_t *adt_options_parse(const adt_source_t *source, char *const *arguments,
                                 GHashTable *overrides, GError **error);

void adt_options_free(adt_options_t *options);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(adt_options_t, adt_options_free)

/* The values that an option's list offers, with commas between. */
char *adt_option_choices(const adt_option_t *option);

/* The first row with an adt_option_flag_t flag, or NULL. */
const adt_option_t *adt_option_flagged(const adt_option_t *options, unsigned flag);

/* session.c */

/* Runs a source. A signal or a closed pipe ends it without an error. It takes over the process's
 * signals, so it can be called only once. */
bool adt_session_run(const adt_source_t *source, const adt_options_t *options,
                     adt_toolbar_t *toolbar, bool quiet, GError **error);

/* dialog.c */

/* Wireshark 4.0 has no list that can be typed in, so an ADT_OPTION_DEVICE gets a text box too. Its
 * option has this after the name, and wins over the list. */
#define ADT_DIALOG_TYPED "-typed"

/* The answer to --extcap-config, or to --extcap-reload-option if `reloaded` is not NULL. */
void adt_dialog_print(const adt_option_t *options, const char *reloaded);

/* extcap.c */

/* Whether the arguments, without the program's name, come from Wireshark. */
bool adt_extcap_is_call(char *const *arguments);

/* Answers a query on standard output, or runs a capture. */
bool adt_extcap_answer(char *const *arguments, GError **error);

/* command.c */

/* Does what the arguments ask, and returns the exit status: 0 done, 1 failed, 2 wrong usage. */
int adt_command(int argc, char **argv);
