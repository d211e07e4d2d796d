/* The serial source on pseudo-terminals, through libserialport and through the fallback.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <signal.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "os/tty.h"
#include "serial/line.h"

static void
test_live_in_tshark(const void *through_library)
{
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();
    g_autoptr(GByteArray) data = line_all_bytes(ADT_IU_DATA);
    g_autofree char *automation_pref =
        g_strconcat("extcap.adt_serial.automation:", library.path, NULL);
    g_autofree char *drive_pref = g_strconcat("extcap.adt_serial.drivetyped:", drive.path, NULL);
    g_autofree char *log = g_strconcat("SHIM_LOG=", kit_write("live.log", ""), NULL);
    const char *const *argv =
        KIT_ARGS("env", SHIM, log, KIT_TSHARK, "-l", "-i", "adt-serial", "-o", automation_pref,
                 "-o", drive_pref, "-o", "extcap.adt_serial.baud:153600", "-w",
                 kit_path("live.pcap"), "-F", "pcap", "-P", "-Tfields", "-Eseparator=|",
                 "-eadt.kind", "-eadt.sender", "-eadt.payload_size", "-eadt.checksum.status");
    rig_run_t run = rig_spawn(through_library != NULL ? argv : argv + 4);

    RIG_AWAIT(rig_has_said(&run, "3|0||")); /* the starting rate */
    g_assert_cmpuint(rig_pty_rate(&drive), ==, 153600);
    rig_send(&library, data->data, data->len);
    RIG_AWAIT(rig_has_said(&run, "1|1|264|1\n"));
    rig_send(&drive, data->data, data->len);
    RIG_AWAIT(rig_has_said(&run, "1|2|264|1\n"));
    g_assert_cmpint(rig_end(&run, SIGINT), ==, 0);

    g_assert_false(rig_has_said(&run, "extcap pipe"));
    g_assert_cmpint(line_log_has(kit_path("live.log"), "libserialport"), ==,
                    through_library != NULL);
    g_assert_false(rig_is_readable(library.device)); /* nothing was written to the line */
    g_assert_false(rig_is_readable(drive.device));
    RIG_AWAIT(!rig_pty_is_raw(&drive)); /* adtdump has not outlived tshark */

    g_autoptr(GPtrArray) records = rig_records(kit_path("live.pcap"), false);
    for (adt_role_t sender = ADT_ROLE_AUTOMATION; sender <= ADT_ROLE_DRIVE; sender++) {
        g_autoptr(GByteArray) wire = rig_wire(records, sender);
        g_assert_cmpmem(wire->data, wire->len, data->data, data->len);
    }
}

static void
test_two_links_in_tshark(void)
{
    g_auto(rig_pty_t) first = rig_pty();
    g_auto(rig_pty_t) second = rig_pty();
    g_autofree char *first_pref = g_strconcat("extcap.adt_serial.drive:", first.path, NULL);
    g_autofree char *second_pref = g_strconcat("extcap.adt_serial_2.drive:", second.path, NULL);
    rig_run_t run = rig_spawn(KIT_ARGS(KIT_TSHARK, "-l", "-i", "adt-serial", "-i", "adt-serial-2",
                                       "-o", first_pref, "-o", second_pref, "-Tfields",
                                       "-Eseparator=|", "-eadt.kind", "-eadt.link"));

    RIG_AWAIT(rig_has_said(&run, "3|1\n"));
    rig_send_hex(&first, "5b 20 11");
    rig_send_hex(&second, RIG_ACK);
    rig_send_hex(&first, "00 00 ce 5d");
    RIG_AWAIT(rig_has_said(&run, "1|0\n") && rig_has_said(&run, "1|1\n"));
    g_assert_cmpint(rig_end(&run, SIGINT), ==, 0);
}

static void
test_frames_ignore_reads_and_silence(void)
{
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();
    g_autoptr(GByteArray) data = line_all_bytes(ADT_IU_DATA);
    rig_run_t run = rig_start(SERIAL("--automation", library.path, "--drive", drive.path));

    rig_send_hex(&drive, RIG_POLL RIG_POLL);
    for (unsigned i = 0; i < data->len - 1; i++) {
        rig_send(&drive, data->data + i, 1);
    }
    rig_send_hex(&library, RIG_POLL);
    RIG_AWAIT(rig_story_has(run.capture, "A:20")); /* a silence longer than the hold-back */
    rig_send_hex(&drive, "5d");
    line_stop(&run);
    g_assert_true(rig_story_has(run.capture, "D:20 D:20"));
    g_assert_true(rig_story_has(run.capture, "A:20 D:13"));
    g_assert_true(rig_has_said(&run, "4 good frames, 0 damaged"));
}

static void
test_endless_frame_is_cut(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    static const uint8_t endless[1 + ADT_MAX_FRAME + 1] = {ADT_SOF};
    rig_run_t run = rig_start(SERIAL("--drive", pty.path, "--baud", "921600"));

    rig_send(&pty, endless, sizeof endless);
    RIG_AWAIT(rig_story_has(run.capture, "D:bad D:stray"));
    line_stop(&run);

    g_autoptr(GPtrArray) records = rig_records(run.capture, false);
    const rig_record_t *cut = records->pdata[1];
    g_assert_cmpuint(cut->header.damage, ==, ADT_DAMAGE_TOO_LONG);
    g_assert_cmpuint(cut->length, ==, ADT_MAX_FRAME);
}

static void
test_settings_are_restored(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    g_autofree char *log = g_strconcat("SHIM_LOG=", kit_path("restore.log"), NULL);
    g_autofree char *before = rig_pty_settings(&pty);
    const char *const *argv =
        KIT_ARGS("env", SHIM, log, KIT_ADTDUMP, "serial", "--drive", pty.path, "--baud", "76800");

    for (size_t skip = 0; skip <= 4; skip += 4) {
        rig_run_t run = rig_start(argv + skip);

        g_assert_cmpuint(rig_pty_rate(&pty), ==, 76800);
        line_stop(&run);
        g_autofree char *after = rig_pty_settings(&pty);
        g_assert_cmpstr(after, ==, before);
    }
    g_assert_true(line_log_has(kit_path("restore.log"), "low latency\n"));
    g_assert_true(line_log_has(kit_path("restore.log"), "usual latency\ndrained\n"));
}

static void
test_locked_through_library(const void *setting)
{
    g_auto(rig_pty_t) pty = rig_pty();
    g_autofree char *log = g_strconcat("SHIM_LOG=", kit_write("lock.log", ""), NULL);
    rig_run_t run =
        rig_start(KIT_ARGS("env", SHIM, log, setting, KIT_ADTDUMP, "serial", "--drive", pty.path));

    g_assert_true(line_log_has(kit_path("lock.log"), "libserialport"));
    g_assert_cmpint(flock(pty.port, LOCK_EX | LOCK_NB), !=, 0);
    line_stop(&run);
    g_assert_cmpint(flock(pty.port, LOCK_EX | LOCK_NB), ==, 0);
}

static void
test_unusable_ports(void)
{
    const char *output = kit_path("never.pcap");
    const char *secret = kit_write("secret", "");
    const char *const *as_user =
        KIT_ARGS("setpriv", "--bounding-set=-dac_override,-dac_read_search", KIT_ADTDUMP, "serial",
                 "--drive", secret, "-w", output);

    rig_assert_fails(SERIAL("--drive", "/dev/no-such-port", "-w", output), 1,
                     "/dev/no-such-port: No such file or directory; check");
    rig_assert_fails(SERIAL("--drive", secret, "-w", output), 1, "not a serial port");
    rig_assert_fails(SERIAL("--drive", "/dev/null", "-w", output), 1, "not a serial port");
    g_assert_cmpint(chmod(secret, 0), ==, 0);
    rig_assert_fails(geteuid() == 0 ? as_user : as_user + 2, 1, "dialout");
    g_assert_false(g_file_test(output, G_FILE_TEST_EXISTS));
}

static void
test_busy_port(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    rig_run_t first = rig_start(SERIAL("--drive", pty.path));

    rig_assert_fails(SERIAL("--drive", pty.path, "-w", kit_path("busy.pcap")), 1, "is in use by");
    g_assert_cmpuint(rig_pty_rate(&pty), ==, 9600);

    /* As when Wireshark restarts a capture: the next begins before the last has ended. */
    rig_run_t second =
        rig_spawn(SERIAL("--drive", pty.path, "--baud", "19200", "-w", kit_path("busy.pcap")));
    line_stop(&first);
    RIG_AWAIT(rig_pty_rate(&pty) == 19200);

    g_autofree char *holder = adt_device_holder(pty.path);
    g_autofree char *expected =
        g_strdup_printf("adtdump (process %s)", g_subprocess_get_identifier(second.process));
    g_assert_cmpstr(holder, ==, expected);
    line_stop(&second);
}

static void
test_pinned_rate(void)
{
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();
    rig_run_t run =
        rig_start(SERIAL("--automation", library.path, "--drive", drive.path, "--baud", "19200"));

    line_log_in(&library, &drive, 57600);
    RIG_AWAIT(rig_has_said(&run, "changes to 57600 baud, which --baud keeps"));
    RIG_AWAIT(rig_story_has(run.capture, "note")); /* tshark shows nothing else */
    g_assert_cmpuint(rig_pty_rate(&drive), ==, 19200);
    line_stop(&run);

    run = rig_start(
        SERIAL("--automation", library.path, "--drive", drive.path, "--baud", "19200", "--follow"));
    g_assert_cmpuint(rig_pty_rate(&drive), ==, 19200);
    line_log_in(&library, &drive, 57600);
    RIG_AWAIT(rig_pty_rate(&drive) == 57600);
    line_stop(&run);
}

static void
test_draft_login(void)
{
    /* 02-329r2: PC or ACCEPT; an offset of 1; 1024 bytes; 384 hundred baud. */
    uint8_t payload[] = {0x80, 0x01, 0x04, 0x00, 0x01, 0x80};
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();
    rig_run_t run = rig_start(
        SERIAL("--automation", library.path, "--drive", drive.path, "--revision", "02-329r2"));

    for (uint8_t step = 0; step < 3; step++, payload[0] = 0x40) {
        line_send(step == 1 ? &drive : &library,
                  rig_frame(ADT_IU_LOGIN, step / 2, payload, sizeof payload));
        line_send(step == 1 ? &library : &drive, rig_frame(ADT_IU_ACK, step / 2, NULL, 0));
    }
    RIG_AWAIT(rig_pty_rate(&drive) == 38400);
    line_stop(&run);
}

static void
test_rate_beyond_the_adapter(void)
{
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();

    rig_assert_fails(KIT_ARGS("env", SHIM, "SHIM_TOP_RATE=115200", KIT_ADTDUMP, "serial", "--drive",
                              drive.path, "--baud", "153600", "-w", kit_path("slow.pcap")),
                     1, "cannot do 153600 baud");

    rig_run_t run = rig_start(KIT_ARGS("env", SHIM, "SHIM_TOP_RATE=115200", KIT_ADTDUMP, "serial",
                                       "--automation", library.path, "--drive", drive.path));
    line_log_in(&library, &drive, 460800);
    RIG_AWAIT(rig_story_has(run.capture, "note"));
    line_stop(&run);
    g_assert_true(rig_has_said(&run, "cannot do 460800 baud"));
    g_assert_false(rig_story_has(run.capture, "rate:460800"));
}

static void
test_adapter_comes_back(void)
{
    rig_pty_t pty = rig_pty();
    const char *name = kit_path("adapter");

    g_assert_cmpint(symlink(pty.path, name), ==, 0);
    rig_run_t run = rig_start(SERIAL("--drive", name, "--baud", "38400"));
    rig_send_hex(&pty, RIG_ACK "5b 20");
    rig_pty_close(&pty);
    RIG_AWAIT(rig_story_has(run.capture, "D:lost"));

    pty = rig_pty();
    g_assert_cmpint(unlink(name), ==, 0);
    g_assert_cmpint(symlink(pty.path, name), ==, 0);
    RIG_AWAIT(rig_story_has(run.capture, "D:back"));
    g_assert_cmpuint(rig_pty_rate(&pty), ==, 38400);
    rig_send_hex(&pty, RIG_POLL);
    line_stop(&run);
    rig_pty_close(&pty);
    rig_assert_story(run.capture, "rate:38400:start D:00 D:bad D:lost D:back D:20");
}

static bool
advises_after_more(const rig_pty_t *pty, const rig_run_t *run)
{
    rig_send_hex(pty, "02 41 42 03");
    return rig_story_has(run->capture, "D:note");
}

static void
test_advice(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    rig_run_t run = rig_start(SERIAL("--drive", pty.path));

    RIG_AWAIT(advises_after_more(&pty, &run));
    line_stop(&run);
    g_assert_true(rig_has_said(&run, "polarity") && rig_has_said(&run, "LDI or ACI"));
}

/* Each packet is awaited, so each is a burst of its own, and comes out though it holds an SOF. */
static void
test_ldi(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    g_autoptr(GString) story = g_string_new("rate:9600:start D:stray D:note D:bad");
    rig_run_t run = rig_start(SERIAL("--drive", pty.path));

    rig_send_hex(&pty, "02 00 03 ac 5b 00 0a 03");
    for (int i = 0; i < 6; i++) {
        RIG_AWAIT(rig_story_has(run.capture, story->str));
        rig_send_hex(&pty, "02 00 03 ab ff ff 04 b1 03");
        g_string_append(story, " D:stray");
    }
    line_stop(&run);
    rig_assert_story(run.capture, story->str);
    g_assert_true(rig_has_said(&run, "hears IBM LDI, not ADT"));
}

static void
add_offer(const char *value, const char *label, void *context)
{
    g_string_append_printf(context, "%s=%s ", value + strlen(kit_path("")), label);
}

/* A port that is a fifo would hang whoever opened it. */
static void
test_listing(void)
{
    static const char script[] =
        "cd \"$0\" && mkdir -p dev/serial/by-id sys/class/tty/tty1 && "
        "for p in ttyS0 ttyS1 ttyUSB2 ttyUSB10; do "
        "  mkdir -p sys/class/tty/$p/device && mkfifo dev/$p || exit; "
        "done && echo 4 >sys/class/tty/ttyS0/type && echo 0 >sys/class/tty/ttyS1/type && "
        "ln -s ../../ttyUSB2 dev/serial/by-id/usb-A";
    g_auto(kit_result_t) made = kit_run(KIT_ARGS("sh", "-c", script, kit_path("")), NULL);
    g_autoptr(GString) offers = g_string_new(NULL);

    g_assert_cmpint(made.status, ==, 0);
    adt_devices_list_under(kit_path(""), add_offer, offers);
    g_assert_cmpstr(offers->str, ==,
                    "/dev/ttyS0=ttyS0 /dev/serial/by-id/usb-A=ttyUSB2 /dev/ttyUSB10=ttyUSB10 ");
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_data_func("/tshark/fallback", NULL, test_live_in_tshark);
    g_test_add_data_func("/tshark/libserialport", "yes", test_live_in_tshark);
    g_test_add_func("/tshark/two-links", test_two_links_in_tshark);
    g_test_add_func("/framing/ignores-reads-and-silence", test_frames_ignore_reads_and_silence);
    g_test_add_func("/framing/endless-frame-is-cut", test_endless_frame_is_cut);
    g_test_add_func("/port/settings-are-restored", test_settings_are_restored);
    g_test_add_func("/port/unusable", test_unusable_ports);
    g_test_add_func("/port/busy", test_busy_port);
    g_test_add_data_func("/port/locked", "X=1", test_locked_through_library);
    g_test_add_data_func("/port/locked-by-libserialport", "SHIM_LOCKS=1",
                         test_locked_through_library);
    g_test_add_func("/port/comes-back", test_adapter_comes_back);
    g_test_add_func("/port/listing", test_listing);
    g_test_add_func("/rate/pinned", test_pinned_rate);
    g_test_add_func("/rate/draft-login", test_draft_login);
    g_test_add_func("/rate/beyond-the-adapter", test_rate_beyond_the_adapter);
    g_test_add_func("/rate/advice", test_advice);
    g_test_add_func("/rate/ldi", test_ldi);
    return g_test_run();
}
