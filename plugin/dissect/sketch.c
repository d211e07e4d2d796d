/* A few words for each frame, and a few facts about each link.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/sketch.h"

#include <string.h>

#include <epan/to_str.h>

#include "dissect/layers.h"

enum {
    EXCHANGES = 16,
    DATA_KEPT = 64,

    INQUIRY = 0x12,
    LOG_SENSE = 0x4d,
    EVPD = 0x01,
    SERIAL_NUMBER_PAGE = 0x80,
    CURRENT_STATUS_PAGE = 0x51, /* the page control, and page 11h */
    PAGE_HEADER_SIZE = 4,
    VHF_AT = 8, /* in that page */
    NAMES_END = 36,

    STATUS_GOOD = 0x00,
    STATUS_CHECK_CONDITION = 0x02,
};

/* A command, and the start of its data. */
typedef struct {
    const char *name; /* NULL if none is open */
    uint8_t cdb[3];
    uint8_t length;
    uint8_t data[DATA_KEPT];
} command_t;

struct adt_sketcher {
    adt_fact_fn tell;
    wmem_strbuf_t *label;
    command_t commands[EXCHANGES];
    adt_parameters_t parameters;
    bool has_begun;
    bool has_inferred;
    int64_t latency;

    const adt_arrival_t *now;
    adt_sketch_t sketch;
};

adt_sketcher_t *
adt_sketcher_new(adt_fact_fn tell)
{
    adt_sketcher_t *self = wmem_new(wmem_file_scope(), adt_sketcher_t);

    *self = (adt_sketcher_t){tell, .label = wmem_strbuf_new(wmem_file_scope(), "")};
    return self;
}

/* The label serves as a buffer. */
static void
tell(const adt_sketcher_t *self, fact_kind_t kind)
{
    self->tell(self->now->link->index, kind, wmem_strbuf_get_str(self->label));
    wmem_strbuf_truncate(self->label, 0);
}

static void
say_text(wmem_strbuf_t *words, const char *lead, const uint8_t *bytes, size_t length)
{
    while (length > 0 && (bytes[length - 1] == ' ' || bytes[length - 1] == '\0')) {
        length--;
    }
    adt_say(words, lead, NULL);
    for (size_t i = 0; i < length; i++) {
        wmem_strbuf_append_printf(words, g_ascii_isprint(bytes[i]) ? "%c" : "\\x%02x", bytes[i]);
    }
}

static void
tell_inquiry(const adt_sketcher_t *self, const command_t *command, bool of_library)
{
    const uint8_t *data = command->data;
    const bool is_vital = (command->cdb[1] & EVPD) != 0;

    /* A qualifier other than 0 says that there is no such unit. */
    if (command->length <= PAGE_HEADER_SIZE || data[0] >> 5 != 0) {
        return;
    }
    if (!is_vital && command->length >= NAMES_END) {
        say_text(self->label, "", data + 8, 8);
        say_text(self->label, " ", data + 16, 16);
        say_text(self->label, ", firmware ", data + 32, 4);
    } else if (is_vital && command->cdb[2] == SERIAL_NUMBER_PAGE) {
        say_text(self->label, "serial number ", data + PAGE_HEADER_SIZE,
                 MIN(data[3], (size_t)command->length - PAGE_HEADER_SIZE));
    } else {
        return;
    }
    tell(self, of_library ? FACT_AUTOMATION : FACT_DRIVE);
}

static void
take_data(adt_sketcher_t *self, command_t *command, const uint8_t *payload, size_t size)
{
    const size_t before = command->length;
    const size_t count = MIN(size - ADT_DATA_HEADER_SIZE, DATA_KEPT - before);

    if (command->name != NULL && adt_get32(payload) == before &&
        self->now->place->secrecy == ADT_KEY_NONE && !self->now->place->redacted) {
        memcpy(command->data + before, payload + ADT_DATA_HEADER_SIZE, count);
        command->length = (uint8_t)(before + count);
    }
    if (command->cdb[0] == LOG_SENSE && command->cdb[2] == CURRENT_STATUS_PAGE &&
        self->now->facts->sender == ADT_ROLE_DRIVE && before < VHF_AT + ADT_VHF_SIZE &&
        command->length >= VHF_AT + ADT_VHF_SIZE &&
        adt_get16(command->data + PAGE_HEADER_SIZE) == 0) {
        self->sketch.drive_state = adt_scsi_drive_state(command->data + VHF_AT);
    }
}

static void
say_status(wmem_strbuf_t *label, const uint8_t *payload, size_t size)
{
    const uint8_t *sense = payload + ADT_RESPONSE_HEADER_SIZE;
    const size_t length = size - ADT_RESPONSE_HEADER_SIZE;

    if (payload[1] != STATUS_CHECK_CONDITION) {
        wmem_strbuf_append_printf(label, payload[1] == STATUS_GOOD ? ": GOOD" : ": status %02Xh",
                                  payload[1]);
    } else if (length >= 14 && (sense[0] & 0x7e) == 0x70) {
        wmem_strbuf_append_printf(label, ": sense %02X/%02X/%02X", sense[2] & 0x0f, sense[12],
                                  sense[13]);
    } else if (length >= 4 && (sense[0] & 0x7e) == 0x72) {
        wmem_strbuf_append_printf(label, ": sense %02X/%02X/%02X", sense[1] & 0x0f, sense[2],
                                  sense[3]);
    } else {
        adt_say(label, ": CHECK CONDITION", NULL);
    }
}

/* Reads what a frame says about the devices, before the label is begun. */
static void
take_transport(adt_sketcher_t *self, const adt_summary_t *frame, const uint8_t *payload,
               size_t size)
{
    command_t *command = &self->commands[frame->exchange];
    const bool of_library = frame->originator == ADT_ROLE_DRIVE;
    const size_t cdb_at = frame->iu == ADT_IU_COMMAND ? 4 : ADT_EXPANDED_HEADER_SIZE;

    if ((frame->iu == ADT_IU_COMMAND || frame->iu == ADT_IU_COMMAND_EXPANDED) &&
        size >= cdb_at + sizeof command->cdb) {
        *command =
            (command_t){.name = adt_scsi_command_name(payload + cdb_at, size - cdb_at, of_library)};
        memcpy(command->cdb, payload + cdb_at, sizeof command->cdb);
    } else if (frame->iu == ADT_IU_DATA && size >= ADT_DATA_HEADER_SIZE) {
        take_data(self, command, payload, size);
    } else if (frame->iu == ADT_IU_RESPONSE && command->cdb[0] == INQUIRY &&
               self->now->facts->request != 0) {
        tell_inquiry(self, command, of_library);
    } else if ((frame->iu == ADT_IU_VHF_DATA || frame->iu == ADT_IU_AER) && size >= ADT_VHF_SIZE) {
        self->sketch.drive_state = adt_scsi_drive_state(payload);
    } else if (frame->iu == ADT_IU_AER_EXPANDED && size >= 2 + ADT_VHF_SIZE &&
               adt_get16(payload) == 0) {
        self->sketch.drive_state = adt_scsi_drive_state(payload + 2);
    }
}

static void
say_login(wmem_strbuf_t *label, const adt_login_t *login)
{
    if (login->baud != 0) {
        adt_say_number(label, ", ", login->baud, " baud");
    }
    adt_say(label, login->aoe ? ", AOE" : NULL, login->accept ? ", accept" : NULL);
}

static void
sketch_frame(adt_sketcher_t *self)
{
    const adt_arrival_t *now = self->now;
    const adt_summary_t frame = adt_summary(now->revision, now->bytes);
    const uint8_t *payload = now->bytes + ADT_HEADER_SIZE;
    const size_t size = now->length - ADT_MIN_FRAME;
    command_t *command = &self->commands[frame.exchange];
    const bool is_answer = adt_iu_is_acknowledgement(frame.iu);

    if (now->facts->retransmission_of == 0) {
        take_transport(self, &frame, payload, size);
    }
    self->sketch.kind = is_answer ? ROW_ANSWER : ROW_FRAME;
    self->sketch.number = frame.number != 0 || is_answer ? frame.number : NO_NUMBER;
    adt_say(self->label, adt_iu_name(frame.iu), NULL);
    if (frame.has_login) {
        say_login(self->label, &frame.login);
    } else if ((frame.iu == ADT_IU_NAK || frame.iu == ADT_IU_RECOVERY_NAK) && size > 0) {
        adt_say(self->label, ": ", adt_nak_reason_name(frame.nak.reason));
    } else if ((frame.iu == ADT_IU_COMMAND || frame.iu == ADT_IU_COMMAND_EXPANDED) &&
               command->name != NULL) {
        adt_say(self->label, ": ", command->name);
    } else if (frame.iu == ADT_IU_RESPONSE) {
        if (command->name != NULL && now->facts->request != 0 && size >= ADT_RESPONSE_HEADER_SIZE) {
            say_status(self->label, payload, size);
        }
        *command = (command_t){0};
    } else if (*self->sketch.drive_state != '\0') {
        adt_say(self->label, ": ", self->sketch.drive_state);
    }
    adt_say(self->label, now->facts->retransmission_of != 0 ? ", again" : NULL, NULL);
}

static void
say_endpoint(wmem_strbuf_t *words, uint8_t version, const uint8_t *bytes, uint16_t port)
{
    const address where =
        ADDRESS_INIT(version == 4 ? AT_IPv4 : AT_IPv6, version == 4 ? 4 : 16, bytes);
    char text[WS_INET6_ADDRSTRLEN];

    address_to_str_buf(&where, text, sizeof text);
    wmem_strbuf_append_printf(words, version == 4 ? "%s:%u" : "[%s]:%u", text, port);
}

static void
tell_event(const adt_sketcher_t *self, const adt_event_t *event)
{
    const adt_endpoints_t *ends = &event->endpoints;

    if (adt_event_has_endpoints(event->code)) {
        say_endpoint(self->label, ends->ip_version, ends->client_address, ends->client_port);
        adt_say(self->label, " to ", NULL);
        say_endpoint(self->label, ends->ip_version, ends->server_address, ends->server_port);
        tell(self, FACT_CONNECTION);
    } else if (event->code == ADT_EVENT_NOTE) {
        g_autofree char *text = g_strndup(event->text, event->text_length);

        self->tell(self->now->link->index,
                   event->detail == ADT_NOTE_REDACTED ? FACT_REDACTION : FACT_NOTE, text);
    }
}

/* The time-outs come first in the structure, and are not part of a login. */
static void
tell_parameters(adt_sketcher_t *self, const adt_parameters_t *now)
{
    const size_t start = offsetof(adt_parameters_t, baud);

    if (!now->known || self->sketch.state != LINK_LOGGED_IN ||
        memcmp((const char *)now + start, (const char *)&self->parameters + start,
               sizeof *now - start) == 0) {
        return;
    }
    self->parameters = *now;
    if (self->now->revision->login.has_revision) {
        adt_say_revision(self->label, now->major, now->minor);
    } else {
        adt_say(self->label, self->now->revision->title, NULL);
    }
    if (now->baud != 0) {
        adt_say_number(self->label, ", ", now->baud, " baud");
    }
    adt_say_number(self->label, ", payload ", now->max_payload_size, NULL);
    adt_say_number(self->label, ", ACK offset ", now->max_ack_offset, NULL);
    tell(self, FACT_LOGIN);
}

static void
tell_of_tap(adt_sketcher_t *self)
{
    const adt_sighting_t *sighting = self->now->sighting;

    if (!self->has_begun && sighting->untimed) {
        adt_say(self->label, "The capture has no times, so no time-out can be judged.", NULL);
        tell(self, FACT_TAP);
    }
    if (!self->has_inferred && self->now->facts->sender_inferred && !self->now->link->tcp) {
        self->has_inferred = true;
        adt_say(self->label, "Who sent each frame is inferred from the traffic.", NULL);
        tell(self, FACT_TAP);
    }
    if (!sighting->read_late && sighting->lateness > self->latency) {
        self->latency = sighting->lateness;
        adt_say_number(self->label, "A serial server may have made any time late by ",
                       (uint64_t)(self->latency / ADT_NS_PER_MS), " ms.");
        tell(self, FACT_TAP);
    }
    self->has_begun = true;
}

static link_state_t
state_of(const adt_port_facts_t *port)
{
    if (port->port != ADT_P2_LOGGED_IN) {
        return port->port == ADT_P_UNKNOWN  ? LINK_UNKNOWN
               : port->port == ADT_P1_LOGIN ? LINK_LOGGING_IN
                                            : LINK_LOGGED_OUT;
    }
    return port->tx_recovery >= ADT_TE1_INITIATING ? LINK_RECOVERING
           : port->transmitter == ADT_T2_PAUSED    ? LINK_PAUSED
                                                   : LINK_LOGGED_IN;
}

adt_sketch_t
adt_sketch(adt_sketcher_t *self, const adt_arrival_t *arrival)
{
    const adt_facts_t *facts = arrival->facts;

    self->now = arrival;
    self->sketch =
        (adt_sketch_t){ROW_DAMAGE, MAX(state_of(&facts->ports[0]), state_of(&facts->ports[1])),
                       NO_NUMBER, .drive_state = ""};
    wmem_strbuf_truncate(self->label, 0);
    if (arrival->link->analysis == NULL) {
        self->sketch.kind = ROW_FRAME;
        self->sketch.label = "Discovery message";
        return self->sketch;
    }
    tell_of_tap(self);
    tell_parameters(self, &facts->parameters);
    if (arrival->event != NULL) {
        tell_event(self, arrival->event);
        self->sketch.kind = ROW_EVENT;
        adt_event_summarise(arrival->event, self->label);
    } else if (arrival->place->kind == ADT_RECORD_STRAY) {
        adt_say(self->label, "Bytes outside any frame", NULL);
    } else if (arrival->place->damage != 0) {
        adt_say(self->label, "Damaged frame", NULL);
    } else {
        sketch_frame(self);
    }
    self->sketch.label = wmem_strbuf_get_str(self->label);
    return self->sketch;
}
