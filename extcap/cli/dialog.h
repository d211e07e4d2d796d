/* Describes a source's options for Wireshark's capture dialog.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_CLI_DIALOG_H
#define ADT_CLI_DIALOG_H

#include "source/source.h"

/* Wireshark 4.0 has no list that can be typed in, so an ADT_OPTION_DEVICE gets a text box too. Its
 * option has this after the name, and wins over the list. */
#define ADT_DIALOG_TYPED "-typed"

/* The answer to --extcap-config. */
void adt_dialog_print(const adt_option_t *options);

/* The answer to --extcap-reload-option. */
void adt_dialog_print_values(const adt_option_t *options, const char *name);

#endif
