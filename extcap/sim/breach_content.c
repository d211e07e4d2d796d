/* Breaches in what a frame holds.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/breach.h"

#include <string.h>

enum {
    ODD_BURST = 102,
};

static bool
resize(sim_draft_t *draft, size_t size)
{
    if (size > draft->header.payload_size) {
        memset(draft->payload + draft->header.payload_size, 0, size - draft->header.payload_size);
    }
    draft->header.payload_size = (uint16_t)size;
    return true;
}

static bool
remake(sim_draft_t *draft, adt_iu_t iu, size_t size)
{
    sim_draft_retype(draft, iu);
    draft->header.payload_size = 0;
    return resize(draft, size);
}

static bool
set_reserved_bit(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->header.reserved = true;
    return true;
}

static bool
reserve_protocol(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->header.protocol = 5;
    return true;
}

static bool
reserve_type(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->header.type = 0x0b;
    return true;
}

static bool
give_number(sim_port_t *port, sim_draft_t *draft)
{
    draft->header.frame_number = port->out.next_number;
    return true;
}

static bool
clear_number(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->header.frame_number = 0;
    return true;
}

static bool
lengthen(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    return resize(draft, (size_t)draft->header.payload_size + 4);
}

static bool
shorten(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    return draft->header.payload_size >= 2 && resize(draft, draft->header.payload_size - 2U);
}

static bool
reserve_reason(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->payload[2] = 0x20;
    return true;
}

static bool
make_other(sim_port_t *port, sim_draft_t *draft)
{
    const sim_method_t *method = port->sim->breach.method;

    return remake(draft, method->becomes, method->size);
}

static bool
flip_origin(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->header.x_origin = !draft->header.x_origin;
    return true;
}

static bool
make_response(sim_port_t *port, sim_draft_t *draft)
{
    remake(draft, ADT_IU_RESPONSE, ADT_RESPONSE_HEADER_SIZE);
    return flip_origin(port, draft);
}

static bool
make_oversized(sim_port_t *port, sim_draft_t *draft)
{
    const size_t size = (size_t)port->max_payload + 4;

    remake(draft, ADT_IU_COMMAND_EXPANDED, size);
    adt_put16(draft->payload + 10, (uint16_t)(size - ADT_EXPANDED_HEADER_SIZE));
    return true;
}

static bool
offer_small_payload(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    adt_put16(draft->payload + 4, SIM_DEFAULT_PAYLOAD / 2);
    return true;
}

static bool
offer_bad_rate(sim_port_t *port, sim_draft_t *draft)
{
    adt_put16(draft->payload + 6, sim_is_tcp(port->sim) ? 96 : 48);
    return true;
}

static bool
accepts(const sim_draft_t *draft)
{
    return (draft->payload[0] & 0x80) != 0;
}

/* Downwards, so that nothing is raised as well. */
static bool
change_accepted(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    const uint16_t size = adt_get16(draft->payload + 4);

    if (accepts(draft) && size > SIM_DEFAULT_PAYLOAD) {
        adt_put16(draft->payload + 4, SIM_DEFAULT_PAYLOAD);
    } else if (accepts(draft)) {
        draft->payload[1] = 2 << 5; /* revision 2.0 */
    }
    return accepts(draft);
}

static bool
withhold_accept(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    const bool accepted = accepts(draft);

    draft->payload[0] = 0;
    return accepted;
}

static bool
raise_payload(sim_port_t *port, sim_draft_t *draft)
{
    if (!draft->opens) {
        draft->payload[0] = 0;
        adt_put16(draft->payload + 4, (uint16_t)(port->login.received.max_payload_size + 256));
    }
    return !draft->opens;
}

static bool
drop_aoe(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    if (!draft->opens) {
        draft->payload[0] = 0;
        draft->payload[3] &= 0x7f;
    }
    return !draft->opens;
}

/* BURST LENGTH and DATA LENGTH are at the same place, as are the two DATA OFFSET fields. */
static bool
clear_length(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    adt_put32(draft->payload + 4, 0);
    return resize(draft, ADT_DATA_HEADER_SIZE);
}

static bool
shift_offset(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    adt_put32(draft->payload, 64);
    adt_put32(draft->payload + 4, 64);
    return draft->header.payload_size == ADT_TRANSFER_READY_SIZE ||
           resize(draft, ADT_DATA_HEADER_SIZE + 64);
}

/* The first burst is of an odd length, which is allowed, and the second follows on from it. */
static bool
misalign(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    const bool second = adt_get32(draft->payload) != 0;

    if (!second) {
        adt_put32(draft->payload + 4, ODD_BURST);
    }
    return second;
}

static bool
overrun(sim_port_t *port, sim_draft_t *draft)
{
    adt_put32(draft->payload + 4, SIM_BREACH_BUFFER + 4);
    return lengthen(port, draft);
}

static bool
overstate_sense(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->payload[3] += 14;
    return true;
}

static bool
omit_sense(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    adt_put16(draft->payload + 2, 0);
    return resize(draft, ADT_RESPONSE_HEADER_SIZE);
}

static bool
split_activity(sim_port_t *port G_GNUC_UNUSED, sim_draft_t *draft)
{
    draft->payload[2] = 0x0f;
    return true;
}

#define ON_NOP   SELF, SIM_DO_NOP, ADT_IU_NOP
#define ON_LOGIN SELF, SIM_DO_LOGIN, ADT_IU_LOGIN
#define ON_REPLY PEER, SIM_DO_LOGIN, ADT_IU_LOGIN
#define ON_READY PEER, SIM_DO_WRITE_BUFFER, ADT_IU_TRANSFER_READY
#define ON_DATA  SELF, SIM_DO_WRITE_BUFFER, ADT_IU_DATA
#define ON_SENSE PEER, SIM_DO_BAD_COMMAND, ADT_IU_RESPONSE

#define MAKE(iu, bytes) .tamper = make_other, .becomes = (iu), .size = (bytes)

const sim_method_t sim_content_methods[] = {
    {EITHER("header-reserved-bit"), ON_NOP, .tamper = set_reserved_bit},
    {EITHER("reserved-protocol"), ON_COMMAND, .tamper = reserve_protocol},
    {EITHER("reserved-frame-type"), ON_COMMAND, .tamper = reserve_type},
    {EITHER("frame-number-not-zero"), ON_NOP, .tamper = give_number},
    {EITHER("frame-number-zero"), ON_COMMAND, .tamper = clear_number},
    {EITHER("link-payload-size"), ON_NOP, .tamper = lengthen},
    {EITHER("reserved-code"), SELF, SIM_DO_LOGOUT, ADT_IU_LOGOUT, .tamper = reserve_reason},
    {DRIVE("pause-by-drive"), ON_NOP, MAKE(ADT_IU_PAUSE, 0)},
    {DRIVE("reset-by-drive"), ON_NOP, MAKE(ADT_IU_RESET, ADT_RESET_SIZE)},
    {DRIVE("vhf-request-by-drive"), ON_COMMAND, MAKE(ADT_IU_VHF_REQUEST, 0)},
    {AUTOMATION("vhf-data-by-automation"), ON_COMMAND, MAKE(ADT_IU_VHF_DATA, ADT_VHF_SIZE)},
    {AUTOMATION("aer-by-automation"), ON_COMMAND, MAKE(ADT_IU_AER, ADT_VHF_SIZE)},
    {EITHER("x-origin"), ON_COMMAND, .tamper = flip_origin},
    {EITHER("login-too-short"), ON_LOGIN, .tamper = shorten},
    {EITHER("login-payload-size"), ON_LOGIN, .tamper = offer_small_payload},
    {EITHER("login-baud"), ON_LOGIN, .tamper = offer_bad_rate},
    {EITHER("login-accept-changed"), ON_REPLY, .tamper = change_accepted},
    {EITHER("login-raised"), ON_REPLY, .tamper = raise_payload},
    {EITHER("login-accept-missing"), ON_REPLY, .tamper = withhold_accept},
    {EITHER("login-aoe-dropped"), PEER, SIM_DO_LOGIN_AOE, ADT_IU_LOGIN, .tamper = drop_aoe},
    {EITHER("payload-too-large"), ON_COMMAND, .tamper = make_oversized},
    {EITHER("no-such-exchange"), ON_COMMAND, .tamper = make_response},
    {EITHER("command-size"), ON_COMMAND, .tamper = lengthen},
    {EITHER("task-management-size"), SELF, SIM_DO_ABORT, ADT_IU_TASK_MANAGEMENT,
     .tamper = lengthen},
    {EITHER("transfer-ready-size"), ON_READY, .tamper = lengthen},
    {EITHER("transfer-ready-zero"), ON_READY, .tamper = clear_length},
    {EITHER("transfer-ready-alignment"), ON_READY, .tamper = misalign},
    {EITHER("transfer-ready-offset"), ON_READY, .tamper = shift_offset},
    {EITHER("data-empty"), ON_DATA, .tamper = clear_length},
    {EITHER("data-length"), ON_DATA, .tamper = shorten},
    {EITHER("data-offset"), ON_DATA, .tamper = shift_offset},
    {EITHER("data-overrun"), ON_DATA, .tamper = overrun},
    {EITHER("sense-length"), ON_SENSE, .tamper = overstate_sense},
    {EITHER("sense-missing"), ON_SENSE, .tamper = omit_sense},
    {EITHER("aer-control-mask"), SELF, SIM_DO_ENABLE_AER, ADT_IU_AER_CONTROL,
     .tamper = split_activity},
    {.breach.name = NULL},
};
