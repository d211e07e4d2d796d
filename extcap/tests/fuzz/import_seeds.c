/* Seeds for the importers: the start of a simulated link from each of the import tests' writers,
 * and samples of what those do not write.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "import/link.h"
#include "targets.h"

#define POLL "5b 20 11 00 00 ce 5d"
#define ACK  "5b 00 01 00 00 fe 5d"

/* The poll, a byte to a line; T is a line for a time in two digits and a byte. */
#define POLL_BY(T)       T(10, 5B) T(20, 20) T(30, 11) T(40, 00) T(50, 00) T(60, CE) T(70, 5D)
#define SEMICOLONS(t, b) "\"0x" #b "\";;0," #t "\n"
#define NAMED(t, b)      #t " ms,A,0x" #b "\n"
#define SAMPLED(t, b)    #t "00-" #t "80 UART: RX data: " #b "\n"
#define BARE(t, b)       "uart-1: " #b "\n"

enum {
    SEED_LINES = 40,
    SEED_LENGTH = 600, /* of a raw one */
};

static const struct {
    const char *format;
    const char *text;
} samples[] = {
    {"trace", "Title\n-1.25 A 5b 20 11 # why\n5e-1 ? " ACK "\r\n"
              "2025-03-04T11:15:03,5+01:00 a 00 00ce 0x5d\r"},
    {"hex", "Date: 2025-03-04\n> 0x5B,0x20, 0x11;0x0 00h $CE \\x5d\n>> RX: 5b:00:01:00:00:fe:5d"},
    {"dump", "$ xxd x\n00000000: 5b20 1100 00ce 5d00  [ ....].\n*\n00000020: 5b  [\n"},
    {"dump", "00000000  " POLL " 00  |[ ....].|\n*\n00000018  41  |A|\n00000019\n"},
    {"dump", "0000000 205b 0011 ce00 005d\n0000007\n"},
    {"dump", "0000000 133 040 021 000 000 316 135  >[ ....]<\n0000007\n"},
    {"dump", "0000000  91  32  17   0   0 206  93\n0000007\n"},
    {"dump", "00000000: 01011011 00100000 00010001 00000000  [ ..\n"
             "00000004: 00000000 11001110 01011101  ..]\n"},
    {"saleae", "sep=;\nMy capture;;\n\"Value\";\"Framing Error\";\"TIME [S]\"\n" POLL_BY(
                   SEMICOLONS) "0x00;Error;0,8\n"},
    {"saleae", "Time [s], Analyzer Name, Decoded Protocol Result\n" POLL_BY(
                   NAMED) "0.9,RX,0x22 (framing error & parity error)\n"},
    {"sigrok", POLL_BY(SAMPLED) "7080-7090 UART: RX warnings: Frame error\n"
                                "9000-9500 UART: RX break: Break condition\n"
                                "9600-9680 UART: tx-data: \"41\"\n"},
    {"sigrok", POLL_BY(BARE) "uart-1: Parity error\nuart-2: [0D]\nuart-2: Stop bit\n"},
    {"socat", "> 2025/03/04 10:15:02.000104200  length=7 from=0 to=6\n " POLL "\n"
              "< 2025/03/04 10:15:02.000109731  length=7 from=0 to=6\n " ACK "  [.....]\n--\n"
              "> 2025/03/04 10:15:03.000000001  length=1 from=7 to=7\n 5b\n"
              "2025/03/04 10:15:03 socat[7] N exiting\n"},
    {"jpnevulator", "2025-03-04 10:15:02.104200: host\n00000000\t" POLL "\t[ ....]\nle=0, dtr=1\n"
                    "2025-03-04 10:15:02.109731: drive\n" ACK "\n"},
    {"jpnevulator", "left\n" POLL "\nright\n" ACK "\n"},
    {"interceptty", "[10:15 02.104200] < 5b([):20( ):11([DC1]):00([NUL]):00([NUL]):ce(.):5d(])\n"
                    ">  " ACK " | [.....]\n"},
    {"docklight", "3/4/2025 11:59:59.104 PM [my TX] - 5B 20 11  [sync] 00 00 CE 5D  a comment\n"
                  "00:00:00.1 [RX] - 5B 00 01\n00 00 FE 5D\n"},
};

static GByteArray *
new_seed(GPtrArray *seeds, const void *bytes, size_t length)
{
    GByteArray *seed = g_byte_array_new();

    fuzz_put(seed, FUZZ_SAMPLE_RATE | ADT_REVISION_ADT3 << FUZZ_REVISION_SHIFT, 1);
    g_ptr_array_add(seeds, g_byte_array_append(seed, bytes, (guint)length));
    return seed;
}

static char *
write_start(const writer_t *writer, adt_role_t wire)
{
    char *text = link_write(writer, wire);
    char *end = text;

    for (int lines = 0; *end != '\0' && lines < SEED_LINES; end++) {
        lines += *end == '\n';
    }
    *end = '\0';
    return text;
}

static bool
is_wanted(const import_format_t *format, const char *name)
{
    return format == NULL || g_str_has_prefix(name, format->name) ||
           (format == import_format_find("sigrok") && g_str_has_prefix(name, "pulseview"));
}

/* The first seed again in UTF-16, and through gzip. */
static void
add_wrapped(GPtrArray *seeds)
{
    const GByteArray *first = seeds->pdata[0];
    g_autoptr(GZlibCompressor) gzip = g_zlib_compressor_new(G_ZLIB_COMPRESSOR_FORMAT_GZIP, -1);
    g_autofree uint8_t *packed = g_malloc(first->len + 100);
    GByteArray *wide = new_seed(seeds, "\xff\xfe", 2);
    gsize taken = 0;
    gsize length = 0;

    for (guint i = 1; i < first->len; i++) {
        fuzz_put(wide, first->data[i], 2);
    }
    g_assert_cmpint(g_converter_convert(G_CONVERTER(gzip), first->data + 1, first->len - 1, packed,
                                        first->len + 100, G_CONVERTER_INPUT_AT_END, &taken, &length,
                                        NULL),
                    ==, G_CONVERTER_FINISHED);
    new_seed(seeds, packed, length);
}

void
fuzz_seed_files(GPtrArray *seeds, const void *format)
{
    for (size_t i = 0; i < G_N_ELEMENTS(samples); i++) {
        if (is_wanted(format, samples[i].format)) {
            new_seed(seeds, samples[i].text, strlen(samples[i].text));
        }
    }
    for (const writer_t *writer = link_writers; writer->name != NULL; writer++) {
        if (is_wanted(format, writer->name)) {
            g_autofree char *text =
                write_start(writer, writer->per_wire ? ADT_ROLE_AUTOMATION : ADT_ROLE_UNKNOWN);
            new_seed(seeds, text, strlen(text));
        }
    }
    if (is_wanted(format, "raw")) {
        g_autoptr(GByteArray) raw = link_raw(ADT_ROLE_UNKNOWN);
        new_seed(seeds, raw->data, MIN(raw->len, SEED_LENGTH));
    }
    g_assert_cmpuint(seeds->len, >, 0); /* a new format needs a writer or a sample */
    add_wrapped(seeds);
}

static void
add_pair(GPtrArray *seeds, const void *first, size_t first_length, const void *second,
         size_t second_length)
{
    GByteArray *seed = new_seed(seeds, first, first_length);

    g_byte_array_append(seed, (const uint8_t *)FUZZ_NEXT_FILE, strlen(FUZZ_NEXT_FILE));
    g_byte_array_append(seed, second, (guint)second_length);
}

void
fuzz_seed_wires(GPtrArray *seeds, const void *data G_GNUC_UNUSED)
{
    for (const writer_t *writer = link_writers; writer->name != NULL; writer++) {
        if (writer->per_wire) {
            g_autofree char *automation = write_start(writer, ADT_ROLE_AUTOMATION);
            g_autofree char *drive = write_start(writer, ADT_ROLE_DRIVE);
            add_pair(seeds, automation, strlen(automation), drive, strlen(drive));
        }
    }
    /* Raw wires have no times, and are put in order by their acknowledgements. */
    for (uint32_t i = 0; i < 16; i++) {
        sim_config_t config = sim_config_default();
        g_autoptr(GByteArray) automation = g_byte_array_new();
        g_autoptr(GByteArray) drive = g_byte_array_new();

        config.seed = i;
        config.drop = i % 2 == 0 ? 0 : 0.1;
        g_autoptr(sim_t) sim = sim_new(&config);
        while (automation->len + drive->len < 2 * SEED_LENGTH) {
            const sim_frame_t *frame = sim_next(sim);
            g_byte_array_append(frame->sender == ADT_ROLE_DRIVE ? drive : automation, frame->wire,
                                (guint)frame->length);
        }
        add_pair(seeds, automation->data, automation->len, drive->data, drive->len);
    }
}
