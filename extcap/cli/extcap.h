/* Wireshark's side of adtdump: the calls of the extcap interface.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_CLI_EXTCAP_H
#define ADT_CLI_EXTCAP_H

#include "source/source.h"

/* Whether the arguments, without the program's name, come from Wireshark. */
bool adt_extcap_is_call(char *const *arguments);

/* Answers a query on standard output, or runs a capture. The sources end with NULL. */
bool adt_extcap_answer(const adt_source_t *const *sources, char *const *arguments, GError **error);

#endif
