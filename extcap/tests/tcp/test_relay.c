/* adtdump relay, between real loopback sockets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>
#include <sys/resource.h>

#include <gio/gnetworking.h>

#include "dump.h"
#include "sockets.h"

#define IPV4 "127.0.0.1"
#define IPV6 "::1"

typedef struct {
    const char *front_ip;
    GSocket *front; /* holds the relay's port */
    GSocket *listener;
    dump_t *dump;
} rig_t;

typedef struct {
    GSocket *client;
    GSocket *server;
} pair_t;

static void
rig_clear(rig_t *rig)
{
    g_clear_pointer(&rig->dump, dump_free);
    g_clear_object(&rig->front);
    g_clear_object(&rig->listener);
}

static void
pair_clear(pair_t *pair)
{
    g_clear_object(&pair->client);
    g_clear_object(&pair->server);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(rig_t, rig_clear)
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(pair_t, pair_clear)

static rig_t
rig_new(const char *front_ip, const char *back_ip)
{
    return (rig_t){front_ip, sockets_reserve(front_ip), sockets_listen(back_ip), NULL};
}

static void
rig_start(rig_t *rig)
{
    rig->dump = dump_start(KIT_ARGS(KIT_ADTDUMP, "relay", "--listen", sockets_name(rig->front),
                                    "--connect", sockets_name(rig->listener), "-w", "-"));
}

static pair_t
pair_new(const rig_t *rig)
{
    GSocket *client = sockets_connect(rig->front_ip, sockets_port(rig->front));

    g_assert_nonnull(client);
    return (pair_t){client, sockets_accept(rig->listener)};
}

static void
pass(GSocket *from, GSocket *to, const char *bytes, size_t length)
{
    sockets_send(from, bytes, length);
    sockets_expect(to, bytes, length);
}

static void
assert_address(const uint8_t *bytes, uint8_t ip_version, const char *ip)
{
    g_autofree char *text = g_strconcat(ip_version == 6 && *ip != ':' ? "::ffff:" : "", ip, NULL);
    g_autoptr(GInetAddress) address = g_inet_address_new_from_string(text);

    g_assert_cmpmem(bytes, ip_version == 6 ? 16 : 4, g_inet_address_to_bytes(address),
                    g_inet_address_get_native_size(address));
}

/* A frame split inside, half-close, and an answer after it. */
static void
test_conversation(gconstpointer data)
{
    const char *const *ips = data;
    g_auto(rig_t) rig = rig_new(ips[0], ips[1]);

    if (rig.front == NULL || rig.listener == NULL) {
        g_test_skip("this machine has no IPv6 loopback");
        return;
    }
    rig_start(&rig);
    g_auto(pair_t) pair = pair_new(&rig);
    for (size_t i = 0; i < FRAME_SIZE; i++) {
        pass(pair.client, pair.server, &POLL_FRAME[i], 1);
    }
    g_assert_true(g_socket_shutdown(pair.client, FALSE, TRUE, NULL));
    sockets_expect_fin(pair.server);
    pass(pair.server, pair.client, ACK_FRAME "\x5b\x21", FRAME_SIZE + 2);
    g_assert_true(g_socket_close(pair.server, NULL));
    sockets_expect_fin(pair.client);

    dump_until(rig.dump, "0S:fin");
    dump_stop(rig.dump);
    g_assert_cmpstr(rig.dump->story->str, ==, "0:open 0C:frame 0C:fin 0S:frame 0S:damaged 0S:fin");

    const adt_endpoints_t *endpoints = &dump_link(rig.dump, 0)->endpoints;
    g_assert_cmpuint(endpoints->ip_version, ==, *ips[0] == ':' || *ips[1] == ':' ? 6 : 4);
    g_assert_cmpuint(endpoints->client_port, ==, sockets_port(pair.client));
    g_assert_cmpuint(endpoints->server_port, ==, sockets_port(rig.listener));
    assert_address(endpoints->client_address, endpoints->ip_version, ips[0]);
    assert_address(endpoints->server_address, endpoints->ip_version, ips[1]);
}

static void
test_bare_port(void)
{
    g_auto(rig_t) rig = rig_new(IPV4, IPV4);
    /* This address is loopback too, but only a listener on all addresses would get it. */
    g_autoptr(GSocketAddress) other =
        g_inet_socket_address_new_from_string("127.0.0.2", sockets_port(rig.front));
    g_autoptr(GSocket) holder = g_socket_new(G_SOCKET_FAMILY_IPV4, G_SOCKET_TYPE_STREAM, 0, NULL);
    g_autofree char *front = g_strdup_printf("%u", sockets_port(rig.front));
    g_autofree char *back = g_strdup_printf("%u", sockets_port(rig.listener));

    g_assert_true(g_socket_bind(holder, other, TRUE, NULL));
    rig.dump =
        dump_start(KIT_ARGS(KIT_ADTDUMP, "relay", "--listen", front, "--connect", back, "-w", "-"));
    g_assert_null(sockets_connect("127.0.0.2", sockets_port(rig.front)));

    g_auto(pair_t) pair = pair_new(&rig);
    pass(pair.server, pair.client, "\x5b\x21", 2);
    dump_stop(rig.dump);
    g_assert_cmpstr(rig.dump->story->str, ==, "0:open 0S:damaged");
    sockets_expect_fin(pair.client);
}

static void
test_refused(void)
{
    g_auto(rig_t) rig = {IPV4, sockets_reserve(IPV4), sockets_reserve(IPV4), NULL};

    rig_start(&rig);
    /* The reset may come so soon that connecting itself fails. */
    g_autoptr(GSocket) client = sockets_connect(IPV4, sockets_port(rig.front));
    if (client != NULL) {
        sockets_expect_reset(client);
    }
    dump_until(rig.dump, "0:refused");

    g_assert_true(g_socket_listen(rig.listener, NULL));
    g_auto(pair_t) pair = pair_new(&rig);
    pass(pair.client, pair.server, POLL_FRAME, FRAME_SIZE);
    dump_stop(rig.dump);
    g_assert_cmpstr(rig.dump->story->str, ==, "0:refused 1:open 1C:frame");
    g_assert_cmpuint(dump_link(rig.dump, 0)->endpoints.server_port, ==, sockets_port(rig.listener));
    g_assert_nonnull(strstr(rig.dump->said, "Connection refused"));
}

/* The server reads nothing until the relay has seen the reset, and its window holds but a part. */
static void
test_reset_follows_last_byte(void)
{
    enum {
        SIZE = 12000
    };
    g_auto(rig_t) rig = rig_new(IPV4, IPV4);
    g_autoptr(GBytes) noise = sockets_noise(1, SIZE);

    g_assert_true(g_socket_set_option(rig.listener, SOL_SOCKET, SO_RCVBUF, 2048, NULL));
    rig_start(&rig);
    g_auto(pair_t) pair = pair_new(&rig);
    sockets_send(pair.client, g_bytes_get_data(noise, NULL), SIZE);
    sockets_reset(pair.client);
    dump_until(rig.dump, "0C:reset");

    sockets_expect(pair.server, g_bytes_get_data(noise, NULL), SIZE);
    sockets_expect_reset(pair.server);
    dump_stop(rig.dump);
    const GByteArray *recorded = dump_link(rig.dump, 0)->wire[ADT_END_CLIENT];
    g_assert_cmpmem(recorded->data, recorded->len, g_bytes_get_data(noise, NULL), SIZE);
}

static void
test_reset_after_fin(void)
{
    g_auto(rig_t) rig = rig_new(IPV4, IPV4);

    rig_start(&rig);
    g_auto(pair_t) pair = pair_new(&rig);
    g_assert_true(g_socket_close(pair.server, NULL));
    sockets_expect_fin(pair.client);
    sockets_send(pair.client, POLL_FRAME, FRAME_SIZE);
    g_assert_true(g_socket_condition_wait(pair.client, G_IO_ERR, NULL, NULL));
    dump_stop(rig.dump);
    g_assert_cmpstr(rig.dump->story->str, ==, "0:open 0S:fin 0C:frame 0S:reset");
}

static void
test_back_pressure(void)
{
    enum {
        TOO_MUCH = 64 << 20 /* more than the kernel's buffers hold */
    };
    g_auto(rig_t) rig = rig_new(IPV4, IPV4);
    g_autoptr(GBytes) noise = sockets_noise(2, TOO_MUCH);
    const char *bytes = g_bytes_get_data(noise, NULL);
    size_t sent = 0;

    rig_start(&rig);
    g_auto(pair_t) blocked = pair_new(&rig);
    g_auto(pair_t) other = pair_new(&rig);

    /* A round trip on the other connection shows that the relay has had its turn. */
    for (int refusals = 0; refusals < 100;) {
        const gssize taken = g_socket_send_with_blocking(blocked.client, bytes + sent,
                                                         TOO_MUCH - sent, FALSE, NULL, NULL);
        refusals = taken > 0 ? 0 : refusals + 1;
        sent += (size_t)MAX(taken, 0);
        g_assert_cmpuint(sent, <, TOO_MUCH);
        pass(other.client, other.server, POLL_FRAME, FRAME_SIZE);
    }
    pass(blocked.server, blocked.client, ACK_FRAME, FRAME_SIZE);
    g_assert_true(g_socket_shutdown(blocked.client, FALSE, TRUE, NULL));
    sockets_expect(blocked.server, bytes, sent);
    sockets_expect_fin(blocked.server);
    dump_stop(rig.dump);
}

enum {
    MANY = 64,
    SLICE = 4096,
};

/* Every connection carries bytes of its own both ways, all at once. Nobody reads the capture. */
static void
carry_on_many(const rig_t *rig, const char *noise, size_t size)
{
    pair_t pairs[MANY];

    for (size_t i = 0; i < MANY; i++) {
        pairs[i] = pair_new(rig);
        pass(pairs[i].client, pairs[i].server, noise + i, 1); /* keeps the links in this order */
    }
    for (size_t at = 0; at < size; at += SLICE) {
        for (size_t i = 0; i < MANY; i++) {
            sockets_send(pairs[i].client, noise + i + 1 + at, SLICE);
            sockets_send(pairs[i].server, noise + MANY + i + at, SLICE);
        }
        for (size_t i = 0; i < MANY; i++) {
            sockets_expect(pairs[i].server, noise + i + 1 + at, SLICE);
            sockets_expect(pairs[i].client, noise + MANY + i + at, SLICE);
        }
    }
    for (size_t i = 0; i < MANY; i++) {
        pair_clear(&pairs[i]);
    }
}

static void
test_many_recorded(void)
{
    const size_t size = 4 * (size_t)SLICE;
    g_auto(rig_t) rig = rig_new(IPV4, IPV4);
    g_autoptr(GBytes) noise = sockets_noise(3, size + 2 * (size_t)MANY);
    const char *bytes = g_bytes_get_data(noise, NULL);

    rig_start(&rig);
    carry_on_many(&rig, bytes, size);
    dump_stop(rig.dump);
    g_assert_cmpuint(rig.dump->links->len, ==, MANY);
    for (guint i = 0; i < MANY; i++) {
        GByteArray *const *wire = dump_link(rig.dump, i)->wire;

        g_assert_cmpmem(wire[ADT_END_CLIENT]->data, wire[ADT_END_CLIENT]->len, bytes + i, size + 1);
        g_assert_cmpmem(wire[ADT_END_SERVER]->data, wire[ADT_END_SERVER]->len, bytes + MANY + i,
                        size);
    }
}

static void
test_many_with_stalled_reader(void)
{
    const size_t size = 1 << 20; /* 128 MiB in all, which overflows the queue */
    g_auto(rig_t) rig = rig_new(IPV4, IPV4);
    g_autoptr(GBytes) noise = sockets_noise(4, size + 2 * (size_t)MANY);

    rig_start(&rig);
    carry_on_many(&rig, g_bytes_get_data(noise, NULL), size);
    dump_stop(rig.dump);
    g_assert_cmpuint(rig.dump->dropped[ADT_DROP_RECORDS], >, 0);
}

static void
test_connection_limit(void)
{
    enum {
        LIMIT = 500
    };
    struct rlimit files;

    g_assert_cmpint(getrlimit(RLIMIT_NOFILE, &files), ==, 0);
    files.rlim_cur = MIN(files.rlim_max, 4096);
    g_assert_cmpint(setrlimit(RLIMIT_NOFILE, &files), ==, 0);

    g_auto(rig_t) rig = rig_new(IPV4, IPV4);
    pair_t pairs[LIMIT];

    rig_start(&rig);
    for (size_t i = 0; i < LIMIT; i++) {
        pairs[i] = pair_new(&rig);
    }
    g_autoptr(GSocket) extra = sockets_connect(IPV4, sockets_port(rig.front));
    sockets_send(extra, POLL_FRAME, FRAME_SIZE);
    pass(pairs[0].client, pairs[0].server, POLL_FRAME, FRAME_SIZE);
    pass(pairs[0].server, pairs[0].client, ACK_FRAME, FRAME_SIZE);
    g_assert_cmpint(g_socket_condition_check(rig.listener, G_IO_IN), ==, 0);

    pair_clear(&pairs[0]);
    g_autoptr(GSocket) server = sockets_accept(rig.listener);
    sockets_expect(server, POLL_FRAME, FRAME_SIZE);
    dump_stop(rig.dump);
    g_assert_nonnull(strstr(rig.dump->said, "500 connections"));
    for (size_t i = 0; i < LIMIT; i++) {
        pair_clear(&pairs[i]);
    }
}

static void
assert_fails(const char *listen_at, const char *connect_to, int status, const char *text)
{
    dump_assert_fails(KIT_ARGS(KIT_ADTDUMP, "relay", "--listen", listen_at, "--connect", connect_to,
                               "-w", kit_path("never.pcap")),
                      status, text);
    g_assert_false(g_file_test(kit_path("never.pcap"), G_FILE_TEST_EXISTS));
}

static void
test_bad_options(void)
{
    g_auto(rig_t) rig = rig_new(IPV4, IPV4);
    const char *front = sockets_name(rig.front);
    const char *back = sockets_name(rig.listener);

    assert_fails("65536", back, 2, "65535");
    assert_fails(IPV4 ":65536", back, 2, "is no address");
    assert_fails("[::1", back, 2, "is no address");
    assert_fails(strrchr(front, ':'), back, 2, "is no address");
    assert_fails(front, IPV4 ":", 2, "is no address");
    assert_fails(back, front, 1, "in use");
    assert_fails(front, front, 2, "itself");
    assert_fails(strrchr(front, ':') + 1, front, 2, "itself");
}

static void
test_under_tshark(void)
{
    g_auto(rig_t) rig = rig_new(IPV4, IPV4);
    g_autofree char *front = g_strconcat("extcap.adt_relay.listen:", sockets_name(rig.front), NULL);
    g_autofree char *back =
        g_strconcat("extcap.adt_relay.connect:", sockets_name(rig.listener), NULL);
    g_autoptr(GSubprocess) tshark = g_subprocess_new(
        G_SUBPROCESS_FLAGS_STDOUT_PIPE | G_SUBPROCESS_FLAGS_STDERR_PIPE, NULL, KIT_TSHARK, "-i",
        "adt-relay", "-o", front, "-o", back, "-c", "3", "-a", "duration:120", "-T", "fields", "-e",
        "adt.protocol", "-e", "adt.frame_number", NULL);
    const int64_t deadline = g_get_monotonic_time() + KIT_DEADLINE_S * G_TIME_SPAN_SECOND;
    g_auto(pair_t) pair = {NULL, NULL};
    g_autofree char *out = NULL;
    g_autofree char *err = NULL;

    while ((pair.client = sockets_connect(IPV4, sockets_port(rig.front))) == NULL) {
        g_assert_cmpint(g_get_monotonic_time(), <, deadline);
        g_usleep(20 * G_TIME_SPAN_MILLISECOND);
    }
    pair.server = sockets_accept(rig.listener);
    pass(pair.client, pair.server, POLL_FRAME, FRAME_SIZE);
    pass(pair.server, pair.client, ACK_FRAME, FRAME_SIZE);

    g_assert_true(g_subprocess_communicate_utf8(tshark, NULL, NULL, &out, &err, NULL));
    g_assert_cmpstr(out, ==, "\t\n2\t1\n0\t1\n");
    g_assert_null(strstr(err, "rror"));
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_data_func("/relay/ipv4", KIT_ARGS(IPV4, IPV4), test_conversation);
    g_test_add_data_func("/relay/ipv6", KIT_ARGS(IPV6, IPV6), test_conversation);
    g_test_add_data_func("/relay/ipv6-to-ipv4", KIT_ARGS(IPV6, IPV4), test_conversation);
    g_test_add_func("/relay/bare-port", test_bare_port);
    g_test_add_func("/relay/refused", test_refused);
    g_test_add_func("/relay/reset-follows-last-byte", test_reset_follows_last_byte);
    g_test_add_func("/relay/reset-after-fin", test_reset_after_fin);
    g_test_add_func("/relay/back-pressure", test_back_pressure);
    g_test_add_func("/relay/many-recorded", test_many_recorded);
    g_test_add_func("/relay/many-with-stalled-reader", test_many_with_stalled_reader);
    g_test_add_func("/relay/connection-limit", test_connection_limit);
    g_test_add_func("/relay/bad-options", test_bad_options);
    g_test_add_func("/relay/under-tshark", test_under_tshark);
    return g_test_run();
}
