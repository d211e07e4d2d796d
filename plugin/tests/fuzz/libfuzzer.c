/* Hands one target to libFuzzer, which passes over options that begin with two dashes.
 *
 *     PROGRAM --list                        the names of the targets
 *     PROGRAM --target=NAME --seeds=FOLDER  writes its seeds
 *     PROGRAM --target=NAME ARGUMENTS       fuzzes it; --seconds=N ends that after N s of CPU time
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "fuzz/fuzz.h"

int LLVMFuzzerInitialize(const int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

static fuzz_target_t chosen;

static const char *
option(char *const *argv, const char *prefix)
{
    for (; *argv != NULL; argv++) {
        if (g_str_has_prefix(*argv, prefix)) {
            return *argv + strlen(prefix);
        }
    }
    return NULL;
}

static void
write_seeds(const char *folder)
{
    g_autoptr(GPtrArray) seeds = fuzz_seeds(&chosen);
    g_autoptr(GError) error = NULL;

    for (guint i = 0; i < seeds->len; i++) {
        const GByteArray *seed = seeds->pdata[i];
        g_autofree char *path = g_strdup_printf("%s/seed-%u", folder, i);

        g_file_set_contents_full(path, (const char *)seed->data, seed->len,
                                 G_FILE_SET_CONTENTS_NONE, 0666, &error);
        g_assert_no_error(error);
    }
}

/* g_error() ends in SIGTRAP, for which libFuzzer would not save the input. */
static void
on_trap(int number G_GNUC_UNUSED)
{
    abort();
}

/* libFuzzer's own limit is by the clock, which says little on a busy machine. SIGUSR1 asks it to
 * stop. */
static void
stop_after(time_t seconds)
{
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1};
    timer_t timer;

    g_assert_no_errno(timer_create(CLOCK_PROCESS_CPUTIME_ID, &event, &timer));
    g_assert_no_errno(
        timer_settime(timer, 0, &(struct itimerspec){.it_value = {seconds, 0}}, NULL));
}

int
LLVMFuzzerInitialize(const int *argc G_GNUC_UNUSED, char ***argv)
{
    g_autoptr(GArray) targets = fuzz_targets();
    const bool list = option(*argv, "--list") != NULL;
    const char *folder = option(*argv, "--seeds=");
    const char *seconds = option(*argv, "--seconds=");

    for (guint i = 0; i < targets->len; i++) {
        const fuzz_target_t *target = &g_array_index(targets, fuzz_target_t, i);

        if (list) {
            g_print("%s\n", target->name);
        } else if (g_strcmp0(option(*argv, "--target="), target->name) == 0) {
            chosen = *target;
        }
    }
    if (list) {
        exit(EXIT_SUCCESS);
    }
    if (chosen.name == NULL) {
        g_printerr("Give --target=NAME, with a name from --list.\n");
        exit(2);
    }
    if (folder != NULL) {
        write_seeds(folder);
        exit(EXIT_SUCCESS);
    }
    signal(SIGTRAP, on_trap);
    if (seconds != NULL) {
        stop_after((time_t)g_ascii_strtoll(seconds, NULL, 10));
    }
    return 0;
}

int
LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    chosen.run((fuzz_input_t){bytes, length}, chosen.data);
    return 0;
}
