/* Service response times, by request: -z adt,srt.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "views/parts.h"

#include <string.h>

#include <epan/srt_table.h>

typedef enum {
    TABLE_COMMANDS,
    TABLE_TASK_MANAGEMENT,
    TABLE_FAST_ACCESS,
    TABLE_COUNT,
    TABLE_NONE = TABLE_COUNT,
} table_t;

static const struct {
    const char *title;
    const char *column;
} tables[TABLE_COUNT] = {
    [TABLE_COMMANDS] = {"SCSI commands", "SCSI command"},
    [TABLE_TASK_MANAGEMENT] = {"Task management functions", "Task management"},
    [TABLE_FAST_ACCESS] = {"Fast Access requests", "Fast Access request"},
};

static void
add_tables(struct register_srt *srt _U_, GArray *array)
{
    for (size_t i = 0; i < TABLE_COUNT; i++) {
        init_srt_table(tables[i].title, NULL, array, 0, tables[i].column, NULL, NULL);
    }
}

static table_t
table_for(adt_iu_t request)
{
    if (request == ADT_IU_TASK_MANAGEMENT) {
        return TABLE_TASK_MANAGEMENT;
    }
    switch (request >> 4) {
    case ADT_PROTOCOL_SCSI:
        return TABLE_COMMANDS;
    case ADT_PROTOCOL_FAST_ACCESS:
        return TABLE_FAST_ACCESS;
    default:
        return TABLE_NONE;
    }
}

/* An operation code does not name a command: device type and service action do too. So rows go by
 * name, in order of appearance. */
static int
row_for(srt_stat_table *table, const char *name)
{
    int row = 0;

    while (row < table->num_procs && strcmp(table->procedures[row].procedure, name) != 0) {
        row++;
    }
    if (row == table->num_procs) {
        init_srt_table_row(table, row, name);
    }
    return row;
}

static tap_packet_status
take_response(void *listener, packet_info *pinfo, epan_dissect_t *edt _U_, const void *data,
              tap_flags_t flags _U_)
{
    const srt_data_t *srt = listener;
    const adt_tap_t *tap = data;
    const int64_t time = tap->facts.response_time;
    const table_t kind = tap->request_name != NULL ? table_for(tap->request_iu) : TABLE_NONE;

    /* ADT_NO_TIME is negative too. */
    if (!tap->facts.is_response || time < 0 || kind == TABLE_NONE) {
        return TAP_PACKET_DONT_REDRAW;
    }
    srt_stat_table *table = g_array_index(srt->srt_array, srt_stat_table *, kind);
    const nstime_t elapsed = {(time_t)(time / ADT_NS_PER_S), (int)(time % ADT_NS_PER_S)};
    nstime_t asked;

    nstime_delta(&asked, &pinfo->abs_ts, &elapsed);
    add_srt_table_data(table, row_for(table, tap->request_name), &asked, pinfo);
    return TAP_PACKET_REDRAW;
}

void
adt_response_times_register(int proto)
{
    register_srt_table(proto, ADT_TAP_NAME, TABLE_COUNT, take_response, add_tables, NULL);
}
