/* What a rule has to work with: it says what evidence it has, and this file weighs that against how
 * well the tap has been doing.
 *
 * A rule reads follow/, and cannot write to it. Its definition says what is seen, why that proves a
 * breach, and what would excuse the port. A missing frame is never evidence, and nor is the order
 * of two frames on different wires that are less than ADT_SKEW apart. Two excuses hold for every
 * rule: the chosen revision does not have it, or the traffic belongs to another revision.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/follow.h"

#define ADT_PRINTF(at)   __attribute__((format(printf, at, (at) + 1)))
#define ADT_REASON(name) (UINT32_C(1) << ADT_NAK_##name)

enum {
    ADT_SUSPICIONS = 3 /* for each port; a new one takes the place of the oldest */
};

/* What settles a suspicion, besides its rule's own word. */
typedef enum {
    ADT_PROVEN_BY_PEER_NUMBER = 0x01, /* the peer's next frame shows that none of its is missing */
    ADT_PROVEN_BY_TIME = 0x02,        /* nothing that would excuse the frame turns up late */
    ADT_CLEARED_BY_ACK = 0x04,
    ADT_UNPROVEN_BY_ACK = 0x08, /* an ACK leaves it open for good, which is worth saying */
    ADT_OUTLASTS_LOGIN = 0x10,  /* a Port Login drops every other suspicion */
    ADT_PROVEN_BY_ROLES = 0x20, /* the next frame bears out the roles that this one is against */
} adt_terms_t;

typedef struct {
    adt_trust_t trust; /* that the tap must have earned */
    unsigned terms;    /* adt_terms_t flags */
    uint32_t naks;     /* the ADT_REASON() of each NAK for the frame that would prove it */
    uint32_t related;  /* an earlier frame that the rule needs to remember */
} adt_grounds_t;

typedef struct {
    adt_mark_t mark; /* of the frame; no id if the place is vacant */
    adt_rule_id_t rule;
    adt_grounds_t grounds;
    char message[ADT_MAX_MESSAGE];
} adt_suspicion_t;

/* What the rules remember of one link. */
typedef struct adt_evidence {
    bool suspecting; /* if not, there are no suspicions; written by evidence.c */
    adt_suspicion_t suspicions[2][ADT_SUSPICIONS]; /* likewise */
    adt_rule_id_t against_roles;                   /* likewise: the latest rule with that term */

    /* By login.c: the latest login to be blamed for its values, until one completes. */
    bool has_bad_login;
    adt_login_t bad_login;

    /* By numbering.c: each side's latest break in its sequence. */
    struct adt_break {
        uint8_t due; /* the number that was due, and the one that was sent */
        uint8_t sent;
        uint32_t digest;
        uint8_t offset; /* the ACK offset that the frames left out had to fit in; 0 if unknown */
        bool credible;  /* the tap and the counter were trusted until then */
        bool refused;   /* the receiver too expected the number that was due */
    } breaks[2];
} adt_evidence_t;

/* All that the rules can change in how a link is followed. */
typedef struct {
    bool violation;
    bool culprits[2]; /* by side; neither if there is no telling */
    bool blamed;      /* the frame under judgement is to earn no further finding */
    bool foreign;     /* the traffic belongs to another revision */
    uint8_t resends;  /* the number of the frame that this one is sent for; or ADT_NO_COUNTER */
} adt_verdict_t;

typedef struct {
    adt_rule_id_t rule; /* being applied: the functions below speak of it */
    const adt_observation_t *seen;
    adt_evidence_t *evidence;
    adt_facts_t *facts;
    adt_verdict_t *verdict;
} adt_judge_t;

/* The head of a rule's function. */
#define ADT_CHECK(name)                                                                            \
    void adt_check_##name(const adt_judge_t *judge, const adt_observation_t *seen)

#define APART
#define CHECK(name, wants)                                              ADT_CHECK(name);
#define ADT_RULE(id, name, severity, clause, revisions, summary, check) check
#include "analysis/rules.def"
#undef ADT_RULE
#undef CHECK
#undef APART

/* Settles what an observation proves or clears by itself. It comes before the rules. */
void adt_weigh(adt_judge_t *judge);

/* A finding outside any link. */
void adt_add_finding(adt_facts_t *facts, adt_rule_id_t rule, adt_role_t by, const char *format, ...)
    ADT_PRINTF(4);

/* A fault or a gap. `about` is the earlier frame that it concerns, or 0. */
void adt_report(const adt_judge_t *judge, uint32_t about, const char *format, ...) ADT_PRINTF(3);

/* A violation that the observed frame shows by itself. A frame is blamed once at most. */
void adt_blame(const adt_judge_t *judge, const char *format, ...) ADT_PRINTF(2);

/* A violation that is proven now, if the tap has earned that much trust. If it has nearly, the
 * finding is `unproven`. */
void adt_accuse(const adt_judge_t *judge, const adt_port_t *port, adt_trust_t trust, uint32_t about,
                const char *format, ...) ADT_PRINTF(5);

/* A violation by the observed port that later frames may prove. Any doubt in between drops it. */
void adt_suspect(const adt_judge_t *judge, const adt_grounds_t *grounds, const char *format, ...)
    ADT_PRINTF(3);

/* A port's suspicion under this rule; NULL if there is none. */
const adt_suspicion_t *adt_suspected(const adt_judge_t *judge, const adt_port_t *port);

/* These settle a suspicion, and do nothing if there is none. */
void adt_convict(const adt_judge_t *judge, const adt_port_t *port);
void adt_acquit(const adt_judge_t *judge, const adt_port_t *port);
void adt_leave_unproven(const adt_judge_t *judge, const adt_port_t *port);

/* If there is a violation at this acknowledgement, its frame has a part in that. */
void adt_share_blame(const adt_judge_t *judge);

/* "the drive", "the automation device" or "the port", for messages. `port` may be NULL. */
const char *adt_port_name(const adt_link_t *link, const adt_port_t *port);
