/* Blocking loopback sockets, standing in for the two devices.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sockets.h"

#include <errno.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>

#include <gio/gnetworking.h>

static GSocket *
new_socket(GSocketAddress *address)
{
    GSocket *socket = g_socket_new(g_socket_address_get_family(address), G_SOCKET_TYPE_STREAM,
                                   G_SOCKET_PROTOCOL_TCP, NULL);
    if (socket != NULL) {
        g_socket_set_timeout(socket, KIT_DEADLINE_S);
        g_socket_set_option(socket, IPPROTO_TCP, TCP_NODELAY, TRUE, NULL);
    }
    return socket;
}

GSocket *
sockets_reserve(const char *ip)
{
    g_autoptr(GSocketAddress) address = g_inet_socket_address_new_from_string(ip, 0);
    g_autoptr(GSocket) socket = address != NULL ? new_socket(address) : NULL;

    return socket != NULL && g_socket_bind(socket, address, TRUE, NULL) ? g_steal_pointer(&socket)
                                                                        : NULL;
}

GSocket *
sockets_listen(const char *ip)
{
    GSocket *socket = sockets_reserve(ip);

    if (socket != NULL) {
        g_socket_set_listen_backlog(socket, 1024);
        g_assert_true(g_socket_listen(socket, NULL));
    }
    return socket;
}

uint16_t
sockets_port(GSocket *socket)
{
    g_autoptr(GSocketAddress) address = g_socket_get_local_address(socket, NULL);
    return g_inet_socket_address_get_port(G_INET_SOCKET_ADDRESS(address));
}

const char *
sockets_name(GSocket *socket)
{
    g_autoptr(GSocketAddress) address = g_socket_get_local_address(socket, NULL);
    g_autofree char *name = g_socket_connectable_to_string(G_SOCKET_CONNECTABLE(address));
    return g_intern_string(name);
}

GSocket *
sockets_connect(const char *ip, uint16_t port)
{
    g_autoptr(GSocketAddress) address = g_inet_socket_address_new_from_string(ip, port);
    g_autoptr(GSocket) socket = new_socket(address);

    return g_socket_connect(socket, address, NULL, NULL) ? g_steal_pointer(&socket) : NULL;
}

GSocket *
sockets_accept(GSocket *listener)
{
    GSocket *socket = g_socket_accept(listener, NULL, NULL);

    g_assert_nonnull(socket);
    g_socket_set_timeout(socket, KIT_DEADLINE_S);
    return socket;
}

void
sockets_send(GSocket *socket, const void *bytes, size_t length)
{
    for (size_t done = 0; done < length;) {
        const gssize sent =
            g_socket_send(socket, (const char *)bytes + done, length - done, NULL, NULL);
        g_assert_cmpint(sent, >, 0);
        done += (size_t)sent;
    }
}

void
sockets_expect(GSocket *socket, const void *bytes, size_t length)
{
    char *received = g_malloc(length);

    for (size_t done = 0; done < length;) {
        const gssize got = g_socket_receive(socket, received + done, length - done, NULL, NULL);
        g_assert_cmpint(got, >, 0);
        done += (size_t)got;
    }
    g_assert_cmpmem(received, length, bytes, length);
    g_free(received);
}

void
sockets_expect_fin(GSocket *socket)
{
    char byte = 0;
    g_assert_cmpint(g_socket_receive(socket, &byte, 1, NULL, NULL), ==, 0);
}

void
sockets_expect_reset(GSocket *socket)
{
    char byte = 0;

    g_assert_true(g_socket_condition_wait(socket, G_IO_IN, NULL, NULL));
    g_assert_cmpint(recv(g_socket_get_fd(socket), &byte, 1, 0), ==, -1);
    g_assert_cmpint(errno, ==, ECONNRESET);
}

void
sockets_reset(GSocket *socket)
{
    const int descriptor = g_socket_get_fd(socket);
    const struct linger at_once = {.l_onoff = 1, .l_linger = 0};

    for (int unacknowledged = 1; unacknowledged > 0; g_usleep(1000)) {
        g_assert_cmpint(ioctl(descriptor, SIOCOUTQ, &unacknowledged), ==, 0);
    }
    g_assert_cmpint(setsockopt(descriptor, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once), ==, 0);
    g_assert_true(g_socket_close(socket, NULL));
}

GBytes *
sockets_noise(uint32_t seed, size_t length)
{
    g_autoptr(GRand) rand = g_rand_new_with_seed(seed);
    guint32 *words = g_new(guint32, length / 4 + 1);

    for (size_t i = 0; i <= length / 4; i++) {
        words[i] = g_rand_int(rand);
    }
    return g_bytes_new_take(words, length);
}
