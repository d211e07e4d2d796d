/* Lets libpcap read a pcapng file whose interfaces differ, which it otherwise refuses.
 *
 * The blocks pass through, but each interface is given the link type of the first and no snap
 * length. No read goes past the end of a block, so the last block to pass is the one that libpcap
 * has in hand. Damage is left for libpcap to find.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/tcp/pcapng.h"

#include <errno.h>
#include <string.h>

#include <pcap/dlt.h>

#include "os/os.h"

enum {
    BLOCK_INTERFACE = 1,
    BLOCK_OLD_PACKET = 2,
    BLOCK_SIMPLE_PACKET = 3,
    BLOCK_PACKET = 6,
    BLOCK_SECTION = 0x0a0d0d0a,

    LENGTH_AT = 4,
    BODY_AT = 8,
    SNAP_LENGTH_AT = 12,
    LEAST_BLOCK = 12,
    INTERFACE_HEAD = 16,

    BIG_ENDIAN_MARK = 0x1a,    /* the first byte of a section's body */
    LITTLE_ENDIAN_MARK = 0x4d, /* the same */

    /* libpcap has other numbers for these than files do. */
    LINKTYPE_RAW = 101,
    LINKTYPE_LOOP = 108,
};

struct pcapng {
    FILE *file;
    uint8_t mark;         /* of the first section's byte order */
    GArray *link_types;   /* uint16_t, for each interface of the section */
    int shown_link_type;  /* negative until there is an interface */
    uint32_t snap_length; /* of the section's first interface */
    uint32_t interface;   /* of the last packet */
    const char *objection;

    /* The block that is passing. */
    uint8_t head[INTERFACE_HEAD];
    size_t head_length;
    size_t length;
    size_t passed;
};

static size_t
shift_of(const pcapng_t *pcapng, size_t byte, size_t width)
{
    return 8 * (pcapng->mark == BIG_ENDIAN_MARK ? width - 1 - byte : byte);
}

static uint32_t
get(const pcapng_t *pcapng, size_t at, size_t width)
{
    uint32_t value = 0;

    for (size_t i = 0; i < width; i++) {
        value |= (uint32_t)pcapng->head[at + i] << shift_of(pcapng, i, width);
    }
    return value;
}

static void
put(pcapng_t *pcapng, size_t at, size_t width, uint32_t value)
{
    for (size_t i = 0; i < width; i++) {
        pcapng->head[at + i] = (uint8_t)(value >> shift_of(pcapng, i, width));
    }
}

static void
take_section(pcapng_t *pcapng)
{
    const uint8_t mark = pcapng->head[BODY_AT];

    if (pcapng->mark == 0) {
        pcapng->mark = mark;
    } else if (mark != pcapng->mark && (mark == BIG_ENDIAN_MARK || mark == LITTLE_ENDIAN_MARK)) {
        pcapng->objection = "its sections differ in byte order; editcap copies them into one";
    }
    g_array_set_size(pcapng->link_types, 0);
}

static void
take_interface(pcapng_t *pcapng)
{
    const uint32_t in_file = get(pcapng, BODY_AT, 2);
    const uint16_t link_type = in_file == LINKTYPE_RAW    ? DLT_RAW
                               : in_file == LINKTYPE_LOOP ? DLT_LOOP
                                                          : (uint16_t)in_file;

    if (pcapng->link_types->len == PCAPNG_MAX_INTERFACES) {
        pcapng->objection = "a section has more than 65,536 interfaces";
        return;
    }
    if (pcapng->link_types->len == 0) {
        pcapng->snap_length = get(pcapng, SNAP_LENGTH_AT, 4);
    }
    if (pcapng->shown_link_type < 0) {
        pcapng->shown_link_type = link_type;
    }
    g_array_append_val(pcapng->link_types, link_type);
    put(pcapng, BODY_AT, 2, (uint32_t)pcapng->shown_link_type);
    put(pcapng, SNAP_LENGTH_AT, 4, 0);
}

/* Only the snap length says how much of such a packet is there. */
static void
take_simple_packet(pcapng_t *pcapng)
{
    pcapng->interface = 0;
    if (pcapng->snap_length != 0 && get(pcapng, BODY_AT, 4) > pcapng->snap_length) {
        put(pcapng, BODY_AT, 4, pcapng->snap_length);
    }
}

/* False if the file has less. */
static bool
read_head(pcapng_t *pcapng, size_t length)
{
    pcapng->head_length +=
        fread(pcapng->head + pcapng->head_length, 1, length - pcapng->head_length, pcapng->file);
    pcapng->length = pcapng->head_length;
    return pcapng->head_length == length;
}

static void
begin_block(pcapng_t *pcapng)
{
    pcapng->head_length = pcapng->passed = 0;
    if (!read_head(pcapng, LEAST_BLOCK)) {
        return;
    }
    const uint32_t type = get(pcapng, 0, 4);

    if (type == BLOCK_SECTION) {
        take_section(pcapng);
    } else if (type == BLOCK_INTERFACE && read_head(pcapng, INTERFACE_HEAD)) {
        take_interface(pcapng);
    } else if (type == BLOCK_SIMPLE_PACKET) {
        take_simple_packet(pcapng);
    } else if (type == BLOCK_PACKET || type == BLOCK_OLD_PACKET) {
        pcapng->interface = get(pcapng, BODY_AT, type == BLOCK_PACKET ? 4 : 2);
    }
    const size_t length = get(pcapng, LENGTH_AT, 4);

    pcapng->length = MAX(length, pcapng->head_length);
}

static gssize
pass(void *context, uint8_t *bytes, size_t size)
{
    pcapng_t *pcapng = context;
    size_t count = 0;

    if (pcapng->passed == pcapng->length) {
        begin_block(pcapng);
    }
    if (pcapng->objection != NULL) {
        errno = ENOTSUP;
        return -1;
    }
    size = MIN(size, pcapng->length - pcapng->passed);
    if (pcapng->passed < pcapng->head_length) {
        count = MIN(size, pcapng->head_length - pcapng->passed);
        memcpy(bytes, pcapng->head + pcapng->passed, count);
    }
    count += fread(bytes + count, 1, size - count, pcapng->file);
    pcapng->passed += count;
    return count == 0 && ferror(pcapng->file) ? -1 : (gssize)count;
}

pcapng_t *
pcapng_new(FILE *file)
{
    if (ungetc(getc(file), file) != (uint8_t)BLOCK_SECTION) {
        return NULL;
    }
    pcapng_t *pcapng = g_new(pcapng_t, 1);

    *pcapng = (pcapng_t){file, .link_types = g_array_new(FALSE, FALSE, sizeof(uint16_t)),
                         .shown_link_type = -1};
    return pcapng;
}

FILE *
pcapng_open(pcapng_t *pcapng)
{
    return adt_os_open_reader(pass, pcapng);
}

int
pcapng_link_type(const pcapng_t *pcapng)
{
    return pcapng->interface < pcapng->link_types->len
               ? g_array_index(pcapng->link_types, uint16_t, pcapng->interface)
               : pcapng->shown_link_type;
}

uint32_t
pcapng_interface(const pcapng_t *pcapng)
{
    return pcapng->interface;
}

const char *
pcapng_objection(const pcapng_t *pcapng)
{
    return pcapng->objection;
}

void
pcapng_free(pcapng_t *pcapng)
{
    g_array_unref(pcapng->link_types);
    g_free(pcapng);
}
