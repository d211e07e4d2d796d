/* For each rule of a link, a script that trips it and one that just does not.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stddef.h>

typedef struct {
    const char *finding; /* as script_findings() gives it */
    const char *trip;
    const char *near_miss;
    const char *revision; /* NULL for ADT-3 */
} rule_case_t;

extern const rule_case_t rule_cases[];
extern const size_t rule_case_count;
