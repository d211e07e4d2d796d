/* The stages that a frame goes through, one file each. analysis.c calls them in turn.
 *
 * A function named *_sent sees a frame as it is sent. One named *_answered sees it again once it is
 * paired with its acknowledgement; `port` is then the frame's sender.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_ANALYSIS_STAGES_H
#define ADT_ANALYSIS_STAGES_H

#include "analysis/findings.h"

/* infer.c: who sent a frame that came without a label. Sets frame->port, if there is any telling.
 */
void adt_infer_sender(adt_link_t *link, adt_frame_t *frame);

/* roles.c: which port is which device. */
adt_role_t adt_role_of_origin(const adt_header_t *header);
adt_role_t adt_role_shown(const adt_link_t *link, const adt_frame_t *frame);
void adt_roles_sent(adt_link_t *link, adt_frame_t *frame);

/* dialect.c: whether the traffic belongs to another revision. */
void adt_dialect_sent(adt_link_t *link, const adt_frame_t *frame);
void adt_dialect_answered(adt_link_t *link, adt_port_t *port, const adt_sent_t *sent,
                          const adt_answer_t *answer);
void adt_dialect_unmatched(adt_link_t *link, const adt_port_t *port, const adt_answer_t *answer);

/* form.c: what one frame shows by itself. */
void adt_form_sent(adt_link_t *link, adt_frame_t *frame);

/* numbering.c: the frame counters of 4.5, and retransmissions. */
bool adt_takes_number(const adt_link_t *link, adt_iu_t iu);
uint8_t adt_number_after(const adt_link_t *link, uint8_t number);
uint8_t adt_number_distance(const adt_link_t *link, uint8_t from, uint8_t to);
void adt_numbering_sent(adt_link_t *link, adt_frame_t *frame);
void adt_numbering_remember(const adt_frame_t *frame);
void adt_numbering_answered(adt_link_t *link, adt_port_t *port, adt_sent_t *sent,
                            const adt_answer_t *answer);
void adt_numbering_rewind(adt_link_t *link, adt_port_t *port, uint8_t number);
void adt_numbering_restart(adt_port_t *port, uint8_t number);
void adt_numbering_loosen(const adt_link_t *link, adt_port_t *port);

/* pairing.c: frames and their acknowledgements. */
adt_answer_t adt_answer_decode(const adt_link_t *link, const adt_frame_t *frame);
void adt_pairing_sent(adt_link_t *link, adt_port_t *port, adt_sent_t *sent);
void adt_pairing_answer(adt_link_t *link, const adt_frame_t *frame);
const adt_sent_t *adt_pairing_find(const adt_link_t *link, const adt_port_t *port,
                                   const adt_answer_t *answer);
void adt_pairing_abandon(adt_port_t *port);
bool adt_pairing_awaits(const adt_port_t *port, const adt_part_t *part);
uint8_t adt_pairing_outstanding(const adt_port_t *port);

/* flow.c: the negotiated limits and the order of acknowledgements (4.4). */
void adt_flow_sent(adt_link_t *link, adt_frame_t *frame);
void adt_flow_answered(adt_link_t *link, adt_port_t *port, adt_sent_t *sent,
                       const adt_answer_t *answer);
void adt_flow_unmatched(adt_link_t *link, adt_port_t *port, const adt_answer_t *answer);
void adt_flow_check_passed(adt_link_t *link, adt_port_t *port);

/* recovery.c: episodes of error recovery (4.6). */
void adt_recovery_sent(adt_link_t *link, adt_frame_t *frame);
void adt_recovery_answered(adt_link_t *link, adt_port_t *port, const adt_sent_t *sent,
                           const adt_answer_t *answer);
void adt_recovery_interrupt(adt_link_t *link, adt_port_t *port, bool gave_up, const char *by);
void adt_receiver_answered(const adt_link_t *link, adt_port_t *receiver, const adt_sent_t *sent,
                           const adt_answer_t *answer);

/* login.c: negotiation (4.3.3). */
void adt_login_sent(adt_link_t *link, adt_frame_t *frame);
void adt_login_answered(adt_link_t *link, adt_port_t *port, const adt_sent_t *sent,
                        const adt_answer_t *answer);
void adt_login_other_traffic(adt_link_t *link, const adt_frame_t *frame);
void adt_login_overtaken(adt_link_t *link, adt_port_t *port, const adt_sent_t *sent);

/* session.c: the port and transmitter states, logout, pause, reset and time-out periods. */
void adt_session_sent(adt_link_t *link, adt_frame_t *frame);
void adt_session_answered(adt_link_t *link, adt_port_t *port, const adt_sent_t *sent,
                          const adt_answer_t *answer);
void adt_session_tick(adt_link_t *link);
void adt_session_enter(adt_port_t *port, adt_port_state_t state);
void adt_session_agree(adt_link_t *link, const adt_login_t *login);
void adt_session_defaults(adt_link_t *link);
void adt_session_end(adt_link_t *link, adt_outcome_t outcome, const char *by);

/* exchange.c: exchanges (7.5.13, 8.1.8, 8.2.9). */
typedef enum {
    ADT_TURN_NONE,   /* it belongs to no exchange that the standard defines */
    ADT_TURN_SIMPLE, /* it is a whole exchange */
    ADT_TURN_REQUEST,
    ADT_TURN_RESPONSE,
    ADT_TURN_CONTROL,  /* a request from the automation device, or a response from the drive */
    ADT_TURN_TRANSFER, /* either end may send it */
} adt_turn_t;

adt_turn_t adt_frame_turn(const adt_frame_t *frame);
adt_slot_t *adt_slot(adt_link_t *link, adt_kind_t kind, const adt_header_t *header);
adt_slot_t *adt_part_slot(const adt_part_t *part);
void adt_exchange_open(adt_link_t *link, adt_frame_t *frame, adt_slot_t *slot, bool is_request);
void adt_exchange_join(adt_frame_t *frame, adt_slot_t *slot);
void adt_exchange_respond(adt_link_t *link, const adt_slot_t *slot);
void adt_exchange_end(adt_link_t *link, adt_slot_t *slot, adt_outcome_t outcome);
void adt_exchange_end_all(adt_link_t *link, adt_kind_t kind, adt_outcome_t outcome);
bool adt_exchange_is_unasked(adt_link_t *link, const adt_frame_t *frame);
void adt_exchange_sent(adt_link_t *link, adt_frame_t *frame);
void adt_exchange_answered(adt_link_t *link, const adt_sent_t *sent, const adt_answer_t *answer);

/* task.c: what the SCSI IUs of one exchange owe each other (8.1). */
void adt_task_request(adt_link_t *link, const adt_frame_t *frame, adt_slot_t *slot);
void adt_task_continue(adt_link_t *link, adt_frame_t *frame, adt_slot_t *slot);

/* line.c: damage, stray bytes and line events. `port` may be NULL. */
void adt_line_damaged(adt_link_t *link, adt_port_t *port, const uint8_t *frame, size_t length,
                      uint16_t damage);
void adt_line_stray(adt_link_t *link, const adt_port_t *port, const uint8_t *bytes, size_t length);
void adt_line_event(adt_link_t *link, const adt_event_t *event);

/* connection.c: TCP connections and the sessions on them (7.6). */
void adt_connection_event(adt_link_t *link, const adt_port_t *port, const adt_event_t *event);

#endif
