/* Where the bytes of a capture go. Linux.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "os/output.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    FILE_MODE = 0666,
    GIVE_UP_MS = 1000, /* with a stalled reader, once the capture has been stopped */
    FIFO_RETRY_MS = 20,
};

struct adt_output {
    adt_output_setup_t setup;
    int fd; /* -1 while a fifo has no reader */
    bool is_stream;
    bool given_up;
    char *name;      /* for messages */
    char *temporary; /* to become `target` */
    char *target;
    unsigned files;
    GQueue kept; /* paths in the series, oldest first */
};

static bool
is_standard(const char *path)
{
    return strcmp(path, "-") == 0;
}

static bool
look_at(const char *path, int standard, struct stat *status)
{
    return (is_standard(path) ? fstat(standard, status) : stat(path, status)) == 0;
}

static const char *
cure_for(int number)
{
    switch (number) {
    case ENOSPC:
    case EDQUOT:
        return "; free some space, or limit the capture with --rotate-size and --rotate-files";
    case EFBIG:
        return "; keep the files smaller with --rotate-size";
    case ENOENT:
        return "; create the folder first";
    case EACCES:
    case EROFS:
    case EISDIR:
        return "; give -w a file that you may write";
    case EWOULDBLOCK:
        return "; another capture is writing it, so give -w another file";
    default:
        return "";
    }
}

static bool
fail(const adt_output_t *output, int number, GError **error)
{
    const bool left = number == EPIPE || number == ECONNRESET;

    g_set_error(error, G_IO_ERROR, left ? G_IO_ERROR_BROKEN_PIPE : G_IO_ERROR_FAILED,
                "cannot write %s: %s%s", output->name, g_strerror(number), cure_for(number));
    return false;
}

/* Only these character devices make sense as an output: any other might be a serial port. */
static bool
is_harmless_device(const struct stat *status)
{
    static const char *const harmless[] = {"/dev/null", "/dev/full"};
    struct stat other;

    for (size_t i = 0; i < G_N_ELEMENTS(harmless); i++) {
        if (stat(harmless[i], &other) == 0 && other.st_rdev == status->st_rdev) {
            return true;
        }
    }
    return false;
}

const char *
adt_output_objection(const adt_output_setup_t *setup)
{
    struct stat status;
    const bool exists = look_at(setup->path, STDOUT_FILENO, &status);

    if (exists && S_ISCHR(status.st_mode) && !is_harmless_device(&status)) {
        return "a capture cannot be written to a terminal or port; give -w a file, or pipe it into "
               "'tshark -r -'";
    }
    if (setup->rotates && (is_standard(setup->path) || (exists && !S_ISREG(status.st_mode)))) {
        return "only files can be rotated; give -w the name of a file";
    }
    return NULL;
}

bool
adt_output_is_input(const char *path, const char *input)
{
    struct stat out;
    struct stat in;

    return look_at(path, STDOUT_FILENO, &out) && look_at(input, STDIN_FILENO, &in) &&
           (S_ISREG(out.st_mode) || S_ISFIFO(out.st_mode)) && out.st_dev == in.st_dev &&
           out.st_ino == in.st_ino;
}

/* dir/link.pcap gives dir/link_00001_20260131235959.pcap: Wireshark knows such names as a set. */
static char *
series_path(const char *pattern, unsigned number)
{
    const char *slash = strrchr(pattern, '/');
    const char *base = slash != NULL ? slash + 1 : pattern;
    const char *dot = strrchr(base, '.');
    const char *suffix = dot != NULL && dot != base ? dot : base + strlen(base);
    g_autoptr(GDateTime) now = g_date_time_new_now_local();
    g_autofree char *stamp = g_date_time_format(now, "%Y%m%d%H%M%S");

    return g_strdup_printf("%.*s_%05u_%s%s", (int)(suffix - pattern), pattern, number, stamp,
                           suffix);
}

/* Sets the name, and returns the descriptor or -1. */
static int
create_in_series(adt_output_t *output, const char *pattern)
{
    int fd = -1;

    do {
        g_free(output->name);
        output->name = series_path(pattern, ++output->files);
        fd = open(output->name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);
    } while (fd < 0 && errno == EEXIST);
    return fd;
}

static bool
open_in_series(adt_output_t *output, GError **error)
{
    output->fd = create_in_series(output, output->setup.path);
    if (output->fd < 0) {
        output->files--;
        return fail(output, errno, error);
    }
    if (output->setup.keep_files > 0) {
        g_queue_push_tail(&output->kept, g_strdup(output->name));
    }
    if (output->kept.length > output->setup.keep_files) {
        g_autofree char *oldest = g_queue_pop_head(&output->kept);
        unlink(oldest);
    }
    return true;
}

/* Locks the file, unless another capture has. Some file systems have no locks. */
static bool
is_taken(int fd)
{
    return flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

/* Fails with errno set. To replace a file that a live capture is writing would lose it. */
static bool
may_replace(const char *path)
{
    const int fd = open(path, O_WRONLY | O_CLOEXEC);

    if (fd < 0) {
        return false;
    }
    const bool taken = is_taken(fd);
    close(fd);
    errno = EWOULDBLOCK;
    return !taken;
}

/* `old` describes the file to be replaced, if there is one. */
static bool
open_temporary(adt_output_t *output, const struct stat *old, GError **error)
{
    char resolved[PATH_MAX];

    if (old != NULL && !may_replace(output->setup.path)) {
        return fail(output, errno, error);
    }
    output->target =
        g_strdup(realpath(output->setup.path, resolved) != NULL ? resolved : output->setup.path);

    g_autofree char *folder = g_path_get_dirname(output->target);
    g_autofree char *temporary = g_build_filename(folder, ".adtdump-XXXXXX", NULL);
    output->fd = g_mkstemp_full(temporary, O_WRONLY | O_CLOEXEC, FILE_MODE);
    if (output->fd < 0) {
        return fail(output, errno, error);
    }
    output->temporary = g_steal_pointer(&temporary);
    if (old != NULL) {
        fchmod(output->fd, old->st_mode & FILE_MODE);
    }
    return true;
}

static bool
open_in_place(adt_output_t *output, GError **error)
{
    output->fd = open(output->setup.path, O_WRONLY | O_CREAT | O_NOCTTY | O_CLOEXEC, FILE_MODE);
    if (output->fd < 0) {
        return fail(output, errno, error);
    }
    if (!output->is_stream && (is_taken(output->fd) || ftruncate(output->fd, 0) != 0)) {
        return fail(output, errno, error);
    }
    return true;
}

static bool
open_first(adt_output_t *output, GError **error)
{
    const char *path = output->setup.path;
    const bool names_descriptor =
        strcmp(path, "/dev/stdout") == 0 || g_str_has_prefix(path, "/dev/fd/");
    struct stat status;
    const bool exists = look_at(path, STDOUT_FILENO, &status);

    output->is_stream = exists && !S_ISREG(status.st_mode);
    if (output->setup.rotates) {
        return open_in_series(output, error);
    }
    if (is_standard(path)) {
        output->fd = dup(STDOUT_FILENO);
        return output->fd >= 0 || fail(output, errno, error);
    }
    if (exists && S_ISFIFO(status.st_mode)) {
        return true;
    }
    if (output->setup.replace_at_end && !output->is_stream && !names_descriptor) {
        return open_temporary(output, exists ? &status : NULL, error);
    }
    return open_in_place(output, error);
}

adt_output_t *
adt_output_open(const adt_output_setup_t *setup, GError **error)
{
    adt_output_t *output = g_new0(adt_output_t, 1);

    output->setup = *setup;
    output->fd = -1;
    output->name = g_strdup(is_standard(setup->path) ? "standard output" : setup->path);
    if (!open_first(output, error)) {
        adt_output_close(output, false, NULL);
        return NULL;
    }
    return output;
}

bool
adt_output_is_stream(const adt_output_t *output)
{
    return output->is_stream;
}

bool
adt_output_is_temporary(const adt_output_t *output)
{
    return output->temporary != NULL;
}

static bool
give_up(const adt_output_t *output, GError **error)
{
    g_set_error(
        error, G_IO_ERROR, G_IO_ERROR_TIMED_OUT,
        "nothing is reading %s; let the reader catch up before you stop the capture, or write "
        "to a file",
        output->name);
    return false;
}

/* A blocking open() could not be stopped, so this tries until there is a reader, or for a while
 * after `stop`. */
static int
open_fifo(const char *path, GCancellable *stop)
{
    for (int waited = 0; waited < GIVE_UP_MS;) {
        const int fd = open(path, O_WRONLY | O_NONBLOCK | O_CLOEXEC);

        if (fd >= 0 || errno != ENXIO) {
            return fd;
        }
        g_usleep(FIFO_RETRY_MS * G_TIME_SPAN_MILLISECOND);
        waited += g_cancellable_is_cancelled(stop) ? FIFO_RETRY_MS : 0;
    }
    errno = ENXIO;
    return -1;
}

void
adt_output_await_reader(const char *path)
{
    struct stat status;

    if (stat(path, &status) == 0 && S_ISFIFO(status.st_mode)) {
        while (open(path, O_WRONLY | O_CLOEXEC) < 0 && errno == EINTR) {
        }
    }
}

/* Returns what happened to `fd`: 0 if it was the time-out or the cancellation that came first. */
static int
wait_for(int fd, short events, GCancellable *cancellable, int timeout_ms)
{
    struct pollfd watched[] = {{.fd = fd, .events = events},
                               {.fd = g_cancellable_get_fd(cancellable), .events = POLLIN}};

    while (poll(watched, G_N_ELEMENTS(watched), timeout_ms) < 0 && errno == EINTR) {
    }
    g_cancellable_release_fd(cancellable);
    return watched[0].revents;
}

/* A pipe can be made larger for the rest of what has been begun. */
static bool
enlarge(const adt_output_t *output, size_t owed)
{
    const int size = owed > 0 ? fcntl(output->fd, F_GETPIPE_SZ) : -1;

    return size > 0 && fcntl(output->fd, F_SETPIPE_SZ, size + (int)owed + PIPE_BUF) > size;
}

static bool
wait_for_room(adt_output_t *output, size_t owed, GError **error)
{
    if (output->fd < 0) {
        output->fd = open_fifo(output->setup.path, output->setup.stop);
        if (output->fd < 0) {
            return errno == ENXIO ? give_up(output, error) : fail(output, errno, error);
        }
    }
    if (output->given_up && owed == 0) {
        return give_up(output, error);
    }
    if (wait_for(output->fd, POLLOUT, NULL, 0) != 0 ||
        wait_for(output->fd, POLLOUT, output->setup.stop, -1) != 0 ||
        wait_for(output->fd, POLLOUT, NULL, GIVE_UP_MS) != 0) {
        return true;
    }
    output->given_up = true;
    return enlarge(output, owed) || give_up(output, error);
}

size_t
adt_output_atom(const adt_output_t *output)
{
    /* Standard output is shared, so it stays blocking. A pipe with any room takes PIPE_BUF. */
    return output->is_stream ? PIPE_BUF : SIZE_MAX;
}

bool
adt_output_write(adt_output_t *output, const void *bytes, size_t length, size_t *written,
                 GError **error)
{
    for (*written = 0; *written < length;) {
        const size_t rest = length - *written;

        if (output->is_stream && !wait_for_room(output, *written > 0 ? rest : 0, error)) {
            return false;
        }
        const ssize_t count =
            write(output->fd, (const char *)bytes + *written, MIN(rest, adt_output_atom(output)));
        if (count >= 0) {
            *written += (size_t)count;
        } else if (errno != EINTR && errno != EAGAIN) {
            return fail(output, errno, error);
        }
    }
    return true;
}

bool
adt_output_unwrite(adt_output_t *output, size_t length)
{
    const off_t at = output->is_stream ? -1 : lseek(output->fd, 0, SEEK_CUR);

    return at >= (off_t)length && ftruncate(output->fd, at - (off_t)length) == 0 &&
           lseek(output->fd, -(off_t)length, SEEK_CUR) >= 0;
}

void
adt_output_rest(const adt_output_t *output, int milliseconds)
{
    wait_for(-1, 0, output->setup.stop, milliseconds);
}

bool
adt_output_wait(adt_output_t *output, GCancellable *wake, GError **error)
{
    return wait_for(output->is_stream ? output->fd : -1, 0, wake, -1) == 0 ||
           fail(output, EPIPE, error);
}

/* A network file system may report a failed write only now. */
static bool
close_file(adt_output_t *output, GError **error)
{
    const int fd = output->fd;

    output->fd = -1;
    return fd < 0 || close(fd) == 0 || errno == EINTR || fail(output, errno, error);
}

bool
adt_output_rotate(adt_output_t *output, GError **error)
{
    return close_file(output, error) && open_in_series(output, error);
}

static bool
would_replace(const adt_output_t *output)
{
    struct stat status;

    return output->temporary != NULL && stat(output->target, &status) == 0 && status.st_size > 0;
}

bool
adt_output_keep_old(adt_output_t *output, GError **error)
{
    if (!would_replace(output)) {
        return true;
    }
    const int placeholder = create_in_series(output, output->target);
    if (placeholder < 0) {
        return fail(output, errno, error);
    }
    close(placeholder);
    g_free(output->target);
    output->target = g_strdup(output->name);
    return true;
}

const char *
adt_output_name(const adt_output_t *output)
{
    return output->name;
}

bool
adt_output_close(adt_output_t *output, bool keep, GError **error)
{
    /* The old file goes only once the new one would survive a crash. */
    bool done = !keep || !would_replace(output) || fsync(output->fd) == 0 || errno == EINVAL ||
                fail(output, errno, error);

    done = close_file(output, done ? error : NULL) && done;
    if (output->temporary != NULL) {
        if (done && keep && rename(output->temporary, output->target) != 0) {
            done = fail(output, errno, error);
        }
        if (!done || !keep) {
            unlink(output->temporary);
        }
    }
    g_queue_clear_full(&output->kept, g_free);
    g_free(output->name);
    g_free(output->temporary);
    g_free(output->target);
    g_free(output);
    return done;
}
