/* The three ways to install, each into the scratch folder.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <stdbool.h>
#include <string.h>
#include <unistd.h>

#include "kit/kit.h"

#define INSTALL "\"$SOURCE/plugin/packaging/install.sh\" \"$BUILD\" "

/* Wireshark ignores personal plugins for root, so root passes for another user. */
static kit_result_t
run_as_user(const char *script)
{
    const char *as_user = KIT_SOURCE_DIR "/plugin/packaging/as-user.sh";
    return kit_run(KIT_ARGS(as_user, "bash", "-ec", script), NULL);
}

/* The script must succeed, and print what the pattern matches. */
static void
expect(const char *script, const char *pattern)
{
    g_auto(kit_result_t) result = run_as_user(script);

    if (result.status != 0 || !g_pattern_match_simple(pattern, result.out)) {
        g_error("%s\nended with %d and printed:\n%s%s", script, result.status, result.out,
                result.err);
    }
}

/* Each test has a home of its own, with a name that needs quoting. */
static void
move_home(const char *name)
{
    g_assert_cmpint(g_mkdir_with_parents(kit_path(name), 0755), ==, 0);
    g_assert_cmpint(chdir(kit_path(name)), ==, 0);
    g_setenv("HOME", kit_path(name), TRUE);
}

static bool
is_installed_system_wide(void)
{
    g_auto(kit_result_t) plugins = run_as_user("tshark -G plugins");
    const bool found = strstr(plugins.out, "/adt.so") != NULL;

    if (found) {
        g_test_skip("the plugin is installed system-wide, and that copy would come first");
    }
    return found;
}

static void
test_for_the_user(void)
{
    move_home("user's home");
    if (is_installed_system_wide()) {
        return;
    }
    expect("mkdir -p .local/bin && touch .local/bin/mine", "");
    expect(INSTALL "install", "tshark loads the plugin.*adt-demo*");
    expect("find . -type l -exec readlink -f {} +", "*/user's home/.local/bin/adtdump\n");
    expect("tshark -i adt-demo -c 20 -w - >demo.pcapng; .local/bin/adtcheck demo.pcapng",
           "*: passed\n");
    expect("tshark -C ADT -r demo.pcapng -c 1 -T fields -e frame.number", "1\n");

    expect("rm demo.pcapng; " INSTALL "uninstall", "Uninstalled.\n");
    expect("find . -mindepth 1 | sort", "./.local\n./.local/bin\n./.local/bin/mine\n");
    expect(INSTALL "uninstall 2>&1 || echo $?", "Nothing to remove*\n1\n");
    expect(INSTALL "install --everywhere 2>&1 || echo $?", "Usage*\n2\n");
}

static void
test_changed_profile_is_kept(void)
{
    move_home("editor's home");
    if (is_installed_system_wide()) {
        return;
    }
    expect(INSTALL "install --user", "*");
    expect("echo '# mine' >>.config/wireshark/profiles/ADT/colorfilters", "");
    expect(INSTALL "install --user", "Kept your own */colorfilters.\ntshark loads*");
    expect(INSTALL "uninstall --user", "*Uninstalled.\n");
    expect("find . ! -type d -print -exec tail -n 1 {} ';'",
           "./.config/wireshark/profiles/ADT/colorfilters\n# mine\n");
}

static void
test_prefix_and_destdir(void)
{
    move_home("packager's home");
    expect("DESTDIR=$PWD/root cmake --install \"$BUILD\" --prefix /opt/adt >/dev/null", "");
    expect("find root -maxdepth 2", "root\nroot/opt\nroot/opt/adt\n");
    expect("cd root/opt/adt; ls bin share/man/man1 share/bash-completion/completions | xargs",
           "bin: adtcheck adtdump share/bash-completion/completions: adtcheck adtdump "
           "share/man/man1: adtcheck.1.gz adtdump.1.gz\n");
    expect("find root -name adt.so", "root/opt/adt/*/wireshark/plugins/" SERIES "/epan/adt.so\n");
    expect("readlink -e \"$(find root -path '*/extcap/adtdump')\"", "*/root/opt/adt/bin/adtdump\n");
}

static void
test_package(void)
{
    move_home("package");
    expect("cpack -G DEB --config \"$BUILD/CPackConfig.cmake\" -B \"$PWD\" >/dev/null", "");
    expect("dpkg-deb -f *.deb Depends", "*tshark (>= " SERIES "), tshark (<< *");
    expect("dpkg-deb -f *.deb Depends | grep -oE 'lib(glib|pcap|serialport|wireshark)' | sort -u",
           "libglib\nlibpcap\nlibserialport\nlibwireshark\n");
    expect("dpkg-deb -c *.deb | grep -vE '^(-rw-r--r--|[-d]rwxr-xr-x|lrwxrwxrwx) root/root' || :",
           "");

    /* Each file lies where tshark looks, and works from there. */
    expect(
        "dpkg-deb -x *.deb root\n"
        "folder() { tshark -G folders | sed -En \"s/^$1:\\s*//p\"; }\n"
        "ls \"root$(folder 'Global configuration')/profiles\"\n"
        "plugins=$(folder 'Global Plugins') extcap=$(folder '(Global )?Extcap path')\n"
        "export WIRESHARK_PLUGIN_DIR=$PWD/root${plugins%/*} WIRESHARK_EXTCAP_DIR=$PWD/root$extcap\n"
        "tshark -i adt-demo -c 20 -w - 2>/dev/null | root" WIRESHARK_PREFIX "/bin/adtcheck -",
        "ADT\n*-: passed\n");
}

static void
test_man_pages(void)
{
    expect("groff -man -Tutf8 -ww -z \"$SOURCE\"/doc/adtcheck.1 \"$SOURCE\"/doc/adtdump.1 2>&1",
           "");
    expect("for option in $(\"$BUILD/stage/bin/adtcheck\" --help | grep -oE -- '--[a-z-]+'); do\n"
           "    sed 's/\\\\-/-/g' \"$SOURCE/doc/adtcheck.1\" | grep -qe $option || echo $option\n"
           "done",
           "");
}

/* Completes the last word of a line, as bash would. */
static void
expect_completion(const char *line, const char *words)
{
    g_autofree char *script = g_strconcat(
        "PATH=$BUILD/stage/bin:$BUILD/stage/extcap:$PATH; set +e; set -- ", line,
        "\n. \"$SOURCE/plugin/packaging/$1.bash\"; COMP_WORDS=(\"$@\") COMP_CWORD=$(($# - 1))\n"
        "_$1 $1 \"${@: -1}\" \"${@: -2:1}\"; echo -n \"${COMPREPLY[*]}\"",
        NULL);
    expect(script, words);
}

static void
test_completion(void)
{
    expect_completion("adtdump re", "relay redact");
    expect_completion("adtdump relay --li", "--listen");
    expect_completion("adtdump import --revision 02", "02-329r2");
    expect_completion("adtdump net -w ''", "");
    expect_completion("adtcheck --j", "--join --json --junit");
    expect_completion("adtcheck --fail-on o", "outage");
    expect_completion("adtcheck --explain never", "never-up");
    expect_completion("adtcheck --fail-on f", "fault");
    expect_completion("adtcheck --allow capture-l", "capture-loss");
    expect_completion("adtcheck cap", "");
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_unsetenv("WIRESHARK_DATA_DIR");
    g_setenv("SOURCE", KIT_SOURCE_DIR, TRUE);
    g_setenv("BUILD", BUILD_DIR, TRUE);
    g_setenv("LC_ALL", "C", TRUE);

    g_test_add_func("/install/for-the-user", test_for_the_user);
    g_test_add_func("/install/changed-profile-is-kept", test_changed_profile_is_kept);
    g_test_add_func("/install/prefix-and-destdir", test_prefix_and_destdir);
    g_test_add_func("/install/package", test_package);
    g_test_add_func("/install/man-pages", test_man_pages);
    g_test_add_func("/install/completion", test_completion);
    return g_test_run();
}
