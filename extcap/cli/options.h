/* Reads a command line against a source's table of options and the common one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_CLI_OPTIONS_H
#define ADT_CLI_OPTIONS_H

#include "source/source.h"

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

#endif
