/* Short scripts of frames, for tests of the analysis.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/script.h"

#include <string.h>

#include "analysis/listen.h"

static const struct {
    const char *word;
    uint8_t iu;
    const char *payload;
} ius[] = {
    {"ack", ADT_IU_ACK, ""},
    {"nak", ADT_IU_NAK, "43"},
    {"login", ADT_IU_LOGIN, "0060008101000480"},
    {"logout", ADT_IU_LOGOUT, "00000000"},
    {"pause", ADT_IU_PAUSE, ""},
    {"nop", ADT_IU_NOP, ""},
    {"ir", ADT_IU_RECOVERY, ""},
    {"irack", ADT_IU_RECOVERY_ACK, ""},
    {"irnak", ADT_IU_RECOVERY_NAK, "41"},
    {"reset", ADT_IU_RESET, "00"},
    {"timeout", ADT_IU_TIMEOUT, "40000000 00000000 00000000"},
    {"cmd", ADT_IU_COMMAND, "00000000 12000000 10000000 00000000 00000000 00000010"},
    {"rsp", ADT_IU_RESPONSE, "00000000"},
    {"rdy", ADT_IU_TRANSFER_READY, "00000000 00000004"},
    {"data", ADT_IU_DATA, "00000000 00000004 01020304"},
    {"tmf", ADT_IU_TASK_MANAGEMENT, "00000200"},
    {"cmdx", ADT_IU_COMMAND_EXPANDED, "00000000 00000000 00000006 000000000000"},
    {"poll", ADT_IU_VHF_REQUEST, ""},
    {"vhf", ADT_IU_VHF_DATA, "01200000"},
    {"aer", ADT_IU_AER, "01200000"},
    {"aerctl", ADT_IU_AER_CONTROL, "ffffff00"},
    {"vendor", ADT_IU_VENDOR, ""},
    {"type-f", 0x2f, ""},
    {"protocol-4", 0x40, ""},
};

/* What the words of a step say. */
typedef struct {
    adt_header_t header;
    GByteArray *payload;
    int64_t wait;
    uint8_t wrong_bits; /* in the checksum */
} words_t;

static const struct {
    const char *word;
    uint16_t damage;
    uint8_t wrong_bits;
} damages[] = {
    {"bad", ADT_DAMAGE_CHECKSUM, 0x01},   {"seed", ADT_DAMAGE_CHECKSUM, 0xff},
    {"long", ADT_DAMAGE_UNDER_LENGTH, 0}, {"split", ADT_DAMAGE_EARLY_SOF, 0},
    {"cut", ADT_DAMAGE_UNFINISHED, 0},
};

static uint32_t
number_in(const char *text)
{
    guint64 number = 0;
    g_assert_true(g_ascii_string_to_unsigned(text, 10, 0, UINT32_MAX, &number, NULL));
    return (uint32_t)number;
}

static void
read_word(const char *word, words_t *words, adt_record_t *record)
{
    for (size_t i = 0; i < G_N_ELEMENTS(damages); i++) {
        if (strcmp(word, damages[i].word) == 0) {
            record->damage = damages[i].damage;
            words->wrong_bits = damages[i].wrong_bits;
            return;
        }
    }
    if (strcmp(word, "reserved") == 0) {
        words->header.reserved = true;
    } else if (strcmp(word, "untimed") == 0) {
        record->flags |= ADT_RECORD_UNTIMED;
    } else if (strcmp(word, "late") == 0) {
        record->flags |= ADT_RECORD_READ_LATE;
    } else if (strcmp(word, "held") == 0) {
        record->flags |= ADT_RECORD_READ_LATE | ADT_RECORD_FORWARDED_LATE;
    } else if (word[0] == '~') {
        record->lateness = number_in(word + 1) * ADT_NS_PER_MS;
    } else if (g_str_has_prefix(word, "link")) {
        record->link = number_in(word + strlen("link"));
    } else if (word[0] == 'a' || word[0] == 'd') {
        words->header.x_origin = word[0] == 'd';
        words->header.exchange_id = (uint8_t)number_in(word + 1);
    } else if (word[0] == ':') {
        words->payload = kit_hex(word + 1);
    } else if (word[0] == '*') {
        const uint32_t size = number_in(word + 1);
        words->payload = kit_zeroes(size);
    } else if (word[0] == '+') {
        words->wait = number_in(word + 1) * ADT_NS_PER_MS;
    } else if (word[0] == '@') {
        record->baud = number_in(word + 1);
    } else {
        words->header.frame_number = (uint8_t)number_in(word);
    }
}

static GByteArray *
build_frame(const char *name, words_t *words, uint16_t damage)
{
    size_t i = 0;

    while (strcmp(ius[i].word, name) != 0) {
        i++;
        g_assert_cmpuint(i, <, G_N_ELEMENTS(ius));
    }
    if (words->payload == NULL) {
        words->payload = kit_hex(ius[i].payload);
    }
    words->header.protocol = ius[i].iu >> 4;
    words->header.type = ius[i].iu & 0x0f;
    words->header.payload_size = (uint16_t)words->payload->len;

    GByteArray *frame =
        g_byte_array_set_size(g_byte_array_new(), ADT_MIN_FRAME + words->payload->len);
    adt_frame_build(&words->header, words->payload->data, frame->data);
    frame->data[ADT_HEADER_SIZE - 1] += damage == ADT_DAMAGE_UNDER_LENGTH;
    frame->data[frame->len - 1] = adt_checksum(frame->data, frame->len - 1) ^ words->wrong_bits;
    return frame;
}

static GByteArray *
build_event(const GByteArray *codes)
{
    const adt_event_t event = {
        .code = codes != NULL ? (adt_event_code_t)codes->data[0] : ADT_EVENT_OPEN,
        .detail = codes != NULL ? codes->data[1] : ADT_OPEN_NEW,
        .value = codes != NULL && codes->len > 2 ? codes->data[2] : 1,
        .endpoints = {4, 40000, ADT_TCP_PORT, {192, 0, 2, 1}, {192, 0, 2, 2}},
    };
    GByteArray *body = g_byte_array_set_size(g_byte_array_new(), (guint)adt_event_size(&event));

    adt_event_encode(&event, body->data);
    return body;
}

static script_step_t
parse_step(const char *text, const script_step_t *before)
{
    g_auto(GStrv) parts = g_strsplit(text, " ", -1);
    const char sender = parts[0][0];
    const bool opens = strcmp(parts[1], "open") == 0;
    words_t words = {.wait = 40 * ADT_NS_PER_MS};
    script_step_t step = {.record = {
                              .kind = ADT_RECORD_FRAME,
                              .sender = sender == 'A'   ? ADT_ROLE_AUTOMATION
                                        : sender == 'D' ? ADT_ROLE_DRIVE
                                                        : ADT_ROLE_UNKNOWN,
                              .end = sender == 'C'   ? ADT_END_CLIENT
                                     : sender == 'S' ? ADT_END_SERVER
                                                     : ADT_END_NONE,
                              .baud = before->record.baud,
                              .flags = before->record.flags & (ADT_RECORD_UNTIMED | ADT_RECORD_TCP),
                          }};

    if (opens || step.record.end != ADT_END_NONE) {
        step.record.flags |= ADT_RECORD_TCP;
    }
    for (char **word = parts + 2; *word != NULL; word++) {
        read_word(*word, &words, &step.record);
    }
    step.time = before->time + words.wait;
    if (opens || strcmp(parts[1], "event") == 0) {
        step.record.kind = ADT_RECORD_EVENT;
        step.body = build_event(words.payload);
    } else if (strcmp(parts[1], "stray") == 0) {
        step.record.kind = ADT_RECORD_STRAY;
        step.body = g_byte_array_ref(words.payload);
    } else {
        step.body = build_frame(parts[1], &words, step.record.damage);
    }
    g_clear_pointer(&words.payload, g_byte_array_unref);
    return step;
}

static void
clear_step(gpointer step)
{
    g_byte_array_unref(((script_step_t *)step)->body);
}

GArray *
script_parse(const char *script)
{
    GArray *steps = g_array_new(FALSE, FALSE, sizeof(script_step_t));
    g_auto(GStrv) texts = g_strsplit(script, ";", -1);
    script_step_t step = {0};

    g_array_set_clear_func(steps, clear_step);
    for (char **text = texts; *text != NULL; text++) {
        if (*g_strstrip(*text) != '\0') {
            step = parse_step(*text, &step);
            g_array_append_val(steps, step);
        }
    }
    return steps;
}

GArray *
script_run(const char *revision, const char *script)
{
    g_autoptr(GArray) steps = script_parse(script);
    g_autoptr(listener_t) listener = listener_new(revision);

    for (guint i = 0; i < steps->len; i++) {
        const script_step_t *step = &g_array_index(steps, script_step_t, i);
        listener_record(listener, step->time, &step->record, step->body->data, step->body->len);
    }
    return g_array_ref(listener->facts);
}

const adt_facts_t *
script_facts(const GArray *facts, int step)
{
    const guint index = step < 0 ? facts->len - (guint)-step : (guint)step - 1;

    g_assert_cmpuint(index, <, facts->len);
    return &g_array_index(facts, adt_facts_t, index);
}

char *
script_findings(const GArray *facts, adt_severity_t least)
{
    GString *text = g_string_new(NULL);

    for (guint i = 0; i < facts->len; i++) {
        const adt_facts_t *these = &g_array_index(facts, adt_facts_t, i);

        for (const adt_finding_t *finding = these->findings;
             finding < these->findings + these->finding_count; finding++) {
            const adt_rule_t *rule = adt_rule(finding->rule);

            if (rule->severity >= least) {
                g_string_append_printf(text, "%s%s", text->len > 0 ? " " : "", rule->name);
            }
            if (rule->severity == ADT_SEVERITY_VIOLATION) {
                g_string_append_printf(text, ":%c", "?AD"[finding->by]);
            }
        }
    }
    return g_string_free(text, FALSE);
}
