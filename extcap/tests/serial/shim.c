/* Preloaded into adtdump, makes a pseudo-terminal pass for a serial adapter.
 *
 * libserialport is sent to ptmx's entry in sysfs, and the calls that only adapters answer are
 * answered. The environment gives the adapter its ways:
 *
 *   SHIM_LOG       a file that gets a line for each thing of note that is done to a port
 *   SHIM_TOP_RATE  asked for more than this, the driver picks 9600
 *   SHIM_LOCKS     if set, libserialport locks the port or fails, as it does from 0.1.2 on
 *   SHIM_COUNTS    if set, the driver counts errors
 *   SHIM_ERRORS    if set, E1h arrives with a framing error, E2h as a break, and E3h is overrun
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <asm/ioctls.h>
#include <asm/termbits.h>
#include <linux/serial.h>

/* Not from <unistd.h> and <sys/ioctl.h>, whose parameters have names reserved to the C library. */
long syscall(long number, ...);

/* Each stands in for the function of the C library that its label names. */
#define EXPORT __attribute__((visibility("default")))
EXPORT int shim_lxstat(int version, const char *path, struct stat *status) __asm__("__lxstat");
EXPORT int shim_lstat(const char *path, struct stat *status) __asm__("lstat");
EXPORT ssize_t shim_readlink(const char *path, char *target, size_t size) __asm__("readlink");
EXPORT int shim_ioctl(int fd, unsigned long request, ...) __asm__("ioctl");
EXPORT ssize_t shim_read(int fd, void *bytes, size_t size) __asm__("read");

static struct serial_icounter_struct counts;
static int serial_flags;

static void
note(const char *what)
{
    FILE *log = getenv("SHIM_LOG") != NULL ? fopen(getenv("SHIM_LOG"), "ae") : NULL;

    if (log != NULL) {
        fprintf(log, "%s\n", what);
        fclose(log);
    }
}

static const char *
redirect(const char *path)
{
    static const char pts[] = "/sys/class/tty/pts/";

    return strncmp(path, pts, sizeof pts - 1) == 0 ? "/sys/class/tty/ptmx" : path;
}

int
shim_lstat(const char *path, struct stat *status)
{
    return fstatat(AT_FDCWD, redirect(path), status, AT_SYMLINK_NOFOLLOW);
}

int
shim_lxstat(int version __attribute__((unused)), const char *path, struct stat *status)
{
    return shim_lstat(path, status);
}

ssize_t
shim_readlink(const char *path, char *target, size_t size)
{
    return syscall(SYS_readlinkat, AT_FDCWD, redirect(path), target, size);
}

/* The driver has its say whenever the settings are read back. */
static int
get_settings(int fd, struct termios2 *settings)
{
    const char *top = getenv("SHIM_TOP_RATE");
    const int outcome = (int)syscall(SYS_ioctl, fd, TCGETS2, settings);

    if (outcome == 0 && top != NULL && settings->c_ospeed > strtoul(top, NULL, 10)) {
        settings->c_cflag = (settings->c_cflag & ~(tcflag_t)CBAUD) | B9600;
        settings->c_ispeed = settings->c_ospeed = 9600;
        syscall(SYS_ioctl, fd, TCSETS2, settings);
    }
    return outcome;
}

int
shim_ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;

    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);

    switch (request) {
    case TIOCMGET:
        if (getenv("SHIM_LOCKS") != NULL && flock(fd, LOCK_EX | LOCK_NB) != 0) {
            return -1;
        }
        note("libserialport");
        *(int *)argument = 0;
        return 0;
    case TIOCMBIS:
    case TIOCMBIC:
        return 0;
    case TIOCGSERIAL:
        *(struct serial_struct *)argument = (struct serial_struct){.flags = serial_flags};
        return 0;
    case TIOCSSERIAL:
        serial_flags = ((struct serial_struct *)argument)->flags;
        note((serial_flags & ASYNC_LOW_LATENCY) != 0 ? "low latency" : "usual latency");
        return 0;
    case TIOCGICOUNT:
        *(struct serial_icounter_struct *)argument = counts;
        errno = ENOTTY;
        return getenv("SHIM_COUNTS") != NULL ? 0 : -1;
    case TCSETSW2:
        note("drained");
        return (int)syscall(SYS_ioctl, fd, request, argument);
    case TCGETS2:
        return get_settings(fd, argument);
    default:
        return (int)syscall(SYS_ioctl, fd, request, argument);
    }
}

ssize_t
shim_read(int fd, void *bytes, size_t size)
{
    struct termios2 settings;
    uint8_t raw[64];
    uint8_t *out = bytes;

    if (getenv("SHIM_ERRORS") == NULL || size < 3 * sizeof raw ||
        syscall(SYS_ioctl, fd, TCGETS2, &settings) != 0 ||
        (settings.c_iflag & (PARMRK | INPCK | IGNPAR | IGNBRK)) != (PARMRK | INPCK)) {
        return syscall(SYS_read, fd, bytes, size);
    }

    const ssize_t count = syscall(SYS_read, fd, raw, sizeof raw);
    for (ssize_t i = 0; i < count; i++) {
        counts.frame += raw[i] == 0xe1;
        counts.brk += raw[i] == 0xe2;
        counts.overrun += raw[i] == 0xe3;
        if (raw[i] == 0xe1 || raw[i] == 0xe2) {
            *out++ = 0xff;
            *out++ = 0x00;
        }
        if (raw[i] != 0xe3) {
            *out++ = raw[i] == 0xe2 ? 0x00 : raw[i];
        }
    }
    return count < 0 ? count : out - (uint8_t *)bytes;
}
