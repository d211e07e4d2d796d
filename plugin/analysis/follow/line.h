/* Whatever is not an intact frame: damage, stray bytes and line events. `port` may be NULL.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

void adt_line_damaged(adt_link_t *link, const adt_port_t *port, const uint8_t *frame, size_t length,
                      uint16_t damage);
void adt_line_stray(adt_link_t *link, const adt_port_t *port, const uint8_t *bytes, size_t length);
void adt_line_event(adt_link_t *link, const adt_port_t *port, const adt_event_t *event);
