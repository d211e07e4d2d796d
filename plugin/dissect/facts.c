/* The analysis as generated fields: pairing, exchanges, recoveries and the state of the link.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/layers.h"

typedef struct {
    int state;
    int negotiation;
    int transmitter;
    int tx_recovery;
    int rx_recovery;
    int next_to_send;
    int expected;
    int unacknowledged;
    int timeout;
} port_fields_t;

static int ett_exchange;
static int ett_recovery;
static int ett_state;
static int ett_port;
static int hf_ack_in;
static int hf_ack_for;
static int hf_ack_time;
static int hf_retransmission_of;
static int hf_duplicate;
static int hf_exchange;
static int hf_request_in;
static int hf_response_in;
static int hf_response_time;
static int hf_end_in;
static int hf_ended;
static int hf_outcome;
static int hf_recovery;
static int hf_cause;
static int hf_frame_in_error;
static int hf_recovery_outcome;
static int hf_recovery_time;
static int hf_retransmissions;
static int hf_duplicates;
static int hf_baud_rate;
static int hf_max_payload_size;
static int hf_max_ack_offset;
static int hf_major;
static int hf_minor;
static port_fields_t hf_ports[2];

/* A state's value is the digit in its name, one less than in adt_port_facts_t. */
static const value_string port_states[] = {
    {0, "P0:Initial"}, {1, "P1:Login"}, {2, "P2:Logged-In"}, {3, "P3:Logged-Out"}, {0, NULL},
};
static const value_string negotiation_states[] = {
    {0, "N0:Idle"},        {1, "N1:Negotiating"},
    {2, "N2:Accept Sent"}, {3, "N3:Accept ACK Sent"},
    {4, "N4:Agreed"},      {0, NULL},
};
static const value_string transmitter_states[] = {
    {0, "T0:Entering"},
    {1, "T1:Active"},
    {2, "T2:Paused"},
    {0, NULL},
};
static const value_string tx_recovery_states[] = {
    {0, "TE0:Idle"},
    {1, "TE1:Initiating Recovery"},
    {2, "TE2:Retry Initiate Recovery"},
    {0, NULL},
};
static const value_string rx_recovery_states[] = {
    {0, "RE0:Idle"},
    {1, "RE1:Pending Recovery"},
    {2, "RE2:Recovering"},
    {0, NULL},
};

#define STATE(id, name, filter, states, clause)                                                    \
    ADT_FIELD(id, name, filter, FT_UINT8, BASE_DEC, VALS(states), 0,                               \
              "The digit in the name of the state after this frame (" clause ")")

#define PORT_FIELDS(port, prefix)                                                                  \
    STATE((port).state, "Port state", prefix ".state", port_states, "4.3.2"),                      \
        STATE((port).negotiation, "Negotiation", prefix ".negotiation", negotiation_states,        \
              "4.3.3"),                                                                            \
        STATE((port).transmitter, "Transmitter", prefix ".transmitter", transmitter_states,        \
              "4.3.4"),                                                                            \
        STATE((port).tx_recovery, "Transmitter error recovery", prefix ".tx_recovery",             \
              tx_recovery_states, "4.3.5"),                                                        \
        STATE((port).rx_recovery, "Receiver error recovery", prefix ".rx_recovery",                \
              rx_recovery_states, "4.3.6"),                                                        \
        ADT_NUMBER((port).next_to_send, "Next frame to send", prefix ".next_to_send", FT_UINT8,    \
                   "The counter of 4.5.2, after this frame"),                                      \
        ADT_NUMBER((port).expected, "Expected frame number", prefix ".expected", FT_UINT8,         \
                   "The counter of 4.5.3, after this frame"),                                      \
        ADT_NUMBER((port).unacknowledged, "ACK offset", prefix ".ack_offset", FT_UINT8,            \
                   "Frames sent and not yet acknowledged (4.4)"),                                  \
        ADT_MEASURE((port).timeout, "Time-out period", prefix ".timeout", FT_UINT32, adt_unit_ms,  \
                    "How long the port waits for an acknowledgement, in ms (4.11)")

static hf_register_info fields[] = {
    ADT_LINK(hf_ack_in, "Acknowledged in", "adt.ack_in", NONE,
             "The ACK or NAK of this frame; needs a second pass"),
    ADT_LINK(hf_ack_for, "Acknowledges", "adt.ack_for", ACK,
             "The frame that this ACK or NAK answers"),
    ADT_PLAIN(hf_ack_time, "Time to acknowledge", "adt.ack_time", FT_RELATIVE_TIME,
              "Since the frame that this ACK or NAK answers"),
    ADT_LINK(hf_retransmission_of, "Retransmission of", "adt.retransmission_of", RETRANS_PREV,
             "The frame that this one repeats"),
    ADT_PLAIN(hf_duplicate, "Duplicate, which the receiver discards", "adt.duplicate", FT_NONE,
              "The receiver already had this frame"),
    ADT_NUMBER(hf_exchange, "Exchange", "adt.exchange", FT_UINT32,
               "Index of the exchange, from 0 across all links; on acknowledgements too"),
    ADT_LINK(hf_request_in, "Request in", "adt.request_in", REQUEST,
             "The frame that opened the exchange"),
    ADT_LINK(hf_response_in, "Response in", "adt.response_in", RESPONSE,
             "The answer to this request; needs a second pass"),
    ADT_PLAIN(hf_response_time, "Response time", "adt.response_time", FT_RELATIVE_TIME,
              "On the response: since the request"),
    ADT_LINK(hf_end_in, "Ends in", "adt.exchange.end_in", NONE,
             "On the request: the frame that ends the exchange; needs a second pass"),
    ADT_NUMBER(hf_ended, "Ends exchange", "adt.exchange.ended", FT_UINT32,
               "Index of an exchange that ends at this frame"),
    ADT_PLAIN(hf_outcome, "Outcome", "adt.exchange.outcome", FT_STRING,
              "How that exchange ended: one for each adt.exchange.ended"),
    ADT_NUMBER(hf_recovery, "Recovery", "adt.recovery", FT_UINT32,
               "Index of the recovery episode, from 0 across all links"),
    ADT_PLAIN(hf_cause, "Cause", "adt.recovery.cause", FT_STRING,
              "On the first Initiate Recovery: timeout, nak, ack-order or unknown"),
    ADT_LINK(hf_frame_in_error, "Frame in error", "adt.recovery.frame_in_error", NONE,
             "The frame that the recovery starts from"),
    ADT_PLAIN(hf_recovery_outcome, "Outcome", "adt.recovery.outcome", FT_STRING,
              "On the frame that settles the recovery: succeeded or failed"),
    ADT_PLAIN(hf_recovery_time, "Time lost", "adt.recovery.time", FT_RELATIVE_TIME,
              "From the frame in error to the one that settles the recovery"),
    ADT_NUMBER(hf_retransmissions, "Retransmissions", "adt.recovery.retransmissions", FT_UINT32,
               "Frames sent again in the episode"),
    ADT_NUMBER(hf_duplicates, "Duplicates", "adt.recovery.duplicates", FT_UINT32,
               "Those of them that the receiver already had"),
};

static hf_register_info state_fields[] = {
    ADT_MEASURE(hf_baud_rate, "Baud rate", "adt.parameters.baud_rate", FT_UINT32, adt_unit_baud,
                "In force on a serial link"),
    ADT_MEASURE(hf_max_payload_size, "Maximum payload size", "adt.parameters.max_payload_size",
                FT_UINT16, units_byte_bytes, "In force"),
    ADT_NUMBER(hf_max_ack_offset, "Maximum ACK offset", "adt.parameters.max_ack_offset", FT_UINT8,
               "In force"),
    ADT_NUMBER(hf_major, "Major revision", "adt.parameters.major", FT_UINT8,
               "As the last login agreed"),
    ADT_NUMBER(hf_minor, "Minor revision", "adt.parameters.minor", FT_UINT8,
               "As the last login agreed"),
    PORT_FIELDS(hf_ports[0], "adt.automation"),
    PORT_FIELDS(hf_ports[1], "adt.drive"),
};

void
adt_facts_register(int proto)
{
    proto_register_field_array(proto, fields, G_N_ELEMENTS(fields));
    proto_register_field_array(proto, state_fields, G_N_ELEMENTS(state_fields));
    ett_exchange = adt_register_subtree();
    ett_recovery = adt_register_subtree();
    ett_state = adt_register_subtree();
    ett_port = adt_register_subtree();
}

void
adt_facts_summarise(const adt_facts_t *facts, wmem_strbuf_t *summary)
{
    if (facts->cause != ADT_CAUSE_NONE) {
        adt_say(summary, ", cause ", adt_cause_name(facts->cause));
    }
    if (facts->duplicate || facts->retransmission_of != 0) {
        adt_say(summary, facts->duplicate ? " [retransmission, duplicate]" : " [retransmission]",
                NULL);
    }
    for (size_t i = 0; i < facts->settlement_count; i++) {
        adt_say(summary, " [recovery ", adt_recovery_outcome_name(facts->settlements[i].outcome));
        adt_say(summary, "]", NULL);
    }
}

static void
show_pairing(const adt_item_t *item)
{
    const adt_facts_t *facts = &item->tap.facts;

    adt_note_packet(item->tree, hf_ack_for, item->tvb, facts->ack_for);
    adt_note_time(item->tree, hf_ack_time, item->tvb, facts->ack_time);
    adt_note_packet(item->tree, hf_ack_in, item->tvb, adt_store_ack_in(item->id));
    adt_note_packet(item->tree, hf_retransmission_of, item->tvb, facts->retransmission_of);
    if (facts->duplicate) {
        adt_note_mark(item->tree, hf_duplicate, item->tvb);
    }
}

static void
show_exchanges(const adt_item_t *item)
{
    const adt_facts_t *facts = &item->tap.facts;
    proto_tree *tree = item->tree;
    tvbuff_t *tvb = item->tvb;

    if (facts->exchange != ADT_NO_INDEX) {
        adt_note_number(tree, hf_exchange, tvb, facts->exchange);
        adt_note_packet(tree, hf_request_in, tvb, facts->request);
        adt_note_time(tree, hf_response_time, tvb, facts->response_time);
    }
    if (facts->opens_exchange) {
        const adt_exchange_t exchange = adt_store_exchange(facts->exchange);

        adt_note_packet(tree, hf_response_in, tvb, exchange.response);
        proto_item_append_text(adt_note_packet(tree, hf_end_in, tvb, exchange.end), " (%s)",
                               adt_outcome_name(exchange.outcome));
    }
    for (size_t i = 0; i < facts->ending_count; i++) {
        const char *outcome = adt_outcome_name(facts->endings[i].outcome);
        proto_item *ended = adt_note_number(tree, hf_ended, tvb, facts->endings[i].exchange);

        proto_item_append_text(ended, " (%s)", outcome);
        adt_note_text(proto_item_add_subtree(ended, ett_exchange), hf_outcome, tvb, outcome);
    }
}

static proto_tree *
add_recovery(const adt_item_t *item, uint32_t recovery)
{
    return proto_item_add_subtree(adt_note_number(item->tree, hf_recovery, item->tvb, recovery),
                                  ett_recovery);
}

static void
show_recoveries(const adt_item_t *item)
{
    const adt_facts_t *facts = &item->tap.facts;
    tvbuff_t *tvb = item->tvb;
    proto_tree *own = item->tree;

    if (facts->recovery != ADT_NO_INDEX) {
        own = add_recovery(item, facts->recovery);
    }
    if (facts->cause != ADT_CAUSE_NONE) {
        adt_note_text(own, hf_cause, tvb, adt_cause_name(facts->cause));
    }
    adt_note_packet(own, hf_frame_in_error, tvb, facts->frame_in_error);
    for (size_t i = 0; i < facts->settlement_count; i++) {
        const adt_settlement_t *settled = &facts->settlements[i];
        proto_tree *tree =
            settled->recovery == facts->recovery ? own : add_recovery(item, settled->recovery);

        adt_note_text(tree, hf_recovery_outcome, tvb, adt_recovery_outcome_name(settled->outcome));
        adt_note_time(tree, hf_recovery_time, tvb, settled->time_lost);
        adt_note_number(tree, hf_retransmissions, tvb, settled->retransmissions);
        adt_note_number(tree, hf_duplicates, tvb, settled->duplicates);
    }
}

static void
add_state(proto_tree *tree, int field, tvbuff_t *tvb, uint8_t state, const value_string *names)
{
    if (state != 0) {
        adt_note_number(tree, field, tvb, state - 1U);
        proto_item_append_text(proto_tree_get_parent(tree), ", %s",
                               val_to_str_const(state - 1U, names, "?"));
    }
}

static void
add_unless(proto_tree *tree, int field, tvbuff_t *tvb, uint32_t value, uint32_t unknown)
{
    if (value != unknown) {
        adt_note_number(tree, field, tvb, value);
    }
}

static proto_tree *
add_heading(proto_tree *tree, tvbuff_t *tvb, int subtree, const char *text)
{
    proto_item *heading = NULL;
    proto_tree *result = proto_tree_add_subtree(tree, tvb, 0, 0, subtree, &heading, text);

    proto_item_set_generated(heading);
    return result;
}

static void
show_port(const adt_facts_t *facts, size_t side, tvbuff_t *tvb, proto_tree *parent)
{
    const adt_port_facts_t *port = &facts->ports[side];
    const port_fields_t *hf = &hf_ports[side];
    proto_tree *tree = add_heading(parent, tvb, ett_port, side == 0 ? "Automation" : "Drive");

    add_state(tree, hf->state, tvb, port->port, port_states);
    add_state(tree, hf->negotiation, tvb, port->negotiation, negotiation_states);
    add_state(tree, hf->transmitter, tvb, port->transmitter, transmitter_states);
    add_state(tree, hf->tx_recovery, tvb, port->tx_recovery, tx_recovery_states);
    add_state(tree, hf->rx_recovery, tvb, port->rx_recovery, rx_recovery_states);
    add_unless(tree, hf->next_to_send, tvb, port->next_to_send, ADT_NO_COUNTER);
    add_unless(tree, hf->expected, tvb, port->expected, ADT_NO_COUNTER);
    add_unless(tree, hf->unacknowledged, tvb, port->unacknowledged, ADT_NO_COUNTER);
    if (facts->parameters.known) {
        add_unless(tree, hf->timeout, tvb, facts->parameters.timeout_ms[side], 0);
    }
}

static void
show_state(const adt_item_t *item)
{
    const adt_parameters_t *parameters = &item->tap.facts.parameters;
    tvbuff_t *tvb = item->tvb;
    proto_tree *tree = add_heading(item->tree, tvb, ett_state, "State of the link");

    show_port(&item->tap.facts, 0, tvb, tree);
    show_port(&item->tap.facts, 1, tvb, tree);
    if (!parameters->known) {
        return;
    }
    add_unless(tree, hf_baud_rate, tvb, parameters->baud, 0);
    adt_note_number(tree, hf_max_payload_size, tvb, parameters->max_payload_size);
    adt_note_number(tree, hf_max_ack_offset, tvb, parameters->max_ack_offset);
    if (parameters->major != 0 || parameters->minor != 0) {
        adt_note_number(tree, hf_major, tvb, parameters->major);
        adt_note_number(tree, hf_minor, tvb, parameters->minor);
    }
}

void
adt_facts_show(const adt_item_t *item)
{
    if (adt_is_any_wanted(item->tree, fields, G_N_ELEMENTS(fields))) {
        show_pairing(item);
        show_exchanges(item);
        show_recoveries(item);
    }
    if (adt_is_any_wanted(item->tree, state_fields, G_N_ELEMENTS(state_fields))) {
        show_state(item);
    }
}
