/* Builds a capture of SCSI and Fast Access exchanges, and checks what tshark makes of each frame.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "rig.h"

#include "wire/bytes.h"

typedef struct {
    uint32_t packet;
    const char *field; /* both interned */
    const char *value;
} expectation_t;

rig_t *
rig_new(const char *name)
{
    rig_t *rig = g_new0(rig_t, 1);

    rig->initiator = ADT_ROLE_AUTOMATION;
    rig->capture = kit_capture_new(name, ADT_RECORD_LINK_TYPE);
    rig->unacknowledged = g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);
    rig->expectations = g_array_new(FALSE, FALSE, sizeof(expectation_t));
    return rig;
}

void
rig_free(rig_t *rig)
{
    g_assert_cmpuint(rig->expectations->len, ==, 0);
    rig_path(rig);
    g_ptr_array_unref(rig->unacknowledged);
    g_array_unref(rig->expectations);
    g_free(rig);
}

GByteArray *
rig_bytes(const char *hex, size_t size)
{
    g_auto(GStrv) parts = g_strsplit(hex, "'", -1);
    GByteArray *bytes = kit_hex("");

    for (size_t i = 0; parts[i] != NULL; i++) {
        if (i % 2 == 1) {
            g_byte_array_append(bytes, (const uint8_t *)parts[i], strlen(parts[i]));
        } else {
            g_autoptr(GByteArray) part = kit_hex(parts[i]);

            g_byte_array_append(bytes, part->data, part->len);
        }
    }
    while (bytes->len < size) {
        g_byte_array_append(bytes, (const uint8_t *)"", 1);
    }
    return bytes;
}

static void
record(rig_t *rig, adt_role_t sender, adt_record_kind_t kind, uint16_t damage, const uint8_t *bytes,
       size_t length)
{
    const adt_record_t header = {
        .kind = kind, .sender = sender, .link = rig->link, .damage = damage};

    kit_capture_record(rig->capture, ++rig->packet_count * ADT_NS_PER_S / 4, &header, bytes,
                       length);
}

static GByteArray *
build(const adt_header_t *header, const uint8_t *payload)
{
    GByteArray *frame =
        g_byte_array_set_size(g_byte_array_new(), ADT_MIN_FRAME + header->payload_size);

    adt_frame_build(header, payload, frame->data);
    return frame;
}

/* A link service IU that takes its number from a frame. */
static void
answer(rig_t *rig, adt_role_t sender, adt_iu_t iu, const GByteArray *frame)
{
    const adt_header_t about = adt_header_decode(frame->data);
    const adt_header_t header = {.type = iu, .frame_number = about.frame_number};
    g_autoptr(GByteArray) bytes = build(&header, frame->data);

    record(rig, sender, ADT_RECORD_FRAME, 0, bytes->data, bytes->len);
}

static void
capture_frame(rig_t *rig, adt_role_t sender, GByteArray *frame, rig_fate_t fate)
{
    const size_t cut = frame->len - MIN(frame->len, 24);

    if (fate == RIG_CUT_IN_TWO) {
        record(rig, sender, ADT_RECORD_FRAME, adt_frame_check(frame->data, cut), frame->data, cut);
        record(rig, sender, ADT_RECORD_STRAY, 0, frame->data + cut, frame->len - cut);
    } else if (fate == RIG_CORRUPT) {
        frame->data[frame->len - 1] ^= 1;
        record(rig, sender, ADT_RECORD_FRAME, ADT_DAMAGE_CHECKSUM, frame->data, frame->len);
    } else if (fate != RIG_MISSED && fate != RIG_LOST) {
        record(rig, sender, ADT_RECORD_FRAME, 0, frame->data, frame->len);
    }
    rig->packet = rig->packet_count;
}

void
rig_frame(rig_t *rig, adt_role_t sender, adt_iu_t iu, const uint8_t *payload, size_t size)
{
    uint8_t *number = &rig->numbers[rig->link][sender];
    const rig_fate_t fate = rig->fate;

    *number = *number % 7 + 1;
    const adt_header_t header = {
        .protocol = iu >> 4,
        .type = iu & 0x0f,
        .x_origin = rig->initiator == ADT_ROLE_DRIVE,
        .exchange_id = rig->exchange_id,
        .frame_number = *number,
        .payload_size = size,
    };
    g_autoptr(GByteArray) frame = build(&header, payload);

    rig->fate = RIG_SEEN;
    capture_frame(rig, sender, frame, fate);
    if (fate == RIG_LOST || fate == RIG_UNHEARD) {
        g_ptr_array_add(rig->unacknowledged, g_steal_pointer(&frame));
    } else {
        answer(rig, adt_role_peer(sender), ADT_IU_ACK, frame);
    }
}

void
rig_recover(rig_t *rig, adt_role_t sender)
{
    GPtrArray *frames = rig->unacknowledged;

    answer(rig, sender, ADT_IU_RECOVERY, frames->pdata[0]);
    answer(rig, adt_role_peer(sender), ADT_IU_RECOVERY_ACK, frames->pdata[0]);
    for (unsigned i = 0; i < frames->len; i++) {
        capture_frame(rig, sender, frames->pdata[i], RIG_SEEN);
        answer(rig, adt_role_peer(sender), ADT_IU_ACK, frames->pdata[i]);
    }
    g_ptr_array_set_size(frames, 0);
}

static void
next_exchange(rig_t *rig)
{
    rig->exchange_id = (rig->exchange_id + 1) % 8;
}

void
rig_command(rig_t *rig, const char *cdb)
{
    g_autoptr(GByteArray) bytes = rig_bytes(cdb, 16);
    uint8_t payload[ADT_COMMAND_SIZE] = {0};

    adt_put16(payload, rig->lun);
    memcpy(payload + 4, bytes->data, 16);
    adt_put32(payload + 20, UINT32_MAX - 3);
    next_exchange(rig);
    rig_frame(rig, rig->initiator, ADT_IU_COMMAND, payload, sizeof payload);
}

static void
send_with_header(rig_t *rig, adt_role_t sender, adt_iu_t iu, const uint8_t *header,
                 size_t header_size, const uint8_t *rest, size_t size)
{
    g_autoptr(GByteArray) payload = g_byte_array_append(g_byte_array_new(), header, header_size);

    g_byte_array_append(payload, rest, size);
    rig_frame(rig, sender, iu, payload->data, payload->len);
}

void
rig_command_expanded(rig_t *rig, const uint8_t *cdb, size_t size)
{
    uint8_t header[ADT_EXPANDED_HEADER_SIZE] = {0};

    adt_put16(header, rig->lun);
    adt_put16(header + 10, size);
    next_exchange(rig);
    send_with_header(rig, rig->initiator, ADT_IU_COMMAND_EXPANDED, header, sizeof header, cdb,
                     size);
}

void
rig_data(rig_t *rig, bool out, const uint8_t *all, uint32_t offset, uint32_t length)
{
    uint8_t header[ADT_DATA_HEADER_SIZE];

    adt_put32(header, offset);
    adt_put32(header + 4, length);
    send_with_header(rig, out ? rig->initiator : adt_role_peer(rig->initiator), ADT_IU_DATA, header,
                     sizeof header, all + offset, length);
}

void
rig_response_bytes(rig_t *rig, uint8_t status, const uint8_t *sense, size_t size)
{
    uint8_t header[ADT_RESPONSE_HEADER_SIZE] = {0, status};

    adt_put16(header + 2, size);
    send_with_header(rig, adt_role_peer(rig->initiator), ADT_IU_RESPONSE, header, sizeof header,
                     sense, size);
}

void
rig_response(rig_t *rig, uint8_t status, const char *sense)
{
    g_autoptr(GByteArray) bytes = rig_bytes(sense, 0);

    rig_response_bytes(rig, status, bytes->data, bytes->len);
}

void
rig_transfer(rig_t *rig, const char *cdb, bool out, const uint8_t *data, size_t size)
{
    rig_command(rig, cdb);
    if (out) {
        uint8_t ready[ADT_TRANSFER_READY_SIZE] = {0};

        adt_put32(ready + 4, size);
        rig_frame(rig, adt_role_peer(rig->initiator), ADT_IU_TRANSFER_READY, ready, sizeof ready);
    }
    rig_data(rig, out, data, 0, size);
    const uint32_t packet = rig->packet;

    rig_response(rig, 0, "");
    rig->packet = packet;
}

void
rig_in(rig_t *rig, const char *cdb, const char *data)
{
    g_autoptr(GByteArray) bytes = rig_bytes(data, 0);

    rig_transfer(rig, cdb, false, bytes->data, bytes->len);
}

void
rig_out(rig_t *rig, const char *cdb, const char *data)
{
    g_autoptr(GByteArray) bytes = rig_bytes(data, 0);

    rig_transfer(rig, cdb, true, bytes->data, bytes->len);
}

void
rig_fast_bytes(rig_t *rig, adt_iu_t iu, const uint8_t *payload, size_t size)
{
    const adt_role_t initiator = rig->initiator;

    next_exchange(rig);
    rig->initiator =
        iu == ADT_IU_AER || iu == ADT_IU_AER_EXPANDED ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION;
    if (iu == ADT_IU_VHF_DATA) {
        rig_frame(rig, ADT_ROLE_AUTOMATION, ADT_IU_VHF_REQUEST, payload, 0);
    } else if (rig->initiator == ADT_ROLE_AUTOMATION) {
        rig_frame(rig, ADT_ROLE_AUTOMATION, iu, payload, size);
    }
    rig_frame(rig, ADT_ROLE_DRIVE, iu, payload, size);
    rig->initiator = initiator;
}

void
rig_fast(rig_t *rig, adt_iu_t iu, const char *payload)
{
    g_autoptr(GByteArray) bytes = rig_bytes(payload, 0);

    rig_fast_bytes(rig, iu, bytes->data, bytes->len);
}

void
rig_expect_all(rig_t *rig, const char *const *pairs)
{
    for (; *pairs != NULL; pairs += 2) {
        const expectation_t expectation = {rig->packet, g_intern_string(pairs[0]),
                                           g_intern_string(pairs[1])};

        g_array_append_val(rig->expectations, expectation);
    }
}

const char *
rig_path(rig_t *rig)
{
    if (rig->capture != NULL) {
        rig->path = kit_capture_close(g_steal_pointer(&rig->capture));
    }
    return rig->path;
}

/* Wireshark 4.2 and later print a flag as True or False. */
static void
normalise_flags(char *value)
{
    g_autoptr(GString) text = g_string_new(value);

    if (g_regex_match_simple("^((True|False),?)+$", value, 0, 0)) {
        g_string_truncate(text, 0);
        for (const char *c = value; *c != '\0'; c++) {
            g_string_append(text, *c == 'T' ? "1" : *c == 'F' ? "0" : *c == ',' ? "," : "");
        }
        memcpy(value, text->str, text->len + 1);
    }
}

static void
compare(const rig_t *rig, GPtrArray *fields, const char *output)
{
    g_auto(GStrv) lines = g_strsplit(output, "\n", -1);

    g_assert_cmpuint(g_strv_length(lines), ==, rig->packet_count + 1);
    for (unsigned i = 0; i < rig->expectations->len; i++) {
        const expectation_t *each = &g_array_index(rig->expectations, expectation_t, i);
        g_auto(GStrv) values = g_strsplit(lines[each->packet - 1], "|", -1);
        unsigned column = 0;

        g_assert_true(g_ptr_array_find(fields, each->field, &column));
        normalise_flags(values[column]);
        if (strcmp(each->field, RIG_INFO) == 0 ? strstr(values[column], each->value) == NULL
                                               : strcmp(values[column], each->value) != 0) {
            g_test_message("packet %u (%s): %s is \"%s\", not \"%s\"", each->packet, values[0],
                           each->field, values[column], each->value);
            g_test_fail();
        }
    }
}

void
rig_check(rig_t *rig, const char *const *options)
{
    g_autoptr(GPtrArray) fields = g_ptr_array_new();
    g_autoptr(GPtrArray) two_passes = g_ptr_array_new();

    g_assert_cmpuint(rig->expectations->len, >, 0);
    g_ptr_array_add(fields, (void *)g_intern_string(RIG_INFO));
    g_ptr_array_add(fields, (void *)g_intern_string("frame.number"));
    for (unsigned i = 0; i < rig->expectations->len; i++) {
        const char *field = g_array_index(rig->expectations, expectation_t, i).field;

        if (!g_ptr_array_find(fields, field, NULL)) {
            g_ptr_array_add(fields, (void *)field);
        }
    }
    g_ptr_array_add(fields, NULL);
    for (const char *const *option = options; option != NULL && *option != NULL; option++) {
        g_ptr_array_add(two_passes, (void *)*option);
    }
    g_ptr_array_add(two_passes, "-2");
    g_ptr_array_add(two_passes, NULL);

    g_autofree char *names = g_strjoinv(" ", (char **)fields->pdata);
    g_autofree char *once = kit_fields(rig_path(rig), NULL, names, options);
    g_autofree char *twice =
        kit_fields(rig_path(rig), NULL, names, (const char *const *)two_passes->pdata);

    compare(rig, fields, once);
    compare(rig, fields, twice);
    g_array_set_size(rig->expectations, 0);
}

static void
ask_for_tree(GString *requests, uint32_t packet)
{
    g_string_append_printf(requests,
                           "{\"jsonrpc\":\"2.0\",\"id\":%u,\"method\":\"frame\","
                           "\"params\":{\"frame\":%u,\"proto\":true,\"columns\":true}}\n",
                           packet, packet);
}

void
rig_check_any_order(rig_t *rig)
{
    const uint32_t count = rig->packet_count;
    g_autoptr(GString) requests = g_string_new(NULL);

    g_string_printf(
        requests,
        "{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"load\",\"params\":{\"file\":\"%s\"}}\n",
        rig_path(rig));
    for (uint32_t packet = count; packet > 0; packet--) {
        ask_for_tree(requests, packet);
    }
    for (uint32_t packet = 1; packet <= count; packet++) {
        ask_for_tree(requests, packet);
    }
    g_auto(kit_result_t) result = kit_run(KIT_ARGS(KIT_SHARKD, "-"), requests->str);
    g_auto(GStrv) answers = g_strsplit(result.out, "\n", -1);

    g_assert_cmpint(result.status, ==, 0);
    g_assert_nonnull(strstr(result.out, "adc.command"));
    g_assert_cmpuint(g_strv_length(answers), >, 2 * (uint64_t)count);
    for (uint32_t packet = 1; packet <= count; packet++) {
        g_assert_cmpstr(answers[count + 1 - packet], ==, answers[count + packet]);
    }
}
