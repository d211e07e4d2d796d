/* What it costs to run a program.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

/* Both take in the programs that it starts and waits for. */
typedef struct {
    double seconds; /* of processor time, in all */
    double bytes;   /* resident, at the peak of the largest */
} cost_t;

/* The program must succeed. Its output is thrown away. */
cost_t cost_of(const char *const *argv);
