/* Serial servers on loopback: socat as a raw one, ser2net for Telnet and RFC 2217, and a plain
 * socket for what ser2net cannot be made to say.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <signal.h>
#include <string.h>

#include "serial/line.h"
#include "tcp/sockets.h"

#define LOOPBACK "127.0.0.1"

/* RFC 854 and RFC 2217. */
#define WILL_COM_PORT   "ff fb 2c"
#define DO_COM_PORT     "ff fd 2c"
#define COM_PORT(bytes) "ff fa 2c" bytes "ff f0"

static void
test_raw(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    g_autoptr(GSocket) reserved = sockets_reserve(LOOPBACK);
    g_autoptr(GByteArray) data = line_all_bytes(ADT_IU_DATA);
    g_autofree char *name = g_strconcat("tcp://", sockets_name(reserved), NULL);
    g_autofree char *device = g_strconcat(pty.path, ",rawer", NULL);
    g_autofree char *address =
        g_strdup_printf("TCP4-LISTEN:%u,bind=127.0.0.1,reuseaddr", sockets_port(reserved));

    rig_assert_fails(SERIAL("--drive", name, "-w", kit_path("server.pcap")), 1,
                     "server is running");

    rig_run_t server = rig_spawn(KIT_ARGS("socat", "-d", "-d", device, address));
    RIG_AWAIT(rig_has_said(&server, "listening on"));
    rig_run_t run = rig_start(SERIAL("--drive", name));
    rig_send(&pty, data->data, data->len);
    RIG_AWAIT(rig_story_has(run.capture, "D:13"));
    rig_end(&server, SIGTERM);
    RIG_AWAIT(rig_story_has(run.capture, "D:lost"));

    server = rig_spawn(KIT_ARGS("socat", device, address));
    RIG_AWAIT(rig_story_has(run.capture, "D:back"));
    rig_send_hex(&pty, RIG_ACK);
    RIG_AWAIT(rig_story_has(run.capture, "D:00"));
    line_stop(&run);
    rig_end(&server, SIGTERM);
    rig_assert_story(run.capture, "D:13 D:lost D:back D:00");
}

typedef struct {
    rig_pty_t ptys[2]; /* the library's, then the drive's */
    GSocket *reserved[2];
    char *names[2];
    rig_run_t run;
} ser2net_t;

static bool
is_listening(GSocket *reserved)
{
    g_autofree char *row =
        g_strdup_printf("0100007F:%04X 00000000:0000 0A", sockets_port(reserved));

    return line_log_has("/proc/net/tcp", row);
}

static void
ser2net_run(ser2net_t *server)
{
    server->run =
        rig_spawn(KIT_ARGS("/usr/sbin/ser2net", "-n", "-u", "-c", kit_path("ser2net.yaml")));
    RIG_AWAIT(is_listening(server->reserved[0]) && is_listening(server->reserved[1]));
}

static ser2net_t
ser2net_start(const char *protocol, const char *scheme)
{
    ser2net_t server = {0};
    g_autoptr(GString) yaml = g_string_new("%YAML 1.1\n---\n");

    for (size_t i = 0; i < 2; i++) {
        server.ptys[i] = rig_pty();
        server.reserved[i] = sockets_reserve(LOOPBACK);
        server.names[i] = g_strconcat(scheme, sockets_name(server.reserved[i]), NULL);
        g_string_append_printf(yaml,
                               "connection: &wire%zu\n"
                               "  accepter: %s,tcp,ipv4," LOOPBACK ",%u\n"
                               "  connector: serialdev,%s,38400n81,local,nobreak\n"
                               "  options:\n"
                               "    mdns: false\n",
                               i, protocol, sockets_port(server.reserved[i]), server.ptys[i].path);
    }
    kit_write("ser2net.yaml", yaml->str);
    ser2net_run(&server);
    return server;
}

static void
ser2net_clear(ser2net_t *server)
{
    rig_end(&server->run, SIGKILL);
    for (size_t i = 0; i < 2; i++) {
        rig_pty_close(&server->ptys[i]);
        g_object_unref(server->reserved[i]);
        g_free(server->names[i]);
    }
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(ser2net_t, ser2net_clear)

static bool
is_at(const ser2net_t *server, uint32_t baud)
{
    return rig_pty_rate(&server->ptys[0]) == baud && rig_pty_rate(&server->ptys[1]) == baud;
}

/* Each frame is awaited, since nothing else keeps the two connections in order. */
static void
pass(const ser2net_t *server, const rig_run_t *run, size_t from, GByteArray *wire, bool is_bridge)
{
    const adt_role_t sender = from == 0 ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE;
    bool recorded = false;

    rig_send(&server->ptys[from], wire->data, wire->len);
    if (is_bridge) {
        rig_expect(server->ptys[1 - from].device, wire->data, wire->len);
    }
    for (const int64_t since = g_get_monotonic_time(); !recorded; rig_wait_a_little(since, "it")) {
        g_autoptr(GPtrArray) records = rig_records(run->capture, true);
        g_autoptr(GByteArray) all = rig_wire(records, sender);

        recorded = all->len >= wire->len &&
                   memcmp(all->data + all->len - wire->len, wire->data, wire->len) == 0;
    }
    g_byte_array_unref(wire);
}

static void
test_rate_is_followed(const void *command)
{
    const bool is_bridge = strcmp(command, "bridge") == 0;
    g_auto(ser2net_t) server = ser2net_start("telnet(rfc2217)", "rfc2217://");
    rig_run_t run = rig_start(KIT_ARGS(KIT_ADTDUMP, command, "--automation", server.names[0],
                                       "--drive", server.names[1]));

    g_assert_true(is_at(&server, 9600));
    for (size_t step = 0; step < 3; step++) {
        pass(&server, &run, step % 2, rig_login(115200, step > 0), is_bridge);
        pass(&server, &run, 1 - step % 2,
             kit_hex(step < 2 ? "5b 00 10 00 00 ef 5d" : "5b 00 00 00 00 ff 5d"), is_bridge);
    }
    RIG_AWAIT(is_at(&server, 115200));
    pass(&server, &run, 0, line_all_bytes(ADT_IU_VENDOR), is_bridge);
    pass(&server, &run, 1, line_all_bytes(ADT_IU_VENDOR), is_bridge);
    g_assert_false(rig_is_readable(server.ptys[0].device) ||
                   rig_is_readable(server.ptys[1].device));

    /* A server that has been restarted is set up again. */
    rig_end(&server.run, SIGKILL);
    ser2net_run(&server);
    RIG_AWAIT(rig_story_has(run.capture, "A:back") && rig_story_has(run.capture, "D:back"));
    RIG_AWAIT(is_at(&server, 115200));
    line_stop(&run);
    g_assert_true(rig_story_has(run.capture, "rate:115200:login"));

    g_autofree char *exact = kit_fields(run.capture, "adt.kind == 1 && !(adt.record.lateness >= 1)",
                                        "frame.number", NULL);
    g_assert_cmpstr(exact, ==, "");
}

static void
test_telnet_on_a_raw_port(void)
{
    g_auto(ser2net_t) server = ser2net_start("telnet", "tcp://");
    rig_run_t run = rig_start(SERIAL("--drive", server.names[1]));

    RIG_AWAIT(rig_has_said(&run, "speaks Telnet"));
    RIG_AWAIT(rig_pty_is_raw(&server.ptys[1]));
    pass(&server, &run, 1, line_all_bytes(ADT_IU_DATA), false);
    line_stop(&run);
    rig_assert_story(run.capture, "D:note D:13");
    g_assert_false(rig_is_readable(server.ptys[1].device));
}

static void
say(GSocket *socket, const char *hex)
{
    g_autoptr(GByteArray) bytes = kit_hex(hex);

    sockets_send(socket, bytes->data, bytes->len);
}

static void
hear(GSocket *socket, const char *hex)
{
    g_autoptr(GByteArray) bytes = kit_hex(hex);

    sockets_expect(socket, bytes->data, bytes->len);
}

/* Starts a tap on the drive's wire, and returns the server's end of its connection. */
static GSocket *
connect_tap(const char *scheme, const char *option, rig_run_t *run)
{
    g_autoptr(GSocket) listener = sockets_listen(LOOPBACK);
    g_autofree char *name = g_strconcat(scheme, sockets_name(listener), NULL);
    const char *capture = kit_write("mock.pcap", "");

    *run = rig_spawn(SERIAL("--drive", name, "-w", capture, option));
    run->capture = capture;
    return sockets_accept(listener);
}

static bool
has_begun(const rig_run_t *run)
{
    return line_log_has(run->capture, "\x4d\x3c\xb2\xa1") || line_log_has(run->capture, "\xa1\xb2");
}

/* Takes the settings of a passive tap at 9600 baud. */
static void
agree(GSocket *server)
{
    hear(server, WILL_COM_PORT);
    say(server, DO_COM_PORT);
    hear(server, "ff fb 00 ff fd 00" COM_PORT("05 01") COM_PORT("05 0c") COM_PORT("05 08")
                     COM_PORT("02 08") COM_PORT("03 01") COM_PORT("04 01") COM_PORT("0a 1e")
                         COM_PORT("0b 00") COM_PORT("01 00 00 25 80"));
}

static void
test_line_errors(void)
{
    rig_run_t run;
    g_autoptr(GSocket) server = connect_tap("rfc2217://", NULL, &run);

    agree(server);
    say(server, RIG_POLL COM_PORT("65 00 00 25 80")); /* what comes before the answer is kept */
    RIG_AWAIT(has_begun(&run) && rig_story_has(run.capture, "D:20"));
    say(server, COM_PORT("6a 68") COM_PORT("6a 18") COM_PORT("6a 04") COM_PORT("6a 02")
                    COM_PORT("6a 60") COM_PORT("6a") "5b 00 00 00 00 ff ff 5d");
    RIG_AWAIT(rig_story_has(run.capture, "D:00"));
    line_stop(&run);
    rig_assert_story(run.capture, "rate:9600:start D:20 D:error:2:framing D:error:1:break "
                                  "D:error:1:overrun D:00");
}

static void
test_rate_is_refused(void)
{
    rig_run_t run;
    g_autoptr(GSocket) server = connect_tap("rfc2217://", NULL, &run);
    g_autoptr(GByteArray) login = rig_login(153600, true);

    agree(server);
    say(server, COM_PORT("65 00 00 25 80"));
    sockets_send(server, login->data, login->len);
    say(server, "5b 00 10 00 00 ef 5d");
    hear(server, COM_PORT("01 00 02 58 00"));
    say(server, COM_PORT("65 00 00 25 80"));
    RIG_AWAIT(rig_has_said(&run, "cannot do 153600 baud"));
    line_stop(&run);
    rig_assert_story(run.capture,
                     "rate:9600:start D:02 D:00 rate:153600:login D:note rate:9600:search");
}

static void
test_unfit_servers(void)
{
    static const char *const rows[][2] = {
        {"ff fe 2c", "does not speak RFC 2217; turn that on there, or name it tcp://127.0.0.1:"},
        {DO_COM_PORT COM_PORT("65 00 01 c2 00"), "cannot do 9600 baud"},
        {"", "the server closed the connection"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        rig_run_t run;
        g_autoptr(GSocket) server = connect_tap("rfc2217://", NULL, &run);

        hear(server, WILL_COM_PORT);
        if (*rows[i][0] != '\0') {
            say(server, rows[i][0]);
        } else {
            g_socket_close(server, NULL);
        }
        g_assert_cmpint(rig_end(&run, 0), ==, 1);
        g_assert_true(rig_has_said(&run, rows[i][1]));
    }
    rig_assert_fails(SERIAL("--drive", "rfc2217://127.0.0.1", "-w", kit_path("never.pcap")), 2,
                     "is named rfc2217://HOST:PORT");
}

/* Garbage may begin as Telnet does. It is recorded, and gets no answer. */
static void
test_raw_bytes_stay_raw(void)
{
    static const char *const openings[] = {"ff", "ff fd 00", "ff fd 00 ff fe 00 ff ff",
                                           "00 ff fb 01"};

    for (size_t i = 0; i < G_N_ELEMENTS(openings); i++) {
        rig_run_t run;
        g_autoptr(GSocket) server = connect_tap("tcp://", NULL, &run);
        g_autoptr(GByteArray) bytes = kit_hex(openings[i]);

        say(server, openings[i]);
        g_socket_shutdown(server, FALSE, TRUE, NULL);
        sockets_expect_fin(server);
        line_stop(&run);

        g_autoptr(GPtrArray) records = rig_records(run.capture, false);
        g_autoptr(GByteArray) wire = rig_wire(records, ADT_ROLE_DRIVE);
        g_assert_cmpmem(wire->data, wire->len, bytes->data, bytes->len);
    }
}

static void
test_raw_server_cannot_follow(const void *option)
{
    rig_run_t run;
    g_autoptr(GSocket) server = connect_tap("tcp://", option, &run);
    g_autoptr(GByteArray) login = rig_login(115200, true);

    sockets_send(server, login->data, login->len);
    say(server, "5b 00 10 00 00 ef 5d");
    RIG_AWAIT(rig_has_said(&run, "changes to 115200 baud, which must be set on the serial server"));
    line_stop(&run);
    g_assert_false(rig_has_said(&run, "--baud"));
}

/* At 9600 baud, 200 bytes take 208 ms. */
static void
test_bytes_held_beyond_the_latency(void)
{
    g_autoptr(GString) polls = g_string_new(NULL);
    rig_run_t run;
    g_autoptr(GSocket) server = connect_tap("rfc2217://", "--server-latency=100", &run);

    for (int i = 0; i < 30; i++) {
        g_string_append(polls, RIG_POLL);
    }
    agree(server);
    say(server, COM_PORT("65 00 00 25 80"));
    RIG_AWAIT(has_begun(&run));
    say(server, polls->str);
    RIG_AWAIT(rig_story_has(run.capture, "D:20"));
    line_stop(&run);

    g_autofree char *prompt = kit_fields(
        run.capture, "adt.kind == 1 && !(adt.record.read_late == 1 && adt.record.lateness > 0.3)",
        "frame.number", NULL);
    g_assert_cmpstr(prompt, ==, "");
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/raw/comes-back", test_raw);
    g_test_add_func("/raw/telnet", test_telnet_on_a_raw_port);
    g_test_add_func("/raw/bytes-stay-raw", test_raw_bytes_stay_raw);
    g_test_add_data_func("/raw/cannot-follow", NULL, test_raw_server_cannot_follow);
    g_test_add_data_func("/raw/cannot-follow-from-a-rate", "--baud=9600",
                         test_raw_server_cannot_follow);
    g_test_add_data_func("/rfc2217/tap", "serial", test_rate_is_followed);
    g_test_add_data_func("/rfc2217/bridge", "bridge", test_rate_is_followed);
    g_test_add_func("/rfc2217/line-errors", test_line_errors);
    g_test_add_func("/rfc2217/rate-is-refused", test_rate_is_refused);
    g_test_add_func("/rfc2217/unfit-servers", test_unfit_servers);
    g_test_add_func("/rfc2217/bytes-held-beyond-the-latency", test_bytes_held_beyond_the_latency);
    return g_test_run();
}
