/* Raising findings, and deciding when the capture is good enough to blame a port.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_ANALYSIS_FINDINGS_H
#define ADT_ANALYSIS_FINDINGS_H

#include "analysis/link.h"

#ifdef __GNUC__
#define ADT_PRINTF(at) __attribute__((format(printf, at, (at) + 1)))
#else
#define ADT_PRINTF(at)
#endif

#define ADT_REASON(name) (UINT32_C(1) << ADT_NAK_##name)

/* How long the capture must have shown no sign of missing anything, before a rule may rest on
 * several frames. No rule is fooled by one missing frame; these say how unlikely more must be. */
typedef enum {
    ADT_TRUST_ANY = 0,       /* the frames seen prove it, whatever else was sent */
    ADT_TRUST_RECENT = 32,   /* it would take three missing frames or more to excuse the port */
    ADT_TRUST_LASTING = 1000 /* two would do */
} adt_trust_t;

/* The case against a port. */
typedef struct {
    adt_rule_id_t rule;
    adt_port_t *port;
    adt_trust_t trust;
    unsigned proofs;  /* for adt_suspect(): adt_proof_t flags */
    uint32_t reasons; /* with ADT_PROOF_NAK */
} adt_charge_t;

/* Appends a finding of any kind. Everything that has a link uses the functions below. */
void adt_add_finding(adt_facts_t *facts, adt_rule_id_t rule, adt_role_t by, const char *format, ...)
    ADT_PRINTF(4);

/* A fault or a gap. `about` is the earlier frame that it concerns, or 0. */
void adt_report(adt_link_t *link, adt_rule_id_t rule, uint32_t about, const char *format, ...)
    ADT_PRINTF(4);

/* A violation that this frame shows by itself. A frame is blamed once at most. */
void adt_blame(adt_link_t *link, adt_frame_t *frame, adt_rule_id_t rule, const char *format, ...)
    ADT_PRINTF(4);

/* A violation that is proven now, if the capture can be trusted. */
void adt_accuse(adt_link_t *link, const adt_charge_t *charge, uint32_t about, const char *format,
                ...) ADT_PRINTF(4);

/* A violation by this frame that later frames may prove. Any doubt in between drops it. */
void adt_suspect(adt_link_t *link, const adt_charge_t *charge, const char *format, ...)
    ADT_PRINTF(3);

/* Where a port came under suspicion of a rule; NULL if it is not. */
const adt_mark_t *adt_suspected(const adt_port_t *port, adt_rule_id_t rule);

/* These settle a suspicion, and do nothing if there is none. */
void adt_convict(adt_link_t *link, adt_port_t *port, adt_rule_id_t rule);
void adt_acquit(adt_port_t *port, adt_rule_id_t rule);
void adt_drop_as_unproven(adt_link_t *link, adt_port_t *port, adt_rule_id_t rule);
void adt_acquit_by_proof(adt_port_t *port, adt_proof_t proof);
void adt_acquit_all(adt_link_t *link);
void adt_acquit_all_but(adt_link_t *link, adt_rule_id_t rule);

/* Settles what an answer to one of the port's frames proves. */
void adt_findings_answered(adt_link_t *link, adt_port_t *port, adt_sent_t *sent,
                           const adt_answer_t *answer);

/* Settles what this frame proves by its time and number. */
void adt_findings_ripen(adt_link_t *link, const adt_frame_t *frame);

bool adt_trusted(const adt_link_t *link, adt_trust_t trust);

/* From here on, no exchange ID is held to its history. */
void adt_distrust_exchanges(adt_link_t *link);

/* Notes a sign that frames are missing, garbled or out of order. */
void adt_doubt(adt_link_t *link);

/* The same, where enough may be missing to hide a whole login. */
void adt_doubt_deeply(adt_link_t *link);

/* "the drive", "the automation device" or "the port", for messages. */
const char *adt_port_name(const adt_link_t *link, const adt_port_t *port);

#endif
