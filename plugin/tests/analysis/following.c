/* What the analysis makes of a link: states, counters, pairs, exchanges and recoveries.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/script.h"

enum {
    AUTOMATION,
    DRIVE,
    LOGIN_STEPS = 6,
};

static GArray *
run_clean(const char *revision, const char *script, const char *findings)
{
    GArray *facts = script_run(revision, script);
    g_autofree char *found = script_findings(facts, ADT_SEVERITY_GAP);

    g_assert_cmpstr(found, ==, findings);
    return facts;
}

static void
assert_states(const GArray *facts, int step, int port, const char *expected)
{
    const adt_port_facts_t *state = &script_facts(facts, step)->ports[port];
    const uint8_t values[] = {state->port, state->negotiation, state->transmitter,
                              state->tx_recovery, state->rx_recovery};
    static const char *const machines[] = {"P", "N", "T", "TE", "RE"};
    g_autoptr(GString) text = g_string_new(NULL);

    for (size_t i = 0; i < G_N_ELEMENTS(values); i++) {
        if (values[i] != 0) {
            g_string_append_printf(text, "%s%s%d", text->len > 0 ? " " : "", machines[i],
                                   values[i] - 1);
        }
    }
    g_assert_cmpstr(text->str, ==, expected);
}

/* The exchanges that end at a step, as "index:outcome". */
static void
assert_endings(const GArray *facts, int step, const char *expected)
{
    const adt_facts_t *these = script_facts(facts, step);
    g_autoptr(GString) text = g_string_new(NULL);

    for (size_t i = 0; i < these->ending_count; i++) {
        g_string_append_printf(text, "%s%u:%s", i > 0 ? " " : "", these->endings[i].exchange,
                               adt_outcome_name(these->endings[i].outcome));
    }
    g_assert_cmpstr(text->str, ==, expected);
}

static void
test_login(void)
{
    g_autoptr(GArray) facts = run_clean(NULL, LOGIN "A nop +200", "");

    assert_states(facts, 1, AUTOMATION, "P1 N1");
    assert_states(facts, 2, DRIVE, "P1 N1");
    assert_states(facts, 3, DRIVE, "P1 N2");
    assert_states(facts, 5, AUTOMATION, "P1 N4");
    assert_states(facts, 6, DRIVE, "P2 T0 TE0 RE0");
    assert_states(facts, 7, DRIVE, "P2 T1 TE0 RE0");
    assert_endings(facts, 6, "0:completed");

    /* 2 x (263 + 8) bytes at 960 or 11,520 bytes a second, and 100 ms. */
    g_assert_cmpuint(script_facts(facts, 5)->parameters.baud, ==, 9600);
    g_assert_cmpuint(script_facts(facts, 5)->parameters.timeout_ms[DRIVE], ==, 665);
    g_assert_cmpuint(script_facts(facts, 6)->parameters.baud, ==, 115200);
    g_assert_cmpuint(script_facts(facts, 6)->parameters.timeout_ms[DRIVE], ==, 147);
}

static void
test_login_precedence(void)
{
    g_autoptr(GArray) facts =
        run_clean(NULL,
                  "D login d0; A login +1; A ack; D ack; D login :8060008101000480; A ack; "
                  "A login :8060008101000480; D ack",
                  "");

    g_assert_cmpuint(script_facts(facts, 3)->ack_for, ==, 1);
    assert_endings(facts, 5, "0:superseded");
    assert_endings(facts, 8, "1:completed");
}

static void
test_aoe(void)
{
    g_autoptr(GArray) kept = run_clean(
        NULL,
        LOGIN "A cmd a1 1; D ack 1; " LOGIN_WITH("A", "D", "60000101000480") "D rsp a1 1; A ack 1",
        "");
    g_autoptr(GArray) aborted =
        run_clean(NULL, LOGIN "A cmd a1 1; D ack 1; " LOGIN POLL, "link-restart");

    g_assert_cmpuint(script_facts(kept, -1)->ports[AUTOMATION].next_to_send, ==, 2);
    assert_endings(kept, -1, "1:completed");
    assert_endings(aborted, LOGIN_STEPS + 3, "1:aborted-by-aoe");
    g_assert_cmpuint(script_facts(aborted, -5)->ports[AUTOMATION].next_to_send, ==, 1);
}

static void
test_logout_and_reset(void)
{
    g_autoptr(GArray) logout =
        run_clean(NULL, LOGIN "A cmd a1 1; D ack 1; A logout :00020000; D ack; A nop +2100", "");
    g_autoptr(GArray) reset = run_clean(NULL, LOGIN "A cmd a1 1; D ack 1; A reset; D ack", "");

    assert_endings(logout, -2, "2:completed 1:aborted-by-logout");
    assert_states(logout, -2, AUTOMATION, "P0");
    assert_states(logout, -2, DRIVE, "P3");
    assert_states(logout, -1, DRIVE, "P0");
    g_assert_cmpuint(script_facts(logout, -2)->parameters.baud, ==, 9600);
    assert_endings(reset, -1, "2:completed 1:aborted-by-reset");
    assert_states(reset, -1, DRIVE, "P0");
}

static void
test_pause(void)
{
    g_autoptr(GArray) facts = run_clean(NULL, LOGIN "A pause; D ack; A nop a1; D ack", "");

    assert_states(facts, -3, DRIVE, "P2 T2 TE0 RE0");
    assert_states(facts, -2, DRIVE, "P2 T1 TE0 RE0");

    g_autoptr(GArray) retried = run_clean(
        NULL, LOGIN "A pause; A pause a1 +200; D aer d1 1; D ack; A ack 1", "ack-timeout");

    assert_states(retried, -1, DRIVE, "P2 T2 TE0 RE0");
}

static void
test_timeout_iu(void)
{
    g_autoptr(GArray) facts = run_clean(
        NULL,
        LOGIN "A timeout a1 1; D ack 1; D timeout a1 1 :0000000000c803e80064000a; A ack 1; "
              "A timeout a2 2 :8000000001f4000000000000; D ack 2",
        "");

    g_assert_cmpuint(script_facts(facts, -4)->parameters.timeout_ms[DRIVE], ==, 200);
    assert_endings(facts, -3, "1:completed");
    g_assert_cmpuint(script_facts(facts, -1)->parameters.timeout_ms[DRIVE], ==, 500);
    g_assert_cmpuint(script_facts(facts, -1)->parameters.timeout_ms[AUTOMATION], ==, 147);
}

static void
test_exchange_id_reuse(void)
{
    g_autoptr(GArray) facts = run_clean(
        NULL,
        LOGIN POLL
        "D cmd d1 2; A poll a1 2; A ack 2; D ack 2; D vhf a1 3; A ack 3; A rsp d1 3; D ack 3",
        "");
    const adt_facts_t *vhf = script_facts(facts, -4);

    g_assert_cmpuint(vhf->exchange, ==, 3);
    g_assert_cmpuint(vhf->request, ==, LOGIN_STEPS + 6);
    g_assert_cmpint(vhf->response_time, ==, 120 * ADT_NS_PER_MS);
    g_assert_cmpuint(script_facts(facts, -3)->exchange, ==, 3);
    g_assert_cmpint(script_facts(facts, -3)->ack_time, ==, 40 * ADT_NS_PER_MS);
    assert_endings(facts, -1, "2:completed");
}

static void
test_refusal_and_task_management(void)
{
    g_autoptr(GArray) refused =
        run_clean(NULL, LOGIN "D cmd d1 1; A nak 1 :48; D cmd d1 2; A ack 2", "nak");
    g_autoptr(GArray) reused =
        run_clean(NULL, LOGIN "D cmd d1 1; A nak 1 :48; D cmd d2 1; A ack 1", "nak");
    g_autoptr(GArray) managed = run_clean(
        NULL,
        LOGIN "A cmd a1 1; D ack 1; A cmd a2 2; D ack 2; A tmf a3 3 :00000102; D ack 3; D rsp a3 1",
        "");

    assert_endings(refused, -3, "1:refused");
    g_assert_cmpuint(script_facts(reused, -2)->retransmission_of, ==, 0);
    assert_endings(managed, -1, "2:aborted-by-task-management");
}

/* Data may cross the response that ends its command, or belong to a command that the tap missed. */
static void
test_late_data(void)
{
    g_autoptr(GArray) crossing =
        run_clean(NULL, LOGIN "A cmd a1 1; D ack 1; D rsp a1 1; A data a1 2 +1", "");
    g_autoptr(GArray) missed =
        run_clean(NULL, LOGIN "A cmd a1 1; D ack 1; D rsp a1 1; A ack 1; D ack 2; A data a1 3",
                  "frame-missed");

    g_assert_cmpuint(script_facts(crossing, -1)->exchange, ==, 1);
    g_assert_cmpuint(script_facts(missed, -1)->exchange, ==, 2);
    g_assert_cmpuint(script_facts(missed, -1)->request, ==, 0);
}

/* B.6, where what the tap first saw of an exchange came after the frame that was lost. */
static void
test_recovery_fills_in(void)
{
    g_autoptr(GArray) data = run_clean(
        NULL,
        LOGIN_3 "A cmd a1 1; D ack 1; D rsp a1 2; A nak 1 :83; D ir 1; A irack 1; D data a1 1",
        "nak");
    g_autoptr(GArray) command = run_clean(
        NULL, LOGIN_3 "A rdy a1 2; D nak 1 :83; A ir 1; D irack 1; A cmd a1 1; A rdy a1 2", "nak");

    g_assert_cmpuint(script_facts(data, -1)->request, ==, LOGIN_STEPS + 1);
    g_assert_cmpuint(script_facts(command, -1)->exchange, ==, script_facts(command, -2)->exchange);
}

/* B.4 and B.6, with the lost frame as the first that the tap could have seen. */
static void
test_cause_without_frame_in_error(void)
{
    g_autoptr(GArray) after_login = run_clean(NULL, LOGIN "A ir 1 +300", "ack-timeout");
    g_autoptr(GArray) after_damage =
        run_clean(NULL, "A poll 1 bad; A ir 1 +700", "corrupt-frame ack-timeout");
    g_autoptr(GArray) after_ack =
        run_clean(NULL, LOGIN_3 POLL "A poll 3 +1; D nak 2 :83 +1; A ir 2 +1", "nak");

    g_assert_cmpint(script_facts(after_login, -1)->cause, ==, ADT_CAUSE_TIMEOUT);
    g_assert_cmpint(script_facts(after_damage, -1)->cause, ==, ADT_CAUSE_TIMEOUT);
    g_assert_cmpint(script_facts(after_ack, -1)->cause, ==, ADT_CAUSE_NAK);
}

/* B.5, with the first command answered before its duplicate comes. */
static void
test_duplicates(void)
{
    g_autoptr(GArray) facts = run_clean(
        NULL,
        LOGIN_3 "A cmd a1 1; A cmd a2 2 +1; D ack 2 +1; A ir 1 +1; D irack 1; D rsp a1 1; A ack 1; "
                "A cmd a1 1; A cmd a2 2; D ack 1; D ack 2; A poll a3 3; D ack 3",
        "ack-lost");
    const adt_facts_t *again = script_facts(facts, -6);

    g_assert_cmpuint(script_facts(facts, LOGIN_STEPS + 2)->ports[AUTOMATION].unacknowledged, ==, 2);
    assert_states(facts, LOGIN_STEPS + 4, AUTOMATION, "P2 T1 TE1 RE0");
    assert_states(facts, -3, DRIVE, "P2 T1 TE0 RE2");
    assert_states(facts, -1, DRIVE, "P2 T1 TE0 RE0");
    g_assert_true(again->duplicate && !again->opens_exchange);
    g_assert_cmpuint(again->retransmission_of, ==, LOGIN_STEPS + 1);
    g_assert_cmpuint(again->exchange, ==, 1);
    g_assert_cmpuint(again->settlements[0].retransmissions, ==, 2);
    g_assert_cmpuint(again->settlements[0].duplicates, ==, 2);
    g_assert_cmpint(again->settlements[0].time_lost, ==, 163 * ADT_NS_PER_MS);
    assert_endings(facts, -4, "");
}

/* A frame that a verdict shows to be an earlier one does not open its exchange a second time. */
static void
test_frame_in_disguise(void)
{
    static const char *const scripts[] = {
        LOGIN_3 POLL "A poll a2 3; D nak 2 :83; A ir 2; D irack 2; A poll a2 2",
        LOGIN_3 POLL "A poll a2 2; D nak 2 :c1; A ir 2; D irack 2; A poll a3 2",
    };

    for (size_t i = 0; i < G_N_ELEMENTS(scripts); i++) {
        g_autoptr(GArray) facts = script_run(NULL, scripts[i]);
        const adt_facts_t *again = script_facts(facts, -1);

        g_assert_cmpuint(again->retransmission_of, ==, facts->len - 4);
        g_assert_cmpuint(again->exchange, ==, script_facts(facts, -5)->exchange);
        g_assert_false(again->opens_exchange);
        g_assert_cmpuint(again->ports[AUTOMATION].next_to_send, ==, 3);
    }
}

/* 4.6.2.7.4 only recommends PR 1. */
static void
test_lack_of_resources_without_pr(void)
{
    g_autoptr(GArray) facts =
        run_clean(NULL, LOGIN "A poll a1 1; D nak 1 :41; A ir 1; D irack 1; " POLL, "nak");

    g_assert_cmpint(script_facts(facts, LOGIN_STEPS + 3)->cause, ==, ADT_CAUSE_NAK);
    assert_endings(facts, LOGIN_STEPS + 2, "");
    assert_endings(facts, -1, "1:completed");
}

static void
test_untimed(void)
{
    g_autoptr(GArray) facts =
        run_clean(NULL, "A poll a1 1 untimed; D ack 1; D vhf a1 1; D ir 1 +5000", "recovery");

    g_assert_cmpint(script_facts(facts, 2)->ack_time, ==, ADT_NO_TIME);
    g_assert_cmpint(script_facts(facts, 3)->response_time, ==, ADT_NO_TIME);
    g_assert_cmpint(script_facts(facts, 4)->cause, ==, ADT_CAUSE_UNKNOWN);
}

static void
test_merged_trace(void)
{
    const char *script =
        "D login d0; D login d1 +700; " LOGIN_3 POLL "A cmd a2 2; D ack 2; D rdy a2 2; A ack 2; "
        "A data a2 3; A ir 3 +200; D irack 3; A data a2 3; D ack 3; D rsp a2 3; A ack 3";
    g_autofree char *merged = g_strdelimit(g_strdup(script), "AD", '?');
    g_autoptr(GArray) labelled = script_run(NULL, script);
    g_autoptr(GArray) inferred = run_clean(NULL, merged, "ack-timeout ack-timeout");

    for (int step = 1; step <= (int)labelled->len; step++) {
        g_assert_cmpint(script_facts(inferred, step)->sender, ==,
                        script_facts(labelled, step)->sender);
        g_assert_true(script_facts(inferred, step)->sender_inferred);
        g_assert_false(script_facts(labelled, step)->sender_inferred);
        g_assert_cmpuint(script_facts(inferred, step)->ack_for, ==,
                         script_facts(labelled, step)->ack_for);
    }
}

static void
test_either_device_listens(void)
{
    g_autoptr(GArray) library =
        run_clean(NULL, "? open; " LOGIN_WITH("S", "C", "60008101000000"), "");
    g_autoptr(GArray) midway = run_clean(NULL, "C vhf a1 4; S ack 4", "");

    g_assert_cmpint(script_facts(library, 2)->sender, ==, ADT_ROLE_AUTOMATION);
    g_assert_cmpint(script_facts(library, 3)->sender, ==, ADT_ROLE_DRIVE);
    g_assert_cmpuint(script_facts(library, -1)->parameters.timeout_ms[DRIVE], ==, 2500);
    g_assert_cmpint(script_facts(midway, 2)->sender, ==, ADT_ROLE_AUTOMATION);
}

/* E.6, and a connection that just closes. */
static void
test_implicit_logout(void)
{
    g_autoptr(GArray) replaced =
        run_clean(NULL, "? open; " LOGIN_TCP "C cmd a1 1; S ack 1; ? open link1; C event :0701",
                  "redundant-connection");
    g_autoptr(GArray) closed = run_clean(
        NULL, "? open; " LOGIN_TCP "C cmd a1 1; S ack 1; S event :0700", "connection-lost");

    assert_endings(replaced, -2, "1:aborted-by-logout");
    assert_endings(closed, -1, "1:aborted-by-logout");
    assert_states(closed, -1, AUTOMATION, "P3");
}

/* A port whose first frame is at fault must not be named by a label that the frame puts in doubt.
 */
static void
test_no_blame_by_doubtful_label(void)
{
    g_autoptr(GArray) facts =
        run_clean(NULL, "D login a0 :0060008100ff0480", "login-payload-size:?");
    g_autoptr(GArray) contested =
        run_clean(NULL, LOGIN "A cmd d1 1; D ack 1 reserved", "header-reserved-bit:?");
    g_autoptr(GArray) merged =
        run_clean(NULL, "? poll a1 1; ? ack 1 reserved", "header-reserved-bit:?");

    g_assert_cmpint(script_facts(facts, 1)->sender, ==, ADT_ROLE_DRIVE);
    g_assert_cmpint(script_facts(contested, -1)->sender, ==, ADT_ROLE_DRIVE);
    g_assert_cmpint(script_facts(merged, 2)->sender, ==, ADT_ROLE_DRIVE);
}

/* A device with X_ORIGIN the wrong way round passes for the other, which is not to be blamed. */
static void
test_inverted_origin(void)
{
    g_autoptr(GArray) swapped = run_clean(
        NULL, "A cmd d1 1; D ack 1; D rsp d1 1; A ack 1; A poll d2 2; D ack 2; D vhf d2 2",
        "wires-swapped x-origin:?");
    g_autoptr(GArray) automation =
        run_clean(NULL,
                  "? open; C login d0 :0060008101000000; S ack; C poll d1 1; S ack 1; S vhf d1 1; "
                  "C ack 1; S aer d2 2; C ack 2; C poll d3 2",
                  "x-origin:? x-origin:A");
    g_autoptr(GArray) drive =
        run_clean(NULL,
                  "? open; S login a0 :0060008101000000; C ack; C poll a1 1; S ack 1; "
                  "S vhf a1 1; C ack 1; S aer a1 2",
                  "x-origin:D");

    g_assert_cmpuint(script_facts(swapped, -1)->request, ==, 5);
    g_assert_cmpint(script_facts(automation, -1)->sender, ==, ADT_ROLE_AUTOMATION);
    g_assert_cmpint(script_facts(drive, -1)->sender, ==, ADT_ROLE_DRIVE);
}

/* B.5 at 9600 baud, with a long frame under way as the later ACK comes. */
static void
test_cause_behind_long_frame(void)
{
#define ACK_2_FIRST                                                                                \
    LOGIN_WITH("A", "D", "60008304000060") "A poll a1 1; A poll a2 2 +1300; D ack 2; "
    g_autoptr(GArray) busy =
        run_clean(NULL, ACK_2_FIRST "A vendor 3 *1024 +1080; A ir 1 +8", "ack-lost");
    g_autoptr(GArray) idle = run_clean(NULL, ACK_2_FIRST "A ir 1 +1088", "ack-timeout");

    g_assert_cmpint(script_facts(busy, -1)->cause, ==, ADT_CAUSE_ACK_ORDER);
    g_assert_cmpint(script_facts(idle, -1)->cause, ==, ADT_CAUSE_TIMEOUT);
}

static void
test_drafts_may_wrap_either_way(void)
{
    g_autoptr(GArray) zero =
        run_clean("03-355r6", "A vendor 7; D ack 7; A vendor 0; D ack 0; A vendor 1; D ack 1", "");
    g_autoptr(GArray) one = run_clean("03-355r6", "A vendor 7; D ack 7; A vendor 1; D ack 1", "");

    g_assert_cmpuint(script_facts(zero, 4)->ack_for, ==, 3);
    g_assert_cmpuint(script_facts(one, 4)->ack_for, ==, 3);
}

/* A tap pinned to a rate that the ports stay at, whatever the standard has them fall back to. */
static void
test_pinned_tap_keeps_its_faults(void)
{
    g_autoptr(GArray) facts =
        run_clean(NULL, "D login d0 @115200; D login d1 +700; D login d2 +700 bad; A stray :00",
                  "ack-timeout corrupt-frame stray-bytes");

    g_assert_cmpuint(script_facts(facts, -1)->parameters.baud, ==, 9600);
}

static void
test_loss_of_unknown_size(void)
{
    g_autoptr(GArray) facts =
        run_clean(NULL, "A event :050300; A event :050307", "capture-loss capture-loss");

    g_assert_cmpstr(script_facts(facts, 1)->findings[0].message, ==,
                    "the capture lacks an unknown number of bytes");
    g_assert_cmpstr(script_facts(facts, 2)->findings[0].message, ==, "the capture lacks 7 bytes");
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_set_nonfatal_assertions();
    g_test_add_func("/following/login", test_login);
    g_test_add_func("/following/login-precedence", test_login_precedence);
    g_test_add_func("/following/aoe", test_aoe);
    g_test_add_func("/following/logout-and-reset", test_logout_and_reset);
    g_test_add_func("/following/pause", test_pause);
    g_test_add_func("/following/timeout-iu", test_timeout_iu);
    g_test_add_func("/following/exchange-id-reuse", test_exchange_id_reuse);
    g_test_add_func("/following/refusal-and-task-management", test_refusal_and_task_management);
    g_test_add_func("/following/late-data", test_late_data);
    g_test_add_func("/following/recovery-fills-in", test_recovery_fills_in);
    g_test_add_func("/following/cause-without-frame-in-error", test_cause_without_frame_in_error);
    g_test_add_func("/following/duplicates", test_duplicates);
    g_test_add_func("/following/frame-in-disguise", test_frame_in_disguise);
    g_test_add_func("/following/lack-of-resources-without-pr", test_lack_of_resources_without_pr);
    g_test_add_func("/following/untimed", test_untimed);
    g_test_add_func("/following/merged-trace", test_merged_trace);
    g_test_add_func("/following/either-device-listens", test_either_device_listens);
    g_test_add_func("/following/implicit-logout", test_implicit_logout);
    g_test_add_func("/following/no-blame-by-doubtful-label", test_no_blame_by_doubtful_label);
    g_test_add_func("/following/drafts-may-wrap-either-way", test_drafts_may_wrap_either_way);
    g_test_add_func("/following/pinned-tap-keeps-its-faults", test_pinned_tap_keeps_its_faults);
    g_test_add_func("/following/loss-of-unknown-size", test_loss_of_unknown_size);
    g_test_add_func("/following/inverted-origin", test_inverted_origin);
    g_test_add_func("/following/cause-behind-long-frame", test_cause_behind_long_frame);
    return g_test_run();
}
