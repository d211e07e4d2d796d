/* The plugin's fuzz targets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "fuzz/fuzz.h"

extern const fuzz_target_t fuzz_analysis, fuzz_deframer, fuzz_discovery, fuzz_record, fuzz_stream;

/* Adds wire bytes to seeds that so far hold `prefix`: those of each serial test capture, and frames
 * at the limit of length. */
void fuzz_seed_wires(GPtrArray *seeds, const GByteArray *prefix);
