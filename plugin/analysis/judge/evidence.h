/* What a rule has to work with: it says what evidence it has, and this file weighs that against how
 * well the tap has been doing.
 *
 * A rule reads follow/, and cannot write to it. Its definition says what is seen, why that proves a
 * breach, and what would excuse the port. A missing frame is never evidence, and nor is the order
 * of two frames on different wires that are less than adt_skew() apart. Two excuses hold for every
 * rule: the chosen revision does not have it, or the traffic belongs to another revision.
 *
 * Evidence that an accident could explain is not thrown away. Accidents are random, and a port's
 * bug shows at every occasion. So each port has a score under each rule. An anomaly adds its
 * weight, an accident elsewhere takes a little off, and an occasion at which the port did right
 * clears it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/follow.h"
#include "analysis/judge/line.h"

/* A healthy link never gets to these, so the code that leads to them is kept out of its way. */
#define ADT_PRINTF(at)   __attribute__((cold, format(printf, at, (at) + 1)))
#define ADT_REASON(name) (UINT32_C(1) << ADT_NAK_##name)

enum {
    ADT_SUSPICIONS = 3, /* for each port; a new one takes the place of the oldest */
    ADT_HABITS = 6,     /* likewise; a new one takes the place of the one with the lowest score */
    ADT_DIGESTS = 32,   /* enough for the logins and ACKs under every exchange ID */
};

/* What one anomaly adds to a score. */
typedef enum {
    ADT_WEIGHT_TRACE = 1,   /* a defect of the tap may be behind every case */
    ADT_WEIGHT_FAINT = 7,   /* one accident would explain it, so it takes seven cases or more */
    ADT_WEIGHT_SMALL = 13,  /* four */
    ADT_WEIGHT_SLIGHT = 16, /* three with no accident; from here on each is shown as `unproven` */
    ADT_WEIGHT_FAIR = 20,   /* three, with a few accidents between */
    ADT_WEIGHT_STRONG = 26, /* two */
    ADT_WEIGHT_ECHO = 44,   /* noise would have had to do the very same again */
    ADT_WEIGHT_PROOF = 48,
} adt_weight_t;

typedef struct {
    int64_t since_time;    /* of the first anomaly that still counts */
    uint32_t since;        /* its id */
    uint32_t accidents[2]; /* the tap's counts at the latest */
    uint32_t position;     /* of the latest */
    uint32_t digest;       /* of its message */
    adt_rule_id_t rule;
    uint16_t count;
    uint8_t score;
    bool clear; /* damage at the tap cannot be what caused the latest */
} adt_habit_t;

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
    adt_trust_t trust;   /* that the tap must have earned, for one such case to prove it */
    unsigned terms;      /* adt_terms_t flags */
    uint32_t naks;       /* the ADT_REASON() of each NAK for the frame that would prove it */
    uint32_t related;    /* an earlier frame that the rule needs to remember */
    adt_weight_t weight; /* if not 0, what it is worth whatever the trust */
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
    adt_habit_t habits[3][ADT_HABITS]; /* likewise: by side, then for an unknown sender */
    uint32_t anomaly_at; /* likewise: the position of the latest that was reported as part of one */
    adt_rule_id_t habit; /* likewise: the rule of the latest violation to come again, and where */
    uint32_t habit_at;

    /* By framing.c. */
    struct adt_framing {
        uint64_t intact;    /* a bit for each type of IU that the side has sent intact */
        uint16_t longest;   /* the largest payload among those */
        uint8_t wrong_bits; /* in the checksum of the latest damaged frame */
        bool mislabelled;   /* the side may be the other device than the tap says */
        uint8_t count;
        uint32_t digests[ADT_DIGESTS]; /* a ring, of the latest damaged frames */
        struct adt_repeat {            /* the latest damage that had come before */
            adt_mark_t mark;           /* no id once it has been added to the score */
            adt_rule_id_t rule;
            adt_iu_t iu;
            adt_weight_t weight; /* 0 if there is none */
            bool resent;         /* it came in a retransmission */
            adt_damage_text_t words;
        } repeat;
    } framing[2];

    /* By acknowledgement.c: a bit for each type of IU that each side has had acknowledged. */
    uint64_t acknowledged[2];
    adt_iu_t withheld[2];    /* likewise: the type of its latest frame that was passed over */
    struct adt_misnumbered { /* likewise: its latest frame that may have had a wrong number back */
        uint32_t id;
        uint32_t ack;
        adt_iu_t iu;
        uint8_t due;
        uint8_t got;
    } misnumbered[2];

    /* By flow.c: each side's latest frame that came too soon for any ACK. */
    struct adt_haste {
        uint32_t burst_at;
        adt_iu_t iu;
    } haste[2];

    /* By login.c: the latest login to be blamed for its values, until one completes. */
    bool has_bad_login;
    adt_login_t bad_login;

    /* By numbering.c: each side's latest break in its sequence. */
    struct adt_break {
        uint8_t due; /* the number that was due, and the one that was sent */
        uint8_t sent;
        uint32_t digest;
        uint8_t offset; /* the ACK offset that the frames left out had to fit in; 0 if unknown */
        adt_weight_t weight; /* by the tap's record until then; 0 if the counter was in doubt */
        bool refused;        /* the receiver too expected the number that was due */
    } breaks[2];
} adt_evidence_t;

/* All that the rules can change in how a link is followed. */
typedef struct {
    bool violation;
    bool culprits[2]; /* by side; neither if there is no telling */
    bool garbled;     /* the frame may have been damaged, and have passed the checksum */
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

/* The same judge, applying another rule. */
static inline adt_judge_t
adt_under(const adt_judge_t *judge, adt_rule_id_t rule)
{
    adt_judge_t other = *judge;

    other.rule = rule;
    return other;
}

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

/* A gap that puts something down to the tap. Just after a port's anomaly or a late read, that may
 * be the cause. */
void adt_report_miss(const adt_judge_t *judge, uint32_t about, const char *format, ...)
    ADT_PRINTF(3);

/* A violation that the observed frame shows by itself. A frame is blamed once at most. */
void adt_blame(const adt_judge_t *judge, const char *format, ...) ADT_PRINTF(2);

/* Takes the observed frame for damaged, if a number in it is beyond `most`, and is the one expected
 * but for a few stray bits. What is found in it must then recur, as on a noisy line. */
void adt_allow_for_flip(const adt_judge_t *judge, uint64_t value, uint64_t expected, uint64_t most);

/* Likewise if two frames that should be alike differ, and yet their bytes have the same XOR. */
void adt_allow_for_flips(const adt_judge_t *judge, uint32_t digest, uint32_t other);

/* What a case is worth that would be proof if the tap had earned that much trust. */
adt_weight_t adt_weight_at(const adt_link_t *link, adt_trust_t trust);

/* A violation that is proven now, if the tap has earned that much trust. If it has not, it must
 * recur. */
void adt_accuse(const adt_judge_t *judge, const adt_port_t *port, adt_trust_t trust, uint32_t about,
                const char *format, ...) ADT_PRINTF(5);

/* An anomaly that is a violation only if it persists, and an occasion that went by without it. */
void adt_recur(const adt_judge_t *judge, const adt_port_t *port, adt_weight_t weight,
               uint32_t about, const char *format, ...) ADT_PRINTF(5);
void adt_behave(const adt_judge_t *judge, const adt_port_t *port);

/* Whether a port's score under this rule stands at proof. */
bool adt_is_habit(const adt_judge_t *judge, const adt_port_t *port);

/* A violation by the observed port that later frames may prove. Any doubt in between drops it. */
void adt_suspect(const adt_judge_t *judge, const adt_grounds_t *grounds, const char *format, ...)
    ADT_PRINTF(3);

/* A port's suspicion under this rule; NULL if there is none. */
const adt_suspicion_t *adt_suspected(const adt_judge_t *judge, const adt_port_t *port);

/* These settle a suspicion, and do nothing if there is none. The second adds it to the port's
 * score, with its own weight or `most`, whichever is less. */
void adt_acquit(const adt_judge_t *judge, const adt_port_t *port);
void adt_conclude(const adt_judge_t *judge, const adt_port_t *port, adt_weight_t most);

static inline void
adt_convict(const adt_judge_t *judge, const adt_port_t *port)
{
    adt_conclude(judge, port, ADT_WEIGHT_PROOF);
}

static inline void
adt_leave_unproven(const adt_judge_t *judge, const adt_port_t *port)
{
    adt_conclude(judge, port, ADT_WEIGHT_SLIGHT);
}

/* If there is a violation at this acknowledgement, its frame has a part in that. */
void adt_share_blame(const adt_judge_t *judge);

/* "the drive", "the automation device" or "the port", for messages. `port` may be NULL. */
const char *adt_port_name(const adt_link_t *link, const adt_port_t *port);
