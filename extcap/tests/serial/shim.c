/* Preloaded into adtdump, makes a pseudo-terminal pass for a serial adapter.
 *
 * libserialport is sent to ptmx's entry in sysfs, and the calls that only adapters answer are
 * answered. The environment gives the adapter its ways:
 *
 *   SHIM_LOG       a file that gets a line for each thing of note that is done to a port
 *   SHIM_TOP_RATE  asked for more than this, the driver picks 9600
 *   SHIM_LOCKS     if set, libserialport locks the port or fails, as it does from 0.1.2 on
 *   SHIM_DRIVER    E1h arrives with a framing error, E2h as a break, and E3h is overrun. Each read
 * is a USB packet, and the errors show as they do with this driver: 8250      flags the byte
 * itself, and counts ftdi_sio  flags the whole packet, but a break only at its end, and counts
 *                    pl2303    flags the whole packet, even for a break, and does not count
 *                    ch341     flags nothing, and does not count
 *   SHIM_SUSPEND   once a file of this name exists, the machine has been suspended for a minute
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>

#include <asm/termios.h>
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
EXPORT int shim_open(const char *path, int flags, ...) __asm__("open");
EXPORT int shim_checked_open(const char *path, int flags) __asm__("__open_2");
EXPORT int shim_clock_gettime(clockid_t clock, struct timespec *time) __asm__("clock_gettime");

enum {
    PACKET_SIZE = 62,
    BAD = 0xe1,
    BREAK = 0xe2,
    OVERRUN = 0xe3,
};

static struct serial_icounter_struct counts;
static int serial_flags;
static int modem_lines;

static void
note(const char *what)
{
    FILE *log = getenv("SHIM_LOG") != NULL ? fopen(getenv("SHIM_LOG"), "ae") : NULL;

    if (log != NULL) {
        fprintf(log, "%s\n", what);
        fclose(log);
    }
}

static bool
is_driver(const char *name)
{
    const char *driver = getenv("SHIM_DRIVER");

    return driver != NULL && strcmp(driver, name) == 0;
}

static void
set_modem_lines(int lines)
{
    if (((lines ^ modem_lines) & TIOCM_RTS) != 0) {
        note((lines & TIOCM_RTS) != 0 ? "RTS on" : "RTS off");
    }
    if (((lines ^ modem_lines) & TIOCM_DTR) != 0) {
        note((lines & TIOCM_DTR) != 0 ? "DTR on" : "DTR off");
    }
    modem_lines = lines;
}

/* The kernel raises both lines whenever a port is opened. */
int
shim_open(const char *path, int flags, ...)
{
    va_list arguments;

    va_start(arguments, flags);
    const int mode = (flags & O_CREAT) != 0 ? va_arg(arguments, int) : 0;
    va_end(arguments);

    if (strncmp(path, "/dev/pts/", strlen("/dev/pts/")) == 0) {
        set_modem_lines(TIOCM_DTR | TIOCM_RTS);
    }
    return (int)syscall(SYS_openat, AT_FDCWD, path, flags, mode);
}

int
shim_checked_open(const char *path, int flags)
{
    return shim_open(path, flags);
}

int
shim_clock_gettime(clockid_t clock, struct timespec *time)
{
    const char *sign = getenv("SHIM_SUSPEND");
    const int outcome = (int)syscall(SYS_clock_gettime, clock, time);
    struct stat status;

    if ((clock == CLOCK_BOOTTIME || clock == CLOCK_REALTIME) && sign != NULL &&
        stat(sign, &status) == 0) {
        time->tv_sec += 60;
    }
    return outcome;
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
        *(int *)argument = modem_lines;
        return 0;
    case TIOCMBIS:
        set_modem_lines(modem_lines | *(int *)argument);
        return 0;
    case TIOCMBIC:
        set_modem_lines(modem_lines & ~*(int *)argument);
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
        return is_driver("8250") || is_driver("ftdi_sio") ? 0 : -1;
    case TCSETSW2:
        note("drained");
        return (int)syscall(SYS_ioctl, fd, request, argument);
    case TCGETS2:
        return get_settings(fd, argument);
    default:
        return (int)syscall(SYS_ioctl, fd, request, argument);
    }
}

/* The flag that the driver gives to a byte of a packet: BAD, BREAK or 0. */
static uint8_t
flag_of(const uint8_t *packet, size_t length, size_t at)
{
    const bool has_break = memchr(packet, BREAK, length) != NULL;
    const bool has_error = has_break || memchr(packet, BAD, length) != NULL;

    if (is_driver("8250")) {
        return packet[at] == BAD || packet[at] == BREAK ? packet[at] : 0;
    }
    if (is_driver("ftdi_sio") && packet[length - 1] == BREAK) {
        return at == length - 1 ? BREAK : 0;
    }
    if (is_driver("pl2303") && has_break) {
        return BREAK;
    }
    return has_error && !is_driver("ch341") ? BAD : 0;
}

/* The line discipline gives FFh 00h and the byte for a bad one, and a break as a bad 00h. It has
 * doubled each FFh already. */
ssize_t
shim_read(int fd, void *bytes, size_t size)
{
    struct termios2 settings;
    uint8_t packet[PACKET_SIZE];
    uint8_t *out = bytes;

    if (getenv("SHIM_DRIVER") == NULL || size < 3 * sizeof packet ||
        syscall(SYS_ioctl, fd, TCGETS2, &settings) != 0 ||
        (settings.c_iflag & (PARMRK | INPCK | IGNPAR | IGNBRK)) != (PARMRK | INPCK)) {
        return syscall(SYS_read, fd, bytes, size);
    }

    const ssize_t count = syscall(SYS_read, fd, packet, sizeof packet);
    if (count <= 0) {
        return count;
    }
    counts.frame += memchr(packet, BAD, (size_t)count) != NULL;
    counts.brk += memchr(packet, BREAK, (size_t)count) != NULL;
    counts.overrun += memchr(packet, OVERRUN, (size_t)count) != NULL;
    for (size_t i = 0; i < (size_t)count; i++) {
        const uint8_t flag = flag_of(packet, (size_t)count, i);

        if (packet[i] == OVERRUN) {
            continue;
        }
        if (flag != 0) {
            *out++ = 0xff;
            *out++ = 0x00;
        }
        *out++ = flag == BREAK || packet[i] == BREAK ? 0x00 : packet[i];
        i += flag != 0 && packet[i] == 0xff;
    }
    return out - (uint8_t *)bytes;
}
