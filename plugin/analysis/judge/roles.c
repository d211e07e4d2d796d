/* The rules for which device may send a frame (7.3, 7.5, 8.2).
 *
 * A frame whose type and X_ORIGIN disagree is wrong whoever sent it. Any other would be right from
 * the other wire, so the excuse is that the tap has its wires swapped. Two earlier frames that bore
 * out the roles rule that out. After only one, the next frame must bear them out too, or the peer
 * must refuse this one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/judge/evidence.h"

static void
judge_sender(const adt_judge_t *judge, const adt_observation_t *seen, uint32_t naks,
             const char *fault)
{
    const char *name = adt_iu_name(seen->frame->iu);
    const char *sender =
        adt_port_name(seen->link, seen->link->roles->in_question ? NULL : seen->port);

    if (seen->certain) {
        adt_blame(judge, "%s from %s%s", name, sender, fault);
    } else {
        adt_suspect(judge, &(adt_grounds_t){.terms = ADT_PROVEN_BY_ROLES, .naks = naks},
                    "%s from %s%s", name, sender, fault);
    }
}

static const adt_rule_id_t rules[] = {
    [ADT_IU_LOGOUT] = ADT_RULE_LOGOUT_BY_DRIVE,
    [ADT_IU_PAUSE] = ADT_RULE_PAUSE_BY_DRIVE,
    [ADT_IU_RESET] = ADT_RULE_RESET_BY_DRIVE,
    [ADT_IU_VHF_REQUEST] = ADT_RULE_VHF_REQUEST_BY_DRIVE,
    [ADT_IU_VHF_DATA] = ADT_RULE_VHF_DATA_BY_AUTOMATION,
    [ADT_IU_AER] = ADT_RULE_AER_BY_AUTOMATION,
    [ADT_IU_AER_EXPANDED] = ADT_RULE_AER_BY_AUTOMATION,
};

/* pause-by-drive, reset-by-drive, logout-by-drive, vhf-request-by-drive, vhf-data-by-automation,
 * aer-by-automation: a device sends an IU that only the other may send.
 * Proof: the roles are certain, or are borne out afterwards, as set out above.
 * Excuse: the roles rest on X_ORIGIN alone, so it may be X_ORIGIN that is wrong. */
ADT_CHECK(wrong_device)
{
    if (judge->rule == rules[seen->frame->iu]) {
        judge_sender(judge, seen,
                     ADT_REASON(INVALID_EXCHANGE) | ADT_REASON(ILLEGAL_IU) |
                         ADT_REASON(UNSUPPORTED_TYPE),
                     "; only the other device may send it");
    }
}

/* x-origin: a request names the other device as originator, or a response names its own. Or a port
 * accepts a login under the other X_ORIGIN than the offer's.
 * Proof: the roles are certain, or are borne out afterwards. A login is accepted too soon for the
 * port to have timed out and begun an exchange of its own.
 * Excuse: a response only echoes a wrong request. For a login, two frames are missing. */
ADT_CHECK(x_origin)
{
    if (seen->what == ADT_SAW_WRONG_ORIGIN) {
        judge_sender(judge, seen, ADT_REASON(INVALID_EXCHANGE),
                     seen->frame->header.x_origin ? " with X_ORIGIN 1, expected 0"
                                                  : " with X_ORIGIN 0, expected 1");
    } else if (seen->frame->place == ADT_PLACE_FLIPS_ORIGIN) {
        adt_accuse(judge, seen->port, ADT_TRUST_LASTING, seen->port->negotiation->offer.mark.id,
                   "Port Login accepts with X_ORIGIN %d, expected %d as in the offer",
                   seen->frame->header.x_origin, !seen->frame->header.x_origin);
    }
}
