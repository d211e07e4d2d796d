/* Which revision the ports claim, and whether the traffic belongs to another than the one chosen.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/dialect.h"

#include "analysis/follow/numbering.h"
#include "analysis/follow/pairing.h"
#include "analysis/follow/recovery.h"
#include "analysis/follow/tap.h"

enum {
    ADT2_MAJOR = 2, /* with a minor revision above 0, a draft of ADT-3 (7.5.4) */
    LARGEST_DRAFT_OFFSET = 7,
};

ADT_OWNS(adt_dialect_t, dialect)

bool
adt_claims_adt3(const adt_login_t *login)
{
    return (login->major == ADT3_MAJOR && login->minor == 0) ||
           (login->major == ADT2_MAJOR && login->minor > 0);
}

void
adt_dialect_set_foreign(adt_link_t *link)
{
    own(link)->foreign = true;
}

static void
suggest(adt_link_t *link, const char *sign, const char *choice)
{
    if (!link->dialect->foreign) {
        ADT_OBSERVE(link, ADT_SAW_OTHER_REVISION, .text = sign, .advice = choice);
        adt_dialect_set_foreign(link);
    }
}

/* Whether a payload is just what a port of that revision would send as a login. */
static bool
is_login_of(const adt_revision_t *revision, const adt_frame_t *frame)
{
    const adt_login_layout_t *layout = &revision->login;
    adt_login_t login;

    if (frame->header.payload_size != layout->size ||
        !adt_login_decode(revision, frame->payload, layout->size, &login)) {
        return false;
    }
    if (layout->changed_mask != 0 &&
        login.accept == ((frame->payload[0] & layout->changed_mask) != 0)) {
        return false;
    }
    return login.max_ack_offset <= LARGEST_DRAFT_OFFSET &&
           login.max_payload_size >= revision->least_payload &&
           (login.baud == 0 || login.baud >= ADT_DEFAULT_BAUD);
}

static void
read_login(adt_link_t *link, const adt_frame_t *frame)
{
    const adt_login_t *login = &frame->sent.login;

    for (adt_revision_id_t id = 0; id < ADT_REVISION_COUNT; id++) {
        const adt_revision_t *other = adt_revision(id);
        if (other->login.size != link->revision->login.size && is_login_of(other, frame)) {
            suggest(link, "a Port Login of another size and layout", other->name);
        }
    }
    if (!frame->has_login) {
        return;
    }
    own(link)->has_login = true;
    own(link)->claimed_major = login->major;
    /* An offer says nothing of the port that gets it. */
    own(link)->adt3_accepted = login->accept && adt_claims_adt3(login);
    /* Revision 0.n is a draft of the first ADT, which may be any stage of it. */
    if (login->major == 0 && login->minor > 0 && adt_has_recovery_ack(link->revision)) {
        suggest(link, "a Port Login that claims a draft of the first ADT", "03-355r1 or 03-355r6");
    }
}

void
adt_dialect_sent(adt_link_t *link, const adt_frame_t *frame)
{
    const adt_revision_t *latest = adt_revision(ADT_REVISION_ADT3);
    const adt_iu_t iu = adt_iu(latest, &frame->header);

    if (iu == ADT_IU_LOGIN) {
        read_login(link, frame);
    } else if (iu == ADT_IU_RECOVERY_ACK || iu == ADT_IU_RECOVERY_NAK) {
        own(link)->has_recovery_ack = true;
        if (!adt_has_recovery_ack(link->revision)) {
            suggest(link, adt_iu_name(iu), latest->name);
        }
    }
}

void
adt_dialect_acknowledged(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent,
                         const adt_ack_t *ack)
{
    if (!link->dialect->has_login && !ack->negative &&
        adt_takes_number(link, sent->iu) == (sent->number == 0)) {
        ADT_OBSERVE(link, ADT_SAW_DRAFT_NUMBER_TAKEN, .port = port, .sent = sent);
    }
}

/* The first draft whose table makes the latest NAK a call for recovery that its own text allows. */
static const char *
draft_for(const adt_port_t *port)
{
    const adt_ack_t *ack;

    for (uint32_t back = 1; (ack = adt_recent_ack(port, back)) != NULL; back++) {
        if (!ack->negative || !ack->nak.recover) {
            continue;
        }
        const uint8_t payload = ack->nak.status | 0x80;
        for (adt_revision_id_t id = ADT_REVISION_03_355R1; id < ADT_REVISION_COUNT; id++) {
            const adt_nak_reason_t reason = adt_nak_decode(adt_revision(id), payload).reason;
            if (reason == ADT_NAK_BAD_CHECKSUM || reason == ADT_NAK_UNEXPECTED_NUMBER) {
                return adt_revision(id)->name;
            }
        }
    }
    return "03-355r1 or 03-355r6";
}

void
adt_dialect_unmatched(adt_link_t *link, const adt_port_t *port, const adt_ack_t *ack)
{
    /* A plain ACK that can only be for Initiate Recovery. */
    if (port->recovery->open && !ack->negative && !ack->of_recovery &&
        ack->number == port->recovery->number && !link->dialect->has_recovery_ack &&
        link->tap->skew_at == 0 && link->dialect->claimed_major < ADT2_MAJOR &&
        adt_has_recovery_ack(link->revision)) {
        suggest(link, "a plain ACK for Initiate Recovery", draft_for(port));
    }
}
