/* A line on standard error that says how far tshark has read, if that is a terminal.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/progress.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* 0 if unknown. tshark counts the bytes of a compressed file as they come out. */
static uint64_t
size_of(const char *path)
{
    struct stat status;

    if (strcmp(path, "-") == 0 || g_regex_match_simple("\\.(gz|zst|lz4)$", path, G_REGEX_RAW, 0) ||
        stat(path, &status) != 0 || !S_ISREG(status.st_mode)) {
        return 0;
    }
    return (uint64_t)status.st_size;
}

static uint64_t
size_of_series(const series_t *series)
{
    uint64_t sum = 0;

    for (size_t i = 0; series_file(series, i) != NULL; i++) {
        const uint64_t size = size_of(series_file(series, i));

        if (size == 0) {
            return 0;
        }
        sum += size;
    }
    return sum;
}

progress_t
progress_begin(const capture_t *capture)
{
    if (isatty(STDERR_FILENO) == 0) {
        return (progress_t){.wanted = false};
    }
    return (progress_t){
        .wanted = true,
        .size = capture->series != NULL ? size_of_series(capture->series) : size_of(capture->name),
    };
}

void
progress_show(progress_t *progress, uint64_t packets, uint64_t bytes)
{
    if (!progress->wanted) {
        return;
    }
    g_autoptr(GString) line = g_string_new(NULL);

    g_string_printf(line, "Read %" PRIu64 " packets", packets);
    if (bytes < progress->size) {
        g_string_append_printf(line, ", %" PRIu64 " %%", bytes * 100 / progress->size);
    }
    fprintf(stderr, "\r%-*s", progress->width, line->str);
    progress->width = MAX(progress->width, (int)line->len);
}

void
progress_hide(progress_t *progress)
{
    if (progress->width > 0) {
        fprintf(stderr, "\r%*s\r", progress->width, "");
        progress->width = 0;
    }
}
