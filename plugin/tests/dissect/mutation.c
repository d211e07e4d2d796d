/* Seeded damage to the test captures.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/mutation.h"

#include <string.h>

#include "dissect/net.h"
#include "dissect/scenario.h"
#include "wire/bytes.h"

enum {
    FILE_HEADER_SIZE = 24,
    BODY_AT = ADT_RECORD_TAGS_SIZE + ADT_RECORD_HEADER_SIZE,
};

typedef struct {
    uint32_t seconds;
    uint32_t nanoseconds;
    uint32_t captured;
    uint32_t reported;
} packet_header_t;

typedef struct {
    GRand *random;
    GString *files[2]; /* of records, and of IP packets */
    uint16_t copy;     /* counts across all scenarios */
    bool harm;
} mutator_t;

static uint32_t
below(const mutator_t *mutator, size_t limit)
{
    return (uint32_t)g_rand_int_range(mutator->random, 0, (int)limit);
}

/* Gives the copy a link number, or a network, of its own. Returns where ADT's bytes begin. */
static size_t
set_apart(const mutator_t *mutator, bool ip, uint8_t *packet)
{
    if (!ip) {
        adt_put16(packet + ADT_RECORD_TAGS_SIZE + 4, mutator->copy);
        return ADT_RECORD_TAGS_SIZE;
    }
    const bool version_4 = packet[0] >> 4 == 4;
    const size_t size = version_4 ? 20 : 40;

    adt_put16(packet + (version_4 ? 13 : 16), mutator->copy);
    if (packet[version_4 ? 16 : 24] < 224) { /* not multicast */
        adt_put16(packet + (version_4 ? 17 : 32), mutator->copy);
    }
    return size + (packet[version_4 ? 9 : 6] == 6 ? 20 : 8);
}

/* So that the frame is sound, and reaches the decoder of its IU. */
static void
mend_frame(uint8_t *frame, size_t length)
{
    adt_put16(frame + 2, (uint16_t)(length - ADT_MIN_FRAME));
    frame[length - 1] = adt_checksum(frame, length - 1);
}

static void
harm(const mutator_t *mutator, bool ip, packet_header_t *header, uint8_t *packet, size_t start)
{
    static const uint8_t telling[] = {0x00, 0x01, 0x80, 0xff, ADT_SOF, ADT_EOF, ADT_ESCAPE};
    const size_t span = header->captured - start;

    if (below(mutator, 6) == 0) {
        header->captured -= below(mutator, span);
        return;
    }
    if (!ip && below(mutator, 3) == 0) {
        header->reported = header->captured -= below(mutator, MAX(span, 17) - 16);
    }
    for (uint32_t i = below(mutator, 4); i > 0; i--) {
        /* Most of what steers a decoder is near the start. */
        const size_t at = below(mutator, below(mutator, 2) == 0 ? span : MIN(span, 48));

        packet[start + at] = below(mutator, 2) == 0 ? telling[below(mutator, sizeof telling)]
                                                    : (uint8_t)below(mutator, 256);
    }
    if (!ip && header->captured >= BODY_AT + ADT_MIN_FRAME && below(mutator, 4) != 0) {
        mend_frame(packet + BODY_AT, header->captured - BODY_AT);
    }
}

static void
add_copy(mutator_t *mutator, const char *path)
{
    g_autoptr(GString) capture = scenario_read(path);
    uint32_t link_type = 0;

    memcpy(&link_type, capture->str + FILE_HEADER_SIZE - sizeof link_type, sizeof link_type);
    const bool ip = link_type == NET_LINK_TYPE;
    GString *file = mutator->files[ip];
    size_t previous = 0;

    if (file->len == 0) {
        g_string_append_len(file, capture->str, FILE_HEADER_SIZE);
    }
    for (size_t at = FILE_HEADER_SIZE; at < capture->len;) {
        packet_header_t header;
        uint8_t *packet = (uint8_t *)capture->str + at + sizeof header;

        memcpy(&header, capture->str + at, sizeof header);
        at += sizeof header + header.captured;
        const size_t start = set_apart(mutator, ip, packet);
        const uint32_t fate = mutator->harm ? below(mutator, 24) : UINT32_MAX;

        if (fate >= 3 && fate < 8 && start < header.captured) {
            harm(mutator, ip, &header, packet, start);
        }
        const size_t place = fate == 2 && previous != 0 ? previous : file->len;

        for (uint32_t times = fate == 0 ? 0 : fate == 1 ? 2 : 1; times > 0; times--) {
            g_string_insert_len(file, (gssize)place, (const char *)packet, header.captured);
            g_string_insert_len(file, (gssize)place, (const char *)&header, sizeof header);
        }
        previous = place;
    }
    mutator->copy++;
}

const char *
mutate_scenarios(uint32_t seed, unsigned copies)
{
    g_autoptr(GPtrArray) names = scenario_names();
    g_autoptr(GRand) random = g_rand_new_with_seed(seed);
    mutator_t mutator = {random, {g_string_new(NULL), g_string_new(NULL)}, 0, false};
    const char *paths[] = {kit_path("records.pcap"), kit_path("ip.pcap")};
    const char *merged = kit_path("mutants.pcapng");

    for (unsigned i = 0; i < copies * names->len; i++) {
        mutator.harm = i >= names->len;
        add_copy(&mutator, scenario_file(names->pdata[i % names->len], "capture.pcap"));
    }
    for (size_t i = 0; i < G_N_ELEMENTS(paths); i++) {
        const GString *file = mutator.files[i];

        g_assert_true(g_file_set_contents(paths[i], file->str, (gssize)file->len, NULL));
        g_string_free(mutator.files[i], TRUE);
    }
    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS("mergecap", "-a", "-w", merged, paths[0], paths[1]), NULL);

    g_assert_cmpint(result.status, ==, 0);
    return merged;
}
