/* A bench for adtdump: pseudo-terminals, and the program in the background.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "core/rig.h"

#include <fcntl.h>
#include <glob.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <asm/termbits.h>

#include "wire/bytes.h"

void
rig_wait_a_little(int64_t since, const char *what)
{
    const int64_t waited = g_get_monotonic_time() - since;

    if (waited > KIT_DEADLINE_S * G_TIME_SPAN_SECOND) {
        g_error("gave up waiting for: %s", what);
    }
    g_usleep((gulong)CLAMP(waited / 4, 100, 20000));
}

rig_pty_t
rig_pty(void)
{
    rig_pty_t pty = {.device = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC)};

    g_assert_cmpint(pty.device, >=, 0);
    g_assert_cmpint(unlockpt(pty.device), ==, 0);
    pty.path = g_intern_string(ptsname(pty.device));
    pty.port = open(pty.path, O_RDONLY | O_NOCTTY | O_CLOEXEC);
    g_assert_cmpint(pty.port, >=, 0);
    return pty;
}

void
rig_pty_close(rig_pty_t *pty)
{
    if (pty->path != NULL) {
        close(pty->port);
        close(pty->device);
        pty->path = NULL;
    }
}

static struct termios2
settings_of(const rig_pty_t *pty)
{
    struct termios2 settings = {0};

    g_assert_cmpint(ioctl(pty->port, TCGETS2, &settings), ==, 0);
    return settings;
}

uint32_t
rig_pty_rate(const rig_pty_t *pty)
{
    return settings_of(pty).c_ospeed;
}

bool
rig_pty_is_raw(const rig_pty_t *pty)
{
    return (settings_of(pty).c_lflag & ICANON) == 0;
}

char *
rig_pty_settings(const rig_pty_t *pty)
{
    const struct termios2 settings = settings_of(pty);

    return g_base64_encode((const uint8_t *)&settings, sizeof settings);
}

bool
rig_is_readable(int fd)
{
    struct pollfd watched = {.fd = fd, .events = POLLIN};

    return poll(&watched, 1, 0) > 0;
}

void
rig_send(const rig_pty_t *pty, const uint8_t *bytes, size_t length)
{
    g_assert_cmpint(write(pty->device, bytes, length), ==, (ssize_t)length);
    RIG_AWAIT(!rig_is_readable(pty->port));
}

void
rig_send_hex(const rig_pty_t *pty, const char *hex)
{
    g_autoptr(GByteArray) bytes = kit_hex(hex);

    rig_send(pty, bytes->data, bytes->len);
}

void
rig_expect(int fd, const uint8_t *bytes, size_t length)
{
    g_autofree uint8_t *got = g_malloc(length);

    for (size_t at = 0; at < length;) {
        RIG_AWAIT(rig_is_readable(fd));
        const ssize_t count = read(fd, got + at, length - at);
        g_assert_cmpint(count, >, 0);
        at += (size_t)count;
    }
    g_assert_cmpmem(got, length, bytes, length);
}

GByteArray *
rig_frame(adt_iu_t iu, uint8_t number, const uint8_t *payload, size_t size)
{
    const adt_header_t header = {.protocol = iu >> 4,
                                 .type = iu & 0x0f,
                                 .exchange_id = 1,
                                 .frame_number = number,
                                 .payload_size = (uint16_t)size};
    g_autofree uint8_t *frame = g_malloc(ADT_MIN_FRAME + size);
    const size_t length = adt_frame_build(&header, payload, frame);
    uint8_t *wire = g_malloc(ADT_WIRE_SIZE(length));

    return g_byte_array_new_take(wire, adt_frame_to_wire(frame, length, wire));
}

GByteArray *
rig_login(uint32_t baud, bool accept)
{
    uint8_t payload[] = {accept ? 0x80 : 0x00, 0x60, 0x00, 0x01, 0x04, 0x00, 0, 0}; /* table 54 */

    adt_put16(payload + 6, (uint16_t)(baud / 100));
    return rig_frame(ADT_IU_LOGIN, 0, payload, sizeof payload);
}

static const char *
fresh_path(const char *suffix)
{
    static unsigned count;
    g_autofree char *name = g_strdup_printf("run-%u.%s", ++count, suffix);

    return kit_path(name);
}

static void
die_with_test(void *data G_GNUC_UNUSED)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
}

rig_run_t
rig_spawn(const char *const *argv)
{
    g_autoptr(GSubprocessLauncher) launcher =
        g_subprocess_launcher_new(G_SUBPROCESS_FLAGS_STDERR_MERGE);
    g_autoptr(GError) error = NULL;
    rig_run_t run = {.errors = fresh_path("txt")};

    g_subprocess_launcher_set_stdout_file_path(launcher, run.errors);
    g_subprocess_launcher_set_child_setup(launcher, die_with_test, NULL, NULL);
    run.process = g_subprocess_launcher_spawnv(launcher, argv, &error);
    g_assert_no_error(error);
    return run;
}

static bool
is_ready(const rig_run_t *run)
{
    struct stat status;
    const bool ended = g_subprocess_get_identifier(run->process) == NULL;
    const bool ready = stat(run->capture, &status) == 0 && status.st_size > 0;

    if (ended && !ready) {
        g_error("adtdump did not start: %s", rig_said(run));
    }
    return ready;
}

rig_run_t
rig_start(const char *const *argv)
{
    g_autoptr(GPtrArray) whole = g_ptr_array_new();
    const char *capture = fresh_path("pcap");

    for (; *argv != NULL; argv++) {
        g_ptr_array_add(whole, (char *)*argv);
    }
    g_ptr_array_add(whole, "-w");
    g_ptr_array_add(whole, (char *)capture);
    g_ptr_array_add(whole, NULL);

    rig_run_t run = rig_spawn((const char *const *)whole->pdata);
    run.capture = capture;
    RIG_AWAIT(is_ready(&run));
    return run;
}

int
rig_end(rig_run_t *run, int signal)
{
    g_autoptr(GSubprocess) process = g_steal_pointer(&run->process);

    if (signal != 0) {
        g_subprocess_send_signal(process, signal);
    }
    RIG_AWAIT(g_subprocess_get_identifier(process) == NULL);
    return g_subprocess_get_if_exited(process) ? g_subprocess_get_exit_status(process)
                                               : 128 + g_subprocess_get_term_sig(process);
}

uint64_t
rig_count_sleeps(const rig_run_t *run)
{
    g_autofree char *pattern =
        g_strdup_printf("/proc/%s/task/*/status", g_subprocess_get_identifier(run->process));
    uint64_t count = 0;
    glob_t files;

    g_assert_cmpint(glob(pattern, 0, NULL, &files), ==, 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        static const char key[] = "\nvoluntary_ctxt_switches:";
        g_autofree char *text = NULL;

        g_assert_true(g_file_get_contents(files.gl_pathv[i], &text, NULL, NULL));
        count += g_ascii_strtoull(strstr(text, key) + strlen(key), NULL, 10);
    }
    globfree(&files);
    return count;
}

char *
rig_said(const rig_run_t *run)
{
    char *text = NULL;

    g_assert_true(g_file_get_contents(run->errors, &text, NULL, NULL));
    return text;
}

bool
rig_has_said(const rig_run_t *run, const char *text)
{
    g_autofree char *said = rig_said(run);

    return strstr(said, text) != NULL;
}

void
rig_assert_fails(const char *const *argv, int status, const char *text)
{
    g_auto(kit_result_t) result = kit_run(argv, NULL);

    if (strstr(result.err, text) == NULL) {
        g_error("expected '%s' in: %s", text, result.err);
    }
    g_assert_cmpint(result.status, ==, status);
    g_assert_cmpstr(result.out, ==, "");
    g_assert_cmpstr(strchr(result.err, '\n'), ==, "\n");
}
