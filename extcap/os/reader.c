/* A stdio stream whose bytes come from a function. glibc, musl and FreeBSD.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "os/os.h"

typedef struct {
    adt_read_fn read;
    void *context;
} reader_t;

static ssize_t
read_some(void *cookie, char *bytes, size_t size)
{
    const reader_t *reader = cookie;

    return reader->read(reader->context, (uint8_t *)bytes, size);
}

static int
close_reader(void *cookie)
{
    g_free(cookie);
    return 0;
}

FILE *
adt_os_open_reader(adt_read_fn read, void *context)
{
    reader_t *reader = g_memdup2(&(reader_t){read, context}, sizeof *reader);
    FILE *file =
        fopencookie(reader, "r", (cookie_io_functions_t){.read = read_some, .close = close_reader});

    if (file == NULL) {
        g_free(reader);
    }
    return file;
}
