/* adtcheck's incidents: in each report, at the gate, and on a real terminal.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check/expect.h"

#define LOGIN    "5b 02 00 00 08 00 60 00 83 04 00 00 60 72 5d"
#define NOP      "5b 05 00 00 00 fa 5d"
#define ACK_OF_0 "5b 00 00 00 00 ff 5d"

#define START (1000 * ADT_NS_PER_S)

enum {
    TRIES = 50,               /* a second apart */
    PROGRESS_PACKETS = 16384, /* a capture must have this many for progress to show */
};

static kit_capture_t *
begin(const char *name)
{
    return kit_capture_new(name, ADT_RECORD_LINK_TYPE);
}

static void
put_logins(kit_capture_t *capture, uint32_t link)
{
    for (int second = 0; second < TRIES; second++) {
        put_wire_at(capture, START + second * ADT_NS_PER_S, link, ADT_ROLE_AUTOMATION, LOGIN);
    }
}

static void
put_violation(kit_capture_t *capture, uint32_t link)
{
    put_wire_at(capture, START, link, ADT_ROLE_AUTOMATION, POLL);
    put_wire_at(capture, START, link, ADT_ROLE_DRIVE, RESERVED_ACK);
}

/* The drive acknowledges a poll, which is frame 1, and for 49 s answers all but that. */
static void
put_unanswered(kit_capture_t *capture, uint32_t link)
{
    put_wire_at(capture, START, link, ADT_ROLE_AUTOMATION, POLL);
    put_wire_at(capture, START, link, ADT_ROLE_DRIVE, ACK);
    for (int second = 1; second < TRIES; second++) {
        put_wire_at(capture, START + second * ADT_NS_PER_S, link, ADT_ROLE_AUTOMATION, NOP);
        put_wire_at(capture, START + second * ADT_NS_PER_S, link, ADT_ROLE_DRIVE, ACK_OF_0);
    }
}

static void
write_captures(void)
{
    kit_capture_t *capture = begin("hung.pcap");

    put_unanswered(capture, 1);
    kit_capture_close(capture);

    capture = begin("dead.pcap");
    put_logins(capture, 1);
    kit_capture_close(capture);

    capture = begin("both.pcap");
    put_violation(capture, 1);
    put_logins(capture, 2);
    kit_capture_close(capture);

    /* The outage comes last, after many breaches and a long healthy link. */
    capture = begin("many.pcap");
    for (uint32_t link = 1; link < 30; link++) {
        put_violation(capture, link);
    }
    for (int i = 0; i < PROGRESS_PACKETS / 2; i++) {
        put_wire_at(capture, START, 30, ADT_ROLE_AUTOMATION, NOP);
        put_wire_at(capture, START, 30, ADT_ROLE_DRIVE, ACK_OF_0);
    }
    put_unanswered(capture, 31);
    kit_capture_close(capture);
}

static void
test_default_gate(void)
{
    g_auto(kit_result_t) result =
        CHECK("--json", "--junit", "report.xml", "hung.pcap", "dead.pcap", "both.pcap");
    g_autofree char *verdicts = query(result.out, "[.captures[] | .verdict, [.incidents[].kind]]");
    g_autofree char *members = query(result.out, ".captures[0].incidents[0] | keys_unsorted");
    g_autofree char *values = query(
        result.out, ".captures[2].incidents | sort_by(.link)[] | del(.summary, .advice) | [.[]]");

    g_assert_cmpint(result.status, ==, 2);
    assert_matches(result.err, "adtcheck: cannot judge dead.pcap: link 0 never came up; *\n");
    g_assert_cmpstr(verdicts, ==,
                    "[\"passed\",[\"unanswered\"],\"not-judged\",[\"never-up\"],"
                    "\"failed\",[\"never-up\",\"breach\"]]\n");
    g_assert_cmpstr(members, ==,
                    "[\"kind\",\"link\",\"port\",\"rule\",\"count\",\"first_frame\",\"last_frame\","
                    "\"start\",\"duration\",\"outage\",\"resolved\",\"summary\",\"advice\"]\n");
    assert_matches(values, "[\"breach\",0,\"drive\",\"header-reserved-bit\",1,2,2,0,0,false,*]\n"
                           "[\"never-up\",1,\"drive\",null,*,3,52,0,49,true,false]\n");
    assert_xml("concat(count(//failure), count(//error))", "11");
    assert_xml("contains(//testsuite[1]//system-out, 'incident unanswered (outage')", "true");
}

static void
test_fail_on_outage(void)
{
    g_auto(kit_result_t) result =
        CHECK("--fail-on", "outage", "--junit", "report.xml", "hung.pcap", "dead.pcap");

    g_assert_cmpint(result.status, ==, 1);
    assert_matches(
        result.out,
        "hung.pcap: incident unanswered (outage, link 0, look at Drive, frames 1 to *): *\n"
        "hung.pcap: link 0: 100 frames, 0 violations, 0 faults, 0 gaps\n"
        "hung.pcap: failed\n"
        "dead.pcap:2: fault ack-timeout: *\n"
        "dead.pcap: failed\n");
    assert_xml("concat(sum(//@failures), count(//failure[@type='outage']), count(//error))", "220");
    assert_xml("contains(//testsuite[2]//failure, 'incident never-up')", "true");

    /* The capture has no fault, so this is the outage's doing. */
    assert_status(CHECK("--fail-on", "fault", "hung.pcap"), 1);
}

static void
test_allow(void)
{
    g_auto(kit_result_t) rule = CHECK("--allow", "never-up,header-reserved-bit", "both.pcap");
    g_auto(kit_result_t) kinds =
        CHECK("--summary", "--fail-on", "outage", "--allow", "breach,never-up", "both.pcap");

    g_assert_cmpint(rule.status, ==, 0);
    g_assert_null(strstr(rule.out, "incident"));
    g_assert_true(g_str_has_suffix(rule.out, "\nboth.pcap: passed\n"));
    g_assert_cmpint(kinds.status, ==, 0);
    g_assert_cmpstr(kinds.out, ==,
                    "both.pcap: 52 frames, 0 violations, 49 faults, 0 gaps, 1 allowed\n"
                    "both.pcap: 1 outage, which --allow lets pass.\n");
}

static void
test_limit(void)
{
    g_auto(kit_result_t) result =
        CHECK("--summary", "--fail-on", "outage", "-o", "adt.overdue_poll:50", "hung.pcap");

    g_assert_cmpint(result.status, ==, 0);
    assert_holds(result.out, "hung.pcap: passed, with no outage and no violation.\n");
}

/* Piped, nothing is left out; nor is anything for a file that is cut short. */
static void
test_summary_of_cut_file(void)
{
    g_auto(kit_result_t) result = kit_run(
        KIT_ARGS("sh", "-c", "head -c -1 many.pcap | \"$0\" --summary -", KIT_ADTCHECK), NULL);
    g_auto(GStrv) breaches = g_strsplit(result.out, "\nbreach of header-reserved-bit (", -1);

    g_assert_cmpint(result.status, ==, 2);
    assert_matches(result.err, "adtcheck: cannot judge -: *cut short*");
    g_assert_true(g_str_has_prefix(result.out, "unanswered (outage, link 30, "));
    g_assert_cmpuint(g_strv_length(breaches), ==, 1 + 29);
}

typedef struct {
    int terminal;
    pid_t child;
    GString *output;
} session_t;

/* Starts adtcheck with a terminal of its own, for all but any `input`. */
static session_t
session_start(const char *const *argv, int input)
{
    session_t session = {.output = g_string_new(NULL)};

    session.child = forkpty(&session.terminal, NULL, NULL, NULL);
    g_assert_cmpint(session.child, >=, 0);
    if (session.child == 0) {
        signal(SIGINT, SIG_DFL);
        if (input >= 0) {
            dup2(input, STDIN_FILENO);
        }
        execv(argv[0], (char *const *)argv);
        _exit(127);
    }
    return session;
}

/* Reads until the terminal has shown these words, or, with NULL, to the end. */
static void
session_await(session_t *session, const char *words)
{
    char bytes[4096];
    ssize_t count = 1;

    while (count > 0 && (words == NULL || strstr(session->output->str, words) == NULL)) {
        struct pollfd ready = {.fd = session->terminal, .events = POLLIN};

        g_assert_cmpint(poll(&ready, 1, KIT_DEADLINE_S * 1000), ==, 1);
        count = read(session->terminal, bytes, sizeof bytes);
        g_string_append_len(session->output, bytes, MAX(count, 0));
    }
    g_assert_true(words == NULL || count > 0);
}

/* Returns what stays on the screen, where a carriage return lets a line be written over. */
static char *
session_end(session_t *session, int expected_status)
{
    GString *screen = g_string_new(NULL);
    g_autoptr(GString) line = g_string_new(NULL);
    size_t column = 0;
    int status = 0;

    session_await(session, NULL);
    g_assert_cmpint(waitpid(session->child, &status, 0), ==, session->child);
    g_assert_true(WIFEXITED(status));
    g_assert_cmpint(WEXITSTATUS(status), ==, expected_status);
    for (const char *next = session->output->str; *next != '\0'; next++) {
        if (*next == '\n') {
            g_string_append_printf(screen, "%s\n", g_strchomp(line->str));
            g_string_truncate(line, 0);
        } else if (*next == '\r') {
            column = 0;
        } else {
            g_string_overwrite_len(line, column++, next, 1);
        }
    }
    close(session->terminal);
    g_string_free(session->output, TRUE);
    return g_string_free(screen, FALSE);
}

static void
test_one_screen(void)
{
    session_t session = session_start(KIT_ARGS(KIT_ADTCHECK, "many.pcap"), -1);

    session_await(&session, "Read 16384 packets, 99 %");

    g_autofree char *screen = session_end(&session, 1);
    g_auto(GStrv) lines = g_strsplit(screen, "\n", -1);
    g_auto(GStrv) breaches = g_strsplit(screen, "\nbreach of ", -1);
    g_autofree char *ending =
        g_strdup_printf("unanswered (outage, link 30, look at Drive, frames 16443 to *)\n*\n"
                        "%u incidents did not fit. *--summary*\n"
                        "many.pcap: 16542 frames, 29 violations (29 by Drive), 0 faults, 0 gaps\n"
                        "many.pcap: failed, with 29 violations and 1 outage.\n",
                        30 - g_strv_length(breaches));

    assert_matches(screen, ending);
    g_assert_cmpuint(g_strv_length(breaches), >, 1);
    g_assert_cmpuint(g_strv_length(lines), <=, 24); /* with the prompt */
    for (char **line = lines; *line != NULL; line++) {
        g_assert_cmpuint(strlen(*line), <=, 80);
    }
}

static void
test_outage_is_no_pass(void)
{
    session_t session =
        session_start(KIT_ARGS(KIT_ADTCHECK, "--all", "--allow", "breach", "many.pcap"), -1);
    g_autofree char *screen = session_end(&session, 0);

    assert_matches(screen, "unanswered (*\nmany.pcap: 1 outage. *--fail-on*");
    g_assert_null(strstr(screen, "passed"));
}

/* Feeds adtcheck a file through a pipe that stays open, as a live capture would. */
static session_t
start_live(const char *const *argv, const char *capture, int *feed)
{
    g_autofree char *bytes = NULL;
    gsize length = 0;
    int ends[2];

    g_assert_true(g_file_get_contents(capture, &bytes, &length, NULL));
    g_assert_cmpint(pipe(ends), ==, 0);
    g_assert_cmpint(fcntl(ends[1], F_SETFD, FD_CLOEXEC), ==, 0);

    const session_t session = session_start(argv, ends[0]);

    close(ends[0]);
    g_assert_cmpint(write(ends[1], bytes, length), ==, (ssize_t)length);
    *feed = ends[1];
    return session;
}

static void
test_findings_as_they_come(void)
{
    int feed = -1;
    session_t session = start_live(KIT_ARGS(KIT_ADTCHECK, "--all", "-"), "both.pcap", &feed);

    session_await(&session, "-:2: violation header-reserved-bit");
    close(feed);
    g_free(session_end(&session, 1));
}

/* Ctrl-C ends the program that captures, and what it had written is still diagnosed. */
static void
test_interrupt(void)
{
    int feed = -1;
    session_t session = start_live(KIT_ARGS(KIT_ADTCHECK, "-"), "many.pcap", &feed);

    session_await(&session, "Read 16384 packets");
    g_assert_cmpint(write(session.terminal, "\003", 1), ==, 1);
    session_await(&session, "^C");
    close(feed);

    g_autofree char *screen = session_end(&session, 2);

    assert_matches(screen, "unanswered (outage, *\nadtcheck: cannot judge -: it was interrupted\n");
}

int
main(int argc, char **argv)
{
    expect_init(&argc, &argv);
    write_captures();
    g_test_add_func("/incidents/default-gate", test_default_gate);
    g_test_add_func("/incidents/fail-on-outage", test_fail_on_outage);
    g_test_add_func("/incidents/allow", test_allow);
    g_test_add_func("/incidents/limit", test_limit);
    g_test_add_func("/incidents/summary-of-cut-file", test_summary_of_cut_file);
    g_test_add_func("/terminal/one-screen", test_one_screen);
    g_test_add_func("/terminal/outage-is-no-pass", test_outage_is_no_pass);
    g_test_add_func("/terminal/findings-as-they-come", test_findings_as_they_come);
    g_test_add_func("/terminal/interrupt", test_interrupt);
    return g_test_run();
}
