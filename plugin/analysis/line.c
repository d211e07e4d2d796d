/* Whatever is not an intact frame: damage, stray bytes and line events.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "analysis/stages.h"

/* Says so, once, if garbage is only to be expected at the rate that the tap is listening at. An
 * intact frame at that rate outweighs what the link is thought to have agreed. */
static bool
is_wrong_rate(adt_link_t *link)
{
    const bool mismatch = link->parameters.known && link->parameters.baud != 0 &&
                          link->tap_baud != 0 && link->tap_baud != link->parameters.baud &&
                          link->tap_baud != link->proven_baud;

    if (!link->searching && !mismatch) {
        return false;
    }
    if (!link->rate_reported && link->searching) {
        adt_report(link, ADT_RULE_WRONG_RATE, 0, "the tap is trying %" PRIu32 " baud in its search",
                   link->tap_baud);
    } else if (!link->rate_reported) {
        adt_report(link, ADT_RULE_WRONG_RATE, 0,
                   "the tap listens at %" PRIu32 " baud, and the link is at %" PRIu32,
                   link->tap_baud, link->parameters.baud);
    }
    link->rate_reported = true;
    return true;
}

static void
report_corruption(adt_link_t *link, const uint8_t *frame, size_t length, uint16_t damage)
{
    const adt_rule_id_t rule = ADT_RULE_CORRUPT_FRAME;

    if ((damage & ADT_DAMAGE_EARLY_SOF) != 0) {
        adt_report(link, rule, 0, "SOF after %zu bytes, where an EOF was expected first", length);
    } else if ((damage & ADT_DAMAGE_TOO_LONG) != 0) {
        adt_report(link, rule, 0, "no EOF within %d bytes, the largest frame", ADT_MAX_FRAME);
    } else if ((damage & ADT_DAMAGE_ESCAPE) != 0) {
        adt_report(link, rule, 0, "an escape is not followed by DBh, DDh or FFh");
    } else if (length < ADT_MIN_FRAME) {
        adt_report(link, rule, 0, "%zu bytes, expected at least %d", length, ADT_MIN_FRAME);
    } else if ((damage & (ADT_DAMAGE_OVER_LENGTH | ADT_DAMAGE_UNDER_LENGTH)) != 0) {
        /* Even with a good checksum this may be the line's doing: a 00h does not change it. */
        adt_report(link, rule, 0, "payload of %zu bytes, where the header says %u",
                   length - ADT_MIN_FRAME, adt_header_decode(frame).payload_size);
    } else if ((damage & ADT_DAMAGE_CHECKSUM) != 0) {
        adt_report(link, rule, 0, "checksum %02Xh, expected %02Xh", frame[length - 1],
                   adt_checksum(frame, length - 1));
    } else {
        adt_report(link, rule, 0, "a line error fell within the frame");
    }
}

void
adt_line_damaged(adt_link_t *link, adt_port_t *port, const uint8_t *frame, size_t length,
                 uint16_t damage)
{
    adt_doubt(link);
    if (is_wrong_rate(link)) {
        adt_doubt_deeply(link);
        return;
    }
    if ((damage & ADT_DAMAGE_UNFINISHED) != 0) {
        adt_report(link, ADT_RULE_PARTIAL_FRAME, 0, "the capture stops after %zu bytes of a frame",
                   length);
    } else {
        report_corruption(link, frame, length, damage);
    }
    if (port != NULL) {
        /* The receiver may have got it whole, and acknowledge it. */
        adt_sent_t sent = {.mark = link->now, .damaged = true, .recovery = ADT_NO_INDEX};
        adt_pairing_sent(link, port, &sent);
        if (port->numbering.latest.id == 0) {
            port->numbering.latest = link->now;
        }
    }
}

void
adt_line_stray(adt_link_t *link, const adt_port_t *port, const uint8_t *bytes, size_t length)
{
    const bool first = port != NULL
                           ? port->heard_serial == 0
                           : link->ports[0].heard_serial == 0 && link->ports[1].heard_serial == 0;
    const bool after_loss = link->loss_serial != 0 && link->now.serial - link->loss_serial <= 2;

    adt_doubt_deeply(link);
    if (is_wrong_rate(link)) {
        return;
    }
    if ((first || after_loss) && length > 0 && bytes[length - 1] == ADT_EOF) {
        adt_report(link, ADT_RULE_PARTIAL_FRAME, 0,
                   "the capture holds only the last %zu bytes of a frame", length);
    } else {
        adt_report(link, ADT_RULE_STRAY_BYTES, 0, "%zu %s outside any frame", length,
                   length == 1 ? "byte" : "bytes");
    }
}

/* The tap has been deaf for a while. */
static void
lose_track(adt_link_t *link)
{
    link->loss_serial = link->now.serial;
    adt_doubt_deeply(link);
    adt_numbering_loosen(link, &link->ports[0]);
    adt_numbering_loosen(link, &link->ports[1]);
}

static void
line_error(adt_link_t *link, const adt_event_t *event)
{
    if (event->detail == ADT_LINE_OVERRUN) {
        lose_track(link);
        adt_report(link, ADT_RULE_CAPTURE_LOSS, 0, "the tap's adapter overran (count %" PRIu64 ")",
                   event->value);
        return;
    }
    adt_doubt_deeply(link);
    if (!is_wrong_rate(link)) {
        adt_report(link, ADT_RULE_LINE_ERROR, 0, "%s on the line (count %" PRIu64 ")",
                   event->detail == ADT_LINE_BREAK ? "break" : "framing error", event->value);
    }
}

static void
dropped(adt_link_t *link, const adt_event_t *event)
{
    const char *unit = event->detail == ADT_DROP_RECORDS   ? "records"
                       : event->detail == ADT_DROP_PACKETS ? "packets"
                                                           : "bytes";

    lose_track(link);
    if (event->value == 0) {
        adt_report(link, ADT_RULE_CAPTURE_LOSS, 0, "the capture lacks an unknown number of %s",
                   unit);
    } else {
        adt_report(link, ADT_RULE_CAPTURE_LOSS, 0, "the capture lacks %" PRIu64 " %s", event->value,
                   unit);
    }
}

void
adt_line_event(adt_link_t *link, const adt_event_t *event)
{
    switch (event->code) {
    case ADT_EVENT_RATE:
        link->searching = event->detail == ADT_RATE_SEARCH;
        link->proven_baud = 0;
        if (link->searching || event->detail == ADT_RATE_LOCK) {
            lose_track(link);
        }
        break;
    case ADT_EVENT_LINE_ERROR:
        line_error(link, event);
        break;
    case ADT_EVENT_PORT_LOST:
        lose_track(link);
        adt_report(link, ADT_RULE_CAPTURE_LOSS, 0, "the tap lost its port");
        break;
    case ADT_EVENT_PORT_BACK:
        lose_track(link);
        link->roles.confidence = 0; /* two adapters can come back under each other's names */
        break;
    case ADT_EVENT_DROPPED:
        dropped(link, event);
        break;
    default:
        break;
    }
}
