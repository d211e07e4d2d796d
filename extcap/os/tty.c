/* A serial port, locked and raw. Linux.
 *
 * libserialport sets up and reads the ports that it knows. It does not mark bad bytes or restore
 * the settings, and it refuses pseudo-terminals, so a descriptor of our own is open too.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "os/tty.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <asm/termbits.h> /* termios2, for rates such as 153600; it excludes <termios.h> */
#include <linux/serial.h>

#include <libserialport.h>

#include "os/os.h"

enum {
    RATE_TOLERANCE_PERCENT = 3,
    MARK = 0xff,
};

struct adt_tty {
    int fd;
    struct sp_port *port; /* NULL where libserialport refuses it */
    adt_tty_setup_t setup;
    struct termios2 found;
    bool exclusive;
    bool low_latency; /* it was off, and we turned it on */
    bool marked;
    adt_tty_mark_t mark;
    bool counted; /* the driver counts errors */
    struct serial_icounter_struct counts;
};

static void
set_busy_error(const char *path, GError **error)
{
    g_autofree char *holder = adt_device_holder(path);

    g_set_error(error, G_IO_ERROR, G_IO_ERROR_BUSY,
                "%s is in use by %s; close that, or tap the line with other adapters (see 'man "
                "adtdump'), or put 'adtdump bridge' in between",
                path, holder != NULL ? holder : "another program");
}

static void
set_open_error(const char *path, int number, GError **error)
{
    const char *cause = g_strerror(number);
    const char *cure = "check the adapter's cable and the name, as in /dev/serial/by-id";

    if (number == EBUSY || number == EWOULDBLOCK) {
        set_busy_error(path, error);
        return;
    }
    if (number == EACCES || number == EPERM) {
        cure = "join the port's group ('sudo adduser $USER dialout') and log in again";
    } else if (number == ENOTTY || number == EISDIR || number == EINVAL) {
        cause = "it is not a serial port";
        cure = "name one such as /dev/ttyUSB0, or read a saved trace with 'adtdump import'";
    }
    g_set_error(error, G_IO_ERROR, G_IO_ERROR_FAILED, "cannot open %s: %s; %s", path, cause, cure);
}

/* With ECHO on, the port would write back what it hears; with IXON it would swallow 11h and 13h. */
static bool
make_raw(const adt_tty_t *tty)
{
    struct termios2 settings;

    if (ioctl(tty->fd, TCGETS2, &settings) != 0) {
        return false;
    }
    settings.c_iflag = tty->marked ? PARMRK | INPCK : 0;
    settings.c_oflag = 0;
    settings.c_lflag = 0;
    settings.c_cflag &= ~(tcflag_t)(CSIZE | PARENB | CSTOPB | CRTSCTS | CIBAUD);
    settings.c_cflag |= CS8 | CLOCAL | CREAD;
    settings.c_cc[VMIN] = 1;
    settings.c_cc[VTIME] = 0;
    return ioctl(tty->fd, TCSETS2, &settings) == 0;
}

/* Every open() raises both lines, and some drivers do so at each change of rate. On many adapters
 * RTS turns the transmitter on. A pseudo-terminal has no such lines. */
static void
set_modem_lines(const adt_tty_t *tty)
{
    ioctl(tty->fd, tty->setup.rts ? TIOCMBIS : TIOCMBIC, &(int){TIOCM_RTS});
    ioctl(tty->fd, tty->setup.dtr ? TIOCMBIS : TIOCMBIC, &(int){TIOCM_DTR});
}

/* It leaves IGNPAR set, which would throw bad bytes away, so make_raw() must follow. */
static bool
set_framing(struct sp_port *port)
{
    return sp_set_bits(port, 8) == SP_OK && sp_set_parity(port, SP_PARITY_NONE) == SP_OK &&
           sp_set_stopbits(port, 1) == SP_OK &&
           sp_set_flowcontrol(port, SP_FLOWCONTROL_NONE) == SP_OK;
}

/* Not sp_set_baudrate(), which sets the parity again, and IGNPAR with it. */
static bool
set_library_rate(struct sp_port *port, uint32_t baud)
{
    struct sp_port_config *config = NULL;

    if (sp_new_config(&config) != SP_OK) {
        return false;
    }
    const bool done =
        sp_set_config_baudrate(config, (int)baud) == SP_OK && sp_set_config(port, config) == SP_OK;
    sp_free_config(config);
    return done;
}

/* libserialport knows a port only by the name that the kernel gave it. */
static struct sp_port *
open_with_library(const adt_tty_t *tty, const char *path)
{
    char resolved[PATH_MAX];
    struct sp_port *port = NULL;

    if (realpath(path, resolved) == NULL || sp_get_port_by_name(resolved, &port) != SP_OK) {
        return NULL;
    }
    if (sp_open(port, tty->setup.writable ? SP_MODE_READ_WRITE : SP_MODE_READ) == SP_OK) {
        set_modem_lines(tty);
        if (set_framing(port)) {
            return port;
        }
        sp_close(port);
    }
    sp_free_port(port);
    return NULL;
}

/* From 0.1.2 on libserialport locks what it opens, and would fail on our own lock. So the lock is
 * let go meanwhile, and then taken on its descriptor, which changes nothing if it holds it. */
static bool
hand_to_library(adt_tty_t *tty, const char *path)
{
    int holder = tty->fd;

    flock(tty->fd, LOCK_UN);
    tty->port = open_with_library(tty, path);
    if (tty->port != NULL) {
        sp_get_port_handle(tty->port, &holder);
    }
    return flock(holder, LOCK_EX | LOCK_NB) == 0;
}

/* An FTDI adapter then delivers every 1 ms, not every 16. True if that changed anything. */
static bool
set_low_latency(const adt_tty_t *tty, bool on)
{
    struct serial_struct serial;

    if (ioctl(tty->fd, TIOCGSERIAL, &serial) != 0 ||
        (((unsigned)serial.flags & ASYNC_LOW_LATENCY) != 0) == on) {
        return false;
    }
    serial.flags ^= (int)ASYNC_LOW_LATENCY;
    return ioctl(tty->fd, TIOCSSERIAL, &serial) == 0;
}

/* A pseudo-terminal has no line errors to mark, and would stay exclusive if we were killed. */
static bool
set_up(adt_tty_t *tty, const char *path)
{
    set_modem_lines(tty);
    if (!make_raw(tty) || !hand_to_library(tty, path)) {
        return false;
    }
    tty->exclusive = !adt_device_is_pty(path) && ioctl(tty->fd, TIOCEXCL) == 0;
    tty->marked = tty->port != NULL || !adt_device_is_pty(path);
    tty->low_latency = set_low_latency(tty, true);
    tty->counted = ioctl(tty->fd, TIOCGICOUNT, &tty->counts) == 0;
    return make_raw(tty);
}

void
adt_tty_flush(const adt_tty_t *tty)
{
    if (tty->marked) {
        ioctl(tty->fd, TCFLSH, TCIFLUSH);
    }
}

/* Two readers of a port each get some of its bytes. Whoever makes a pseudo-terminal, though, often
 * holds it open without reading. */
static bool
is_shared(const char *path)
{
    const bool matters = !adt_device_is_pty(path) && !adt_os_is_same_file(path, "/dev/null") &&
                         !g_file_test(path, G_FILE_TEST_IS_REGULAR | G_FILE_TEST_IS_DIR);
    g_autofree char *holder = matters ? adt_device_holder(path) : NULL;

    return holder != NULL;
}

/* Opens and locks the port, and changes nothing yet. */
static adt_tty_t *
claim(const char *path, const adt_tty_setup_t *setup, GError **error)
{
    const int fd =
        open(path, (setup->writable ? O_RDWR : O_RDONLY) | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    struct termios2 found;

    if (fd < 0 || flock(fd, LOCK_EX | LOCK_NB) != 0 || ioctl(fd, TCGETS2, &found) != 0) {
        set_open_error(path, errno, error);
        if (fd >= 0) {
            close(fd);
        }
        return NULL;
    }

    adt_tty_t *tty = g_new0(adt_tty_t, 1);
    tty->fd = fd;
    tty->setup = *setup;
    tty->found = found;
    return tty;
}

adt_tty_t *
adt_tty_open(const char *path, const adt_tty_setup_t *setup, GError **error)
{
    if (is_shared(path)) {
        set_busy_error(path, error);
        return NULL;
    }
    adt_tty_t *tty = claim(path, setup, error);
    if (tty == NULL) {
        return NULL;
    }
    if (!set_up(tty, path)) {
        set_open_error(path, errno, error);
    } else if (!adt_tty_set_rate(tty, setup->baud)) {
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_NOT_SUPPORTED,
                    "%s cannot do %" PRIu32 " baud; use an adapter that can", path, setup->baud);
    } else {
        return tty;
    }
    adt_tty_close(tty);
    return NULL;
}

void
adt_tty_close(adt_tty_t *tty)
{
    if (tty->low_latency) {
        set_low_latency(tty, false);
    }
    /* What a bridge has written must leave at the rate for which it was meant. */
    if (ioctl(tty->fd, TCSETSW2, &tty->found) != 0) {
        ioctl(tty->fd, TCSETS2, &tty->found);
    }
    if (tty->exclusive || tty->port != NULL) {
        ioctl(tty->fd, TIOCNXCL);
    }
    if (tty->port != NULL) {
        sp_close(tty->port);
        sp_free_port(tty->port);
    }
    close(tty->fd);
    g_free(tty);
}

int
adt_tty_fd(const adt_tty_t *tty)
{
    return tty->fd;
}

/* A rate that has a constant is set by it, which is all that stty and cfgetospeed() can read. */
static tcflag_t
rate_code(uint32_t baud)
{
    static const struct {
        uint32_t baud;
        tcflag_t code;
    } codes[] = {{9600, B9600},     {19200, B19200},   {38400, B38400},   {57600, B57600},
                 {115200, B115200}, {230400, B230400}, {460800, B460800}, {921600, B921600}};

    for (size_t i = 0; i < G_N_ELEMENTS(codes); i++) {
        if (codes[i].baud == baud) {
            return codes[i].code;
        }
    }
    return BOTHER;
}

static bool
ask_for_rate(const adt_tty_t *tty, struct termios2 settings, uint32_t baud)
{
    if (tty->port != NULL && set_library_rate(tty->port, baud)) {
        return true;
    }
    settings.c_cflag = (settings.c_cflag & ~(tcflag_t)CBAUD) | rate_code(baud);
    settings.c_ispeed = settings.c_ospeed = baud;
    return ioctl(tty->fd, TCSETS2, &settings) == 0;
}

bool
adt_rate_is_near(uint32_t baud, uint32_t wanted)
{
    return llabs((int64_t)baud - wanted) * 100 <= (int64_t)wanted * RATE_TOLERANCE_PERCENT;
}

/* A driver that cannot do a rate picks another, and reports success. */
bool
adt_tty_set_rate(adt_tty_t *tty, uint32_t baud)
{
    struct termios2 before;
    struct termios2 after;

    if (ioctl(tty->fd, TCGETS2, &before) != 0) {
        return false;
    }
    const bool done = ask_for_rate(tty, before, baud) && ioctl(tty->fd, TCGETS2, &after) == 0 &&
                      adt_rate_is_near(after.c_ospeed, baud);

    if (!done) {
        ioctl(tty->fd, TCSETS2, &before);
    }
    set_modem_lines(tty);
    return done;
}

static uint32_t
growth(int before, int after)
{
    return (uint32_t)after - (uint32_t)before;
}

/* Only the driver's counters know of overruns, or tell a break from a bad 00h. Without them, a run
 * of flagged bytes is one error, since a USB driver flags a whole packet. A break reads as 00h. */
static void
count_errors(adt_tty_t *tty, adt_reading_t *reading)
{
    const struct serial_icounter_struct was = tty->counts;
    const struct serial_icounter_struct *is = &tty->counts;

    if (tty->counted && ioctl(tty->fd, TIOCGICOUNT, &tty->counts) == 0) {
        reading->errors[ADT_LINE_FRAMING] =
            growth(was.frame, is->frame) + growth(was.parity, is->parity);
        reading->errors[ADT_LINE_BREAK] = growth(was.brk, is->brk);
        reading->errors[ADT_LINE_OVERRUN] =
            growth(was.overrun, is->overrun) + growth(was.buf_overrun, is->buf_overrun);
        return;
    }
    for (size_t i = 0; tty->marked && i < reading->length; i++) {
        uint8_t bits = 0;
        const size_t start = i;

        for (; i < reading->length && reading->bad[i]; i++) {
            bits |= reading->bytes[i];
        }
        reading->errors[bits == 0 ? ADT_LINE_BREAK : ADT_LINE_FRAMING] += i > start;
    }
}

size_t
adt_unmark(adt_tty_mark_t *state, const uint8_t *marked, size_t length, uint8_t *bytes, bool *bad)
{
    adt_tty_mark_t now = *state;
    size_t count = 0;

    for (size_t i = 0; i < length; i++) {
        const uint8_t byte = marked[i];

        if (now == ADT_MARK_NONE && byte == MARK) {
            now = ADT_MARK_AFTER_FF;
        } else if (now == ADT_MARK_AFTER_FF && byte == 0) {
            now = ADT_MARK_AFTER_FF_00;
        } else {
            if (now == ADT_MARK_AFTER_FF && byte != MARK) { /* no mark after all: keep the FF */
                bad[count] = false;
                bytes[count++] = MARK;
            }
            bad[count] = now == ADT_MARK_AFTER_FF_00;
            bytes[count++] = byte;
            now = ADT_MARK_NONE;
        }
    }
    *state = now;
    return count;
}

/* Having nothing to read, or no room to write, is no failure. */
static ssize_t
zero_if_not_ready(ssize_t count)
{
    return count < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : count;
}

const char *
adt_tty_read(adt_tty_t *tty, adt_reading_t *reading)
{
    uint8_t marked[ADT_READ_SIZE];
    uint8_t *into = tty->marked ? marked : reading->bytes;
    const ssize_t count =
        zero_if_not_ready(tty->port != NULL ? sp_nonblocking_read(tty->port, into, ADT_READ_SIZE)
                                            : read(tty->fd, into, ADT_READ_SIZE));

    if (count < 0) {
        return g_strerror(errno);
    }
    if (tty->marked) {
        reading->length =
            adt_unmark(&tty->mark, marked, (size_t)count, reading->bytes, reading->bad);
    } else {
        reading->length = (size_t)count;
        memset(reading->bad, 0, reading->length);
    }
    memset(reading->errors, 0, sizeof reading->errors);
    count_errors(tty, reading);
    return NULL;
}

gssize
adt_tty_write(adt_tty_t *tty, const uint8_t *bytes, size_t length)
{
    return zero_if_not_ready(tty->port != NULL ? sp_nonblocking_write(tty->port, bytes, length)
                                               : write(tty->fd, bytes, length));
}

bool
adt_tty_is_sending(const adt_tty_t *tty)
{
    int queued = 0;

    return ioctl(tty->fd, TIOCOUTQ, &queued) == 0 && queued > 0;
}
