/* Measures the round trip that the relay adds, against the one that socat adds.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <signal.h>

#include "bench/figure.h"
#include "core/rig.h"
#include "tcp/dump.h"
#include "tcp/sockets.h"

#define LOOPBACK "127.0.0.1"

enum {
    ROUNDS = 51,
    TRIPS = 401, /* in a round */
};

typedef enum {
    DIRECT,
    THROUGH_SOCAT,
    THROUGH_RELAY,
    ROUTES,
} route_t;

/* The drive: acknowledges each poll. */
static void *
answer(void *socket)
{
    for (size_t i = 0; i < (size_t)ROUNDS * TRIPS; i++) {
        sockets_expect(socket, POLL_FRAME, FRAME_SIZE);
        sockets_send(socket, ACK_FRAME, FRAME_SIZE);
    }
    g_object_unref(socket);
    return NULL;
}

static double
time_round(GSocket *socket)
{
    double trips[TRIPS];

    for (size_t i = 0; i < TRIPS; i++) {
        const double start = figure_seconds();

        sockets_send(socket, POLL_FRAME, FRAME_SIZE);
        sockets_expect(socket, ACK_FRAME, FRAME_SIZE);
        trips[i] = figure_seconds() - start;
    }
    return figure_median(trips, TRIPS);
}

static rig_run_t
start_socat(GSocket *front, GSocket *back)
{
    g_autofree char *listen =
        g_strdup_printf("TCP4-LISTEN:%u,bind=" LOOPBACK ",reuseaddr,nodelay", sockets_port(front));
    g_autofree char *connect = g_strdup_printf("TCP4:%s,nodelay", sockets_name(back));

    return rig_spawn(KIT_ARGS("socat", listen, connect));
}

int
main(void)
{
    kit_prepare();

    g_autoptr(GSocket) drive = sockets_listen(LOOPBACK);
    g_autoptr(GSocket) socat_port = sockets_reserve(LOOPBACK);
    g_autoptr(GSocket) relay_port = sockets_reserve(LOOPBACK);
    GSocket *const entrances[ROUTES] = {drive, socat_port, relay_port};
    rig_run_t socat = start_socat(socat_port, drive);
    rig_run_t relay = rig_start(KIT_ARGS(KIT_ADTDUMP, "relay", "--listen", sockets_name(relay_port),
                                         "--connect", sockets_name(drive)));
    GSocket *clients[ROUTES];
    GThread *servers[ROUTES];
    double times[ROUTES][ROUNDS];
    double median[ROUTES];

    for (route_t route = 0; route < ROUTES; route++) {
        RIG_AWAIT((clients[route] = sockets_connect(LOOPBACK, sockets_port(entrances[route]))));
        servers[route] = g_thread_new("drive", answer, sockets_accept(drive));
    }
    for (size_t round = 0; round < ROUNDS; round++) {
        for (route_t route = 0; route < ROUTES; route++) {
            times[route][round] = time_round(clients[route]);
        }
    }
    for (route_t route = 0; route < ROUTES; route++) {
        median[route] = figure_median(times[route], ROUNDS);
        g_thread_join(servers[route]);
        g_object_unref(clients[route]);
    }
    rig_end(&socat, SIGTERM);
    g_assert_cmpint(rig_end(&relay, SIGTERM), ==, 0);
    g_assert_false(rig_has_said(&relay, "dropped"));

    const double added = median[THROUGH_RELAY] - median[DIRECT];

    figure_heading("adtdump relay on loopback, recording: a poll and its ACK");
    figure_show("Round trip added", added * 1e6, "us");
    figure_at_most("Against what socat adds", added / (median[THROUGH_SOCAT] - median[DIRECT]), "x",
                   1.2);
    return 0;
}
