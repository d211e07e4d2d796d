/* How adtdump ends, and what it leaves: signals, readers that stall or leave, full disks, rotation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/rig.h"

#define TAP(pty, ...) KIT_ARGS(KIT_ADTDUMP, "serial", "--drive", (pty).path, "--baud", __VA_ARGS__)

enum {
    FILLER_SIZE = 1000
};

static void
send_fillers(const rig_pty_t *pty, unsigned count)
{
    static const uint8_t payload[FILLER_SIZE];
    g_autoptr(GByteArray) frame = rig_frame(ADT_IU_DATA, 1, payload, sizeof payload);

    while (count-- > 0) {
        rig_send(pty, frame->data, frame->len);
    }
}

static void
assert_file_is(const char *path, const char *expected)
{
    g_autofree char *text = NULL;

    g_assert_true(g_file_get_contents(path, &text, NULL, NULL));
    g_assert_cmpstr(text, ==, expected);
}

static void
test_signals(void)
{
    static const int signals[] = {SIGTERM, SIGINT, SIGHUP};

    g_assert_true(signal(SIGHUP, SIG_DFL) != SIG_ERR); /* in case the tests run under nohup */
    for (size_t i = 0; i < G_N_ELEMENTS(signals); i++) {
        g_auto(rig_pty_t) pty = rig_pty();
        rig_run_t run = rig_start(TAP(pty, "9600"));

        rig_send_hex(&pty, RIG_ACK "5b 20 11");
        RIG_AWAIT(rig_story_has(run.capture, "D:00")); /* written while it still runs */
        g_assert_cmpint(rig_end(&run, signals[i]), ==, 0);
        rig_assert_story(run.capture, "rate:9600:start D:00 D:bad");
        assert_file_is(run.errors, "adtdump: 1 good frame, 1 damaged, 10 bytes\n");
    }
}

static void
test_stop_after(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    rig_run_t run = rig_start(TAP(pty, "9600", "--quiet", "--stop-after", "0.1"));

    g_assert_cmpint(rig_end(&run, 0), ==, 0);
    assert_file_is(run.errors, "");
}

static int
open_fifo(const char *path)
{
    g_assert_cmpint(mkfifo(path, 0600), ==, 0);
    return open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
}

/* Appends what the fifo holds to a file. */
static void
copy_out(int fifo, const char *path)
{
    const int file = open(path, O_WRONLY | O_CREAT | O_APPEND, 0600);
    char bytes[65536];

    for (ssize_t count; (count = read(fifo, bytes, sizeof bytes)) > 0;) {
        g_assert_cmpint(write(file, bytes, (size_t)count), ==, count);
    }
    close(file);
}

static bool
fifo_has_given(int fifo, const char *copy, const char *text)
{
    copy_out(fifo, copy);
    return rig_story_has(copy, text);
}

static void
test_reader_leaves_idle_line(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    const int fifo = open_fifo(kit_path("leaves"));
    rig_run_t run = rig_spawn(TAP(pty, "9600", "-w", kit_path("leaves")));

    RIG_AWAIT(rig_is_readable(fifo));
    RIG_AWAIT(fifo_has_given(fifo, kit_path("left.pcap"), "rate:9600"));
    close(fifo);
    g_assert_cmpint(rig_end(&run, 0), ==, 0);
}

static void
test_reader_never_comes(void)
{
    g_auto(rig_pty_t) pty = rig_pty();

    close(open_fifo(kit_path("unread")));
    rig_run_t run = rig_spawn(TAP(pty, "9600", "-w", kit_path("unread")));
    RIG_AWAIT(rig_pty_rate(&pty) == 9600);
    send_fillers(&pty, 10);
    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 1);
    g_assert_true(rig_has_said(&run, "nothing is reading") &&
                  rig_has_said(&run, "(11 records were lost)"));
}

static void
test_reader_stalls(void)
{
    enum {
        SENT = 600
    };
    g_auto(rig_pty_t) pty = rig_pty();
    const char *copy = kit_path("stalled.pcap");
    const int fifo = open_fifo(kit_path("stalls"));
    rig_run_t run = rig_spawn(TAP(pty, "921600", "--queue-size", "256k", "-w", kit_path("stalls")));
    uint64_t accounted = 0;

    RIG_AWAIT(rig_is_readable(fifo));
    send_fillers(&pty, SENT); /* which returns only if reading goes on */
    RIG_AWAIT(rig_has_said(&run, "being dropped"));
    RIG_AWAIT(fifo_has_given(fifo, copy, "dropped:")); /* on a line that is now idle */
    rig_send_hex(&pty, RIG_ACK);
    RIG_AWAIT(fifo_has_given(fifo, copy, "D:00"));

    g_autoptr(GPtrArray) records = rig_records(copy, false);
    for (unsigned i = 0; i < records->len; i++) {
        const rig_record_t *record = records->pdata[i];

        accounted += record->length > FILLER_SIZE;
        accounted += record->event.code == ADT_EVENT_DROPPED ? record->event.value : 0;
    }
    g_assert_cmpuint(accounted, ==, SENT);

    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 1);
    g_assert_true(rig_has_said(&run, "records were dropped, and the capture has a gap"));
    close(fifo);
}

/* The larger frames take several writes to a pipe. */
static void
test_stopped_while_reader_stalls(void)
{
    static const size_t sizes[] = {0, FILLER_SIZE, 9000};

    for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++) {
        g_auto(rig_pty_t) pty = rig_pty();
        g_autoptr(GByteArray) zeroes = kit_zeroes(sizes[i]);
        g_autoptr(GByteArray) frame = rig_frame(ADT_IU_DATA, 1, zeroes->data, zeroes->len);
        const unsigned sent = 200000 / (frame->len + 44);
        const char *copy = kit_write("stopped.pcap", "");
        const int fifo = open_fifo(kit_path("stopped"));
        rig_run_t run = rig_spawn(TAP(pty, "921600", "-q", "-w", kit_path("stopped")));

        RIG_AWAIT(rig_is_readable(fifo));
        for (unsigned count = 0; count < sent; count++) {
            g_assert_cmpint(write(pty.device, frame->data, frame->len), ==, frame->len);
        }
        RIG_AWAIT(!rig_is_readable(pty.port));
        g_assert_cmpint(rig_end(&run, SIGTERM), ==, 1);
        copy_out(fifo, copy);
        close(fifo);
        unlink(kit_path("stopped"));

        g_autoptr(GPtrArray) records = rig_records(copy, false); /* which are all whole */
        g_autofree char *lost =
            g_strdup_printf("(%u records were lost)\n", 1 + sent - records->len);
        g_assert_true(rig_has_said(&run, lost));
    }
}

static void
test_killed(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    rig_run_t run = rig_start(TAP(pty, "921600"));

    send_fillers(&pty, 100);
    rig_send_hex(&pty, RIG_ACK);
    RIG_AWAIT(rig_story_has(run.capture, "D:00"));
    g_assert_cmpint(rig_end(&run, SIGKILL), ==, 128 + SIGKILL);

    g_autoptr(GPtrArray) records = rig_records(run.capture, false);
    g_assert_cmpuint(records->len, ==, 1 + 100 + 1);

    run = rig_start(TAP(pty, "9600")); /* and no lock is left behind */
    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 0);
}

static void
test_disk_fills(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    rig_run_t run =
        rig_start(KIT_ARGS("prlimit", "--fsize=4000", KIT_ADTDUMP, "serial", "--drive", pty.path));

    send_fillers(&pty, 4);
    g_assert_cmpint(rig_end(&run, 0), ==, 1);
    g_assert_true(rig_has_said(&run, "File too large"));
    g_ptr_array_unref(rig_records(run.capture, false));
    rig_assert_story(run.capture, "rate:9600:start D:13 D:13 D:13");

    rig_assert_fails(TAP(pty, "9600", "-w", "/dev/full"), 1, "No space left on device; free some");
}

static void
test_bad_outputs(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    g_auto(rig_pty_t) other = rig_pty();
    const char *precious = kit_write("precious.pcap", "precious");

    rig_assert_fails(KIT_ARGS(KIT_ADTDUMP, "serial", "--drive", "/no/port", "-w", precious), 1,
                     "cannot open /no/port");
    assert_file_is(precious, "precious");
    rig_assert_fails(TAP(pty, "9600", "-w", kit_path("no/folder")), 1, "create the folder");
    rig_assert_fails(TAP(pty, "9600", "-w", kit_path("")), 1, "Is a directory");
    rig_assert_fails(TAP(pty, "9600", "-w", pty.path), 2, "terminal or port");
    g_assert_false(rig_is_readable(pty.device));

    rig_run_t run = rig_start(TAP(pty, "9600"));
    rig_assert_fails(TAP(other, "9600", "-w", run.capture), 1, "another capture is writing it");
    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 0);
    rig_assert_story(run.capture, "rate:9600:start");
}

static void
test_rotation(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    rig_run_t run = rig_spawn(TAP(pty, "115200", "--rotate-size", "3k", "--rotate-files", "2", "-w",
                                  kit_path("week.pcap")));
    glob_t files;

    RIG_AWAIT(rig_pty_rate(&pty) == 115200);
    send_fillers(&pty, 7);
    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 0);

    g_assert_cmpint(glob(kit_path("week*"), 0, NULL, &files), ==, 0);
    g_assert_cmpuint(files.gl_pathc, ==, 2);
    g_assert_true(g_regex_match_simple("/week_00003_[0-9]{14}\\.pcap$", files.gl_pathv[0], 0, 0));
    rig_assert_story(files.gl_pathv[0], "rate:115200:start D:13 D:13");
    rig_assert_story(files.gl_pathv[1], "rate:115200:start D:13");
    globfree(&files);
}

static void
test_status_line(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    g_auto(rig_pty_t) terminal = rig_pty();
    rig_run_t run = rig_start(KIT_ARGS("sh", "-c", "TERM=xterm exec \"$@\" 2>$0", terminal.path,
                                       KIT_ADTDUMP, "serial", "--drive", pty.path));
    static const char idle[] = "9600 baud: 0 good frames, 0 damaged, 0 bytes";

    rig_expect(terminal.device, (const uint8_t *)idle, strlen(idle));
    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 0);
}

static bool
sleeps_through_two_seconds(const rig_run_t *run)
{
    const uint64_t before = rig_count_sleeps(run);

    g_usleep(2 * G_TIME_SPAN_SECOND);
    return rig_count_sleeps(run) == before;
}

static void
test_idle_line(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    rig_run_t run = rig_start(KIT_ARGS(KIT_ADTDUMP, "serial", "--drive", pty.path));

    rig_send_hex(&pty, RIG_ACK "00 5b 20");
    RIG_AWAIT(rig_story_has(run.capture, "D:stray"));
    RIG_AWAIT(sleeps_through_two_seconds(&run));
    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 0);
}

static void
test_offline_spares_a_live_capture(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    rig_run_t run = rig_start(TAP(pty, "9600"));

    rig_assert_fails(KIT_ARGS(KIT_ADTDUMP, "demo", "--fast", "--duration", "1", "-w", run.capture),
                     1, "another capture is writing it");
    rig_assert_fails(KIT_ARGS(KIT_ADTDUMP, "import", pty.path, "-w", kit_path("port.pcap")), 2,
                     "is a port");
    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 0);
    rig_assert_story(run.capture, "rate:9600:start");
}

static void
test_closed_descriptors(void)
{
    rig_assert_fails(KIT_ARGS("sh", "-c", "exec \"$0\" import - -w /dev/null <&-", KIT_ADTDUMP), 1,
                     "there are no bytes");
    rig_assert_fails(KIT_ARGS("sh", "-c", "exec \"$0\" demo -w - >&-", KIT_ADTDUMP), 1,
                     "cannot write standard output");
}

static bool
has_temporary(void)
{
    glob_t files;
    const bool found = glob(kit_path(".adtdump*"), 0, NULL, &files) == 0;

    globfree(&files);
    return found;
}

static void
test_offline_replaces_at_end(void)
{
    const char *trace = kit_write("good.txt", "0.5 A " RIG_POLL "\n");
    const char *wrong = kit_write("wrong.txt", "0.5 A " RIG_POLL "\n0.6 D 5b zz\n");
    const char *output = kit_write("old.pcap", "old");
    struct stat status;

    g_assert_cmpint(chmod(output, 0600), ==, 0);
    g_assert_cmpint(symlink(output, kit_path("to-output")), ==, 0);
    g_assert_cmpint(link(trace, kit_path("to-trace")), ==, 0);
    rig_assert_fails(KIT_ARGS(KIT_ADTDUMP, "import", trace, "-w", kit_path("to-trace")), 2,
                     "would overwrite the input");
    g_auto(kit_result_t) failed =
        kit_run(KIT_ARGS(KIT_ADTDUMP, "import", wrong, "-w", output), NULL);
    g_assert_cmpint(failed.status, ==, 1);
    assert_file_is(output, "old");

    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS(KIT_ADTDUMP, "import", trace, "-w", kit_path("to-output")), NULL);
    g_assert_cmpint(result.status, ==, 0);
    rig_assert_story(output, "A:20");
    g_assert_cmpint(stat(output, &status), ==, 0);
    g_assert_cmpuint(status.st_mode & 0777, ==, 0600);
    g_assert_false(has_temporary());
}

static void
test_offline_stopped(void)
{
    const char *output = kit_write("kept.pcap", "old");
    rig_run_t run =
        rig_spawn(KIT_ARGS(KIT_ADTDUMP, "demo", "--fast", "--duration", "1000000", "-w", output));

    RIG_AWAIT(has_temporary());
    g_assert_cmpint(rig_end(&run, SIGINT), ==, 0);
    g_assert_true(rig_has_said(&run, "no file was written"));
    g_assert_false(has_temporary());
    assert_file_is(output, "old");
}

/* Stops an import of a pipe that stays open, and has been given these bytes. */
static rig_run_t
stop_import(const char *output, const void *bytes, size_t length)
{
    const char *trace = kit_path("trace");

    unlink(trace);
    close(open_fifo(trace));

    rig_run_t run = rig_spawn(KIT_ARGS(KIT_ADTDUMP, "import", trace, "-w", output));
    const int pipe = open(trace, O_WRONLY | O_CLOEXEC);
    g_assert_cmpint(write(pipe, bytes, length), ==, (ssize_t)length);
    g_assert_cmpint(rig_end(&run, SIGINT), ==, 0);
    close(pipe);
    return run;
}

static void
test_offline_stopped_on_a_pipe(void)
{
    const char *output = kit_write("piped.pcap", "old");
    g_autoptr(GString) text = g_string_new(NULL);
    glob_t beside;

    for (int i = 0; i < 50000; i++) { /* far more than a pipe holds */
        g_string_append(text, "0.5 A " RIG_POLL "\n");
    }
    const rig_run_t run = stop_import(output, text->str, text->len);

    assert_file_is(output, "old");
    g_assert_cmpint(glob(kit_path("piped_00001_*.pcap"), 0, NULL, &beside), ==, 0);
    g_assert_true(rig_has_said(&run, strrchr(beside.gl_pathv[0], '/')));
    g_autoptr(GPtrArray) records = rig_records(beside.gl_pathv[0], false);
    g_assert_cmpuint(records->len, ==, 50000);
    globfree(&beside);
}

static void
test_offline_stopped_anywhere(void)
{
    static const char line[] = "1 A " RIG_POLL "\n2 D 5b 0";
    static const char read[] = "> 2025/03/04 10:15:02.1  length=9 from=0 to=8\n " RIG_POLL "\n";
    static const char wide[] =
        "5\0b\0002\0000\0001\0001\0000\0000\0000\0000\0c\0e\0005\0d\0\n\0005";

    const rig_run_t run = stop_import(kit_path("line.pcap"), line, sizeof line - 1);
    g_assert_true(rig_has_said(&run, "trace:2: \"0\" is not a byte in hex; the input was stopped"));
    rig_assert_story(kit_path("line.pcap"), "A:20");
    stop_import(kit_path("read.pcap"), read, sizeof read - 1);
    rig_assert_story(kit_path("read.pcap"), "A:20");
    stop_import(kit_path("wide.pcap"), wide, sizeof wide - 1);
    rig_assert_story(kit_path("wide.pcap"), "20");
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/end/signals", test_signals);
    g_test_add_func("/end/stop-after", test_stop_after);
    g_test_add_func("/end/killed", test_killed);
    g_test_add_func("/end/disk-fills", test_disk_fills);
    g_test_add_func("/reader/leaves-idle-line", test_reader_leaves_idle_line);
    g_test_add_func("/reader/never-comes", test_reader_never_comes);
    g_test_add_func("/reader/stalls", test_reader_stalls);
    g_test_add_func("/reader/stalled-at-the-end", test_stopped_while_reader_stalls);
    g_test_add_func("/file/bad-outputs", test_bad_outputs);
    g_test_add_func("/file/rotation", test_rotation);
    g_test_add_func("/file/offline-replaces-at-end", test_offline_replaces_at_end);
    g_test_add_func("/file/offline-stopped", test_offline_stopped);
    g_test_add_func("/file/offline-stopped-on-a-pipe", test_offline_stopped_on_a_pipe);
    g_test_add_func("/file/offline-stopped-anywhere", test_offline_stopped_anywhere);
    g_test_add_func("/file/offline-spares-a-live-capture", test_offline_spares_a_live_capture);
    g_test_add_func("/file/closed-descriptors", test_closed_descriptors);
    g_test_add_func("/console/status-line", test_status_line);
    g_test_add_func("/idle/no-wake-ups", test_idle_line);
    return g_test_run();
}
