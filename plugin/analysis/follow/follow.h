/* All that is known of a link, for those who drive the following or judge it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/connection.h"
#include "analysis/follow/dialect.h"
#include "analysis/follow/exchange.h"
#include "analysis/follow/login.h"
#include "analysis/follow/numbering.h"
#include "analysis/follow/pairing.h"
#include "analysis/follow/parameters.h"
#include "analysis/follow/recovery.h"
#include "analysis/follow/roles.h"
#include "analysis/follow/states.h"
#include "analysis/follow/tap.h"
#include "analysis/follow/task.h"
