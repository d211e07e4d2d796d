/* adtdump's command line.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_CLI_COMMAND_H
#define ADT_CLI_COMMAND_H

#include "source/source.h"

/* Every source, in the order of --help and of the list of interfaces, then NULL. */
extern const adt_source_t *const adt_sources[];

/* Does what the arguments ask, and returns the exit status: 0 done, 1 failed, 2 wrong usage. */
int adt_command(int argc, char **argv);

#endif
