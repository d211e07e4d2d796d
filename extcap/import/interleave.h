/* Puts the items of two wires into one order.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_IMPORT_INTERLEAVE_H
#define ADT_IMPORT_INTERLEAVE_H

#include "import/read/channel.h"

typedef struct interleaver interleaver_t;

/* Each wire keeps its own order. With `by_time` the times decide between them, and the protocol
 * only where they are equal; otherwise the protocol alone. */
interleaver_t *interleaver_new(channel_t *first, channel_t *second, bool by_time);

void interleaver_free(interleaver_t *interleaver);

/* As channel_take(), and says whose the item is. */
item_t *interleaver_take(interleaver_t *interleaver, channel_t **channel);

#endif
