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
    LOSS = 24,       /* only a frame lost on the line explains it */
    SUSPECT = 200,   /* it looks like a mistake, unless two frames crossed on the line */
    IMPOSSIBLE = MODEL_IMPOSSIBLE,

    LARGEST_OFFSET = 7,
    NUMBERS = 8,
    DAMAGED = ADT_IU_ACK,
};

G_STATIC_ASSERT(sizeof(model_t) == 2 * sizeof(uint16_t) + 2 * sizeof(port_t) + 4);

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
    move.exchange = (uint8_t)(header.x_origin << 3 | header.exchange_id);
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
await(port_t *port, adt_iu_t iu, uint8_t number)
{
    if (port->count == MODEL_MAX_WAITING) {
        drop_oldest(port, 1);
    }
    port->waiting[port->count++] = (waiting_t){(uint8_t)iu, number, false};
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
    if (waiting->iu == DAMAGED || (waiting->iu == ADT_IU_RECOVERY && has_recovery_ack)) {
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
        return peer->spoke ? IMPOSSIBLE : SUSPECT; /* one file may begin before the other */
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
    await(turn->self, (adt_iu_t)DAMAGED, 0);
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

/* 4.3.3. A login that nobody answers is free to repeat: the peer may be switched off. */
static unsigned
play_login(const turn_t *turn)
{
    model_t *model = turn->model;
    port_t *self = turn->self;
    const move_t *move = turn->move;
    const bool its_turn =
        model->login_turn == turn->side + 1 && model->login_exchange == move->exchange;
    unsigned cost = cost_of_cutting_off(turn);

    if (its_turn) {
        cost += awaits(self, ADT_IU_LOGIN) ? LOSS : 0;
        cost += awaits(turn->peer, ADT_IU_LOGIN) ? LOSS : 0;
    } else if (!move->originator || move->login.accept) {
        cost += turn->peer->spoke ? IMPOSSIBLE : SUSPECT;
    } else {
        cost += self->silenced ? LOSS : 0;
        cost += model->login_turn != 0 && !awaits(self, ADT_IU_LOGIN) ? ODD : 0;
        turn->peer->accepted = false;
    }
    /* The automation device ignores a login that crosses its own (4.3.3.2). */
    const bool ignored = !its_turn && move->exchange >= NUMBERS &&
                         model->login_exchange < NUMBERS && awaits(turn->peer, ADT_IU_LOGIN);
    if (!ignored) {
        model->login_exchange = move->exchange;
        model->login_turn =
            move->login.accept && turn->peer->accepted ? 0 : (uint8_t)(2 - turn->side);
    }
    if (move->login.aoe) {
        model->open = model->granted = 0;
    }
    model->ack_offset = move->login.max_ack_offset;
    drop_oldest(self, self->count);
    self->owes_recovery = self->silenced = false;
    self->logging_in = true;
    self->accepted = move->login.accept;
    return cost;
}

static unsigned
play_exchange(const turn_t *turn)
{
    model_t *model = turn->model;
    const move_t *move = turn->move;
    const uint16_t bit = (uint16_t)(1U << move->exchange);
    const bool was_open = (model->open & bit) != 0;

    switch (move->iu) {
    case ADT_IU_AER:
    case ADT_IU_AER_EXPANDED:
    case ADT_IU_VENDOR:
    case ADT_IU_RESERVED:
        return 0;
    case ADT_IU_TRANSFER_READY:
        model->granted |= bit;
        return was_open ? 0 : SUSPECT;
    case ADT_IU_DATA:
        return ((move->originator ? model->granted : model->open) & bit) != 0 ? 0 : SUSPECT;
    default:
        model->granted &= (uint16_t)~bit;
        model->open = (uint16_t)(move->originator ? model->open | bit : model->open & ~bit);
        return move->originator == was_open ? SUSPECT : 0;
    }
}

static unsigned
play_numbered(const turn_t *turn)
{
    port_t *self = turn->self;
    const uint8_t bit = (uint8_t)(1U << turn->move->number);
    const unsigned offset = turn->model->ack_offset > 0 ? turn->model->ack_offset : LARGEST_OFFSET;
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
        turn->model->open = turn->model->granted = 0;
        return unanswered + cost_of_cutting_off(turn);
    case ADT_IU_PAUSE:
    case ADT_IU_NOP:
        return unanswered + (awaits(turn->self, ADT_IU_LOGIN) ? IMPOSSIBLE : 0);
    default:
        return unanswered + play_numbered(turn);
    }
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
        await(turn.self, move->iu, move->number);
        turn.peer->silenced = false;
    }
    turn.self->spoke = true;
    return cost;
}
