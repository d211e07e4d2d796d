/* How each breach comes about.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_SIM_BREACH_H
#define ADT_SIM_BREACH_H

#include "sim/model.h"

enum {
    SIM_BREACH_BUFFER = 200, /* one burst and one Data IU on any link */
};

/* Longer than a tap may be wrong about the order of the two directions, shorter than any time-out
 * period. */
#define SIM_EVIDENT SIM_MS(60)

/* The functions are given the port that is to break the rule. */
struct sim_method {
    sim_breach_t breach; /* first, so that a pointer to it is one to the method */
    enum {
        SELF,
        PEER
    } actor;
    sim_action_t action;
    adt_iu_t iu;                                          /* of the frame to tamper with */
    bool (*tamper)(sim_port_t *port, sim_draft_t *draft); /* false: not this frame; optional */
    void (*prepare)(sim_port_t *port);                    /* once, with the action */
    bool (*watch)(sim_port_t *port);                      /* at every event, until it is true */
    adt_iu_t becomes; /* for a tamper() that makes the frame into another IU */
    uint16_t size;
};

/* clang-format off */
#define EITHER(name)     {name, true, true, false}
#define SERIAL(name)     {name, true, true, true}
#define AUTOMATION(name) {name, true, false, false}
#define DRIVE(name)      {name, false, true, false}
/* clang-format on */

#define ON_COMMAND SELF, SIM_DO_TEST_UNIT_READY, ADT_IU_COMMAND

/* Each ends with a row that has no name. */
extern const sim_method_t sim_content_methods[];
extern const sim_method_t sim_conduct_methods[];

/* Whether this long has passed since the condition first held. */
bool sim_held_for(const sim_port_t *port, bool condition, int64_t time);

#endif
