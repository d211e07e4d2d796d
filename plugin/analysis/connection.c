/* TCP connections, and the sessions that begin and end with them (7.6, annex E).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/stages.h"

static bool
same_address(const uint8_t *a, const uint8_t *b, uint8_t ip_version)
{
    return memcmp(a, b, ip_version == 4 ? 4 : 16) == 0;
}

static bool
is_iadt_port(uint16_t port)
{
    return port == ADT_TCP_PORT || port == ADT_TLS_PORT;
}

/* A pair of addresses makes a session. Other ports than the standard's mean a relay or a test rig,
 * where one pair of hosts may stand for many devices. */
static bool
names_session(const adt_endpoints_t *ends)
{
    return is_iadt_port(ends->server_port) &&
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

/* The same list whichever end opened the connection. */
static adt_link_t **
list_of(const adt_link_t *link)
{
    const adt_endpoints_t *ends = &link->endpoints;
    uint32_t hash = 0;

    for (size_t i = 0; i < (ends->ip_version == 4 ? 4 : 16); i++) {
        hash = hash * 257 + ends->client_address[i] + ends->server_address[i];
    }
    return &link->analysis->connected[hash % ADT_SESSION_LISTS];
}

static void
unlist(adt_link_t *link)
{
    for (adt_link_t **at = list_of(link); *at != NULL; at = &(*at)->next_connected) {
        if (*at == link) {
            *at = link->next_connected;
            return;
        }
    }
}

static bool
has_session(const adt_link_t *link)
{
    const adt_port_state_t state = link->ports[0].state.port;
    return state == ADT_P1_LOGIN || state == ADT_P2_LOGGED_IN;
}

static void
log_out_implicitly(adt_link_t *link, const char *by)
{
    adt_session_end(link, ADT_OUTCOME_ABORTED_BY_LOGOUT, by);
    for (size_t side = 0; side < 2; side++) {
        adt_session_enter(&link->ports[side], ADT_P3_LOGGED_OUT);
        link->ports[side].logout_end = ADT_NO_TIME;
    }
}

static void
displace(adt_link_t *link, adt_link_t *older)
{
    if (!has_session(older)) {
        adt_report(link, ADT_RULE_REDUNDANT_CONNECTION, 0,
                   "link %u joins the same addresses and has no login yet: the connection that the "
                   "drive opened is to be closed",
                   (unsigned)older->index);
        return;
    }
    adt_report(link, ADT_RULE_REDUNDANT_CONNECTION, 0,
               "link %u joins the same addresses: its session ends by implicit logout",
               (unsigned)older->index);
    older->facts = link->facts; /* its exchanges end at this frame */
    older->now.time = link->now.time;
    log_out_implicitly(older, "a new connection");
    unlist(older);
}

static void
open_connection(adt_link_t *link, const adt_event_t *event)
{
    unlist(link);
    link->endpoints = event->endpoints;
    link->standard_port = is_iadt_port(event->endpoints.server_port);
    if (event->detail == ADT_OPEN_NEW) {
        link->from_start = true;
        adt_session_defaults(link);
        adt_session_enter(&link->ports[0], ADT_P0_INITIAL);
        adt_session_enter(&link->ports[1], ADT_P0_INITIAL);
    }
    if (!names_session(&link->endpoints)) {
        return;
    }
    adt_link_t **list = list_of(link);

    for (adt_link_t *other = *list; other != NULL && link->from_start;
         other = other->next_connected) {
        if (same_session(&link->endpoints, &other->endpoints)) {
            displace(link, other);
            break;
        }
    }
    link->next_connected = *list;
    *list = link;
}

/* A port closes the connection as soon as its logout is acknowledged, so the two may cross. */
static bool
is_logging_out(const adt_port_t *port)
{
    const adt_pairing_t *pairing = &port->pairing;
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
        adt_report(link, ADT_RULE_CONNECTION_LOST, 0,
                   "%s %s the connection with no Port Logout: implicit logout",
                   adt_port_name(link, port),
                   event->detail == ADT_CLOSE_RESET ? "reset" : "closed");
    }
    log_out_implicitly(link, "the end of the connection");
}

void
adt_connection_event(adt_link_t *link, const adt_port_t *port, const adt_event_t *event)
{
    switch (event->code) {
    case ADT_EVENT_OPEN:
        open_connection(link, event);
        break;
    case ADT_EVENT_CLOSE:
        close_connection(link, port, event);
        break;
    case ADT_EVENT_REFUSED:
        unlist(link);
        adt_report(link, ADT_RULE_CONNECTION_REFUSED, 0, "no connection to port %u",
                   event->endpoints.server_port);
        break;
    default:
        break;
    }
}
