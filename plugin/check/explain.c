/* adtcheck --explain.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/explain.h"

#include <string.h>

enum {
    WIDTH = 79
};

const explanation_t explanations[] = {
#define TOPIC(title, why, how) {EXPLAINS_TOPIC, .text = (title), .causes = (why), .cure = (how)},
#define RULE(id, meaning)      {EXPLAINS_RULE, .rule = ADT_RULE_##id, .text = (meaning)},
#define INCIDENT(id, meaning, why, how)                                                            \
    {EXPLAINS_INCIDENT, .kind = ADT_INCIDENT_##id, .text = (meaning), .causes = (why),             \
     .cure = (how)},
#include "check/explain.def"
    {0},
};

const char *
explained_name(const explanation_t *row)
{
    return row->what == EXPLAINS_INCIDENT ? adt_incident_name(row->kind)
           : row->what == EXPLAINS_RULE   ? adt_rule(row->rule)->name
                                          : NULL;
}

const char *
meaning_of(const char *name)
{
    const explanation_t *row = explanations;

    while (row->text != NULL &&
           (row->what == EXPLAINS_TOPIC || strcmp(explained_name(row), name) != 0)) {
        row++;
    }
    return row->text;
}

/* Indented and wrapped, without the backquotes that are meant for the manual. */
static void
print_section(FILE *out, const char *heading, const char *text)
{
    size_t column = WIDTH;

    fprintf(out, "\n%s", heading);
    while (*text != '\0') {
        const size_t length = strcspn(text, " ");

        if (column + 1 + length > WIDTH) {
            fputs("\n ", out);
            column = 1;
        }
        fputc(' ', out);
        column += 1 + length;
        for (size_t i = 0; i < length; i++) {
            if (text[i] != '`') {
                fputc(text[i], out);
            }
        }
        text += length + strspn(text + length, " ");
    }
    fputc('\n', out);
}

static void
print_rule(FILE *out, const adt_rule_t *rule)
{
    static const char *const whose[] = {
        [ADT_SEVERITY_GAP] = "the trouble is the capture's",
        [ADT_SEVERITY_FAULT] = "trouble that the protocol provides for",
        [ADT_SEVERITY_VIOLATION] = "a port broke the standard",
    };

    fprintf(out, "%s: %s\nA %s: %s", rule->name, rule->summary, adt_severity_name(rule->severity),
            whose[rule->severity]);
    if (*rule->clause != '\0') {
        /* The clause of a draft has the draft's name before it. */
        fprintf(out, " (%s%s)", strchr(rule->clause, ' ') != NULL ? "" : "ADT-3 ", rule->clause);
    }
    fputs(".\n", out);
}

bool
explain(FILE *out, const char *name)
{
    const explanation_t *advice = explanations;

    for (const explanation_t *row = explanations; row->text != NULL; row++) {
        if (row->cure != NULL) {
            advice = row;
        }
        if (row->what == EXPLAINS_TOPIC || strcmp(explained_name(row), name) != 0) {
            continue;
        }
        if (row->what == EXPLAINS_RULE) {
            print_rule(out, adt_rule(row->rule));
        } else {
            fprintf(out, "%s: a kind of incident\n", name);
        }
        print_section(out, "Meaning", row->text);
        print_section(out, "Usual causes", advice->causes);
        print_section(out, "What to do", advice->cure);
        return true;
    }
    return false;
}
