/* The folders of test-captures/, whose README.md describes their files.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>

#include "kit/kit.h"

#define SCENARIO_ROOT KIT_SOURCE_DIR "/test-captures"

/* The names of all scenarios, in order. */
GPtrArray *scenario_names(void);

/* The path of one of a scenario's files. The string lasts as long as the program. */
const char *scenario_file(const char *name, const char *file);

/* Writes the capture that a trace stands for into the scratch folder, and returns its path. */
const char *scenario_build(const char *trace_path);

/* All of a file, with a NUL after it. */
GString *scenario_read(const char *path);
