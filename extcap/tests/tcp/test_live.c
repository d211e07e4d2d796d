/* adtdump net, on the loopback interface.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <gio/gnetworking.h>

#include "dump.h"
#include "sockets.h"

#define NO_SHIM "LD_PRELOAD="

typedef struct {
    GSocket *listener;
    GSocket *client;
    GSocket *server;
    dump_t *dump;
} live_t;

static void
live_clear(live_t *live)
{
    g_clear_object(&live->listener);
    g_clear_object(&live->client);
    g_clear_object(&live->server);
    g_clear_pointer(&live->dump, dump_free);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(live_t, live_clear)

/* Captures one connection of this test's own. False if the user may not capture. */
static bool
live_start(live_t *live, const char *buffer, const char *preload)
{
    const int probe = socket(AF_PACKET, SOCK_RAW, 0);

    live->listener = sockets_listen("127.0.0.1");
    const char *port = strrchr(sockets_name(live->listener), ':') + 1;
    g_autofree char *filter = g_strconcat("host 127.0.0.1 and tcp port ", port, NULL);
    const char *const *argv = KIT_ARGS("env", preload, "ASAN_OPTIONS=verify_asan_link_order=0",
                                       KIT_ADTDUMP, "net", "-i", "lo", "--no-promiscuous", "--port",
                                       port, "-f", filter, "--buffer", buffer, "-w", "-");
    if (probe < 0) {
        dump_assert_fails(argv, 1, "run as root");
        g_test_skip("this user may not capture");
        return false;
    }
    close(probe);
    live->dump = dump_start(argv);
    live->client = sockets_connect("127.0.0.1", sockets_port(live->listener));
    live->server = sockets_accept(live->listener);
    return true;
}

static void
test_live(void)
{
    g_auto(live_t) live = {0};

    if (!live_start(&live, "32", NO_SHIM)) {
        return;
    }
    sockets_send(live.client, POLL_FRAME, FRAME_SIZE);
    sockets_expect(live.server, POLL_FRAME, FRAME_SIZE);
    dump_until(live.dump, "0C:frame");

    /* What comes just before the end is not lost. */
    sockets_send(live.server, ACK_FRAME, FRAME_SIZE);
    sockets_expect(live.client, ACK_FRAME, FRAME_SIZE);
    sockets_reset(live.client);
    sockets_expect_reset(live.server);
    dump_stop(live.dump);
    g_assert_cmpstr(live.dump->story->str, ==, "0:open 0C:frame 0S:frame 0C:reset");
    g_assert_cmpint(ABS(live.dump->time / 1000 - g_get_real_time()), <,
                    KIT_DEADLINE_S * G_TIME_SPAN_SECOND);
}

static void
test_kernel_drops(void)
{
    enum {
        SLICE = 32768,
        SLICES = 128
    };
    static const char zeros[SLICE];
    g_auto(live_t) live = {0};

    if (!live_start(&live, "1", NO_SHIM)) {
        return;
    }
    dump_until(live.dump, "0:open");
    g_subprocess_send_signal(live.dump->process, SIGSTOP);
    for (int i = 0; i < SLICES; i++) {
        sockets_send(live.client, zeros, SLICE);
        sockets_expect(live.server, zeros, SLICE);
    }
    g_subprocess_send_signal(live.dump->process, SIGCONT);
    dump_until(live.dump, ":dropped");

    /* The answer shows what was missed, and comes out with no further packet. */
    sockets_send(live.server, ACK_FRAME, FRAME_SIZE);
    dump_until(live.dump, "0S:frame");
    dump_stop(live.dump);
    g_assert_cmpuint(live.dump->dropped[ADT_DROP_PACKETS], >, 0);
    g_assert_cmpuint(live.dump->dropped[ADT_DROP_BYTES], >, 0);
    g_assert_cmpuint(live.dump->dropped[ADT_DROP_BYTES] +
                         dump_link(live.dump, 0)->wire[ADT_END_CLIENT]->len,
                     ==, (size_t)SLICE * SLICES);
}

/* The clock is set while adtdump is stopped, so that it finds packets from both sides of the step.
 * Each frame must be dated between the moments before it was sent and after it arrived. */
static void
test_clock_step(gconstpointer seconds)
{
    enum {
        FRAMES = 200,
        TOLERANCE_US = 1000
    };
    g_auto(live_t) live = {0};
    int64_t moments[FRAMES + 1];

    g_setenv("SHIM_STEP", kit_write("step", ""), TRUE);
    if (!live_start(&live, "32", CLOCK_PRELOAD)) {
        return;
    }
    const id_t process =
        (id_t)g_ascii_strtoull(g_subprocess_get_identifier(live.dump->process), NULL, 10);

    dump_until(live.dump, "0:open");
    g_subprocess_send_signal(live.dump->process, SIGSTOP);
    g_assert_cmpint(waitid(P_PID, process, &(siginfo_t){0}, WSTOPPED | WNOWAIT), ==, 0);
    for (size_t i = 0; i < FRAMES; i++) {
        if (i == FRAMES / 2) {
            g_autofree char *step = g_strdup_printf("%" G_GINT64_FORMAT " %s", g_get_real_time(),
                                                    (const char *)seconds);
            kit_write("step", step);
        }
        moments[i] = g_get_real_time();
        sockets_send(live.client, POLL_FRAME, FRAME_SIZE);
        sockets_expect(live.server, POLL_FRAME, FRAME_SIZE);
    }
    moments[FRAMES] = g_get_real_time();
    g_subprocess_send_signal(live.dump->process, SIGCONT);
    for (size_t i = 0; i < FRAMES; i++) {
        g_string_truncate(live.dump->story, 0);
        dump_until(live.dump, "0C:frame");
        g_assert_cmpint(live.dump->time / 1000, >=, moments[i] - TOLERANCE_US);
        g_assert_cmpint(live.dump->time / 1000, <=, moments[i + 1] + TOLERANCE_US);
    }
    dump_stop(live.dump);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/net/live", test_live);
    g_test_add_func("/net/kernel-drops", test_kernel_drops);
    g_test_add_data_func("/net/clock-steps-back", "-3600", test_clock_step);
    g_test_add_data_func("/net/clock-steps-forward", "3600", test_clock_step);
    return g_test_run();
}
