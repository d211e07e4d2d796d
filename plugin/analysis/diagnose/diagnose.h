/* Folds facts and findings into incidents.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/analysis.h"

typedef struct adt_diagnosis adt_diagnosis_t;

adt_diagnosis_t *adt_diagnosis_new(void);
void adt_diagnosis_free(adt_diagnosis_t *diagnosis);
void adt_diagnosis_set_limit(adt_diagnosis_t *diagnosis, adt_limit_id_t limit, uint32_t seconds);
void adt_diagnose(adt_diagnosis_t *diagnosis, uint32_t link, const adt_sighting_t *sighting,
                  adt_facts_t *facts);
adt_incident_t *adt_diagnosis_report(const adt_diagnosis_t *diagnosis, int64_t origin,
                                     size_t *count);
