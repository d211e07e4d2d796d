/* Seeded damage to the test captures.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdint.h>

/* One file with `copies` of every scenario's capture, each a link of its own. The first copy is
 * unharmed. In the others, packets are changed, snapped, dropped, repeated and swapped. */
const char *mutate_scenarios(uint32_t seed, unsigned copies);
