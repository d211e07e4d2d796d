/* The rotated files of one run, read as one capture.
 *
 * Files in pcapng may simply follow each other, and so may those in pcap once they lose their
 * headers. The records are only counted on the way.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/series.h"

#include <stdatomic.h>
#include <string.h>

#include "wire/bytes.h"

/* As adtdump and dumpcap name them. dumpcap can put the time first, and compress older files. */
#define NAME_PATTERN                                                                               \
    "^(?<stem>.*)_(?:(?<number>\\d{5,9})_(?<time>\\d{14})|(?<time>\\d{14})_(?<number>\\d{5}))"     \
    "(?<suffix>\\.[^.]*)??"                                                                        \
    "(\\.gz)?$"

#define PCAP_MAGIC            0xa1b2c3d4U
#define PCAP_NANOSECOND_MAGIC 0xa1b23c4dU
#define PCAPNG_SECTION        0x0a0d0d0aU
#define PCAPNG_BYTE_ORDER     0x1a2b3c4dU
#define PCAPNG_NOT_TO_COPY    0x40000000U

enum {
    LAST_OF_DUMPCAP = 99999, /* its next number is 0 */
    SUMMER_TIME_S = 3600,    /* the names have local time, which may go back by this much */
    PCAP_HEADER_SIZE = 24,
    PCAP_RECORD_HEAD = 16,
    PCAPNG_BLOCK_HEAD = 12, /* the shortest block, and enough to tell a section's byte order */
    CHUNK_SIZE = 65536,
};

typedef struct {
    const char *path;
    uint64_t number;
    int64_t time;          /* in seconds */
    _Atomic uint64_t last; /* packet, in the whole; the greatest number until it is known */
} member_t;

struct series {
    char *name;
    GArray *members;
};

/* Follows the records of the whole as they pass. */
typedef struct {
    uint8_t header[PCAP_HEADER_SIZE]; /* of the first file */
    bool pcapng;
    bool little_endian;
    uint8_t head[PCAP_RECORD_HEAD];
    size_t head_length;
    uint64_t body_left;
    uint64_t packets;
    bool unwanted; /* the reader has gone */
} walk_t;

G_GNUC_PRINTF(2, 3)
static bool
refuse(GError **error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_propagate_error(error, g_error_new_valist(G_IO_ERROR, G_IO_ERROR_FAILED, format, arguments));
    va_end(arguments);
    return false;
}

static member_t *
member_at(const series_t *series, size_t index)
{
    return &g_array_index(series->members, member_t, index);
}

/* Returns the pattern that the file's name fits, without its folder, or NULL. */
static char *
read_name(const char *path, member_t *member)
{
    g_autoptr(GRegex) regex =
        g_regex_new(NAME_PATTERN, G_REGEX_RAW | G_REGEX_DUPNAMES | G_REGEX_DOTALL, 0, NULL);
    g_autofree char *base = g_path_get_basename(path);
    g_autoptr(GMatchInfo) match = NULL;

    if (!g_regex_match(regex, base, 0, &match)) {
        return NULL;
    }
    g_autofree char *number = g_match_info_fetch_named(match, "number");
    g_autofree char *digits = g_match_info_fetch_named(match, "time");
    g_autofree char *iso = g_strdup_printf("%.8sT%sZ", digits, digits + strlen("YYYYMMDD"));
    g_autoptr(GDateTime) time = g_date_time_new_from_iso8601(iso, NULL);

    if (time == NULL) {
        return NULL;
    }
    *member =
        (member_t){path, g_ascii_strtoull(number, NULL, 10), g_date_time_to_unix(time), UINT64_MAX};
    return g_match_info_expand_references(match, "\\g<stem>_*\\g<suffix>", NULL);
}

static bool
add_members(series_t *series, char *const *paths, GError **error)
{
    g_autofree char *first = NULL;

    for (char *const *path = paths; *path != NULL; path++) {
        member_t member;
        g_autofree char *pattern = read_name(*path, &member);

        if (pattern == NULL) {
            return refuse(error,
                          "%s is not named as a rotated file is, like "
                          "link_00001_20260131093000.pcap, so its place is not known",
                          *path);
        }
        if (first == NULL) {
            const char *slash = strrchr(*path, '/');

            first = g_strdup(pattern);
            series->name = g_strdup_printf("%.*s%s", slash != NULL ? (int)(slash + 1 - *path) : 0,
                                           *path, first);
        } else if (strcmp(pattern, first) != 0) {
            return refuse(error, "%s and %s are not of one run", paths[0], *path);
        }
        g_array_append_val(series->members, member);
    }
    return true;
}

static int
compare_numbers(gconstpointer one, gconstpointer other)
{
    const uint64_t a = ((const member_t *)one)->number;
    const uint64_t b = ((const member_t *)other)->number;
    return (a > b) - (a < b);
}

static void
put_in_order(series_t *series)
{
    const guint count = series->members->len;

    g_array_sort(series->members, compare_numbers);
    if (member_at(series, count - 1)->number == LAST_OF_DUMPCAP) {
        for (guint i = 0; i < count && member_at(series, i)->number == i; i++) {
            member_at(series, i)->number += LAST_OF_DUMPCAP + 1;
        }
        g_array_sort(series->members, compare_numbers);
    }
}

/* Across a hole that nothing marks, a port would seem to have lost count of its frames. */
static bool
is_unbroken(const series_t *series, GError **error)
{
    for (guint i = 1; i < series->members->len; i++) {
        const member_t *before = member_at(series, i - 1);
        const member_t *after = member_at(series, i);

        if (after->number == before->number || after->time < before->time - SUMMER_TIME_S) {
            return refuse(error, "%s does not follow %s in one run", after->path, before->path);
        }
        if (after->number != before->number + 1) {
            return refuse(error,
                          "a file is missing between %s and %s; join those before it and those "
                          "after it apart",
                          before->path, after->path);
        }
    }
    return true;
}

series_t *
series_new(char *const *paths, GError **error)
{
    series_t *series = g_new0(series_t, 1);

    series->members = g_array_new(FALSE, FALSE, sizeof(member_t));
    if (add_members(series, paths, error)) {
        put_in_order(series);
        if (is_unbroken(series, error)) {
            return series;
        }
    }
    series_free(series);
    return NULL;
}

void
series_free(series_t *series)
{
    g_free(series->name);
    g_array_unref(series->members);
    g_free(series);
}

const char *
series_name(const series_t *series)
{
    return series->name;
}

const char *
series_file(const series_t *series, size_t index)
{
    return index < series->members->len ? member_at(series, index)->path : NULL;
}

spot_t
series_locate(const series_t *series, uint64_t packet)
{
    size_t low = 0;
    size_t high = series->members->len - 1;

    while (low < high) {
        const size_t middle = low + (high - low) / 2;

        if (member_at(series, middle)->last < packet) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return (spot_t){member_at(series, low)->path,
                    packet - (low > 0 ? member_at(series, low - 1)->last : 0), packet};
}

static uint32_t
number_at(const uint8_t *bytes, bool little_endian)
{
    const uint32_t number = adt_get32(bytes);
    return little_endian ? GUINT32_SWAP_LE_BE(number) : number;
}

static bool
is_pcap(const uint8_t *header, bool little_endian)
{
    const uint32_t magic = number_at(header, little_endian);
    return magic == PCAP_MAGIC || magic == PCAP_NANOSECOND_MAGIC;
}

/* The blocks that Wireshark numbers: three kinds of packet, a journal entry and a custom block. */
static bool
is_numbered(uint32_t type)
{
    return type == 2 || type == 3 || type == 6 || type == 9 ||
           (type & ~PCAPNG_NOT_TO_COPY) == 0xbad;
}

static void
take_head(walk_t *walk)
{
    walk->head_length = 0;
    if (!walk->pcapng) {
        walk->body_left = number_at(walk->head + 8, walk->little_endian);
        walk->packets++;
        return;
    }
    if (adt_get32(walk->head) == PCAPNG_SECTION) {
        walk->little_endian = adt_get32(walk->head + 8) != PCAPNG_BYTE_ORDER;
    }
    /* A length that is too small wraps round, and so the file seems cut short. */
    walk->body_left = number_at(walk->head + 4, walk->little_endian) - PCAPNG_BLOCK_HEAD;
    walk->packets += is_numbered(number_at(walk->head, walk->little_endian));
}

static void
count_records(walk_t *walk, const uint8_t *bytes, size_t length)
{
    const size_t head_size = walk->pcapng ? PCAPNG_BLOCK_HEAD : PCAP_RECORD_HEAD;

    for (size_t at = 0; at < length;) {
        const size_t of_body = (size_t)MIN(walk->body_left, length - at);
        const size_t of_head = MIN(head_size - walk->head_length, length - at - of_body);

        memcpy(walk->head + walk->head_length, bytes + at + of_body, of_head);
        walk->body_left -= of_body;
        walk->head_length += of_head;
        at += of_body + of_head;
        if (walk->head_length == head_size) {
            take_head(walk);
        }
    }
}

static void
pass_on(walk_t *walk, GOutputStream *output, const uint8_t *bytes, size_t length)
{
    walk->unwanted =
        walk->unwanted || !g_output_stream_write_all(output, bytes, length, NULL, NULL, NULL);
}

static bool
copy_header(walk_t *walk, bool is_first, GInputStream *input, GOutputStream *output, GError **error)
{
    uint8_t header[PCAP_HEADER_SIZE];
    gsize length = 0;

    if (!g_input_stream_read_all(input, header, sizeof header, &length, NULL, error)) {
        return false;
    }
    if (length < sizeof header) {
        return refuse(error, "it is cut short");
    }
    const bool pcapng = adt_get32(header) == PCAPNG_SECTION;

    if (!pcapng && !is_pcap(header, false) && !is_pcap(header, true)) {
        return refuse(error, "it is neither pcap nor pcapng");
    }
    if (is_first) {
        memcpy(walk->header, header, sizeof header);
        walk->pcapng = pcapng;
        walk->little_endian = is_pcap(header, true);
    } else if (pcapng ? !walk->pcapng : memcmp(header, walk->header, sizeof header) != 0) {
        return refuse(error, "it is not of the same format as the files before it");
    }
    if (pcapng) {
        count_records(walk, header, sizeof header);
    }
    if (pcapng || is_first) {
        pass_on(walk, output, header, sizeof header);
    }
    return true;
}

static GInputStream *
open_member(const char *path, GError **error)
{
    g_autoptr(GFile) file = g_file_new_for_path(path);
    g_autoptr(GInputStream) input = (GInputStream *)g_file_read(file, NULL, error);

    if (input == NULL || !g_str_has_suffix(path, ".gz")) {
        return g_steal_pointer(&input);
    }
    g_autoptr(GZlibDecompressor) gzip = g_zlib_decompressor_new(G_ZLIB_COMPRESSOR_FORMAT_GZIP);

    return g_converter_input_stream_new(input, G_CONVERTER(gzip));
}

static bool
copy_member(walk_t *walk, const char *path, bool is_first, GOutputStream *output, GError **error)
{
    g_autoptr(GInputStream) input = open_member(path, error);
    uint8_t chunk[CHUNK_SIZE];

    if (input == NULL || !copy_header(walk, is_first, input, output, error)) {
        return false;
    }
    while (!walk->unwanted) {
        const gssize length = g_input_stream_read(input, chunk, sizeof chunk, NULL, error);

        if (length < 0) {
            return false;
        }
        if (length == 0) {
            return walk->head_length + walk->body_left == 0 || refuse(error, "it is cut short");
        }
        count_records(walk, chunk, (size_t)length);
        pass_on(walk, output, chunk, (size_t)length);
    }
    return true;
}

bool
series_write(series_t *series, GOutputStream *output, GError **error)
{
    walk_t walk = {0};

    for (guint i = 0; i < series->members->len && !walk.unwanted; i++) {
        member_t *member = member_at(series, i);

        if (!copy_member(&walk, member->path, i == 0, output, error)) {
            g_prefix_error(error, "cannot join %s: ", member->path);
            return false;
        }
        member->last = walk.packets;
    }
    return true;
}
