/* Service response times, by request: -z adt,srt.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "views/views.h"

#include <string.h>

#include <epan/srt_table.h>

#include "dissect/store.h"

/* One table for all: given several, Wireshark's dialog lists each of them twice. */
static void
add_table(struct register_srt *srt _U_, GArray *array)
{
    init_srt_table("ADT requests", NULL, array, 0, "Request", NULL, NULL);
}

static bool
is_service_request(adt_iu_t request)
{
    return request >> 4 == ADT_PROTOCOL_SCSI || request >> 4 == ADT_PROTOCOL_FAST_ACCESS;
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
    const int64_t ns = tap->facts.response_time;
    const adt_exchange_t exchange = adt_store_exchange(tap->facts.exchange);

    /* ADT_NO_TIME is negative too. */
    if (!tap->facts.is_response || ns < 0 || exchange.request_name == NULL ||
        !is_service_request(exchange.request_iu)) {
        return TAP_PACKET_DONT_REDRAW;
    }
    srt_stat_table *table = g_array_index(srt->srt_array, srt_stat_table *, 0);
    const nstime_t elapsed = {(time_t)(ns / ADT_NS_PER_S), (int)(ns % ADT_NS_PER_S)};
    nstime_t asked;

    nstime_delta(&asked, &pinfo->abs_ts, &elapsed);
    add_srt_table_data(table, row_for(table, exchange.request_name), &asked, pinfo);
    return TAP_PACKET_REDRAW;
}

void
adt_response_times_register(int proto)
{
    register_srt_table(proto, ADT_TAP_NAME, 1, take_response, add_table, NULL);
}
