/* The first pass: gives the analysis all that the capture holds, and the store what it says.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/intake.h"

#include <string.h>

#include "dissect/table.h"
#include "scsi/scsi.h"

/* From this id on, each is one packet further than the last. A capture of records has one run. */
typedef struct {
    uint32_t id;
    uint32_t packet;
} run_t;

static unsigned limits[ADT_LIMIT_COUNT];

static struct {
    const adt_revision_t *revision;
    adt_analysis_t *analysis;
    adt_stored_link_t *discovery; /* stands for the link that such messages lack */
    int64_t origin;               /* the time of the first packet */
    uint32_t packet;              /* in hand */
    uint32_t last_id;

    const adt_reader_t *reader; /* NULL unless diverted */
    adt_table_t runs;           /* only then, since the store cannot name an id's packet */
    uint32_t packet_less_id;    /* in the last run */
} intake;

void
adt_intake_register_preferences(module_t *module)
{
    for (adt_limit_id_t id = 0; id < ADT_LIMIT_COUNT; id++) {
        const adt_limit_t *limit = adt_limit(id);

        limits[id] = limit->seconds;
        prefs_register_uint_preference(module, limit->name, limit->title, limit->description, 10,
                                       &limits[id]);
    }
}

void
adt_intake_open(const adt_revision_t *revision)
{
    intake.revision = revision;
    intake.analysis = adt_analysis_new(revision);
    intake.runs.row_size = sizeof(run_t);
    for (adt_limit_id_t id = 0; id < ADT_LIMIT_COUNT && intake.analysis != NULL; id++) {
        adt_analysis_set_limit(intake.analysis, id, limits[id]);
    }
    adt_store_open();
}

void
adt_intake_close(void)
{
    adt_store_close();
    adt_analysis_free(intake.analysis);
    memset(&intake, 0, sizeof intake);
}

void
adt_intake_divert(const adt_reader_t *reader)
{
    intake.reader = reader;
}

/* A damaged file may hold any time. Within these bounds no difference of two overflows. */
static int64_t
nanoseconds(const nstime_t *time)
{
    return CLAMP((int64_t)time->secs, 0, INT64_C(1) << 32) * ADT_NS_PER_S + time->nsecs;
}

void
adt_intake_begin_packet(const packet_info *pinfo)
{
    if (intake.packet == 0) {
        nstime_t first;

        nstime_delta(&first, &pinfo->abs_ts, &pinfo->rel_ts);
        intake.origin = nanoseconds(&first);
    }
    if (intake.reader == NULL) {
        adt_store_begin_packet(pinfo);
    } else if (intake.packet != pinfo->num) {
        intake.reader->packet(pinfo);
    }
    intake.packet = pinfo->num;
}

void
adt_intake_unreadable(const char *why)
{
    if (intake.reader != NULL) {
        intake.reader->unreadable(why);
    }
}

static void
require_memory(const void *memory)
{
    if (memory == NULL) {
        adt_intake_unreadable(ADT_NO_MEMORY);
        REPORT_DISSECTOR_BUG("No memory for an ADT link");
    }
}

adt_stored_link_t *
adt_intake_new_link(bool tcp)
{
    require_memory(intake.analysis);

    adt_link_t *link = adt_link_new(intake.analysis, tcp);

    require_memory(link);
    return adt_store_new_link(link, tcp);
}

adt_sighting_t
adt_intake_sighting(const packet_info *pinfo, adt_end_t end)
{
    return (adt_sighting_t){
        .id = intake.last_id + 1,
        .time = nanoseconds(&pinfo->abs_ts),
        .untimed = (pinfo->presence_flags & PINFO_HAS_TS) == 0,
        .end = end,
    };
}

static inline void
add(adt_stored_link_t *link, adt_arrival_t *arrival)
{
    const uint32_t id = intake.last_id += arrival->place != NULL;

    if (intake.reader == NULL) {
        if (arrival->place != NULL) {
            adt_store_add(link, arrival->place, arrival->facts);
        }
        return;
    }
    if (arrival->place != NULL && (id == 1 || intake.packet - id != intake.packet_less_id)) {
        *(run_t *)adt_table_add(&intake.runs) = (run_t){id, intake.packet};
        intake.packet_less_id = intake.packet - id;
    }
    arrival->revision = intake.revision;
    arrival->origin = intake.origin;
    intake.reader->entry(arrival);
}

/* The words of this finding quote bytes of the frame. */
static void
withhold(adt_facts_t *facts)
{
    for (adt_finding_t *each = facts->findings; each < facts->findings + facts->finding_count;
         each++) {
        if (each->rule == ADT_RULE_CORRUPT_FRAME) {
            g_strlcpy(each->message, "no details, since it may hold part of a key",
                      sizeof each->message);
        }
    }
}

void
adt_intake_bytes(adt_stored_link_t *link, const adt_sighting_t *sighting, adt_place_t place,
                 const uint8_t *bytes, size_t length)
{
    const size_t wire = adt_key_wire(sighting->sender, sighting->end);
    adt_secret_t secret;
    adt_facts_t facts;

    if (place.kind == ADT_RECORD_STRAY) {
        adt_link_stray(link->analysis, sighting, bytes, length, &facts);
        secret = adt_keys_stray(&link->keys, wire, bytes, length);
    } else {
        place.damage |=
            (place.damage & ADT_DAMAGE_NO_EOF) == 0 ? adt_frame_check(bytes, length) : 0;
        adt_link_frame(link->analysis, sighting, bytes, length, place.damage, &facts);
        secret = adt_keys_frame(&link->keys, wire, bytes, length, place.damage);
    }
    place.secrecy = (uint8_t)secret.secrecy;
    place.secret_at = (uint8_t)MIN(secret.start, UINT8_MAX);
    place.redacted = sighting->redacted;
    if ((place.secrecy >= ADT_KEY_BESIDE || place.redacted) && !adt_scsi_shows_keys() &&
        length >= ADT_HEADER_SIZE) {
        withhold(&facts);
    }
    add(link, &(adt_arrival_t){link, sighting, &place, &facts, bytes, .length = length});
}

void
adt_intake_analyse_event(adt_stored_link_t *link, const adt_sighting_t *sighting,
                         const adt_event_t *event, adt_facts_t *facts)
{
    adt_link_event(link->analysis, sighting, event, facts);
    adt_keys_event(&link->keys, adt_key_wire(sighting->sender, sighting->end), event);
}

void
adt_intake_event(adt_stored_link_t *link, const adt_sighting_t *sighting, const adt_place_t *place,
                 const adt_event_t *event, const adt_facts_t *facts)
{
    add(link, &(adt_arrival_t){link, sighting, place, facts, .event = event});
}

void
adt_intake_discovery(const packet_info *pinfo, adt_facts_t *facts)
{
    const adt_sighting_t sighting = adt_intake_sighting(pinfo, ADT_END_NONE);
    const adt_place_t place = {.kind = ADT_RECORD_FRAME, .call = ADT_DISCOVERY_CALL};

    require_memory(intake.analysis);
    if (intake.discovery == NULL) {
        intake.discovery = adt_store_new_link(NULL, false);
    }
    adt_diagnose_discovery(intake.analysis, &sighting, facts);
    add(intake.discovery, &(adt_arrival_t){intake.discovery, &sighting, &place, .facts = facts});
}

static const run_t *
run_at(uint32_t row)
{
    return adt_table_row(&intake.runs, row);
}

/* An event of TCP that got no entry has the id of the next entry, which may never have come. */
static uint32_t
packet_of(uint32_t id)
{
    uint32_t low = 0;
    uint32_t end = intake.runs.count;

    id = MIN(id, intake.last_id);
    if (intake.reader == NULL || id == 0) {
        return adt_store_packet(id);
    }
    while (end - low > 1) {
        const uint32_t middle = low + (end - low) / 2;

        if (run_at(middle)->id <= id) {
            low = middle;
        } else {
            end = middle;
        }
    }
    return run_at(low)->packet + (id - run_at(low)->id);
}

adt_incident_t *
adt_capture_incidents(size_t *count)
{
    adt_incident_t *incidents = intake.analysis != NULL
                                    ? adt_analysis_incidents(intake.analysis, intake.origin, count)
                                    : NULL;

    if (incidents == NULL) {
        *count = 0;
        return NULL;
    }
    for (size_t i = 0; i < *count; i++) {
        incidents[i].first = packet_of(incidents[i].first);
        incidents[i].last = packet_of(incidents[i].last);
    }
    return incidents;
}
