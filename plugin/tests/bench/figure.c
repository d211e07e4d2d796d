/* The figures that benchmarks print, each beside its target.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "bench/figure.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

void
figure_heading(const char *text)
{
    printf("\n%s\n", text);
    fflush(stdout);
}

static void
show(const char *name, double value, const char *unit, const char *bound, double target, bool met)
{
    printf("  %-52s %8.2f %-6s", name, value, unit);
    if (bound != NULL) {
        printf(" %s %g: %s", bound, target, met ? "met" : "MISSED");
    }
    putchar('\n');
    fflush(stdout);
}

void
figure_show(const char *name, double value, const char *unit)
{
    show(name, value, unit, NULL, 0, true);
}

void
figure_at_most(const char *name, double value, const char *unit, double target)
{
    show(name, value, unit, "at most", target, value <= target);
}

void
figure_at_least(const char *name, double value, const char *unit, double target)
{
    show(name, value, unit, "at least", target, value >= target);
}

static int
compare(const void *first, const void *second)
{
    const double a = *(const double *)first;
    const double b = *(const double *)second;

    return (a > b) - (a < b);
}

double
figure_median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare);
    return values[count / 2];
}

double
figure_seconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}
