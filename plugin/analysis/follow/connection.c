/* TCP connections, and the sessions that begin and end with them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/connection.h"

#include <string.h>

#include "analysis/follow/pairing.h"
#include "analysis/follow/parameters.h"
#include "analysis/follow/session.h"
#include "analysis/follow/states.h"

ADT_OWNS(adt_connection_t, connection)

static bool
same_address(const uint8_t *a, const uint8_t *b, uint8_t ip_version)
{
    return memcmp(a, b, ip_version == 4 ? 4 : 16) == 0;
}

bool
adt_connection_is_iadt(const adt_link_t *link)
{
    const uint16_t port = link->connection->endpoints.server_port;
    return port == ADT_TCP_PORT || port == ADT_TLS_PORT;
}

/* A pair of addresses makes a session. Other ports than the standard's mean a relay or a test rig,
 * where one pair of hosts may stand for many devices. */
static bool
names_session(const adt_link_t *link)
{
    const adt_endpoints_t *ends = &link->connection->endpoints;

    return adt_connection_is_iadt(link) &&
           !same_address(ends->client_address, ends->server_address, ends->ip_version);
}

static bool
same_session(const adt_endpoints_t *a, const adt_endpoints_t *b)
{
    const uint8_t version = a->ip_version;

    return version == b->ip_version &&
           ((same_address(a->client_address, b->client_address, version) &&
             same_address(a->server_address, b->server_address, version)) ||
            (same_address(a->client_address, b->server_address, version) &&
             same_address(a->server_address, b->client_address, version)));
}

size_t
adt_connection_list(const adt_endpoints_t *ends)
{
    uint32_t hash = 0;

    for (size_t i = 0; i < (ends->ip_version == 4 ? 4 : 16); i++) {
        hash = hash * 257 + ends->client_address[i] + ends->server_address[i];
    }
    return hash % ADT_CONNECTION_LISTS;
}

static adt_link_t **
list_of(const adt_link_t *link)
{
    return &link->common->connected[adt_connection_list(&link->connection->endpoints)];
}

static void
unlist(adt_link_t *link)
{
    for (adt_link_t **at = list_of(link); *at != NULL; at = &own(*at)->next) {
        if (*at == link) {
            *at = link->connection->next;
            return;
        }
    }
}

static bool
has_session(const adt_link_t *link)
{
    const adt_port_state_t state = link->ports[0].states->port;
    return state == ADT_P1_LOGIN || state == ADT_P2_LOGGED_IN;
}

static void
log_out_implicitly(adt_link_t *link, const char *by)
{
    adt_session_end(link, ADT_OUTCOME_ABORTED_BY_LOGOUT, by);
    adt_states_log_out(link, &link->ports[0], NULL);
    adt_states_log_out(link, &link->ports[1], NULL);
}

static void
displace(adt_link_t *link, adt_link_t *older)
{
    ADT_OBSERVE(link, ADT_SAW_SECOND_CONNECTION, .value = older->index,
                .certain = has_session(older));
    if (has_session(older)) {
        adt_link_share_moment(older, link);
        log_out_implicitly(older, "a new connection");
        unlist(older);
    }
}

static void
open_connection(adt_link_t *link, const adt_event_t *event)
{
    adt_connection_t *connection = own(link);

    unlist(link);
    connection->endpoints = event->endpoints;
    if (event->detail == ADT_OPEN_NEW) {
        connection->from_start = true;
        adt_parameters_take_defaults(link);
        adt_states_enter(link, &link->ports[0], ADT_P0_INITIAL);
        adt_states_enter(link, &link->ports[1], ADT_P0_INITIAL);
    }
    if (!names_session(link)) {
        return;
    }
    adt_link_t **list = list_of(link);

    for (adt_link_t *other = *list; other != NULL && connection->from_start;
         other = other->connection->next) {
        if (same_session(&connection->endpoints, &other->connection->endpoints)) {
            displace(link, other);
            break;
        }
    }
    connection->next = *list;
    *list = link;
}

/* A port closes the connection as soon as its logout is acknowledged, so the two may cross. */
static bool
is_logging_out(const adt_port_t *port)
{
    const adt_pairing_t *pairing = port->pairing;
    return pairing->sent_count > 0 && pairing->sent[pairing->sent_count - 1].iu == ADT_IU_LOGOUT;
}

static void
close_connection(adt_link_t *link, const adt_port_t *port, const adt_event_t *event)
{
    unlist(link);
    if (!has_session(link)) {
        return;
    }
    if (!is_logging_out(&link->ports[0]) && !is_logging_out(&link->ports[1])) {
        ADT_OBSERVE(link, ADT_SAW_CONNECTION_LOST, .port = port, .event = event);
    }
    log_out_implicitly(link, "the end of the connection");
}

void
adt_connection_event(adt_link_t *link, const adt_port_t *port, const adt_event_t *event)
{
    if (event->code == ADT_EVENT_OPEN) {
        open_connection(link, event);
    } else if (event->code == ADT_EVENT_CLOSE) {
        close_connection(link, port, event);
    } else if (event->code == ADT_EVENT_REFUSED) {
        unlist(link);
        ADT_OBSERVE(link, ADT_SAW_CONNECTION_REFUSED, .port = port, .event = event);
    }
}
