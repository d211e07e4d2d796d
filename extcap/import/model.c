/* A rough model of a link.
 *
 * Most of the order follows from the acknowledgements alone: a frame comes before its ACK, and
 * a port acknowledges a request before it answers. The rest decides what happens around losses.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "import/model.h"

#include <string.h>

enum {
    CROSSING = 1,    /* for each frame of the peer's that is still to be acknowledged */
    OUTSTANDING = 2, /* for each of the sender's own */
    ODD = 8,         /* allowed, but with no cause in sight */
    LOSS = MODEL_LOSS,
    SUSPECT = MODEL_SUSPECT,
    IMPOSSIBLE = MODEL_IMPOSSIBLE,

    LARGEST_OFFSET = 3,
    NUMBERS = 8,
    BY_DRIVE = 8, /* in move_t.exchange */

    /* In waiting_t.iu, since no acknowledgement is itself acknowledged. */
    DAMAGED = ADT_IU_ACK,
    FORGOTTEN = ADT_IU_NAK,
};

G_STATIC_ASSERT(sizeof(model_t) ==
                (4 + MODEL_LOGIN_VALUES) * sizeof(uint16_t) + 2 * sizeof(port_t) + 2);

/* One move in play. */
typedef struct {
    model_t *model;
    const adt_revision_t *revision;
    uint8_t side;
    port_t *self;
    port_t *peer;
    const move_t *move;
    const move_t *reply;
} turn_t;

move_t
model_move(const adt_revision_t *revision, adt_role_t sender, const item_t *item)
{
    move_t move = {.is_short = item->length <= ADT_MIN_FRAME + ADT_NAK_SIZE + 1};

    if (item->kind != ITEM_FRAME || item->detail != 0) {
        return move;
    }
    const adt_header_t header = adt_header_decode(item->bytes);
    const uint8_t *payload = item->bytes + ADT_HEADER_SIZE;

    move.sound = true;
    move.originator = roles_originator(&header) == sender;
    move.iu = adt_iu(revision, &header);
    move.number = header.frame_number;
    move.exchange = (uint8_t)(header.x_origin * BY_DRIVE | header.exchange_id);
    if (move.iu == ADT_IU_LOGIN) {
        adt_login_decode(revision, payload, header.payload_size, &move.login);
    } else if (move.iu == ADT_IU_NAK && header.payload_size > 0) {
        move.nak = adt_nak_decode(revision, payload[0]);
    }
    return move;
}

static void
drop_oldest(port_t *port, size_t count)
{
    port->count = (uint8_t)(port->count - count);
    memmove(port->waiting, port->waiting + count, port->count * sizeof(waiting_t));
    memset(port->waiting + port->count, 0, count * sizeof(waiting_t));
}

static void
await(port_t *port, const move_t *move)
{
    if (port->count == MODEL_MAX_WAITING) {
        drop_oldest(port, 1);
    }
    port->waiting[port->count++] =
        (waiting_t){move->sound ? (uint8_t)move->iu : DAMAGED, move->number, move->exchange, false};
}

/* A port acknowledges a frame before it answers it (7.5.3.4). If it has not, the acknowledgement
 * was lost, and no later one is for that frame. */
static unsigned
forget_answered(port_t *port, const move_t *answer)
{
    for (size_t i = port->count; i-- > 0;) {
        const waiting_t *waiting = &port->waiting[i];
        const bool is_request =
            waiting->iu == ADT_IU_COMMAND || waiting->iu == ADT_IU_COMMAND_EXPANDED ||
            waiting->iu == ADT_IU_TASK_MANAGEMENT || waiting->iu == ADT_IU_VHF_REQUEST;

        if (waiting->exchange == answer->exchange &&
            (answer->iu == ADT_IU_LOGIN ? waiting->iu == ADT_IU_LOGIN : is_request)) {
            const unsigned cost = waiting->excused ? 0 : LOSS;
            port->waiting[i] = (waiting_t){FORGOTTEN, .excused = true};
            return cost;
        }
    }
    return 0;
}

static bool
is_certain(const waiting_t *waiting)
{
    return waiting->iu != DAMAGED && !waiting->excused;
}

/* How many of the oldest `count` surely still await an acknowledgement. */
static unsigned
certain_among(const port_t *port, size_t count)
{
    unsigned certain = 0;

    for (size_t i = 0; i < count; i++) {
        certain += is_certain(&port->waiting[i]);
    }
    return certain;
}

static unsigned
outstanding(const port_t *port)
{
    return certain_among(port, port->count);
}

static bool
awaits(const port_t *port, adt_iu_t iu)
{
    for (size_t i = 0; i < port->count; i++) {
        if (port->waiting[i].iu == iu && !port->waiting[i].excused) {
            return true;
        }
    }
    return false;
}

/* A NAK carries the number that its sender expects (7.5.3.3), which only sometimes is that of the
 * frame it refuses. */
static bool
answers(const adt_revision_t *revision, const move_t *answer, const waiting_t *waiting)
{
    const bool has_recovery_ack = revision->type_count[ADT_PROTOCOL_LINK] > ADT_IU_RECOVERY_ACK;

    if (answer->iu == ADT_IU_RECOVERY_ACK || answer->iu == ADT_IU_RECOVERY_NAK) {
        return waiting->iu == ADT_IU_RECOVERY;
    }
    if (waiting->iu == DAMAGED || waiting->iu == FORGOTTEN ||
        (waiting->iu == ADT_IU_RECOVERY && has_recovery_ack)) {
        return false;
    }
    if (answer->iu == ADT_IU_ACK) {
        return waiting->number == answer->number;
    }
    return answer->nak.reason != ADT_NAK_UNEXPECTED_NUMBER || waiting->number != answer->number;
}

/* The index of the frame that an acknowledgement is for; port->count if there is none. */
static size_t
find_answered(const adt_revision_t *revision, const port_t *port, const move_t *answer)
{
    size_t index = 0;

    while (index < port->count && !answers(revision, answer, &port->waiting[index])) {
        index++;
    }
    return index;
}

static size_t
find_damaged(const port_t *port)
{
    size_t index = 0;

    while (index < port->count && port->waiting[index].iu != DAMAGED) {
        index++;
    }
    return index;
}

static unsigned
play_acknowledgement(const turn_t *turn)
{
    port_t *peer = turn->peer;
    const adt_iu_t iu = turn->move->iu;
    size_t index = find_answered(turn->revision, peer, turn->move);
    unsigned cost = 0;

    if (index == peer->count) {
        index = find_damaged(peer); /* the tap alone may have seen the damage */
        cost = ODD;
    }
    if (index == peer->count) {
        return IMPOSSIBLE;
    }
    /* The exchange in an acknowledgement is undefined (7.5.3.1), but many ports echo it. */
    if (turn->move->exchange != 0 && turn->move->exchange != peer->waiting[index].exchange) {
        cost = ODD;
    }
    const adt_iu_t answered = peer->waiting[index].iu;
    const unsigned passed_over = answered == ADT_IU_RECOVERY ? 0 : certain_among(peer, index);
    drop_oldest(peer, index + 1);

    peer->owes_recovery |= !awaits(peer, ADT_IU_RECOVERY) && answered != ADT_IU_RECOVERY &&
                           (passed_over > 0 || turn->move->nak.recover);
    if (iu == ADT_IU_ACK) {
        turn->self->logging_in |= answered == ADT_IU_LOGIN;
        turn->self->silenced |= answered == ADT_IU_PAUSE || answered == ADT_IU_LOGOUT;
    }
    return cost + passed_over * LOSS;
}

static unsigned
play_damage(const turn_t *turn)
{
    port_t *peer = turn->peer;
    const bool answers_nothing = outstanding(peer) == 0;

    if (turn->move->is_short) {
        for (size_t i = 0; i < peer->count; i++) {
            if (is_certain(&peer->waiting[i])) {
                peer->waiting[i].excused = true;
                break;
            }
        }
    }
    await(turn->self, turn->move);
    return turn->move->is_short ? answers_nothing * CROSSING
                                : outstanding(turn->self) * OUTSTANDING;
}

/* 4.6.2.5.4. */
static unsigned
play_recovery(const turn_t *turn)
{
    port_t *self = turn->self;
    const uint8_t number = turn->move->number;
    unsigned cost = self->count > 0 ? LOSS : LOSS + ODD;

    if (self->owes_recovery) {
        cost = 0;
    } else if (self->count > 0 && is_certain(self->waiting) && self->waiting[0].number != number) {
        cost = SUSPECT; /* the acknowledgements of the older frames should come first */
    }
    self->owes_recovery = false;
    self->to_resend = 0;
    for (unsigned i = 0; i <= (unsigned)(self->last_number + NUMBERS - number) % NUMBERS; i++) {
        self->to_resend |= (uint8_t)(1U << (number + i) % NUMBERS);
    }
    return cost;
}

/* What the peer sends next should not be left stranded behind a login. */
static unsigned
cost_of_cutting_off(const turn_t *turn)
{
    const move_t *reply = turn->reply;

    if (reply == NULL || !reply->sound || reply->iu == ADT_IU_LOGIN) {
        return 0;
    }
    if (!adt_iu_is_acknowledgement(reply->iu)) {
        return SUSPECT;
    }
    const size_t index = find_answered(turn->revision, turn->self, reply);
    return index < turn->self->count && turn->self->waiting[index].iu != ADT_IU_LOGIN ? SUSPECT : 0;
}

static void
close_exchanges(model_t *model)
{
    model->known = UINT16_MAX;
    model->open = 0;
    model->polls = 0;
    model->granted = 0;
}

/* An answer accepts the offer as it is, or lowers it (7.5.4). */
static bool
follows_offer(const model_t *model, const uint16_t *values, bool accept)
{
    for (size_t i = 0; i < MODEL_LOGIN_VALUES; i++) {
        if (values[i] > model->offer[i]) {
            return false;
        }
    }
    return accept == (memcmp(values, model->offer, sizeof model->offer) == 0);
}

/* A login that nobody answers is free to repeat: the peer may be switched off. */
static unsigned
cost_of_opening(const turn_t *turn, const uint16_t *values)
{
    const model_t *model = turn->model;
    const move_t *move = turn->move;

    if (!move->originator || move->login.accept) {
        return IMPOSSIBLE;
    }
    if (model->login_turn != 0 && model->login_exchange == move->exchange &&
        memcmp(values, model->offer, sizeof model->offer) != 0) {
        return SUSPECT; /* more likely the answer to a login that is yet to come */
    }
    return (turn->self->silenced ? LOSS : 0U) +
           (model->login_turn != 0 && !awaits(turn->self, ADT_IU_LOGIN) ? ODD : 0U);
}

/* 4.3.3. */
static unsigned
play_login(const turn_t *turn)
{
    model_t *model = turn->model;
    port_t *self = turn->self;
    const move_t *move = turn->move;
    const adt_login_t *login = &move->login;
    const uint16_t values[MODEL_LOGIN_VALUES] = {login->max_ack_offset, login->max_payload_size,
                                                 (uint16_t)(login->baud / 100)};
    const bool answers_peer =
        model->login_turn == turn->side + 1 && model->login_exchange == move->exchange;
    unsigned cost = cost_of_cutting_off(turn);

    if (answers_peer) {
        cost += forget_answered(turn->peer, move) + (awaits(self, ADT_IU_LOGIN) ? LOSS : 0);
        cost += follows_offer(model, values, login->accept) ? 0 : SUSPECT;
    } else {
        cost += cost_of_opening(turn, values);
        turn->peer->accepted = false;
    }
    /* The automation device ignores a login that crosses its own (4.3.3.2). */
    const bool ignored = !answers_peer && move->exchange >= BY_DRIVE &&
                         model->login_exchange < BY_DRIVE && awaits(turn->peer, ADT_IU_LOGIN);
    if (!ignored) {
        model->login_exchange = move->exchange;
        model->login_turn = login->accept && turn->peer->accepted ? 0 : (uint8_t)(2 - turn->side);
        memcpy(model->offer, values, sizeof values);
    }
    if (login->aoe) {
        close_exchanges(model);
    }
    drop_oldest(self, self->count);
    self->owes_recovery = self->silenced = false;
    self->logging_in = true;
    self->accepted = login->accept;
    return cost;
}

static unsigned
play_exchange(const turn_t *turn)
{
    model_t *model = turn->model;
    const move_t *move = turn->move;
    const uint16_t bit = (uint16_t)(1U << move->exchange);
    const bool is_transfer = move->iu == ADT_IU_TRANSFER_READY || move->iu == ADT_IU_DATA;
    const bool opens = move->originator && !is_transfer;

    if (move->iu == ADT_IU_AER || move->iu == ADT_IU_AER_EXPANDED || move->iu >= ADT_IU_VENDOR) {
        return 0;
    }
    const uint16_t allowed = opens                                         ? (uint16_t)~model->open
                             : move->iu == ADT_IU_DATA && move->originator ? model->granted
                                                                           : model->open;
    const bool fits = ((allowed | ~model->known) & bit) != 0;

    /* Without this, two files could slip against each other by a whole turn of frame numbers. */
    const bool is_poll = move->iu == ADT_IU_VHF_REQUEST;
    const unsigned impatience = is_poll && (model->polls & model->known) != 0 ? 2 * LOSS : 0;

    model->known |= bit;
    model->polls = is_poll ? bit : (uint16_t)(model->polls & ~bit);
    model->open = (uint16_t)(opens || is_transfer ? model->open | bit : model->open & ~bit);
    model->granted = (uint16_t)(is_transfer ? model->granted | bit : model->granted & ~bit);
    return (fits ? 0 : SUSPECT) + impatience +
           (move->originator ? 0 : forget_answered(turn->peer, move));
}

static unsigned
play_numbered(const turn_t *turn)
{
    port_t *self = turn->self;
    const uint8_t bit = (uint8_t)(1U << turn->move->number);
    const unsigned offset = turn->model->offer[0] > 0 ? turn->model->offer[0] : LARGEST_OFFSET;
    unsigned cost = 0;

    if (awaits(self, ADT_IU_RECOVERY) || awaits(self, ADT_IU_LOGIN) ||
        outstanding(self) >= offset) {
        cost += IMPOSSIBLE;
    }
    if (self->owes_recovery || self->silenced ||
        (self->logging_in && turn->model->login_turn != 0)) {
        cost += SUSPECT;
    }
    self->logging_in = self->owes_recovery = self->silenced = false;
    if ((self->to_resend & bit) != 0) {
        self->to_resend &= (uint8_t)~bit;
        return cost;
    }
    self->to_resend = 0;
    self->last_number = turn->move->number;
    return cost + play_exchange(turn);
}

static unsigned
play_frame(const turn_t *turn)
{
    const unsigned unanswered =
        outstanding(turn->self) * OUTSTANDING + outstanding(turn->peer) * CROSSING;

    switch (turn->move->iu) {
    case ADT_IU_LOGIN:
        return play_login(turn);
    case ADT_IU_RECOVERY:
        return play_recovery(turn);
    case ADT_IU_LOGOUT:
    case ADT_IU_RESET:
        close_exchanges(turn->model);
        return unanswered + cost_of_cutting_off(turn);
    case ADT_IU_PAUSE:
    case ADT_IU_NOP:
        return unanswered + (awaits(turn->self, ADT_IU_LOGIN) ? IMPOSSIBLE : 0);
    default:
        return unanswered + play_numbered(turn);
    }
}

/* Until the other side has sent something, its file may simply not have begun. */
static void
assume_answered(model_t *model, port_t *port)
{
    drop_oldest(port, port->count - MIN(port->count, (size_t)LARGEST_OFFSET));
    for (size_t i = 0; i < port->count; i++) {
        port->waiting[i].excused = true;
    }
    model->known = 0;
}

unsigned
model_play(model_t *model, const adt_revision_t *revision, size_t side, const move_t *move,
           const move_t *reply)
{
    const turn_t turn = {
        model, revision, (uint8_t)side, &model->ports[side], &model->ports[1 - side], move, reply,
    };
    unsigned cost = 0;

    if (!move->sound) {
        cost = play_damage(&turn);
    } else if (adt_iu_is_acknowledgement(move->iu)) {
        cost = play_acknowledgement(&turn);
    } else {
        cost = play_frame(&turn);
        await(turn.self, move);
        turn.peer->silenced = false;
    }
    if (!turn.peer->spoke && move->iu != ADT_IU_LOGIN) {
        assume_answered(model, turn.self);
    }
    turn.self->spoke = true;
    return cost;
}
