/* Findings, as fields and as expert items: one item for each rule of the table. Incidents, as
 * fields.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/layers.h"

static int ett_finding;
static int ett_incident;
static int hf_gap;
static int hf_fault;
static int hf_violation;
static int hf_violation_by;
static int hf_violation_clause;
static int hf_rule;
static int hf_severity;
static int hf_clause;
static int hf_by;
static int hf_link;
static int hf_message;
static int hf_about;
static int hf_incident;
static int hf_incident_kind;

static expert_field rule_experts[ADT_RULE_COUNT];

static hf_register_info fields[] = {
    ADT_PLAIN(hf_gap, "Gap", "adt.gap", FT_STRING,
              "Rule name: the capture, not the link, is incomplete or out of order"),
    ADT_PLAIN(hf_fault, "Fault", "adt.fault", FT_STRING,
              "Rule name: trouble that the protocol provides for"),
    ADT_PLAIN(hf_violation, "Violation", "adt.violation", FT_STRING,
              "Rule name: a port broke a rule"),
    ADT_FIELD(hf_violation_by, "By", "adt.violation.by", FT_UINT8, BASE_DEC, VALS(adt_role_names),
              0, "The port that broke the rule, coded as adt.sender"),
    ADT_PLAIN(hf_violation_clause, "Clause", "adt.violation.clause", FT_STRING,
              "The clause of ADT-3 that sets the rule"),
    ADT_PLAIN(hf_rule, "Rule", "adt.finding.rule", FT_STRING, "Rule name, whatever the severity"),
    ADT_PLAIN(hf_severity, "Severity", "adt.finding.severity", FT_STRING,
              "gap, fault or violation"),
    ADT_PLAIN(hf_clause, "Clause", "adt.finding.clause", FT_STRING,
              "The clause of ADT-3, or a hyphen if none applies"),
    ADT_FIELD(hf_by, "By", "adt.finding.by", FT_UINT8, BASE_DEC, VALS(adt_role_names), 0,
              "The culprit, coded as adt.sender; 0 if there is none"),
    ADT_NUMBER(hf_link, "Link", "adt.finding.link", FT_INT32, "As adt.link; -1 for discovery"),
    ADT_PLAIN(hf_message, "Message", "adt.finding.message", FT_STRING,
              "The values seen and expected"),
    ADT_LINK(hf_about, "About frame", "adt.finding.about", NONE,
             "The earlier frame that the finding concerns"),
    ADT_NUMBER(hf_incident, "Incident", "adt.incident", FT_UINT32,
               "Index of an incident that this frame shows, from 0 across all links"),
    ADT_PLAIN(hf_incident_kind, "Kind", "adt.incident.kind", FT_STRING,
              "Such as silence, as far as is known at this frame: one for each adt.incident"),
};

static const struct {
    const int *field;
    int group;
    int level;
} severities[] = {
    [ADT_SEVERITY_GAP] = {&hf_gap, PI_SEQUENCE, PI_NOTE},
    [ADT_SEVERITY_FAULT] = {&hf_fault, PI_SEQUENCE, PI_WARN},
    [ADT_SEVERITY_VIOLATION] = {&hf_violation, PI_PROTOCOL, PI_ERROR},
};

void
adt_findings_register(int proto)
{
    static ei_register_info experts[ADT_RULE_COUNT];

    for (size_t id = 0; id < ADT_RULE_COUNT; id++) {
        const adt_rule_t *rule = adt_rule((adt_rule_id_t)id);
        char *filter = wmem_strdup_printf(wmem_epan_scope(), "adt.expert.%s", rule->name);

        rule_experts[id] = (expert_field)EI_INIT;
        experts[id] = (ei_register_info){
            &rule_experts[id],
            {g_strdelimit(filter, "-", '_'), severities[rule->severity].group,
             severities[rule->severity].level, rule->summary, EXPFILL},
        };
    }
    proto_register_field_array(proto, fields, G_N_ELEMENTS(fields));
    expert_register_field_array(expert_register_protocol(proto), experts, ADT_RULE_COUNT);
    ett_finding = adt_register_subtree();
    ett_incident = adt_register_subtree();
}

/* Every finding has one of each of these, so that a script can line them up. */
static void
add_script_fields(const adt_finding_t *finding, uint32_t link, tvbuff_t *tvb, proto_tree *tree)
{
    const adt_rule_t *rule = adt_rule(finding->rule);
    proto_item *clause =
        adt_note_text(tree, hf_clause, tvb, rule->clause[0] != '\0' ? rule->clause : "-");

    if (rule->severity == ADT_SEVERITY_VIOLATION || rule->clause[0] == '\0') {
        proto_item_set_hidden(clause);
    }
    proto_item_set_hidden(adt_note_text(tree, hf_rule, tvb, rule->name));
    proto_item_set_hidden(adt_note_text(tree, hf_severity, tvb, adt_severity_name(rule->severity)));
    proto_item_set_hidden(adt_note_number(tree, hf_by, tvb, finding->by));
    proto_item_set_hidden(proto_tree_add_int(tree, hf_link, tvb, 0, 0, (int32_t)link));
    proto_item_set_hidden(adt_note_text(tree, hf_message, tvb, finding->message));
}

static void
show_finding(const adt_finding_t *finding, uint32_t link, tvbuff_t *tvb, packet_info *pinfo,
             proto_tree *tree, wmem_strbuf_t *summary)
{
    const adt_rule_t *rule = adt_rule(finding->rule);
    proto_item *top = adt_note_text(tree, *severities[rule->severity].field, tvb, rule->name);
    proto_tree *subtree = proto_item_add_subtree(top, ett_finding);

    adt_say(summary, " [", adt_severity_name(rule->severity));
    if (finding->by != ADT_ROLE_UNKNOWN) {
        adt_say(summary, " by ", adt_role_name(finding->by));
    }
    adt_say(summary, ": ", rule->name);
    adt_say(summary, "]", NULL);

    proto_item_append_text(top, " (%s)", finding->message);
    if (rule->severity == ADT_SEVERITY_VIOLATION) {
        adt_note_number(subtree, hf_violation_by, tvb, finding->by);
        adt_note_text(subtree, hf_violation_clause, tvb, rule->clause);
    }
    adt_note_packet(subtree, hf_about, tvb, finding->about);
    add_script_fields(finding, link, tvb, subtree);
    expert_add_info_format(pinfo, top, &rule_experts[finding->rule], "%s: %s", rule->summary,
                           finding->message);
}

void
adt_findings_show(const adt_facts_t *facts, uint32_t link, tvbuff_t *tvb, packet_info *pinfo,
                  proto_tree *tree, wmem_strbuf_t *summary)
{
    for (size_t i = 0; i < facts->finding_count; i++) {
        show_finding(&facts->findings[i], link, tvb, pinfo, tree, summary);
    }
    for (size_t i = 0; i < facts->incident_count; i++) {
        const char *kind = adt_incident_name(facts->incidents[i].kind);
        proto_item *top = adt_note_number(tree, hf_incident, tvb, facts->incidents[i].index);

        proto_item_append_text(top, " (%s)", kind);
        adt_note_text(proto_item_add_subtree(top, ett_incident), hf_incident_kind, tvb, kind);
    }
}
