/* What the tables of breaches, bugs and stories share, and how each breach comes about.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "sim/model.h"

enum {
    SIM_BREACH_BUFFER = 200, /* one burst and one Data IU on any link */
};

/* Longer than a tap may be wrong about the order of the two directions, shorter than any time-out
 * period. */
#define SIM_EVIDENT SIM_MS(60)

/* clang-format off */
#define EITHER(name)     {name, true, true, false, NULL}
#define SERIAL(name)     {name, true, true, true, NULL}
#define AUTOMATION(name) {name, true, false, false, NULL}
#define DRIVE(name)      {name, false, true, false, NULL}
/* clang-format on */

/* Which port is given the action. */
typedef enum {
    SELF,
    PEER
} sim_actor_t;

/* A row of each table begins with its sim_breach_t. NULL if there is none of that name. */
static inline const sim_breach_t *
sim_find(const sim_breach_t *(*table)(size_t index), const char *name)
{
    const sim_breach_t *row;

    for (size_t i = 0; (row = table(i)) != NULL && g_strcmp0(row->name, name) != 0; i++) {
    }
    return row;
}

static inline bool
sim_may_be(const sim_breach_t *row, adt_role_t port)
{
    return port == ADT_ROLE_DRIVE ? row->by_drive
                                  : port == ADT_ROLE_AUTOMATION && row->by_automation;
}

/* The functions are given the port that is to break the rule. */
struct sim_method {
    sim_breach_t breach;
    sim_actor_t actor;
    sim_action_t action;
    adt_iu_t iu;                                          /* of the frame to tamper with */
    bool (*tamper)(sim_port_t *port, sim_draft_t *draft); /* false: not this frame; optional */
    void (*prepare)(sim_port_t *port);                    /* once, with the action */
    bool (*watch)(sim_port_t *port);                      /* at every event, until it is true */
    uint32_t lost; /* Initiate Recovery IUs that the line drops, if prepare() provokes a recovery */

    /* What else is done to the frame. Each is optional. */
    adt_iu_t becomes; /* another IU, with `size` bytes of zeros */
    uint16_t size;    /* of the payload */
    int16_t growth;   /* or the change in its size */
    struct {
        uint8_t offset;
        uint8_t size;
        uint32_t value;
    } field;
};

/* NULL if there is no such rule. */
const sim_method_t *sim_method_find(const char *name);

/* Whether this long has passed since the condition first held. */
bool sim_held_for(const sim_port_t *port, bool condition, int64_t time);
