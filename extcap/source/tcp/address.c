/* TCP addresses as users type and read them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/relay.h"

#include <string.h>

bool
address_is_bare_port(const char *text)
{
    return *text != '\0' && text[strspn(text, "0123456789")] == '\0';
}

static bool
add_host(GPtrArray *addresses, const char *text, GError **error)
{
    g_autoptr(GSocketConnectable) host = g_network_address_parse(text, ADT_TCP_PORT, NULL);

    if (host == NULL || *g_network_address_get_hostname(G_NETWORK_ADDRESS(host)) == '\0') {
        return adt_usage_error(
            error, "\"%s\" is no address; write HOST:PORT or [IPV6]:PORT, with a port up to 65535",
            text);
    }

    g_autoptr(GSocketAddressEnumerator) found = g_socket_connectable_enumerate(host);
    g_autoptr(GError) failure = NULL;
    for (GSocketAddress *address;
         (address = g_socket_address_enumerator_next(found, NULL, &failure)) != NULL;) {
        g_ptr_array_add(addresses, address);
    }
    return addresses->len > 0 ||
           adt_fail(error, "cannot find %s (%s); check the name, or give an IP address", text,
                    failure != NULL ? failure->message : "it has no address");
}

static bool
add_loopback(GPtrArray *addresses, const char *text, GError **error)
{
    guint64 port = 0;

    if (!g_ascii_string_to_unsigned(text, 10, 0, UINT16_MAX, &port, NULL)) {
        return adt_usage_error(error, "%s is no port; the highest is 65535", text);
    }
    g_ptr_array_add(addresses, g_inet_socket_address_new_from_string("127.0.0.1", (guint)port));

    g_autoptr(GInetAddress) ipv6 = g_inet_address_new_loopback(G_SOCKET_FAMILY_IPV6);
    g_ptr_array_add(addresses, g_inet_socket_address_new(ipv6, (guint16)port));
    return true;
}

GPtrArray *
address_resolve(const char *text, GError **error)
{
    g_autoptr(GPtrArray) addresses = g_ptr_array_new_with_free_func(g_object_unref);
    const bool found = address_is_bare_port(text) ? add_loopback(addresses, text, error)
                                                  : add_host(addresses, text, error);

    return found ? g_steal_pointer(&addresses) : NULL;
}

static bool
is_ipv6(GInetSocketAddress *address)
{
    return g_socket_address_get_family(G_SOCKET_ADDRESS(address)) == G_SOCKET_FAMILY_IPV6;
}

static void
put_address(uint8_t *bytes, uint8_t ip_version, GInetSocketAddress *address)
{
    static const uint8_t mapped_prefix[] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};
    GInetAddress *ip = g_inet_socket_address_get_address(address);

    if (ip_version == 6 && !is_ipv6(address)) {
        memcpy(bytes, mapped_prefix, sizeof mapped_prefix);
        bytes += sizeof mapped_prefix;
    }
    memcpy(bytes, g_inet_address_to_bytes(ip), g_inet_address_get_native_size(ip));
}

adt_endpoints_t
address_pair(GInetSocketAddress *client, GInetSocketAddress *server)
{
    adt_endpoints_t endpoints = {
        .ip_version = is_ipv6(client) || is_ipv6(server) ? 6 : 4,
        .client_port = g_inet_socket_address_get_port(client),
        .server_port = g_inet_socket_address_get_port(server),
    };

    put_address(endpoints.client_address, endpoints.ip_version, client);
    put_address(endpoints.server_address, endpoints.ip_version, server);
    return endpoints;
}
