/* Sockets, and descriptors on the main loop. Linux.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "os/os.h"

#include <errno.h>

#include <gio/gnetworking.h>
#include <glib-unix.h>

unsigned
adt_os_watch(int fd, GIOCondition condition, adt_ready_fn ready, void *context)
{
    g_autoptr(GSource) source = g_unix_fd_source_new(fd, condition);

    /* It never does recurse, but to guard against that costs GLib four system calls each time. */
    g_source_set_can_recurse(source, true);
    g_source_set_callback(source, G_SOURCE_FUNC(ready), context, NULL);
    return g_source_attach(source, NULL);
}

void
adt_os_reset_on_close(GSocket *socket, bool drain)
{
    const struct linger at_once = {.l_onoff = 1, .l_linger = 0};

    if (drain) {
        g_socket_set_option(socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, 1, NULL);
    }
    setsockopt(g_socket_get_fd(socket), SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
}

void
adt_os_keep_alive(GSocket *socket, int seconds, int probes)
{
    g_socket_set_keepalive(socket, true);
    g_socket_set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, seconds, NULL);
    g_socket_set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, seconds, NULL);
    g_socket_set_option(socket, IPPROTO_TCP, TCP_KEEPCNT, probes, NULL);
}

const char *
adt_os_receive(GSocket *socket, uint8_t *bytes, size_t size, size_t *length)
{
    const ssize_t count = recv(g_socket_get_fd(socket), bytes, size, 0);

    *length = (size_t)MAX(count, 0);
    if (count == 0) {
        return "the server closed the connection";
    }
    return count > 0 || errno == EAGAIN || errno == EINTR ? NULL : g_strerror(errno);
}

gssize
adt_os_send(GSocket *socket, const uint8_t *bytes, size_t length)
{
    const ssize_t count = send(g_socket_get_fd(socket), bytes, length, MSG_NOSIGNAL);

    return count < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : count;
}
