/* SECURITY PROTOCOL IN and OUT, with the pages of tape data encryption (SSC).
 *
 * No row may cover bytes that wire/keys.c takes for secret, except those of Set Data Encryption,
 * which know where the key ends.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "scsi/tables.h"

static const value_string protocols[] = {
    {0x00, "Security protocol information"},
    {0x20, "Tape Data Encryption"},
    {0x21, "Data Encryption Configuration (unconfirmed)"},
    {0x40, "SA Creation Capabilities"},
    {0x41, "IKEv2-SCSI"},
    {0, NULL},
};

static const value_string scopes[] = {{0, "Public"}, {1, "Local"}, {2, "All I_T nexus"}, {0, NULL}};

static const value_string encryption_modes[] = {{0, "off"}, {1, "external"}, {2, "on"}, {0, NULL}};

static const value_string decryption_modes[] = {
    {0, "off"}, {1, "raw"}, {2, "on"}, {3, "mixed"}, {0, NULL}};

static const value_string key_formats[] = {
    {0, "Plain text"}, {2, "Wrapped with a public key"}, {0, NULL}};

static const value_string kad_types[] = {
    {0, "U-KAD"}, {1, "A-KAD"}, {2, "Nonce"}, {3, "M-KAD"}, {0, NULL}};

/* clang-format off */

static const adc_layout_t kad = {
    .title = "Key-associated data", SIZED(2, 2, 4),
    ROWS(NUM(0, 1, "adc.encryption.kad.type", "Type", .names = kad_types, .say = ""),
         NUM(2, 2, "adc.encryption.kad.length", "Length"),
         RAW(4, REST, "adc.encryption.kad.data", "Data"))};

static const adc_layout_t header = {ROWS(
    HEX(0, 2, "adc.security.page", "Page code"),
    NUM(2, 2, "adc.security.page_length", "Page length"))};

static const adc_layout_t modes = {ROWS(
    NUM(0, 1, "adc.encryption.encryption_mode", "Encryption mode", .names = encryption_modes,
        .say = "encryption"),
    NUM(1, 1, "adc.encryption.decryption_mode", "Decryption mode", .names = decryption_modes,
        .say = "decryption"),
    NUM(2, 1, "adc.encryption.algorithm", "Algorithm index"))};

const adc_layout_t adc_set_data_encryption = {
    .title = "Set Data Encryption", SIZED(2, 2, 4),
    ROWS(PART(0, 4, &header),
         BITS(4, 0xe0, "adc.encryption.scope", "Scope", .names = scopes),
         FLAG(4, 0x01, "adc.encryption.lock", "Lock"),
         BITS(5, 0xc0, "adc.encryption.ceem", "Check external encryption mode (CEEM)"),
         BITS(5, 0x30, "adc.encryption.rdmc", "Raw decryption mode control (RDMC)"),
         FLAG(5, 0x08, "adc.encryption.sdk", "Supplemental decryption key (SDK)"),
         FLAG(5, 0x04, "adc.encryption.ckod", "Clear key on demount (CKOD)"),
         FLAG(5, 0x02, "adc.encryption.ckorp", "Clear key on reservation preempt (CKORP)"),
         FLAG(5, 0x01, "adc.encryption.ckorl", "Clear key on reservation loss (CKORL)"),
         PART(6, 3, &modes),
         NUM(9, 1, "adc.key.format", "Key format", .names = key_formats),
         NUM(10, 1, "adc.encryption.kad.format", "KAD format"),
         NUM(18, 2, "adc.key.length", "Key length"),
         RAW(ADT_KEY_OFFSET, REST, "adc.key.value", "Key", .size_from = {18, 2}, .secret = true),
         LIST(NEXT, REST, &kad))};

static const adc_layout_t encryption_status = {ROWS(
    BITS(4, 0xe0, "adc.encryption.scope", "Scope", .names = scopes),
    BITS(4, 0x07, "adc.encryption.key_scope", "Key scope", .names = scopes),
    PART(5, 3, &modes),
    NUM(8, 4, "adc.encryption.key_instance", "Key instance counter"),
    LIST(24, REST, &kad))};

static const adc_layout_t next_block_status = {ROWS(
    NUM(4, 8, "adc.encryption.object", "Logical object number"),
    BITS(12, 0x0f, "adc.encryption.block_status", "Encryption status"),
    NUM(13, 1, "adc.encryption.algorithm", "Algorithm index"),
    LIST(16, REST, &kad))};

static const adc_layout_t page_list = {ROWS(
    LIST(4, REST,
         LAYOUT(.length = 2, ROWS(HEX(0, 2, "adc.security.supported_page", "Supported page")))))};

static const adc_layout_t protocol_list = {
    .title = "Supported Security Protocols", SIZED(6, 2, 8),
    ROWS(LIST(8, REST, LAYOUT(.length = 1, ROWS(HEX(0, 1, "adc.security.supported_protocol",
                                                    "Supported protocol", .names = protocols)))))};

static const adc_layout_t opaque = {ROWS(RAW(4, REST, "adc.security.data", "Page data"))};
static const adc_layout_t guessed = {.unconfirmed = true};
static const adc_layout_t secret = {.rows = NULL};

#define PAGE(name, body) \
    LAYOUT(.title = (name), SIZED(2, 2, 4), ROWS(PART(0, 4, &header), PART(0, REST, body)))

/* By the protocol and the page in the CDB. */
static const adc_layout_t page_in = {
    BY(CDB, 1, 3, 0xffffff),
    CASES(WHEN(0x000000, &protocol_list),
          WHEN(0x200000, PAGE("In Support", &page_list)),
          WHEN(0x200001, PAGE("Out Support", &page_list)),
          WHEN(0x200010, PAGE("Data Encryption Capabilities", &opaque)),
          WHEN(0x200011, PAGE("Supported Key Formats", &opaque)),
          WHEN(0x200012, PAGE("Data Encryption Management Capabilities", &opaque)),
          WHEN(0x200020, PAGE("Data Encryption Status", &encryption_status)),
          WHEN(0x200021, PAGE("Next Block Encryption Status", &next_block_status)),
          WHEN(0x200030, PAGE("Random Number", &secret)),
          WHEN(0x200031, PAGE("Key Wrapping Public Key", &opaque)),
          BETWEEN(0x200000, 0x20ffff, PAGE(NULL, &opaque)),
          WHEN(0x210000, PAGE("In Support", &guessed)),
          WHEN(0x210001, PAGE("Out Support", &guessed)),
          WHEN(0x210010, PAGE("Report Data Encryption Policy", &guessed)))};

/* A page that is not what the CDB said has its key in no known place. */
static const adc_layout_t page_out = {
    BY(CDB, 1, 3, 0xffffff),
    CASES(WHEN(0x200010,
               LAYOUT(BY(SELF, 0, 2, 0xffff), CASES(WHEN(0x0010, &adc_set_data_encryption)))),
          WHEN(0x200011, PAGE("SA Encapsulation (unconfirmed)", &secret)),
          WHEN(0x200030, PAGE("Data Encryption Parameters Complete", &guessed)),
          WHEN(0x210010, PAGE("Configure Algorithm Support", &guessed)),
          WHEN(0x210011, PAGE("Configure Encryption Policy", &guessed)))};

static const adc_layout_t cdb = {ROWS(
    HEX(1, 1, "adc.security.protocol", "Security protocol", .names = protocols, .say = ""),
    HEX(2, 2, "adc.security.page", "Page code", .say = "page"),
    FLAG(4, 0x80, "adc.security.inc_512", "Length is in units of 512 bytes (INC_512)"))};

const adc_command_t adc_security_commands[] = {
    COMMAND(0xa2, ADC_ANY, "SECURITY PROTOCOL IN", &cdb, DATA_IN(6, 4), &page_in,
            .blocks = {4, 0x80, 512}),
    COMMAND(0xb5, ADC_DRIVE | ADC_OTHER, "SECURITY PROTOCOL OUT", &cdb, DATA_OUT(6, 4), &page_out,
            .blocks = {4, 0x80, 512}),
    NO_MORE_COMMANDS,
};

/* clang-format on */
