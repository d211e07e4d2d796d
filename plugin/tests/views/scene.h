/* A capture of simulated links, with the simulator's record of each frame in it.
 *
 * The tap sees every frame as it was sent, even one that the line then lost, but sees corruption.
 * ADT_TEST_FIRST_SEED chooses other runs than the usual ones.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "kit/capture.h"
#include "kit/kit.h"
#include "sim/sim.h"

typedef enum {
    SCENE_SERIAL,
    SCENE_UNTIMED,
    SCENE_TCP, /* IP packets, in which frames that follow each other one way share a segment */
} scene_kind_t;

typedef struct {
    uint32_t link;
    uint32_t packet;
    int64_t time; /* of the packet */
    bool corrupt;
    const sim_frame_t *frame;
} sighting_t;

typedef struct {
    scene_kind_t kind;
    const char *path;
    uint32_t packet_count;
    GPtrArray *sims;      /* by link */
    GPtrArray *sightings; /* of sighting_t, in the capture's order */
    GHashTable *by_frame;
} scene_t;

/* Every kind of exchange at a steady rate, with NAKs; on a serial link, with corrupt frames too. */
sim_config_t scene_traffic(scene_kind_t kind, uint32_t link);

/* The links overlap in time, and begin in the order given. */
scene_t *scene_new(scene_kind_t kind, const sim_config_t *links, uint32_t count);

/* Two links of scene_traffic(). */
scene_t *scene_new_traffic(scene_kind_t kind);

void scene_free(scene_t *scene);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(scene_t, scene_free)

/* Goes through the sightings. */
#define SCENE_EACH(seen, scene)                                                                    \
    for (const sighting_t *const *                                                                 \
             at_##seen = (const sighting_t *const *)(scene)->sightings->pdata,                     \
            *(seen) = *at_##seen;                                                                  \
         (seen) != NULL; (seen) = *++at_##seen)

const sim_record_t *scene_record(const scene_t *scene, uint32_t link);

/* A frame, by the simulator's number for it. */
const sighting_t *scene_frame(const scene_t *scene, uint32_t link, uint64_t number);

/* The first transmission of a frame that is not corrupt. NULL if there is none, or `number` is 0.
 */
const sighting_t *scene_first_sound(const scene_t *scene, uint32_t link, uint64_t number);

/* Whether it is an Initiate Recovery, is sent again after one, or acknowledges either. */
bool scene_in_recovery(const scene_t *scene, const sighting_t *seen);

/* What the views should call one end of a link. The string lasts. */
const char *scene_end(const scene_t *scene, uint32_t link, adt_role_t role);

/* The packets with a frame for which `wanted` holds, as "1 5 6 ". */
typedef bool (*scene_test_fn)(const scene_t *scene, const sighting_t *seen, const void *context);
char *scene_packets(const scene_t *scene, scene_test_fn wanted, const void *context);

/* sharkd's answers to some lines of requests, after it has loaded the capture. */
char **scene_sharkd(const char *capture, const char *requests);

/* The packets that each display filter selects, in the same form. All must compile. */
char **scene_select(const char *capture, const char *const *filters);

/* The groups of each line that matches a pattern: a NULL-terminated list of strings for each. */
GPtrArray *scene_rows(const char *text, const char *pattern);
