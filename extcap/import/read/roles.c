/* What a channel's frames say about who sent them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "import/read/roles.h"

#include "wire/iu.h"

/* A trace may begin in the middle of a login, which then seems to begin with the wrong port. */
enum {
    WEIGHT_OF_LOGIN = 1,
    WEIGHT_OF_PROOF = 16,
};

adt_role_t
roles_originator(const adt_header_t *header)
{
    return header->x_origin ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION;
}

/* Some IUs have one sender by definition (7.5.11, 8.2); others begin or answer an exchange. */
static adt_role_t
sender_of(adt_iu_t iu, const adt_header_t *header)
{
    switch (iu) {
    case ADT_IU_RESET:
    case ADT_IU_VHF_REQUEST:
        return ADT_ROLE_AUTOMATION;
    case ADT_IU_VHF_DATA:
    case ADT_IU_AER:
    case ADT_IU_AER_EXPANDED:
        return ADT_ROLE_DRIVE;
    case ADT_IU_LOGOUT:
    case ADT_IU_PAUSE:
    case ADT_IU_NOP:
    case ADT_IU_COMMAND:
    case ADT_IU_COMMAND_EXPANDED:
    case ADT_IU_TASK_MANAGEMENT:
        return roles_originator(header);
    case ADT_IU_RESPONSE:
    case ADT_IU_TRANSFER_READY:
        return adt_role_peer(roles_originator(header));
    default:
        return ADT_ROLE_UNKNOWN;
    }
}

void
evidence_add(evidence_t *evidence, const adt_revision_t *revision, const adt_piece_t *piece)
{
    if (!piece->is_frame || piece->damage != 0) {
        evidence->may_answer = true;
        return;
    }
    const adt_header_t header = adt_header_decode(piece->bytes);
    const adt_iu_t iu = adt_iu(revision, &header);
    adt_login_t login;

    /* A port that answers a login acknowledges it first; any other login opens an exchange. */
    if (iu == ADT_IU_LOGIN && !evidence->may_answer &&
        adt_login_decode(revision, piece->bytes + ADT_HEADER_SIZE, header.payload_size, &login) &&
        !login.accept) {
        evidence->weight[roles_originator(&header)] += WEIGHT_OF_LOGIN;
    }
    evidence->weight[sender_of(iu, &header)] += WEIGHT_OF_PROOF;
    evidence->frames++;
    evidence->acknowledgements += adt_iu_is_acknowledgement(iu);
    evidence->may_answer = iu == ADT_IU_ACK;
}

static adt_role_t
heavier(uint64_t automation, uint64_t drive)
{
    if (automation > 2 * drive) {
        return ADT_ROLE_AUTOMATION;
    }
    return drive > 2 * automation ? ADT_ROLE_DRIVE : ADT_ROLE_UNKNOWN;
}

adt_role_t
evidence_role_of_pair(const evidence_t *first, const evidence_t *second)
{
    return heavier(first->weight[ADT_ROLE_AUTOMATION] + second->weight[ADT_ROLE_DRIVE],
                   first->weight[ADT_ROLE_DRIVE] + second->weight[ADT_ROLE_AUTOMATION]);
}

adt_role_t
evidence_role_alone(const evidence_t *evidence)
{
    const uint64_t automation = evidence->weight[ADT_ROLE_AUTOMATION];
    const uint64_t drive = evidence->weight[ADT_ROLE_DRIVE];

    if (evidence->acknowledgements > 0 || (automation > 0 && drive > 0)) {
        return ADT_ROLE_UNKNOWN;
    }
    return heavier(automation, drive);
}
