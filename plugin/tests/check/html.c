/* adtcheck --html, read back with an HTML parser.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/expect.h"
#include "scsi/rig.h"

#define PAGE "page.html"

#define DEMO(name, scenario, ...)                                                                  \
    assert_status(kit_run(KIT_ARGS(KIT_ADTDUMP, "demo", "--fast", "-w", name, "--scenario",        \
                                   scenario, "--duration", __VA_ARGS__),                           \
                          NULL),                                                                   \
                  0)

enum {
    LARGEST_PAGE = 1 << 20
};

static char *
find(const char *path)
{
    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS("xmllint", "--html", "--xpath", path, PAGE), NULL);

    return g_strchomp(g_steal_pointer(&result.out));
}

static void
assert_finds(const char *path, const char *pattern)
{
    g_autofree char *found = find(path);

    assert_matches(found, pattern);
}

static char *
read_page(void)
{
    char *page = NULL;
    size_t size = 0;

    g_assert_true(g_file_get_contents(PAGE, &page, &size, NULL));
    g_assert_true(g_utf8_validate(page, (gssize)size, NULL));
    g_assert_cmpuint(size, <, LARGEST_PAGE);
    return page;
}

static void
assert_self_contained(void)
{
    g_free(read_page());
    assert_finds("count(//script | //img | //link | //iframe | //*[@src or @onload or @onerror] | "
                 "//*[@href and not(starts-with(@href, '#'))])",
                 "0");
    assert_finds("count(//a[not(substring(@href, 2) = //@id)])", "0");
}

static void
test_healthy(void)
{
    DEMO("library.pcap", "library", "30");
    g_auto(kit_result_t) with = CHECK("--html", PAGE, "library.pcap");
    g_auto(kit_result_t) without = CHECK("library.pcap");

    g_assert_cmpstr(with.out, ==, without.out);
    g_assert_cmpint(with.status, ==, 0);
    assert_self_contained();
    assert_finds("string(//div[contains(@class, 'verdict')]/strong)", "Passed");
    assert_finds("string(//dt[. = 'Drive']/following-sibling::dd)",
                 "EXAMPLE Simulated drive, firmware 0001");
    assert_finds("string(//dt[. = 'Negotiated']/following-sibling::dd)",
                 "ADT-3, 115200 baud, payload 1024, ACK offset 2");
    assert_finds("string(//figcaption)", "*logged in*empty*loading*mounted*by the drive*");
}

/* An outage does not fail by default, and yet the page must not say that it passed. */
static void
test_ladder(void)
{
    DEMO("hung.pcap", "hung-command", "120");
    assert_status(
        kit_run(KIT_ARGS("sh", "-c", "\"$0\" --html page.html - <hung.pcap", KIT_ADTCHECK), NULL),
        0);
    assert_finds("string(//div[contains(@class, 'verdict')]/strong)", "Outage");
    assert_finds("string(//div[contains(@class, 'incident')])", "*acknowledged INQUIRY at 2.98 s*");
    assert_finds("string((//svg//rect[contains(@class, 'band')])[1]/following-sibling::text[3])",
                 "SCSI Command: INQUIRY (FN 6)");

    /* The filter gives the frames that are drawn, and those that are said to be left out. */
    g_autofree char *filter = find("string(//code[@class = 'filter'])");
    g_autofree char *numbers = find("//svg/text[@class = 'end']/text()");
    g_autofree char *gap = find("string(//svg/text[contains(., 'left out')])");
    g_autofree char *matched = kit_fields("hung.pcap", filter, "frame.number", NULL);
    g_auto(GStrv) drawn = g_strsplit(numbers, "\n", -1);
    g_auto(GStrv) all = g_strsplit(g_strchomp(matched), "\n", -1);

    g_assert_cmpuint(g_strv_length(all), ==,
                     g_strv_length(drawn) + g_ascii_strtoull(strpbrk(gap, "123456789"), NULL, 10));
    for (char **number = drawn; *number != NULL; number++) {
        g_assert_true(g_strv_contains((const char *const *)all, *number));
    }
}

static void
test_clause_and_series(void)
{
    DEMO("run.pcap", "violation", "6", "--rotate-time", "1");
    assert_status(
        kit_run(KIT_ARGS("sh", "-c", "\"$0\" --join --html page.html run_*.pcap", KIT_ADTCHECK),
                NULL),
        1);
    assert_finds("string(//div[contains(@class, 'verdict')]/strong)", "Failed");
    assert_finds("string(//dt[. = 'Standard']/following-sibling::dd)",
                 "sense-missing (ADT-3 clause 8.1.4): *");
    assert_finds("string(//dt[. = 'Wireshark filter']/following-sibling::dd)",
                 "frame.number >= * in run_0000?_*.pcap*");
}

static void
test_text_stays_text(void)
{
    static const char name[] = "<img src=x onerror=a()>&amp;\"%s\xff.pcap";
    g_autoptr(rig_t) rig = rig_new(name);
    g_autoptr(GByteArray) note =
        rig_bytes("0009 0000 0000000000000000 '</svg><script>%n' 0a 1b ff", 0);

    rig_in(rig, "12 00 00 00 24",
           "01 80 06 02 1f 000000 '<script>' '</dd>&lt;\"%s' 00 ff 0a 09 '<!--'");
    rig_in(rig, "12 01 80 00 10", "01 80 00 0c '<a href=x>%n'");
    kit_capture_record(rig->capture, 0, &(adt_record_t){.kind = ADT_RECORD_EVENT}, note->data,
                       note->len);
    rig_path(rig);
    assert_status(CHECK("--html", PAGE, name, "<script>.pcap"), 2);
    assert_self_contained();
    assert_finds("string(//article/h1)", "<img src=x onerror=a()>&amp;\"%s\\xff.pcap");
    assert_finds("string(//article[2]/div)", "Not judged*<script>.pcap*");
    assert_finds(
        "string(//dt[. = 'Drive']/following-sibling::dd)",
        "<script> </dd>&lt;\"%s\\x00\\xff\\x0a\\x09, firmware <!--; serial number <a href=x>%n");
    assert_finds("string(//dt[. = 'Notes of the tap']/following-sibling::dd)",
                 "</svg><script>%n \\x1b\\xff");
}

/* The key is of letters, and falls to an INQUIRY whose response the tap has missed. */
static void
test_no_key(void)
{
    g_autoptr(rig_t) rig = rig_new("key.pcap");
    g_autoptr(GByteArray) data =
        rig_bytes("0010003040000202010000000000000000000020 'KKKKKKKKKKKKKKKKKKKKKKKKKKKKKKKK'", 0);

    rig_command(rig, "12 00 00 00 60");
    rig_data(rig, true, data->data, 0, data->len);
    rig_response(rig, 0, "");
    for (int i = 0; i < 20; i++) {
        rig_command(rig, "b5 20 0010 00 00 00000034");
        rig->fate = i % 2 == 0 ? RIG_CORRUPT : RIG_CUT_IN_TWO;
        rig_data(rig, true, data->data, 0, data->len);
        rig_response(rig, 2, "70 00 04 00000000 0a 00000000 44 00 00000000"); /* an incident */
    }
    assert_status(CHECK("--html", PAGE, rig_path(rig)), 0);

    g_autofree char *page = read_page();
    g_autofree char *lower = g_ascii_strdown(page, -1);

    assert_holds(page, "Damaged frame");
    assert_holds(page, "The capture holds an encryption key");
    g_assert_null(strstr(lower, "kk"));
    g_assert_null(strstr(lower, "4b4b"));
}

/* 300 links, each with a violation. */
static void
test_bounded(void)
{
    kit_capture_t *capture = kit_capture_new("many.pcap", ADT_RECORD_LINK_TYPE);

    for (uint32_t link = 0; link < 300; link++) {
        put_wire_at(capture, link * ADT_NS_PER_S, link, ADT_ROLE_AUTOMATION, POLL);
        put_wire_at(capture, link * ADT_NS_PER_S + 1, link, ADT_ROLE_DRIVE, RESERVED_ACK);
    }
    assert_status(CHECK("--html", PAGE, kit_capture_close(capture)), 1);
    assert_self_contained();
    assert_finds("count(//div[contains(@class, 'incident')])", "60");
    assert_finds("count(//svg[@aria-label = 'Ladder diagram'])", "20");
    assert_finds("count(//svg[starts-with(@aria-label, 'Timeline')])", "8");
    assert_finds("count(//tr/td[1])", "256");
    assert_finds("//p[starts-with(., 'Left out')]/text()[1]",
                 "*240 more incidents*pictures of 292 links*44 more links*frames of 280 more*");
}

static void
test_many_captures(void)
{
    g_autoptr(GPtrArray) argv = g_ptr_array_new();

    write_program("silent-tshark", "exit 1");
    g_ptr_array_add(argv, KIT_ADTCHECK);
    g_ptr_array_add(argv, "--tshark=./silent-tshark");
    g_ptr_array_add(argv, "--html=" PAGE);
    for (int i = 0; i < 23; i++) {
        g_ptr_array_add(argv, "any.pcap");
    }
    g_ptr_array_add(argv, NULL);
    assert_status(kit_run((const char *const *)argv->pdata, NULL), 2);
    assert_finds("count(//article)", "20");
    assert_finds("count(//td[. = 'Not judged'])", "23");
    assert_finds("string(//p[starts-with(., 'Left out')])", "*the details of 3 captures*");
}

static void
test_files(void)
{
    DEMO("good.pcap", "polling", "2");
    assert_not_judged(CHECK("--html", "good.pcap", "good.pcap"),
                      "--html would overwrite good.pcap");
    assert_not_judged(CHECK("--html", PAGE, "--junit", "./page.html", "good.pcap"),
                      "the same file");

    g_auto(kit_result_t) full = CHECK("--html", "/dev/full", "good.pcap");
    g_auto(kit_result_t) no_room = kit_run(
        KIT_ARGS("env", "TMPDIR=/nonexistent", KIT_ADTCHECK, "--html", PAGE, "good.pcap"), NULL);

    g_assert_cmpint(full.status, ==, 2);
    assert_holds(full.err, "cannot write /dev/full");
    g_assert_cmpint(no_room.status, ==, 2);
    assert_holds(no_room.err, "/nonexistent");
    assert_finds("string(//article)", "*Passed*Left out: the links and all pictures*");
}

int
main(int argc, char **argv)
{
    expect_init(&argc, &argv);
    g_test_add_func("/html/healthy", test_healthy);
    g_test_add_func("/html/ladder", test_ladder);
    g_test_add_func("/html/clause-and-series", test_clause_and_series);
    g_test_add_func("/html/text-stays-text", test_text_stays_text);
    g_test_add_func("/html/no-key", test_no_key);
    g_test_add_func("/html/bounded", test_bounded);
    g_test_add_func("/html/many-captures", test_many_captures);
    g_test_add_func("/html/files", test_files);
    return g_test_run();
}
