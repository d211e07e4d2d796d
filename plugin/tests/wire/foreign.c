/* The recogniser names other protocols, and takes neither noise nor misheard ADT for one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/foreign.h"

#include "kit/kit.h"

/* Made-up LDI packets. */
#define CONFIG_REQUEST  "02 0003 ab ffff 04 b1 03"
#define OTHER_PACKET    "02 0004 10 fff2 fff3 20 39 03"
#define WITH_DELIMITERS "02 0009 ac 5b 7f db 5d 5b 7f 01 5b fd 03"
#define ADT_ACK         "5b 00 00 00 00 ff 5d"

static const struct {
    const char *hex;
    adt_foreign_t protocol;
} cases[] = {
    {CONFIG_REQUEST, ADT_FOREIGN_LDI},
    {"5b 02 00 02 00 07 ff" CONFIG_REQUEST "06 03", ADT_FOREIGN_LDI},
    {WITH_DELIMITERS, ADT_FOREIGN_LDI},
    {"02 fff2" CONFIG_REQUEST, ADT_FOREIGN_LDI},
    {"02 00 fff2 ac 51 ffff 03", ADT_FOREIGN_LDI}, /* length and sum are stuffed too */
    {OTHER_PACKET, ADT_FOREIGN_NONE},
    {OTHER_PACKET "06 03" OTHER_PACKET, ADT_FOREIGN_LDI},
    {"02 0003 ab ffff 04 b2 03", ADT_FOREIGN_NONE},
    {"02 0004 ab ffff 04 b2 03", ADT_FOREIGN_NONE},
    {"02 0003 ab ffff 04 b1 04", ADT_FOREIGN_NONE},
    {"02 0000 00 03  02 0000 00 03", ADT_FOREIGN_NONE},
    {CONFIG_REQUEST ADT_ACK, ADT_FOREIGN_NONE},

    {"15 15 15", ADT_FOREIGN_ACI},
    {"00 05 11 15 15", ADT_FOREIGN_ACI},
    {"15 15", ADT_FOREIGN_NONE},
    {"15 15 15 80 fe", ADT_FOREIGN_NONE},
    {"15 15" ADT_ACK "15", ADT_FOREIGN_NONE},

    {"fffb03 fffb01", ADT_FOREIGN_TELNET},
    {"0d 0a ff fffd18 fffd20 fffd23 6c 6f", ADT_FOREIGN_TELNET},
    {"00 fffb03 fffb01", ADT_FOREIGN_NONE},
    {"fffd00 fffd00 fffd00", ADT_FOREIGN_NONE},
    {"fffe00 fffc18 fffe20", ADT_FOREIGN_NONE},
};

static void
take_piece(const adt_piece_t *piece, void *recogniser)
{
    adt_recogniser_feed_piece(recogniser, piece);
}

static void
test_cases(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GByteArray) wire = kit_hex(cases[i].hex);

        for (size_t step = 1; step <= wire->len; step++) {
            adt_recogniser_t recogniser = {0};
            adt_deframer_t *deframer = adt_deframer_new(take_piece, &recogniser);

            for (size_t at = 0; at < wire->len; at += step) {
                const adt_chunk_t chunk = {wire->data + at, .length = MIN(step, wire->len - at)};

                adt_deframer_feed(deframer, &chunk);
                if (adt_deframer_has_stray(deframer)) {
                    adt_deframer_flush(deframer);
                }
            }
            adt_deframer_flush(deframer);
            adt_deframer_free(deframer);
            if (adt_recognised(&recogniser) != cases[i].protocol) {
                g_test_fail_printf("%s, %zu at a time", cases[i].hex, step);
            }
        }
    }
}

static void
expect_nothing(adt_recogniser_t *recogniser, uint8_t byte)
{
    adt_recogniser_feed(recogniser, &byte, 1);
    g_assert_cmpint(adt_recognised(recogniser), ==, ADT_FOREIGN_NONE);
}

static void
test_noise(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);

    for (unsigned stream = 0; stream < 2000; stream++) {
        adt_recogniser_t recogniser = {0};

        for (unsigned i = 0; i < 2000; i++) {
            expect_nothing(&recogniser, (uint8_t)g_rand_int(random));
        }
    }
}

/* The level of a line that carries these bytes and then rests, at a time counted in bits. */
static bool
level(const uint8_t *wire, size_t length, double time)
{
    const size_t at = (size_t)time / ADT_BITS_PER_BYTE;
    const size_t bit = (size_t)time % ADT_BITS_PER_BYTE;

    return at >= length || bit == 9 || (bit != 0 && (wire[at] >> (bit - 1) & 1) != 0);
}

/* A UART whose bits last `ratio` times as long as the sender's. */
static void
mishear(adt_recogniser_t *recogniser, const uint8_t *wire, size_t length, double ratio)
{
    for (size_t edge = 0; edge < length * ADT_BITS_PER_BYTE; edge++) {
        const double start = (double)edge;
        unsigned byte = 0;

        if ((edge > 0 && !level(wire, length, start - 1)) ||
            level(wire, length, start + MIN(ratio / 2, 0.5))) {
            continue;
        }
        for (unsigned bit = 0; bit < 8; bit++) {
            byte |= (unsigned)level(wire, length, start + (bit + 1.5) * ratio) << bit;
        }
        expect_nothing(recogniser, (uint8_t)byte);
        edge += (size_t)(9.5 * ratio);
    }
}

static void
test_wrong_rate(void)
{
    static const double rates[] = {9600, 19200, 38400, 57600, 76800, 115200, 153600, 230400};
    const size_t count = G_N_ELEMENTS(rates);
    g_autoptr(GRand) random = g_rand_new_with_seed(2);

    for (size_t run = 0; run < 20 * count * count; run++) {
        adt_recogniser_t recogniser = {0};

        for (unsigned i = 0; i < 50; i++) {
            uint8_t payload[32];
            uint8_t frame[ADT_MIN_FRAME + sizeof payload];
            uint8_t wire[ADT_WIRE_SIZE(sizeof frame)];

            for (size_t k = 0; k < sizeof payload; k++) {
                payload[k] = g_rand_boolean(random) ? 0 : (uint8_t)g_rand_int(random);
            }
            adt_header_t header = adt_header_decode(payload + 16);
            header.payload_size = (uint16_t)(4 * g_rand_int_range(random, 0, 9));

            const size_t length = adt_frame_build(&header, payload, frame);
            mishear(&recogniser, wire, adt_frame_to_wire(frame, length, wire),
                    rates[run % count] / rates[run / count % count]);
        }
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/foreign/cases", test_cases);
    g_test_add_func("/foreign/noise", test_noise);
    g_test_add_func("/foreign/wrong-rate", test_wrong_rate);
    return g_test_run();
}
