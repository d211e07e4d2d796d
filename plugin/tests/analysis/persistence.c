/* One odd frame on a doubtful link blames nobody, and the same again and again does.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/script.h"

/* Sound frames: eight; and as many after a damaged frame, or after an ACK without its frame. */
#define CALM  FOUR("A nop; D ack; ")
#define NOISE "A nop bad; " CALM
#define MISS  "A ack; " CALM

#define COMMAND      LOGIN "A cmd a1 1; D ack 1; "
#define RESERVED_BIT "A nop reserved; D nak 1 :05; " CALM
#define PAUSED(n)    "A pause; D ack; D aer d1 " #n "; A ack " #n "; " CALM CALM
#define HASTY(n)                                                                                   \
    "A poll a1 " #n "; A ir " #n " +20; D irack " #n "; A poll a1 " #n "; D ack " #n "; "
#define PATIENT(n)                                                                                 \
    "A poll a1 " #n "; A ir " #n " +150; D irack " #n "; A poll a1 " #n "; D ack " #n "; "
#define LOST(n)                                                                                    \
    "A aerctl a" #n " " #n " bad; A ir " #n " +50; D irack " #n "; A aerctl a" #n " " #n           \
    "; D ack " #n "; "
#define RESEND(id, n) "A ir " #n " +200; D irack " #n "; A poll " #id " " #n "; "
#define ANSWER(n)     "D vhf a1 " #n "; A ack " #n "; "

#define TCP_UP       "? open; " LOGIN_TCP
#define EXCESS(n, m) "S aer d1 " #n "; S aer d2 " #m " +1; C ack " #n " +1; C ack " #m " +1; "

/* At 9600 baud an AER takes 11.5 ms and an ACK 7.3 ms. The offset is 1. */
#define LOGIN_SLOW  LOGIN_WITH("A", "D", "60008101000060")
#define BURST(n, m) "D aer d1 " #n " +300; A ack " #n " +9; D aer d2 " #m " +3; A ack " #m " +9; "
#define WAITS(n, m) "D aer d1 " #n " +300; A ack " #n " +9; D aer d2 " #m " +13; A ack " #m " +9; "

/* clang-format off */
static const struct {
    const char *name;
    const char *script;
    const char *violations;
    const char *also; /* a finding that must be among the rest; or NULL */
} cases[] = {
    /* Two flipped bits pass the checksum. */
    {"one-accident-is-no-noise", LOGIN NOISE RESERVED_BIT, "header-reserved-bit:A", NULL},
    {"odd-frame-on-noisy-line", LOGIN NOISE NOISE RESERVED_BIT, "", "unproven"},
    {"odd-frame-recurs", LOGIN NOISE NOISE RESERVED_BIT RESERVED_BIT, "header-reserved-bit:A", NULL},
    {"odd-frames-far-apart", LOGIN NOISE NOISE RESERVED_BIT FOUR(NOISE) FOUR(NOISE) NOISE RESERVED_BIT, "", "unproven"},
    {"stray-bit-in-length", COMMAND "D data a1 1 :000000001000000401020304; A ack 1", "", "unproven"},
    {"stray-bit-in-offset", COMMAND "D data a1 1 :000400000000000401020304; A ack 1", "", "unproven"},
    {"stray-bit-in-sense-length", COMMAND "D rsp a1 1 :0002400170", "", "unproven"},
    {"length-in-wrong-order", COMMAND "D data a1 1 :000000000400000001020304", "data-length:D", NULL},
    {"stray-bit-recurs",
     COMMAND "D data a1 1 :000000001000000401020304; A ack 1; D data a1 2 :000000041000000401020304",
     "data-length:D", NULL},
    {"flips-in-retransmission",
     LOGIN "D aer d1 1 :01200000; A nak 1 :c1; D ir 1; A irack 1; D aer d1 1 :01200404", "", "unproven"},
    {"flips-in-login", "A login :0060008101000480; D ack; D login :8060008103000680", "", "unproven"},
    {"frames-lost-beyond-tap",
     LOGIN PATIENT(1) ANSWER(1) PATIENT(2) ANSWER(2) "A pause; D ack; D aer d1 3", "", "unproven"},

    /* A breach that recurs gets through the wait for a sound tap. */
    {"pause-ignored-once", LOGIN NOISE PAUSED(1), "", "unproven"},
    {"pause-ignored-often", LOGIN NOISE PAUSED(1) PAUSED(2) PAUSED(3), "sent-while-paused:D", NULL},
    {"pause-ignored-amid-accidents",
     LOGIN NOISE PAUSED(1) FOUR(MISS) PAUSED(2) FOUR(MISS) PAUSED(3), "", "unproven"},
    {"pause-ignored-amid-noise",
     LOGIN NOISE PAUSED(1) FOUR(NOISE) PAUSED(2) FOUR(NOISE) PAUSED(3), "sent-while-paused:D", NULL},
    {"timeout-always-short",
     LOGIN HASTY(1) ANSWER(1) HASTY(2) ANSWER(2) HASTY(3) ANSWER(3) HASTY(4), "timeout-too-early:A", NULL},
    {"timeout-short-after-damage",
     LOGIN LOST(1) LOST(2) LOST(3), "timeout-too-early:A", NULL},
    {"recovery-on-stale-ack",
     LOGIN POLL TWICE("D ack 1; A poll a2 2 +5; A ir 2 +5; D irack 2; A poll a2 2; D ack 2; " "D ack 2; A poll a3 3 +5; A ir 3 +5; D irack 3; A poll a3 3; D ack 3; " LOGIN POLL), "", NULL},
    {"timeout-once-whole",
     LOGIN HASTY(1) ANSWER(1) HASTY(2) ANSWER(2) PATIENT(3) ANSWER(3) HASTY(4) ANSWER(4) HASTY(5), "", NULL},
    {"timeout-iu-garbled",
     LOGIN "D timeout d1 1 :800000000010000000000000 bad; A ack 1; "
     HASTY(1) ANSWER(2) HASTY(2) ANSWER(3) HASTY(3) ANSWER(4) HASTY(4) ANSWER(5) HASTY(5), "", NULL},
    {"stray-bytes-hide-no-login",
     LOGIN "D stray :00; " FOUR(CALM) "A vendor 1 *257; D ack 1", "payload-too-large:A", NULL},
    {"garbage-may-hide-a-login",
     LOGIN "D stray :00; A stray :00; " FOUR(CALM) "A vendor 1 *257; D ack 1", "", NULL},

    /* The ACK offset, against a peer that puts up with it. */
    {"offset-crossing",
     LOGIN "A poll a1 1; A poll a2 2; D aer d1 1 +200; D ack 1 +1; A ack 1 +1", "ack-offset-exceeded:A", NULL},
    {"offset-no-crossing",
     LOGIN "A poll a1 1; D aer d1 1; A ack 1; A poll a2 2; D ack 1 +1", "", NULL},
    {"offset-on-tcp", TCP_UP EXCESS(1, 2) EXCESS(3, 4) EXCESS(5, 6) EXCESS(7, 1), "ack-offset-exceeded:D", NULL},
    {"offset-by-pace",
     LOGIN_SLOW BURST(1, 2) BURST(3, 4) BURST(5, 6) BURST(7, 1), "ack-offset-exceeded:D", NULL},
    {"offset-seen-to-wait",
     LOGIN_SLOW BURST(1, 2) BURST(3, 4) WAITS(5, 6) BURST(7, 1) BURST(2, 3), "", NULL},
    {"offset-by-batching-tap",
     LOGIN_SLOW "A nop; D ack +0; " BURST(1, 2) BURST(3, 4) BURST(5, 6) BURST(7, 1), "", NULL},

    /* After a login with AOE, no number lies behind the first. */
    {"number-kept-5", LOGIN "A poll a1 5; D nak 1 :83", "frame-number-skipped:A", NULL},
    {"number-kept-7", LOGIN_3 "A poll a1 7; D nak 1 :83", "frame-number-skipped:A", NULL},

    {"number-kept-after-noise",
     LOGIN NOISE POLL LOGIN "A poll a1 2; D nak 1 :83; " CALM LOGIN POLL CALM LOGIN "A poll a1 2; D nak 1 :83",
     "frame-number-skipped:A", NULL},

    /* A frame that is never acknowledged, though its type has had a NAK, or an ACK long ago. */
    {"withheld-after-nak",
     LOGIN "A poll a1 1; D nak 1 :c1; " TWICE(FOUR(RESEND(a1, 1))) "A ir 1 +200; D irack 1", "ack-withheld:D ack-withheld:D", NULL},
    {"withheld-of-late", LOGIN POLL "A poll a2 2; " FOUR(FOUR(RESEND(a2, 2))) "A ir 2 +200; D irack 2", "ack-withheld:D", NULL},

    /* A port's bug is not put down to the tap. */
    {"wrong-ack-is-no-missed-frame", LOGIN "A poll a1 1; D ack 2", "", "unproven"},

    /* Conforming ports. */
    {"period-changed-while-timer-runs",
     COMMAND "D rsp a1 1 +1; A ack 1 +1; A timeout a2 2 :800000000bb8000000000000; D ack 2; "
     "D ir 1 +80; A irack 1", "", NULL},
    {"late-answer-ends-next-recovery",
     LOGIN "D aer d1 1; D ir 1 +150; A irack 1 +140; D ir 1 +8; D aer d1 1 +8; A irack 1 +141; "
     "A ack 1 +1; D ir 1 +8; D aer d1 1 +6; A irack 1 +64", "", NULL},
    {"adt-2-claims-a-rate-on-tcp", "? open; C login :0040008101000060", "", NULL},
    {"adt-3-draft-claims-a-rate-on-tcp", "? open; C login :0043008101000060", "login-baud:A", NULL},

    /* A stretch that is cut out of the capture, with a whole cycle of frame numbers in it. */
    {"cut-in-data", COMMAND "D data a1 1; A ack 1; D data a1 2 +300 :000000200000000401020304", "", "unproven"},
    {"hole-in-data", COMMAND "D data a1 1; A ack 1; D data a1 2 +300 :000000080000000401020304", "data-offset:D", NULL},
    {"cut-before-ack", LOGIN "A poll a1 1; D ack 1 +300; D vhf a2 1; A ack 1; A poll a3 2", "", NULL},
    {"cut-in-login", LOGIN POLL "A login a2 :8060008101000480 +300; D ack", "", NULL},
    {"accept-first-is-refused",
     LOGIN POLL "A login a2 :8060008101000480 +300; D nak 2 :49", "login-accept-first:A", NULL},

    /* The second wire is connected in the middle of a frame. */
    {"one-wire-no-more", "D ack 1; D ack 2; A stray :00; A nop; A nop +500", "", "ack-timeout"},
};
/* clang-format on */

static void
test_case(gconstpointer data)
{
    const size_t at = GPOINTER_TO_SIZE(data);
    g_autoptr(GArray) facts = script_run(NULL, cases[at].script);
    g_autofree char *violations = script_findings(facts, ADT_SEVERITY_VIOLATION);
    g_autofree char *all = script_findings(facts, ADT_SEVERITY_GAP);
    g_auto(GStrv) names = g_strsplit(all, " ", -1);

    if (strcmp(violations, cases[at].violations) != 0 ||
        (cases[at].also != NULL && !g_strv_contains((const char *const *)names, cases[at].also))) {
        g_test_fail_printf("found \"%s\"", all);
    }
}

static void
test_proof_names_its_first_frame(void)
{
    g_autoptr(GArray) facts =
        script_run(NULL, LOGIN TWICE(FOUR("A poll a1 1; D ack 2; A ir 1; D irack 1; ")));
    const adt_facts_t *last_ack = script_facts(facts, -3);
    g_autofree char *all = script_findings(facts, ADT_SEVERITY_GAP);

    g_assert_cmpint(last_ack->findings[0].rule, ==, ADT_RULE_ACK_NUMBER);
    g_assert_cmpuint(last_ack->findings[0].since, ==, 7);
    g_assert_true(g_str_has_suffix(last_ack->findings[0].message, "seen 8 times"));
    g_assert_null(strstr(all, "missed"));
}

/* The same four cases as in offset-on-tcp, but thousands of frames apart. */
static void
test_rare_cases_do_not_add_up(void)
{
    static const char *const excesses[] = {EXCESS(1, 2), EXCESS(3, 4), EXCESS(5, 6), EXCESS(7, 1)};
    g_autoptr(GString) script = g_string_new(TCP_UP);

    for (size_t i = 0; i < G_N_ELEMENTS(excesses); i++) {
        g_string_append(script, excesses[i]);
        for (size_t nop = 0; nop < 1100; nop++) {
            g_string_append(script, "C nop; S ack; ");
        }
    }
    g_autoptr(GArray) facts = script_run(NULL, script->str);
    g_autofree char *all = script_findings(facts, ADT_SEVERITY_GAP);

    g_assert_cmpstr(all, ==, "");
}

static void
test_damaged_data_is_not_quoted(void)
{
    g_autoptr(GArray) facts =
        script_run(NULL, COMMAND TWICE(FOUR("A data a1 2 seed; A ir 2 +200; D irack 2; ")));
    const adt_finding_t *finding = &script_facts(facts, -3)->findings[0];

    g_assert_cmpint(finding->rule, ==, ADT_RULE_FRAME_CHECKSUM);
    g_assert_cmpstr(finding->message, ==,
                    "in SCSI Data, the checksum does not fit the bytes; seen 7 times");
}

static void
test_period_from_retransmission(void)
{
    g_autoptr(GArray) facts =
        script_run(NULL, LOGIN "A timeout a1 1 :800000000bb8000000000000; A ir 1 +150; D irack 1; "
                               "A timeout a1 1 :800000000bb8000000000000; D ack 1");

    g_assert_cmpuint(script_facts(facts, -1)->parameters.timeout_ms[1], ==, 3000);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *path = g_strconcat("/persistence/", cases[i].name, NULL);
        g_test_add_data_func(path, GSIZE_TO_POINTER(i), test_case);
    }
    g_test_add_func("/persistence/proof-names-its-first-frame", test_proof_names_its_first_frame);
    g_test_add_func("/persistence/rare-cases-do-not-add-up", test_rare_cases_do_not_add_up);
    g_test_add_func("/persistence/damaged-data-is-not-quoted", test_damaged_data_is_not_quoted);
    g_test_add_func("/persistence/period-from-retransmission", test_period_from_retransmission);
    return g_test_run();
}
