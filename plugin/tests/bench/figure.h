/* The figures that benchmarks print, each beside its target.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stddef.h>

void figure_heading(const char *text);

/* `unit` may be empty. */
void figure_show(const char *name, double value, const char *unit);
void figure_at_most(const char *name, double value, const char *unit, double target);
void figure_at_least(const char *name, double value, const char *unit, double target);

/* Sorts the values. */
double figure_median(double *values, size_t count);

/* By the monotonic clock. */
double figure_seconds(void);
