/* adtdump's command line, its answers to Wireshark, and its manual page.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/cli.h"
#include "core/rig.h"
#include "wire/bytes.h"

#define ADTDUMP(...) KIT_ARGS(KIT_ADTDUMP, __VA_ARGS__)

static char *
answer(const char *const *argv)
{
    g_auto(kit_result_t) result = kit_run(argv, NULL);

    g_assert_cmpstr(result.err, ==, "");
    g_assert_cmpint(result.status, ==, 0);
    return g_steal_pointer(&result.out);
}

static void
assert_holds(const char *text, const char *before, const char *word, const char *after)
{
    g_autofree char *wanted = g_strconcat(before, word, after, NULL);

    if (strstr(text, wanted) == NULL) {
        g_error("expected '%s' in: %s", wanted, text);
    }
}

static void
test_help(void)
{
    g_autofree char *version = answer(ADTDUMP("--version"));
    g_autofree char *help = answer(ADTDUMP("--help"));

    g_assert_cmpstr(version, ==, "adtdump " ADT_VERSION "\n");
    for (const adt_source_t *const *source = adt_sources; *source != NULL; source++) {
        g_autofree char *own = answer(ADTDUMP((*source)->command, "--help"));

        assert_holds(help, "\n  ", (*source)->command, " ");
        assert_holds(own, "", "-w, --write FILE", "");
        for (const adt_option_t *option = (*source)->options; option->name != NULL; option++) {
            assert_holds(own, " --", option->name, "");
        }
    }
}

static void
test_wrong_usage(void)
{
    static const char *const cases[][2] = {
        {"", "a command is needed"},
        {"seria", "no command 'seria'"},
        {"serial --drive p", "-w FILE is needed"},
        {"serial -w f", "a port is needed"},
        {"serial --drive p --drive q -w f", "--drive is given twice"},
        {"serial --drive p --automation p -w f", "the same port"},
        {"serial --drive p -w f extra", "unexpected argument 'extra'"},
        {"serial --drive p -w f --nonsense", "--nonsense"},
        {"serial --drive p -w", "-w"},
        {"serial --drive tcp://localhost -w f", "tcp://HOST:PORT"},
        {"serial --drive p -w f --baud fast", "--baud must be a whole number"},
        {"serial --drive p -w f --baud 49", "from 50 to 12000000"},
        {"serial --drive p -w f --baud 12000001", "from 50 to 12000000"},
        {"serial --drive p -w f --baud -9600", "--baud must be"},
        {"serial --drive p -w f --revision adt-9", "one of adt-3, 02-329r2"},
        {"serial --drive p -w f --stop-after nan", "--stop-after must be"},
        {"serial --drive p -w f --stop-after 1s", "--stop-after must be"},
        {"serial --drive p -w f --rotate-size 999", "--rotate-size must be"},
        {"serial --drive p -w f --rotate-size 1T", "--rotate-size must be"},
        {"serial --drive p -w f --rotate-size 18446744073709552k", "--rotate-size must be"},
        {"serial --drive p -w f --queue-size 255k", "--queue-size must be"},
        {"serial --drive p -w f --queue-size 1001M", "--queue-size must be"},
        {"serial --drive p -w f --rotate-files 3", "needs --rotate-size"},
        {"serial --drive p -w - --rotate-time 60", "only files can be rotated"},
        {"bridge --drive p -w f", "--automation PORT is needed"},
        {"--extcap-interface adt-nothing --extcap-dlts", "no interface 'adt-nothing'"},
        {"--extcap-interface adt-serial --capture", "needs --fifo"},
        {"se\033[2Jrial", "'se?[2Jrial'"},
    };

    g_assert_cmpint(chdir(kit_path("")), ==, 0);
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *line =
            g_strconcat(KIT_ADTDUMP, *cases[i][0] ? "|" : "", cases[i][0], NULL);

        g_strdelimit(line + strlen(KIT_ADTDUMP), " ", '|');
        g_auto(GStrv) argv = g_strsplit(line, "|", -1);
        rig_assert_fails((const char *const *)argv, 2, cases[i][1]);
    }
    g_assert_false(g_file_test("f", G_FILE_TEST_EXISTS));
}

static void
test_values(void)
{
    char *arguments[] = {"--drive=\xff",  "--baud", "",  "--revision", "02-329R2", "-w", "f",
                         "--rotate-size", "2M",     NULL};
    g_autoptr(adt_options_t) options = adt_options_parse(&adt_serial_source, arguments, NULL, NULL);

    g_assert_cmpstr(adt_value(options, "drive")->text, ==, "\xff");
    g_assert_null(adt_value(options, "baud")->text);
    g_assert_cmpstr(adt_value(options, "revision")->text, ==, "02-329r2");
    g_assert_cmpuint(adt_value(options, "rotate-size")->number, ==, 2000000);
    g_assert_cmpuint(adt_value(options, "queue-size")->number, ==, 32000000);
}

static void
test_queries(void)
{
    g_autofree char *plain = answer(ADTDUMP("--extcap-interfaces"));
    g_autofree char *later = answer(ADTDUMP("--extcap-version=9.9", "--extcap-new", "x",
                                            "--extcap-interfaces", "--extcap-newer"));

    g_assert_cmpstr(later, ==, plain);
    assert_holds(plain, "", "{value=adt-serial-2}", "");
    g_assert_null(strstr(plain, "redact")); /* it comes last, and is no interface */
    for (const adt_source_t *const *source = adt_sources; (*source)->interface != NULL; source++) {
        const char *name = (*source)->interface;
        g_autofree char *types = answer(ADTDUMP("--extcap-dlts", "--extcap-interface", name));
        g_autofree char *dialog = answer(ADTDUMP("--extcap-interface", name, "--extcap-config"));
        g_auto(GStrv) lines = g_strsplit(g_strchomp(dialog), "\n", -1);

        assert_holds(plain, "interface {value=", name, "}");
        g_assert_true(g_str_has_prefix(types, "dlt {number=252}"));
        for (char **line = lines; *line != NULL; line++) {
            if (!g_str_has_prefix(*line, "value ")) {
                assert_holds(*line, "", "{tooltip=", "");
            }
        }
    }
}

static void
test_dialog(void)
{
    g_autofree char *dialog =
        answer(ADTDUMP("--extcap-interface", "adt-serial", "--extcap-config"));
    g_autofree char *reloaded =
        answer(ADTDUMP("--extcap-config", "--extcap-interface", "adt-serial",
                       "--extcap-reload-option", "drive", "--baud", "wrong"));
    g_autofree char *verdict =
        answer(ADTDUMP("--extcap-capture-filter", "tcp", "--extcap-interface", "adt-serial"));

    g_assert_true(g_regex_match_simple("number=2}{call=--drive}.*{reload=true}", dialog, 0, 0));
    g_assert_true(g_regex_match_simple("call=--drive-typed}.*{type=string}", dialog, 0, 0));
    g_assert_true(g_regex_match_simple("call=--baud}.*{type=string}", dialog, 0, 0));
    g_assert_true(g_str_has_prefix(reloaded, "value {arg=2}"));
    assert_holds(verdict, "", "no capture filter", "");
}

static void
list_awkward(adt_offer_fn offer, void *context)
{
    offer("/dev/x", "a}{default=true}\nb\xff", context);
}

static void
test_dialog_text_stays_text(void)
{
    static const adt_option_t options[] = {
        {.name = "port", .type = ADT_OPTION_DEVICE, .list = list_awkward}, {0}};

    if (g_test_subprocess()) {
        adt_dialog_print(options, "port");
        return;
    }
    g_test_trap_subprocess(NULL, 0, 0);
    g_test_trap_assert_stdout("*{display=a)(default=true)?b\xef\xbf\xbd}{default=false}\n");
}

static void
test_wireshark_lists_interfaces(void)
{
    g_auto(kit_result_t) result = kit_run(KIT_ARGS(KIT_TSHARK, "-D"), NULL);

    for (const adt_source_t *const *source = adt_sources; (*source)->interface != NULL; source++) {
        assert_holds(result.out, " ", (*source)->interface, " (");
    }
}

static const char *
make_fifo(const char *name)
{
    unlink(kit_path(name));
    g_assert_cmpint(mkfifo(kit_path(name), 0600), ==, 0);
    return kit_path(name);
}

/* Adds what has come to `seen`, as "control command text;" for each message. */
static bool
toolbar_shows(int fd, GString *seen, const char *text)
{
    for (uint8_t header[6]; read(fd, header, sizeof header) == sizeof header;) {
        char payload[4096];
        const int length = (int)(adt_get32(header) & 0xffffff) - 2;

        g_assert_cmpint(header[0], ==, 'T');
        g_assert_cmpint(read(fd, payload, (size_t)length), ==, length);
        g_string_append_printf(seen, "%d %d %.*s;", header[4], header[5], length, payload);
    }
    return strstr(seen->str, text) != NULL;
}

static void
test_toolbar(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    g_autoptr(GString) seen = g_string_new(NULL);
    const int out = open(make_fifo("out"), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    rig_run_t run = rig_spawn(
        ADTDUMP("--capture", "--extcap-interface", "adt-serial-2", "--fifo", kit_path("bar.pcap"),
                "--extcap-control-out", kit_path("out"), "--extcap-control-in", make_fifo("in"),
                "--drive", "/from/the/list", "--drive-typed", pty.path, "--automation-typed", "",
                "--baud", "250000", "--extcap-later", "1", "--log-level", "debug"));
    const int in = open(kit_path("in"), O_WRONLY | O_CLOEXEC);

    g_assert_cmpint(write(in, "T\0\0\2\0\0", 6), ==, 6);
    RIG_AWAIT(toolbar_shows(out, seen, "0 1 250000 baud;"));
    rig_send_hex(&pty, RIG_ACK);
    RIG_AWAIT(toolbar_shows(out, seen, "1 1 1 good frame, 0 damaged, 7 bytes;"));
    rig_pty_close(&pty);
    RIG_AWAIT(toolbar_shows(out, seen, "the capture goes on\n;"));
    close(in);
    close(out);
    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 0);

    g_autofree char *said = rig_said(&run);
    g_assert_cmpstr(said, ==, "");
}

static void
test_toolbar_logs_rate(void)
{
    g_autoptr(GString) seen = g_string_new(NULL);
    const int out = open(make_fifo("out"), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    rig_run_t run = rig_spawn(ADTDUMP("--capture", "--extcap-interface", "adt-demo", "--fifo",
                                      "/dev/null", "--extcap-control-out", kit_path("out"),
                                      "--extcap-control-in", make_fifo("in")));

    RIG_AWAIT(toolbar_shows(out, seen, "  115200 baud, after a login\n;"));
    close(out);
    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 0);
}

static void
test_toolbar_that_never_answers(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    rig_run_t run = rig_spawn(ADTDUMP("--capture", "--extcap-interface", "adt-serial", "--fifo",
                                      "/dev/null", "--extcap-control-out", make_fifo("out"),
                                      "--extcap-control-in", make_fifo("in"), "--drive", pty.path));

    RIG_AWAIT(rig_pty_is_raw(&pty));
    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 0);
}

static void
test_wireshark_shows_failure(void)
{
    g_auto(kit_result_t) missing = kit_run(
        KIT_ARGS(KIT_TSHARK, "-i", "adt-serial", "-o", "extcap.adt_serial.drive:/no/port"), NULL);
    g_auto(kit_result_t) unset = kit_run(KIT_ARGS(KIT_TSHARK, "-i", "adt-bridge"), NULL);

    assert_holds(missing.err, "", "cannot open /no/port", "");
    assert_holds(unset.err, "", "--automation PORT is needed", " (in Wireshark, click the gear");
}

/* dumpcap opens the fifos of several interfaces in turn, so it may come late. It waits for ever on
 * one whose writer has been and gone. */
static void
test_failure_waits_for_reader(void)
{
    const char *fifo = make_fifo("late");
    rig_run_t run = rig_spawn(ADTDUMP("--capture", "--extcap-interface", "adt-serial", "--fifo",
                                      fifo, "--drive", "/no/port"));
    g_auto(rig_pty_t) pty = rig_pty();
    rig_run_t meanwhile = rig_start(ADTDUMP("serial", "--drive", pty.path, "--stop-after", "1.5"));

    g_assert_cmpint(rig_end(&meanwhile, 0), ==, 0);

    struct pollfd end = {.fd = open(fifo, O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
    g_assert_cmpint(poll(&end, 1, KIT_DEADLINE_S * 1000), ==, 1);
    close(end.fd);
    g_assert_cmpint(rig_end(&run, 0), ==, 1);
}

/* The names of the options that a part of the manual page has an entry for, in order. */
static char *
manual_options(const char *page, const char *heading)
{
    const char *start = strstr(page, heading);
    g_autoptr(GRegex) entry = g_regex_new("^\\.TP\n.*?\\\\-\\\\-([a-z\\\\-]+)|^\\.S[HS]",
                                          G_REGEX_MULTILINE | G_REGEX_RAW, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    GString *names = g_string_new(NULL);

    g_assert_nonnull(start);
    for (g_regex_match(entry, start + strlen(heading), 0, &match);
         g_match_info_get_match_count(match) > 1; g_match_info_next(match, NULL)) {
        g_autofree char *name = g_match_info_fetch(match, 1);

        for (const char *at = name; *at != '\0'; at++) {
            g_string_append_len(names, at, *at != '\\');
        }
        g_string_append_c(names, ' ');
    }
    return g_string_free(names, false);
}

static void
assert_documented(const char *page, const char *heading, const adt_option_t *options)
{
    g_autofree char *documented = manual_options(page, heading);
    g_autoptr(GString) declared = g_string_new(NULL);

    for (; options->name != NULL; options++) {
        g_string_append_printf(declared, "%s ", options->name);
    }
    g_assert_cmpstr(documented, ==, declared->str);
}

static void
test_manual_page(void)
{
    g_autofree char *page = NULL;

    g_assert_true(g_file_get_contents(KIT_SOURCE_DIR "/doc/adtdump.1", &page, NULL, NULL));
    assert_documented(page, "\n.SH OPTIONS\n", adt_common_options);
    for (const adt_source_t *const *source = adt_sources; *source != NULL; source++) {
        g_autofree char *heading = g_strdup_printf("\n.SS %s\n", (*source)->command);
        assert_documented(page, heading, (*source)->options);
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/command/help", test_help);
    g_test_add_func("/command/wrong-usage", test_wrong_usage);
    g_test_add_func("/command/values", test_values);
    g_test_add_func("/extcap/queries", test_queries);
    g_test_add_func("/extcap/dialog", test_dialog);
    g_test_add_func("/extcap/dialog-text-stays-text", test_dialog_text_stays_text);
    g_test_add_func("/extcap/wireshark-lists-interfaces", test_wireshark_lists_interfaces);
    g_test_add_func("/extcap/toolbar", test_toolbar);
    g_test_add_func("/extcap/toolbar-logs-rate", test_toolbar_logs_rate);
    g_test_add_func("/extcap/toolbar-that-never-answers", test_toolbar_that_never_answers);
    g_test_add_func("/extcap/wireshark-shows-failure", test_wireshark_shows_failure);
    g_test_add_func("/extcap/failure-waits-for-reader", test_failure_waits_for_reader);
    g_test_add_func("/manual/options", test_manual_page);
    return g_test_run();
}
