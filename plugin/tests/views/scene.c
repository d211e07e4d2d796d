/* A capture of simulated links, with the simulator's record of each frame in it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "views/scene.h"

#include <string.h>

#include "dissect/net.h"

enum {
    FIRST_CLIENT_PORT = 50000
};

#define LINK_STAGGER SIM_MS(100)

sim_config_t
scene_traffic(scene_kind_t kind, uint32_t link)
{
    static const adt_iu_t victims[] = {ADT_IU_COMMAND, ADT_IU_DATA, ADT_IU_RESPONSE,
                                       ADT_IU_TRANSFER_READY};
    const char *seed = g_getenv("ADT_TEST_FIRST_SEED");
    sim_config_t config = sim_config_default();

    config.seed = link + (seed != NULL ? (uint32_t)g_ascii_strtoull(seed, NULL, 10) : 1);
    config.workload = SIM_WORKLOAD_TRAFFIC;
    config.starter = link % 2 == 0 ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE;
    config.duration = SIM_MS(12000);
    config.max_payload = 256;
    config.baud = kind == SCENE_TCP ? 0 : config.baud;

    /* One fault at a time, so that what the tap sees has only one reading. */
    for (uint32_t i = 0; i < SIM_MAX_FAULTS; i++) {
        const bool corrupts = i < G_N_ELEMENTS(victims) && kind != SCENE_TCP;

        config.faults[i] =
            (sim_fault_t){.effect = corrupts ? SIM_FAULT_CORRUPT : SIM_FAULT_BUSY,
                          .sender = (i + link) % 2 == 0 ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE,
                          .iu = victims[i % G_N_ELEMENTS(victims)],
                          .after = SIM_MS(1000) + SIM_MS(1300) * i};
    }
    return config;
}

static int
compare_times(const void *a, const void *b)
{
    const sighting_t *first = *(const sighting_t *const *)a;
    const sighting_t *second = *(const sighting_t *const *)b;

    return (first->time > second->time) - (first->time < second->time);
}

static void
run_link(scene_t *scene, sim_config_t config)
{
    const uint32_t link = scene->sims->len;

    config.record = true;
    g_assert_cmpstr(sim_config_check(&config), ==, NULL);
    g_ptr_array_add(scene->sims, sim_new(&config));

    const GPtrArray *frames = sim_run(scene->sims->pdata[link])->frames;
    const sim_frame_t *first = frames->pdata[0];

    for (guint i = 0; i < frames->len; i++) {
        const sim_frame_t *frame = frames->pdata[i];
        sighting_t *seen = g_new(sighting_t, 1);

        *seen = (sighting_t){.link = link,
                             .time = frame->time - first->time + link * LINK_STAGGER,
                             .corrupt = frame->fate == SIM_FATE_CORRUPTED,
                             .frame = frame};
        g_ptr_array_add(scene->sightings, seen);
        g_hash_table_insert(scene->by_frame, (gpointer)frame, seen);
    }
}

static void
write_records(scene_t *scene, kit_capture_t *capture)
{
    for (guint i = 0; i < scene->sightings->len; i++) {
        sighting_t *seen = scene->sightings->pdata[i];
        const sim_frame_t *frame = seen->frame;
        const adt_record_t record = {.kind = ADT_RECORD_FRAME,
                                     .sender = frame->sender,
                                     .link = seen->link,
                                     .baud = frame->baud,
                                     .damage = seen->corrupt ? ADT_DAMAGE_CHECKSUM : 0,
                                     .flags =
                                         scene->kind == SCENE_UNTIMED ? ADT_RECORD_UNTIMED : 0};
        g_autofree uint8_t *bytes = g_malloc(frame->length);
        const size_t length = adt_frame_build(&frame->header, frame->payload, bytes);

        bytes[length - 1] ^= seen->corrupt;
        kit_capture_record(capture, seen->time, &record, bytes, length);
        seen->packet = ++scene->packet_count;
    }
}

/* Writes the frames from `first` on that go the same way, and returns how many they are. */
static guint
write_segment(scene_t *scene, net_connection_t *connection, guint first)
{
    sighting_t **seen = (sighting_t **)scene->sightings->pdata + first;
    const adt_role_t sender = seen[0]->frame->sender;
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    guint count = 0;

    for (; first + count < scene->sightings->len && seen[count]->link == seen[0]->link &&
           seen[count]->frame->sender == sender;
         count++) {
        g_byte_array_append(bytes, seen[count]->frame->wire, (guint)seen[count]->frame->length);
        connection->time = seen[count]->time;
    }
    if (seen[0]->frame->number == 1) {
        net_connect(connection);
        scene->packet_count += 3;
    }
    net_send(connection, sender == ADT_ROLE_DRIVE ? NET_SERVER : NET_CLIENT, bytes->data,
             bytes->len);
    scene->packet_count++;
    for (guint i = 0; i < count; i++) {
        seen[i]->packet = scene->packet_count;
        seen[i]->time = connection->time;
    }
    return count;
}

static void
write_segments(scene_t *scene, kit_capture_t *capture)
{
    g_autofree net_connection_t *connections = g_new(net_connection_t, scene->sims->len);

    for (uint32_t link = 0; link < scene->sims->len; link++) {
        connections[link] = (net_connection_t){
            .capture = capture,
            .ends = {{"192.0.2.1", (uint16_t)(FIRST_CLIENT_PORT + link)}, {"", ADT_TCP_PORT}}};
        g_snprintf(connections[link].ends[NET_SERVER].address, sizeof(net_end_t){0}.address,
                   "198.51.100.%u", link + 1);
    }
    for (guint i = 0; i < scene->sightings->len;) {
        const sighting_t *seen = scene->sightings->pdata[i];

        i += write_segment(scene, &connections[seen->link], i);
    }
}

static void
free_sim(void *sim)
{
    sim_free(sim);
}

scene_t *
scene_new(scene_kind_t kind, const sim_config_t *links, uint32_t count)
{
    kit_capture_t *capture =
        kit_capture_new("scene.pcap", kind == SCENE_TCP ? NET_LINK_TYPE : ADT_RECORD_LINK_TYPE);
    scene_t *scene = g_new(scene_t, 1);

    *scene = (scene_t){.kind = kind,
                       .sims = g_ptr_array_new_with_free_func(free_sim),
                       .sightings = g_ptr_array_new_with_free_func(g_free),
                       .by_frame = g_hash_table_new(NULL, NULL)};
    for (uint32_t link = 0; link < count; link++) {
        run_link(scene, links[link]);
    }
    g_ptr_array_sort(scene->sightings, compare_times);
    if (kind == SCENE_TCP) {
        write_segments(scene, capture);
    } else {
        write_records(scene, capture);
    }
    g_ptr_array_add(scene->sightings, NULL);
    scene->path = kit_capture_close(capture);
    return scene;
}

scene_t *
scene_new_traffic(scene_kind_t kind)
{
    const sim_config_t links[] = {scene_traffic(kind, 0), scene_traffic(kind, 1)};

    return scene_new(kind, links, G_N_ELEMENTS(links));
}

void
scene_free(scene_t *scene)
{
    g_hash_table_unref(scene->by_frame);
    g_ptr_array_unref(scene->sightings);
    g_ptr_array_unref(scene->sims);
    g_free(scene);
}

const sim_record_t *
scene_record(const scene_t *scene, uint32_t link)
{
    return sim_record(scene->sims->pdata[link]);
}

const sighting_t *
scene_frame(const scene_t *scene, uint32_t link, uint64_t number)
{
    return g_hash_table_lookup(scene->by_frame,
                               scene_record(scene, link)->frames->pdata[number - 1]);
}

const sighting_t *
scene_first_sound(const scene_t *scene, uint32_t link, uint64_t number)
{
    for (uint64_t at = number; at != 0 && at <= scene_record(scene, link)->frames->len; at++) {
        const sighting_t *seen = scene_frame(scene, link, at);

        if (!seen->corrupt && (at == number || seen->frame->retransmission_of == number)) {
            return seen;
        }
    }
    return NULL;
}

bool
scene_in_recovery(const scene_t *scene, const sighting_t *seen)
{
    const sim_frame_t *frame = seen->frame->answers != 0
                                   ? scene_frame(scene, seen->link, seen->frame->answers)->frame
                                   : seen->frame;

    return !seen->corrupt && (frame->recovery != NULL || frame->retransmission_of != 0);
}

const char *
scene_end(const scene_t *scene, uint32_t link, adt_role_t role)
{
    g_autofree char *name = NULL;

    if (scene->kind != SCENE_TCP) {
        name = g_strdup_printf("%s (link %u)", adt_role_name(role), link);
    } else if (role == ADT_ROLE_DRIVE) {
        name = g_strdup_printf("198.51.100.%u:%d", link + 1, ADT_TCP_PORT);
    } else {
        name = g_strdup_printf("192.0.2.1:%u", FIRST_CLIENT_PORT + link);
    }
    return g_intern_string(name);
}

char *
scene_packets(const scene_t *scene, scene_test_fn wanted, const void *context)
{
    GString *packets = g_string_new(NULL);
    uint32_t last = 0;

    SCENE_EACH (seen, scene) {
        if (seen->packet != last && wanted(scene, seen, context)) {
            last = seen->packet;
            g_string_append_printf(packets, "%u ", last);
        }
    }
    return g_string_free(packets, FALSE);
}

GPtrArray *
scene_rows(const char *text, const char *pattern)
{
    g_autoptr(GRegex) regex = g_regex_new(pattern, G_REGEX_MULTILINE | G_REGEX_RAW, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    GPtrArray *rows = g_ptr_array_new_with_free_func((GDestroyNotify)g_strfreev);

    for (g_regex_match(regex, text, 0, &match); g_match_info_matches(match);
         g_match_info_next(match, NULL)) {
        g_ptr_array_add(rows, g_match_info_fetch_all(match));
    }
    return rows;
}

char **
scene_sharkd(const char *capture, const char *requests)
{
    g_autofree char *input = g_strdup_printf(
        "{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"load\",\"params\":{\"file\":\"%s\"}}\n%s",
        capture, requests);
    g_auto(kit_result_t) result = kit_run(KIT_ARGS(KIT_SHARKD, "-"), input);
    g_autoptr(GPtrArray) rows = scene_rows(result.out, "^.+$");
    char **answers = g_new0(char *, rows->len);

    g_assert_cmpint(result.status, ==, 0);
    g_assert_cmpuint(rows->len, >, 1);
    for (guint i = 1; i < rows->len; i++) {
        answers[i - 1] = g_strdup(*(char **)rows->pdata[i]);
        if (strstr(answers[i - 1], "\"result\":") == NULL) {
            g_error("sharkd answers request %u of\n%s\nwith %s", i, requests, answers[i - 1]);
        }
    }
    return answers;
}

char **
scene_select(const char *capture, const char *const *filters)
{
    g_autoptr(GString) requests = g_string_new(NULL);

    for (const char *const *filter = filters; *filter != NULL; filter++) {
        g_autofree char *quoted = g_strescape(*filter, NULL);

        g_string_append_printf(requests,
                               "{\"jsonrpc\":\"2.0\",\"id\":2,\"method\":\"frames\",\"params\":"
                               "{\"filter\":\"%s\",\"column0\":\"frame.number:0\"}}\n",
                               quoted);
    }
    char **answers = scene_sharkd(capture, requests->str);

    g_assert_cmpuint(g_strv_length(answers), ==, g_strv_length((char **)filters));
    for (char **answer = answers; *answer != NULL; answer++) {
        g_autoptr(GPtrArray) rows = scene_rows(*answer, "\"num\":(\\d+)");
        GString *packets = g_string_new(NULL);

        for (guint i = 0; i < rows->len; i++) {
            g_string_append_printf(packets, "%s ", ((char **)rows->pdata[i])[1]);
        }
        g_free(*answer);
        *answer = g_string_free(packets, FALSE);
    }
    return answers;
}
