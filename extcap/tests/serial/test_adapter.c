/* What real adapters and their drivers do: modem lines, and errors that flag more than one byte.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "os/tty.h"
#include "serial/line.h"

/* What has been done to RTS and DTR. */
static char *
modem_story(const char *command, const char *option, const char *level)
{
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();
    const char *path = kit_write("modem.log", "");
    g_autofree char *log = g_strconcat("SHIM_LOG=", path, NULL);
    const bool is_bridge = strcmp(command, "bridge") == 0;
    rig_run_t run =
        rig_start(KIT_ARGS("env", SHIM, log, KIT_ADTDUMP, command, "--drive", drive.path,
                           "--automation", is_bridge ? library.path : "", option, level));

    line_stop(&run);

    g_auto(kit_result_t) lines = kit_run(KIT_ARGS("grep", "RTS\\|DTR", path), NULL);
    return g_strdup(g_strdelimit(lines.out, "\n", ','));
}

/* The port is opened twice: to lock it, and by libserialport. */
static void
test_modem_lines(void)
{
    static const char *const rows[][4] = {
        {"serial", "--dtr", "", "RTS on,DTR on,RTS off,RTS on,RTS off,"},
        {"serial", "--rts", "on", "RTS on,DTR on,"},
        {"serial", "--dtr", "off", "RTS on,DTR on,RTS off,DTR off,RTS on,DTR on,RTS off,DTR off,"},
        {"bridge", "--rts", "", "RTS on,DTR on,"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        g_autofree char *story = modem_story(rows[i][0], rows[i][1], rows[i][2]);

        g_assert_cmpstr(story, ==, rows[i][3]);
    }
}

typedef struct {
    const char *driver;
    const char *story;
} errors_t;

static void
test_line_errors(const void *data)
{
    const errors_t *expected = data;
    g_auto(rig_pty_t) pty = rig_pty();
    rig_run_t run = rig_start(KIT_ARGS("env", SHIM, expected->driver, KIT_ADTDUMP, "serial",
                                       "--drive", pty.path, "--baud", "9600"));
    g_auto(GStrv) stages = g_strsplit(expected->story, "|", -1);

    /* The second frame's checksum is wrong. Each step is awaited, so that it is one packet. */
    rig_send_hex(&pty, RIG_ACK "5b 30 e1 00 00 2f 5d" RIG_ACK);
    RIG_AWAIT(rig_story_has(run.capture, stages[0]));
    rig_send_hex(&pty, "e3 e2");
    RIG_AWAIT(rig_story_has(run.capture, "D:stray"));
    line_stop(&run);
    g_autofree char *story = g_strjoinv(" ", stages);
    rig_assert_story(run.capture, story);

    g_autofree char *damage =
        kit_fields(run.capture, "adt.damage.checksum", "adt.record.damage", NULL);
    g_assert_cmpstr(damage, ==,
                    strstr(expected->driver, "ch341") != NULL ? "0x0001\n" : "0x0081\n");
}

/* The glitch of a transmitter that changes its rate comes in one packet with the final ACK. */
static void
test_glitch_after_login(const void *data)
{
    const errors_t *errors = data;
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();
    rig_run_t run = rig_start(KIT_ARGS("env", SHIM, errors->driver, KIT_ADTDUMP, "serial",
                                       "--automation", library.path, "--drive", drive.path));

    for (int step = 0; step < 3; step++) {
        line_send(step == 1 ? &drive : &library, rig_login(115200, step > 0));
        rig_send_hex(step == 1 ? &library : &drive,
                     step < 2 ? "5b 00 10 00 00 ef 5d" : "5b 00 10 00 00 ef 5d e1");
    }
    RIG_AWAIT(rig_story_has(run.capture, "rate:115200:login"));
    line_stop(&run);
    g_assert_true(rig_has_said(&run, "6 good frames, 0 damaged"));
    g_assert_false(rig_story_has(run.capture, "break"));
}

static void
test_marks_split_anywhere(void)
{
    static const uint8_t marked[] = {0x01, 0xff, 0xff, 0x00, 0xff, 0x00, 0xff, 0xff, 0x00, 0x00};
    static const uint8_t expected[] = {0x01, 0xff, 0x00, 0xff, 0x00};
    static const bool expected_bad[] = {false, false, false, true, true};

    for (size_t cut = 0; cut <= sizeof marked; cut++) {
        adt_tty_mark_t state = ADT_MARK_NONE;
        uint8_t bytes[sizeof marked + 1];
        bool bad[sizeof marked + 1];
        size_t count = adt_unmark(&state, marked, cut, bytes, bad);

        count += adt_unmark(&state, marked + cut, sizeof marked - cut, bytes + count, bad + count);
        g_assert_cmpmem(bytes, count, expected, sizeof expected);
        g_assert_cmpmem(bad, count, expected_bad, sizeof expected_bad);
    }
}

/* Both directions of a session, from its login to its logout. */
static void
test_both_directions(const void *option)
{
    g_auto(rig_pty_t) pty = rig_pty();
    g_autoptr(GByteArray) login = g_byte_array_new();
    rig_run_t run = rig_start(SERIAL(option, pty.path));

    for (int step = 0; step < 6; step++) {
        g_autoptr(GByteArray) frame =
            step % 2 == 0 ? rig_login(115200, step > 0) : rig_frame(ADT_IU_ACK, 0, NULL, 0);

        g_byte_array_append(login, frame->data, frame->len);
    }
    rig_send(&pty, login->data, login->len);
    RIG_AWAIT(rig_pty_rate(&pty) == 115200);
    rig_send_hex(&pty, RIG_POLL RIG_ACK "5b 21 11 00 04 01 20 00 00 ea 5d" RIG_ACK);
    line_send(&pty, rig_frame(ADT_IU_LOGOUT, 0, (const uint8_t[4]){0}, 4));
    RIG_AWAIT(rig_story_has(run.capture, ":03"));
    g_assert_cmpuint(rig_pty_rate(&pty), ==, 115200); /* its ACK is still to come */
    line_send(&pty, rig_frame(ADT_IU_ACK, 0, NULL, 0));
    RIG_AWAIT(rig_pty_rate(&pty) == 9600);
    line_stop(&run);

    g_autofree char *said = rig_said(&run);
    g_assert_nonnull(strstr(said, "hears both directions"));
    g_assert_null(strstr(strstr(said, "hears both") + 1, "hears both"));

    g_autofree char *gaps = kit_fields(
        run.capture, "adt.violation || adt.gap == \"both-directions\" || adt.gap == \"one-wire\"",
        "frame.number adt.violation", NULL);
    g_autofree char *senders =
        kit_fields(run.capture, "adt.kind == 1 && frame.number > 8", "adt.sender", NULL);
    g_assert_cmpstr(gaps, ==, "6|\n");
    g_assert_cmpstr(senders, ==, "1\n2\n2\n1\n1\n2\n");
}

int
main(int argc, char **argv)
{
    static const errors_t drivers[] = {
        {"SHIM_DRIVER=8250", "rate:9600:start D:error:1:framing D:00 D:bad D:00|D:error:1:break "
                             "D:error:1:overrun D:stray"},
        {"SHIM_DRIVER=ftdi_sio",
         "rate:9600:start D:error:1:framing D:00 D:bad D:00|D:error:1:break "
         "D:error:1:overrun D:stray"},
        {"SHIM_DRIVER=pl2303",
         "rate:9600:start D:error:1:framing D:00 D:bad D:00|D:error:1:break D:stray"},
        {"SHIM_DRIVER=ch341", "rate:9600:start D:00 D:bad D:00|D:stray"},
    };

    kit_init(&argc, &argv);
    for (size_t i = 0; i < G_N_ELEMENTS(drivers); i++) {
        const char *name = strchr(drivers[i].driver, '=') + 1;
        g_autofree char *errors = g_strconcat("/errors/", name, NULL);
        g_autofree char *glitch = g_strconcat("/glitch-after-login/", name, NULL);

        g_test_add_data_func(errors, &drivers[i], test_line_errors);
        g_test_add_data_func(glitch, &drivers[i], test_glitch_after_login);
    }
    g_test_add_func("/errors/marks-split-anywhere", test_marks_split_anywhere);
    g_test_add_func("/modem-lines", test_modem_lines);
    g_test_add_data_func("/both-directions/as-automation", "--automation", test_both_directions);
    g_test_add_data_func("/both-directions/as-drive", "--drive", test_both_directions);
    return g_test_run();
}
