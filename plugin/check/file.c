/* The files that reports go to.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <errno.h>

#include "check/report.h"

bool
check_written(FILE *stream, const char *name, GError **error)
{
    errno = EIO; /* stands for an earlier failure, whose cause is forgotten */
    if (fflush(stream) == 0 && ferror(stream) == 0) {
        return true;
    }
    const int cause = errno;
    g_set_error(error, G_FILE_ERROR, (gint)g_file_error_from_errno(cause), "cannot write %s: %s",
                name, g_strerror(cause));
    return false;
}

bool
report_close(FILE *file, const char *path, GError **error)
{
    const bool written = check_written(file, path, error);
    fclose(file);
    return written;
}

/* "adtcheck --junit *.pcap" must not destroy the first capture. */
static bool
holds_other_data(const char *path)
{
    FILE *file = g_file_test(path, G_FILE_TEST_IS_REGULAR) ? fopen(path, "rb") : NULL;

    if (file == NULL) {
        return false;
    }
    const int first = fgetc(file);
    fclose(file);
    return first != EOF && first != '<';
}

FILE *
report_open(const char *option, const char *path, GError **error)
{
    if (holds_other_data(path)) {
        g_set_error(
            error, G_FILE_ERROR, G_FILE_ERROR_EXIST,
            "%s would overwrite %s, which is not XML or HTML; remove it or name another file",
            option, path);
        return NULL;
    }
    FILE *file = fopen(path, "w");
    if (file == NULL) {
        const int cause = errno;
        g_set_error(error, G_FILE_ERROR, (gint)g_file_error_from_errno(cause),
                    "cannot write %s: %s", path, g_strerror(cause));
        return NULL;
    }
    return file;
}
