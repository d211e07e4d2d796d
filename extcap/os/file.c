/* Files and fifos other than the output. POSIX.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "os/os.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <gio/gunixinputstream.h>

G_STATIC_ASSERT(ADT_OS_MAX_MESSAGE <= PIPE_BUF);

bool
adt_os_is_same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;

    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

bool
adt_os_is_regular(const char *path)
{
    struct stat status;

    return (g_str_equal(path, "-") ? fstat(STDIN_FILENO, &status) : stat(path, &status)) == 0 &&
           S_ISREG(status.st_mode);
}

GInputStream *
adt_os_open_input(const char *path, uint64_t *size, bool *is_port)
{
    const bool is_stdin = g_str_equal(path, "-");
    const int fd =
        is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    struct stat status;

    if (fd < 0 || fstat(fd, &status) != 0) {
        return NULL;
    }
    *size = (uint64_t)status.st_size;
    *is_port = !is_stdin && isatty(fd);
    return g_unix_input_stream_new(fd, !is_stdin);
}

FILE *
adt_os_open_temporary(void)
{
    g_autofree char *path = g_build_filename(g_get_tmp_dir(), "adtdump-XXXXXX", NULL);
    const int fd = g_mkstemp(path);

    if (fd < 0) {
        return NULL;
    }
    unlink(path);
    FILE *file = fdopen(fd, "w+b");
    if (file == NULL) {
        close(fd);
    }
    return file;
}

/* Opened for both directions, a fifo does not wait for its other end. */
int
adt_os_open_fifo(const char *path)
{
    return open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
}

void
adt_os_send_message(int fifo, const uint8_t *message, size_t length)
{
    while (write(fifo, message, length) < 0 && errno == EINTR) {
    }
}

void
adt_os_await_input(int fd, int64_t deadline)
{
    struct pollfd input = {.fd = fd, .events = POLLIN};

    for (int64_t left; (left = deadline - g_get_monotonic_time()) > 0;) {
        if (poll(&input, 1, (int)(left / G_TIME_SPAN_MILLISECOND)) >= 0 || errno != EINTR) {
            break;
        }
    }
}
