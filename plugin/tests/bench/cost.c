/* What it costs to run a program.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "bench/cost.h"

#include <sys/resource.h>
#include <sys/wait.h>

#include <glib.h>

cost_t
cost_of(const char *const *argv)
{
    struct rusage usage;
    GPid child = 0;
    int status = 0;

    g_assert_true(g_spawn_async(NULL, (char **)argv, NULL,
                                G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_STDOUT_TO_DEV_NULL, NULL, NULL,
                                &child, NULL));
    g_assert_cmpint(wait4(child, &status, 0, &usage), ==, child);
    g_assert_cmpint(status, ==, 0);
    return (cost_t){(double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                        (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6,
                    (double)usage.ru_maxrss * 1024};
}
