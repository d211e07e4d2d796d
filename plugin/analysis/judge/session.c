/* The rules for when a port may send at all, and for sessions that end badly (4.3, 7.6).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/judge/evidence.h"

/* sent-while-logged-out: a port that has acknowledged Port Logout sends SCSI, Fast Access or vendor
 * traffic.
 * Proof: the peer refuses it because it has no session either.
 * Excuse: the tap missed a login. */
ADT_CHECK(sent_while_logged_out)
{
    static const adt_grounds_t grounds = {
        .trust = ADT_TRUST_LASTING, .naks = ADT_REASON(LOGGED_OUT) | ADT_REASON(LOGIN_IN_PROGRESS)};

    if (seen->port->states->logged_out && seen->frame->header.protocol != ADT_PROTOCOL_LINK) {
        adt_suspect(judge, &grounds, "%s after acknowledging Port Logout, expected a login first",
                    adt_iu_name(seen->frame->iu));
    }
}

static void
judge_paused(const adt_judge_t *judge, const adt_link_t *link, const adt_frame_t *frame)
{
    const adt_mark_t *pause = &frame->port->states->paused_by;
    const int64_t sending = adt_line_time(
        link->parameters->values.baud, ADT_WIRE_SIZE(ADT_MIN_FRAME + frame->header.payload_size));

    /* Right after the ACK, that may yet turn out to have been for another frame. */
    if (adt_since(link, pause) > adt_skew(link) + sending) {
        adt_accuse(judge, frame->port, ADT_TRUST_LASTING, pause->id,
                   "%s while paused, expected silence", adt_iu_name(frame->iu));
    } else {
        adt_suspect(judge,
                    &(adt_grounds_t){.trust = ADT_TRUST_LASTING, .terms = ADT_PROVEN_BY_TIME},
                    "%s while paused, expected silence", adt_iu_name(frame->iu));
    }
}

/* sent-while-paused: a port that has acknowledged Pause sends SCSI, Fast Access or vendor traffic.
 * Proof: any frame that ends a pause calls for an acknowledgement, and the port has sent none.
 * Excuse: the tap missed such a frame and its ACK, as a response without a request would show. Or
 * the ACK was for a NOP that the tap delivers late. */
ADT_CHECK(sent_while_paused)
{
    const adt_port_t *port = seen->port;

    if (seen->what == ADT_SAW_OTHER_IU) {
        if (port != NULL && port->states->paused_by.id != 0 && port->states->pause_sure &&
            !adt_exchange_is_unasked(seen->link, seen->frame)) {
            judge_paused(judge, seen->link, seen->frame);
        }
    } else if (seen->frame->iu == ADT_IU_NOP) {
        const adt_suspicion_t *traffic = adt_suspected(judge, port->peer);

        if (traffic != NULL && adt_since(seen->link, &traffic->mark) <= adt_skew(seen->link)) {
            adt_acquit(judge, port->peer);
        }
    }
}

/* link-restart: with both ports logged in, one begins a login with AOE. A failed recovery would be
 * a reason for that, and is reported as such. */
ADT_CHECK(link_restart)
{
    const adt_port_t *port = seen->port;
    const adt_sent_t *sent = &seen->frame->sent;

    if (seen->frame->place == ADT_PLACE_OPENS && sent->login.aoe && !sent->blamed &&
        !port->recovery->open && port->states->port == ADT_P2_LOGGED_IN &&
        port->peer->states->port == ADT_P2_LOGGED_IN) {
        adt_report(judge, 0,
                   "%s logs in anew and aborts all exchanges: it was reset, or lost its state",
                   adt_port_name(seen->link, port));
    }
}

/* connection-lost: a TCP connection with a session closes, and no Port Logout is under way. */
ADT_CHECK(connection_lost)
{
    adt_report(judge, 0, "%s %s the connection with no Port Logout: implicit logout",
               adt_port_name(seen->link, seen->port),
               seen->event->detail == ADT_CLOSE_RESET ? "reset" : "closed");
}

/* connection-refused: a TCP connection could not be made. */
ADT_CHECK(connection_refused)
{
    adt_report(judge, 0, "no connection to port %u", seen->event->endpoints.server_port);
}

/* redundant-connection: a second connection joins the same two addresses on a standard port. No
 * port is at fault, since each may see the two in another order (annex E). */
ADT_CHECK(redundant_connection)
{
    adt_report(judge, 0, "link %zu joins the same addresses%s", seen->value,
               seen->certain ? ": its session ends by implicit logout"
                             : " and has no login yet: the connection that the drive opened is to "
                               "be closed");
}
