/* Notices that the only wire which a tap hears carries both directions of the link.
 *
 * An acknowledgement says nothing about that: two ports that take turns use the same frame numbers.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/iu.h"

enum {
    ADT_MIXTURE_EXCHANGES = 17 /* each X_ORIGIN and exchange ID, and one for all polls */
};

/* Starts as all zeroes. */
typedef struct {
    adt_role_t sender; /* of the first frame that showed one */
    struct {
        uint8_t use; /* adt_use_t */
        uint8_t number;
    } latest[ADT_MIXTURE_EXCHANGES]; /* request or response */
    uint8_t halves; /* exchanges of which the wire has had only the request, or only the response */
    uint8_t login;  /* the exchange of the latest Port Login */
    uint8_t steps;  /* of that negotiation, as both ports together would take them */
} adt_mixture_t;

/* Takes the wire's next intact frame, and returns whether that shows both directions. */
bool adt_mixture_add(adt_mixture_t *mixture, const adt_summary_t *frame);

/* Whether the latest frames are part of a negotiation that may yet show them. */
static inline bool
adt_mixture_is_open(const adt_mixture_t *mixture)
{
    return mixture->steps > 0;
}
