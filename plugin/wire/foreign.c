/* Recognises IBM LDI, HP ACI and Telnet.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/foreign.h"

#include <string.h>

/* IBM's Library/Drive Interface (T10/02-021r0), as LTO drives are seen to send it: STX, a length of
 * two bytes, the message, the sum of those two modulo 256, ETX. Length and sum are those of the
 * unstuffed bytes. FFh is sent as FFh FFh, and 02h as FFh F2h. */
enum {
    LDI_STX = 0x02,
    LDI_ETX = 0x03,
    LDI_ESCAPE = 0xff,
    LDI_ESCAPED = 0xf0, /* is added to the control character that follows an escape */
    LDI_LENGTH_SIZE = 2,
    LDI_CONFIG_REQUEST = 0xab,
    LDI_SET_CONFIG = 0xac,

    LDI_LONGEST = 1024, /* of the messages that count as evidence */
    LDI_NEAR = 4096,    /* bytes between two packets that bear each other out */
};

/* RFC 854. */
enum {
    TELNET_WILL = 251,
    TELNET_DO = 253,
    TELNET_DONT = 254,
    TELNET_IAC = 255,
    TELNET_COMMAND_SIZE = 3,
};

enum {
    ASCII_ENQ = 0x05,
    ASCII_ACK = 0x06,
    ASCII_NAK = 0x15,

    ACI_SIGNS = 3, /* at least, and for each other byte */
};

/* Random bytes make a packet once in 2^32. So one is enough only if its type is known too. */
static void
count_ldi_packet(adt_recogniser_t *recogniser)
{
    const uint8_t type = recogniser->ldi.type;
    const uint64_t last_end = recogniser->ldi.last_end;

    if (type == LDI_CONFIG_REQUEST || type == LDI_SET_CONFIG ||
        (last_end != 0 && recogniser->bytes - last_end <= LDI_NEAR)) {
        recogniser->certain = ADT_FOREIGN_LDI;
    }
    recogniser->ldi.last_end = recogniser->bytes;
    recogniser->sightings++;
}

/* Takes an unstuffed byte, and says whether the packet can still be one. */
static bool
take_ldi_value(adt_recogniser_t *recogniser, uint8_t value)
{
    const unsigned at = recogniser->ldi.at++;

    if (at < LDI_LENGTH_SIZE) {
        recogniser->ldi.length = (uint16_t)(recogniser->ldi.length << 8 | value);
    } else if (recogniser->ldi.length == 0 || recogniser->ldi.length > LDI_LONGEST) {
        return false;
    } else if (at == LDI_LENGTH_SIZE) {
        recogniser->ldi.type = value;
    } else if (at - LDI_LENGTH_SIZE == recogniser->ldi.length) {
        return value == recogniser->ldi.sum;
    }
    recogniser->ldi.sum = (uint8_t)(recogniser->ldi.sum + value);
    return true;
}

static void
take_ldi(adt_recogniser_t *recogniser, uint8_t byte)
{
    if (byte == LDI_STX) {
        recogniser->ldi.open = true;
        recogniser->ldi.escaped = false;
        recogniser->ldi.at = recogniser->ldi.length = recogniser->ldi.sum = 0;
    } else if (!recogniser->ldi.open) {
        return;
    } else if (recogniser->ldi.at > LDI_LENGTH_SIZE + recogniser->ldi.length) {
        recogniser->ldi.open = false;
        if (byte == LDI_ETX) {
            count_ldi_packet(recogniser);
        }
    } else if (recogniser->ldi.escaped) {
        recogniser->ldi.escaped = false;
        recogniser->ldi.open =
            byte >= LDI_ESCAPED &&
            take_ldi_value(recogniser, byte == LDI_ESCAPE ? byte : (uint8_t)(byte - LDI_ESCAPED));
    } else if (byte == LDI_ESCAPE) {
        recogniser->ldi.escaped = true;
    } else {
        recogniser->ldi.open = take_ldi_value(recogniser, byte);
    }
}

/* The options with which servers and clients open: binary, echo, go-ahead, status, terminal type,
 * window size to environment, and the serial port control of RFC 2217. */
static bool
is_telnet_option(uint8_t byte)
{
    static const uint8_t options[] = {0, 1, 3, 5, 24, 31, 32, 33, 34, 35, 36, 37, 38, 39, 44};

    return memchr(options, byte, sizeof options) != NULL;
}

/* Commands in a row, each IAC, a verb and an option: two that open the stream, or three anywhere.
 * A wrong rate gives FFh, FEh, FCh and 00h in plenty, so the options must differ, and one verb must
 * be WILL or DO. */
static void
take_telnet(adt_recogniser_t *recogniser, uint8_t byte)
{
    const uint8_t at = recogniser->telnet.at++;

    if (at == 1 && byte >= TELNET_WILL && byte <= TELNET_DONT) {
        recogniser->telnet.offered |= byte == TELNET_WILL || byte == TELNET_DO;
    } else if (at == 2 && is_telnet_option(byte)) {
        const bool opens =
            !recogniser->heard_adt && recogniser->bytes == UINT64_C(2) * TELNET_COMMAND_SIZE;

        recogniser->telnet.at = 0;
        if (recogniser->telnet.commands++ == 0) {
            recogniser->telnet.first_option = byte;
        }
        recogniser->telnet.varied |= byte != recogniser->telnet.first_option;
        if (recogniser->telnet.varied && recogniser->telnet.offered &&
            (opens || recogniser->telnet.commands >= 3) &&
            recogniser->certain == ADT_FOREIGN_NONE) {
            recogniser->certain = ADT_FOREIGN_TELNET;
        }
    } else if (at != 0 || byte != TELNET_IAC) {
        memset(&recogniser->telnet, 0, sizeof recogniser->telnet);
        recogniser->telnet.at = byte == TELNET_IAC;
    }
}

/* A drive in the mode of HP's Automation Control Interface sends ENQ after a reset, and answers
 * what it cannot take with NAK. It also acknowledges and controls the flow by single characters. */
static void
take_aci(adt_recogniser_t *recogniser, uint8_t byte)
{
    if (byte == ASCII_ENQ || byte == ASCII_NAK) {
        recogniser->aci.signs++;
        recogniser->sightings += recogniser->certain == ADT_FOREIGN_NONE;
    } else if (byte != ASCII_ACK && byte != ADT_XON && byte != ADT_XOFF) {
        recogniser->aci.others++;
    }
}

static void
take(adt_recogniser_t *recogniser, uint8_t byte)
{
    recogniser->bytes++;
    take_ldi(recogniser, byte);
    take_telnet(recogniser, byte);
    take_aci(recogniser, byte);
}

void
adt_recogniser_feed(adt_recogniser_t *recogniser, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        take(recogniser, bytes[i]);
    }
}

void
adt_recogniser_feed_piece(adt_recogniser_t *recogniser, const adt_piece_t *piece)
{
    if (piece->is_frame && piece->damage == 0) {
        *recogniser = (adt_recogniser_t){.heard_adt = true};
        return;
    }
    if (recogniser->previews) {
        return;
    }
    if (!piece->is_frame) {
        adt_recogniser_feed(recogniser, piece->bytes, piece->length);
        return;
    }
    take(recogniser, ADT_SOF);
    for (size_t i = 0; i < piece->length; i++) {
        if ((piece->damage & ADT_DAMAGE_ESCAPE) == 0 && adt_is_special(piece->bytes[i])) {
            take(recogniser, ADT_ESCAPE);
            take(recogniser, piece->bytes[i] ^ ADT_ESCAPE_XOR);
        } else {
            take(recogniser, piece->bytes[i]);
        }
    }
    if ((piece->damage & ADT_DAMAGE_NO_EOF) == 0) {
        take(recogniser, ADT_EOF);
    }
}

void
adt_recogniser_preview(adt_recogniser_t *recogniser, const uint8_t *bytes, size_t length)
{
    recogniser->previews = !recogniser->heard_adt;
    if (recogniser->previews) {
        adt_recogniser_feed(recogniser, bytes, length);
    }
}

adt_foreign_t
adt_recognised(const adt_recogniser_t *recogniser)
{
    const uint64_t signs = recogniser->aci.signs;

    if (recogniser->certain == ADT_FOREIGN_NONE && signs >= ACI_SIGNS &&
        signs >= ACI_SIGNS * recogniser->aci.others) {
        return ADT_FOREIGN_ACI;
    }
    return recogniser->certain;
}

adt_foreign_t
adt_recognised_from(const adt_recogniser_t *recogniser, adt_role_t sender)
{
    return sender == ADT_ROLE_AUTOMATION ? recogniser->certain : adt_recognised(recogniser);
}

static const struct {
    const char *name;
    const char *cure;
} protocols[] = {
    [ADT_FOREIGN_NONE] = {"", ""},
    [ADT_FOREIGN_LDI] = {"IBM LDI", "set the drive's library port and the library to ADI"},
    [ADT_FOREIGN_ACI] = {"HP ACI", "set the drive to ADI mode, which it chooses at reset by the "
                                   "library sense line"},
    [ADT_FOREIGN_TELNET] = {"Telnet",
                            "check the TCP port number, and set any serial server to raw TCP"},
};

const char *
adt_foreign_name(adt_foreign_t protocol)
{
    return protocols[protocol].name;
}

const char *
adt_foreign_cure(adt_foreign_t protocol)
{
    return protocols[protocol].cure;
}
