/* The report that adtcheck reads, in the form that check/lines.h gives.
 *
 * It takes the store's place. So the analysis is the one that Wireshark shows, but nothing is kept
 * for a frame, and nothing is decoded.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/layers.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <epan/stat_tap_ui.h>
#include <epan/tap.h>

#include "check/lines.h"
#include "dissect/connection.h"
#include "dissect/sketch.h"
#include "dissect/table.h"

/* Nothing is ever queued to it, but tshark dissects for a listener, and calls it at the end. */
#define TAP_NAME "adt.check"

enum {
    PROGRESS_PACKETS = 16384
};

typedef struct {
    bool seen;
    uint64_t frames;
    uint64_t sound_frames;
    adt_sketcher_t *sketcher;
} tally_t;

static struct {
    adt_table_t tallies; /* discovery's, and then each link's */
    uint32_t packet;
    uint16_t call;
    uint32_t entries_of_call;
    bool incomplete;
    bool has_rows;
    adt_secrecy_t secrecy; /* the most that has been told */
} report;

static int64_t
link_number(uint32_t index)
{
    return index == ADT_NO_INDEX ? DISCOVERY_LINK : (int64_t)index;
}

static void
put_number(int64_t number)
{
    printf("\t%" PRId64, number);
}

static void
put_text(const char *text)
{
    for (putchar('\t'); *text != '\0'; text++) {
        putchar(strchr("\t\r\n", *text) != NULL ? ' ' : *text);
    }
}

/* The capture may be a live one, so no line waits in the buffer. */
static void
end_line(void)
{
    putchar('\n');
    fflush(stdout);
}

static void
take_packet(const packet_info *pinfo)
{
    report.packet = pinfo->num;
    report.entries_of_call = 0;
    if (pinfo->num % PROGRESS_PACKETS == 0) {
        printf("at");
        put_number(pinfo->num);
        put_number(pinfo->fd->file_off);
        end_line();
    }
}

static void
take_unreadable(const char *why)
{
    if (!report.incomplete) {
        report.incomplete = true;
        printf("unreadable");
        put_number(report.packet);
        put_text(why);
        end_line();
    }
}

static void
print_finding(const adt_finding_t *finding, uint32_t link)
{
    const adt_rule_t *rule = adt_rule(finding->rule);

    printf("finding");
    put_number(report.packet);
    put_number(link_number(link));
    put_text(rule->name);
    put_text(adt_severity_name(rule->severity));
    put_text(rule->clause);
    put_number(finding->by);
    put_text(finding->message);
    end_line();
}

static void
print_fact(uint32_t link, fact_kind_t kind, const char *text)
{
    printf("fact");
    put_number(link);
    put_number(kind);
    put_text(text);
    putchar('\n');
}

static void
print_row(tally_t *tally, const adt_arrival_t *arrival)
{
    if (tally->sketcher == NULL) {
        tally->sketcher = adt_sketcher_new(print_fact);
    }
    const adt_sketch_t sketch = adt_sketch(tally->sketcher, arrival);

    printf("row");
    put_number(report.packet);
    put_number(link_number(arrival->link->index));
    put_number(arrival->sighting->untimed ? ADT_NO_TIME
                                          : arrival->sighting->time - arrival->origin);
    put_number(arrival->facts->sender);
    put_number(sketch.kind);
    put_number(sketch.state);
    put_number(sketch.number);
    put_number(arrival->facts->ack_time);
    put_text(sketch.label);
    put_text(sketch.drive_state);
    putchar('\n');
}

static void
notice_key(const adt_place_t *place)
{
    if (place->secrecy >= ADT_KEY_POSSIBLE && place->secrecy > report.secrecy && !place->redacted) {
        report.secrecy = (adt_secrecy_t)place->secrecy;
        printf("key");
        put_number(report.packet);
        put_number(report.secrecy == ADT_KEY_PRESENT);
        end_line();
    }
}

static void
take_entry(const adt_arrival_t *arrival)
{
    const adt_stored_link_t *link = arrival->link;
    const adt_place_t *place = arrival->place;
    const adt_facts_t *facts = arrival->facts;
    tally_t *tally = adt_table_make(&report.tallies, (uint32_t)(link_number(link->index) + 1));

    if (report.has_rows) {
        print_row(tally, arrival);
    }
    if (place == NULL) {
        return;
    }
    tally->seen = true;
    tally->frames += place->kind == ADT_RECORD_FRAME;
    tally->sound_frames += place->kind == ADT_RECORD_FRAME && place->damage == 0;
    notice_key(place);
    for (size_t i = 0; i < facts->finding_count; i++) {
        print_finding(&facts->findings[i], link->index);
    }

    /* A verdict must not rest on frames that nobody can look at. */
    report.entries_of_call = place->call == report.call ? report.entries_of_call + 1 : 1;
    report.call = place->call;
    if (report.entries_of_call > ADT_MAX_SHOWN) {
        take_unreadable("holds more frames than Wireshark can show; cut it up with "
                        "'adtdump net -r'");
    }
}

static void
print_incident(const adt_incident_t *incident)
{
    printf("incident");
    put_text(adt_incident_name(incident->kind));
    put_number(link_number(incident->link));
    put_number(incident->port);
    put_text(incident->rule != ADT_RULE_COUNT ? adt_rule(incident->rule)->name : "");
    put_number((int64_t)incident->count);
    put_number(incident->first);
    put_number(incident->last);
    put_number(incident->start);
    put_number(incident->duration);
    put_number(incident->outage);
    put_number(incident->resolved);
    put_text(incident->summary);
    put_text(incident->advice);
    end_line();
}

/* tshark calls this even if the file is cut short. */
static void
finish(void *unused _U_)
{
    size_t count = 0;

    adt_connection_end_capture();
    adt_incident_t *incidents = adt_capture_incidents(&count);

    if (incidents == NULL) {
        take_unreadable(ADT_NO_MEMORY);
    }
    for (uint32_t row = 0; row < report.tallies.count; row++) {
        const tally_t *tally = adt_table_row(&report.tallies, row);

        if (tally->seen) {
            printf("link");
            put_number((int64_t)row - 1);
            put_number((int64_t)tally->frames);
            put_number((int64_t)tally->sound_frames);
            end_line();
        }
    }
    for (size_t i = 0; incidents != NULL && i < count; i++) {
        print_incident(&incidents[i]);
    }
    free(incidents);
    printf("end");
    end_line();
}

/* If this fails there is no greeting, and adtcheck says so. */
static adt_started_t
start(const char *option, void *unused _U_)
{
    static const adt_reader_t reader = {take_packet, take_entry, take_unreadable};
    g_autoptr(GString) error = register_tap_listener(TAP_NAME, &report, NULL, TL_REQUIRES_NOTHING,
                                                     NULL, NULL, finish, NULL);

    if (error == NULL) {
        report.has_rows = strcmp(option, ROWS_OPTION) == 0;
        adt_intake_divert(&reader);
        printf(LINES_GREETING);
        end_line();
    }
    return ADT_STARTED(error == NULL); /* NOLINT(readability-redundant-control-flow) */
}

static void
open_capture(void)
{
    memset(&report, 0, sizeof report);
    report.tallies.row_size = sizeof(tally_t);
}

void
adt_report_register(void)
{
    register_tap(TAP_NAME);
    register_init_routine(open_capture);
    register_stat_tap_ui(&(stat_tap_ui){.group = REGISTER_STAT_GROUP_GENERIC,
                                        .cli_string = LINES_OPTION,
                                        .tap_init_cb = start},
                         NULL);
}
