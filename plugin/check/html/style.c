/* How the page looks: in light, in dark, and on paper.
 *
 * A class gives a colour to `--c`, and shapes and borders take it from there.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/html/parts.h"

/* clang-format off */
const char page_style[] =
    ":root{color-scheme:light dark;--paper:#fff;--ink:#1c2128;--soft:#555f6b;--rule:#d3d9e0;"
    "--wash:#f4f6f8;--good:#1a7f45;--warn:#a86400;--bad:#c4262e;--dim:#6e7781;--blue:#1f62c4;"
    "--violet:#8446c9;--teal:#0d7d86;--pink:#b8337f;--olive:#6b7414}\n"
    "@media screen and (prefers-color-scheme:dark){:root{--paper:#14181d;--ink:#e3e8ee;"
    "--soft:#a3adb9;--rule:#39424d;--wash:#1e242b;--good:#4cc47c;--warn:#e6a93c;--bad:#ff7672;"
    "--dim:#8f99a5;--blue:#6cacff;--violet:#c39bf5;--teal:#4fc9d1;--pink:#f58ac4;"
    "--olive:#b9c455}}\n"
    ".good{--c:var(--good)}.warn{--c:var(--warn)}.bad{--c:var(--bad)}.dim{--c:var(--dim)}"
    ".blue{--c:var(--blue)}.violet{--c:var(--violet)}.teal{--c:var(--teal)}.pink{--c:var(--pink)}"
    ".olive{--c:var(--olive)}.plain{--c:var(--ink)}.faint{--c:var(--rule)}\n"

    "body{background:var(--paper);color:var(--ink);font:15px/1.5 system-ui,sans-serif;"
    "max-width:54em;margin:0 auto;padding:1.5em;overflow-wrap:anywhere}\n"
    "h1,h2,h3{line-height:1.25}h1,h2,h3,h2+p{break-after:avoid}h1{font-size:1.5em;margin:.2em 0 .6em}"
    "h2{font-size:1.2em;margin:1.8em 0 .6em;padding-bottom:.2em;"
    "border-bottom:1px solid var(--rule)}h3{font-size:1em;margin:1.4em 0 .4em}\n"
    "p{margin:.4em 0}a{color:var(--blue)}.soft,dt,figcaption{color:var(--soft)}"
    "code{font:.9em ui-monospace,monospace}.filter{background:var(--wash);padding:.15em .4em;"
    "user-select:all}\n"
    ".verdict,.incident{border-left:5px solid var(--c);background:var(--wash);padding:.6em 1em;"
    "margin:.7em 0;break-inside:avoid}.verdict strong{font-size:1.35em;color:var(--c)}"
    ".tag{color:var(--c);font-weight:600}\n"
    "dl{display:grid;grid-template-columns:10em 1fr;gap:.15em 1em;margin:.4em 0}dd{margin:0}\n"
    "table{border-collapse:collapse;width:100%;font-size:.85em}"
    "th,td{text-align:left;vertical-align:top;padding:.25em .7em .25em 0;"
    "border-bottom:1px solid var(--rule);overflow-wrap:break-word}tr{break-inside:avoid}"
    "td svg{width:150px;height:14px}\n"
    "figure{margin:.6em 0;break-inside:avoid}figcaption{font-size:.85em}"
    ".key{white-space:nowrap;margin-right:.6em}.key::before{content:'';display:inline-block;"
    "margin-right:.3em;border:.38em solid var(--c)}\n"

    "svg{display:block;width:100%;font:12px system-ui,sans-serif}"
    "svg text{fill:var(--c,var(--ink))}svg .small{font-size:11px}svg .soft{fill:var(--soft)}"
    "svg .mid{text-anchor:middle}svg .end{text-anchor:end}svg .bold{font-weight:600}"
    "svg .inside{fill:var(--paper);font-size:11px;font-weight:600}\n"
    ".fill{fill:var(--c)}.line{fill:none;stroke:var(--c);stroke-width:1.3}"
    ".dashed{stroke-dasharray:5 3}.dots{stroke-width:3.5;stroke-linecap:round}"
    ".band{fill:var(--c);opacity:.13}\n"
    "@media print{body{font-size:11px;max-width:none;padding:0}a{color:inherit}"
    "section{break-inside:avoid}article+article{break-before:page}}\n";
/* clang-format on */
