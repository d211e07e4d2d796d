/* The pipes to Wireshark's interface toolbar.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_CLI_TOOLBAR_H
#define ADT_CLI_TOOLBAR_H

typedef struct adt_toolbar adt_toolbar_t;

/* The `control` lines of --extcap-interfaces. */
void adt_toolbar_print_controls(void);

/* NULL if either path is NULL, as under tshark, or cannot be opened. */
adt_toolbar_t *adt_toolbar_open(const char *in_path, const char *out_path);
void adt_toolbar_close(adt_toolbar_t *toolbar);

/* Neither blocks: what a stalled Wireshark has no room for is left out. */
void adt_toolbar_show(adt_toolbar_t *toolbar, const char *rate, const char *counters);
void adt_toolbar_log(adt_toolbar_t *toolbar, const char *line);

#endif
