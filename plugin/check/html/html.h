/* The report for somebody who has no Wireshark: one page, with no script and nothing to fetch.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdio.h>

#include "check/verdict.h"

typedef struct html html_t;

/* The captures share the room on the page. */
html_t *html_new(unsigned captures);

void html_verdict(html_t *html, const verdict_t *verdict, portrait_t *portrait);

/* Writes the page, and frees it. The error says why it lacks its pictures. */
void html_finish(html_t *html, FILE *file, GError **error);
