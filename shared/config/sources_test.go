package config_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

func TestSources(t *testing.T) {
	got := parse(t, `
sources:
  kannel: {zone: UTC}
  east:
    states: {ESME_RTHROTTLED: UNKNOWN}
    like: Jasmin
    items: data.results
    columns: {Mobile: dest_addr, Notes: ignore}
    set: {operatorId: AWCC}
    idSpace: east
`)
	want := source.BuiltIn()
	want["kannel"].Zone = new(cdr.Zone)
	want["east"] = &source.Source{
		Name: "east", Like: source.Jasmin, Items: []string{"data", "results"}, IDSpace: "east", Reply: "ACK/Jasmin",
		Columns: map[string]field.Field{"Mobile": field.To, "Notes": source.Ignore}, Constants: map[field.Field]string{field.OperatorID: "AWCC"},
		States: field.States{"ESMEROK": field.Interim, "ESMERTHROTTLED": field.Interim, "ESME*": cdr.Rejected},
	}
	if diff := cmp.Diff(want, got.Sources, zonesByName); diff != "" {
		t.Error(diff)
	}
}

func TestRefusalsOfSources(t *testing.T) {
	many := func(count int, format string) (text string) {
		for n := range count {
			text += fmt.Sprintf(format, n)
		}
		return text
	}
	for text, want := range map[string]string{
		"a/b: {}":                                        "sources.a/b: not a name",
		"s: {column: {}}":                                "sources.s.column: unknown key",
		"s: {columns: {to: Mobile}}":                     "The sender's name comes first",
		"s: {columns: {a: cdrSource}}":                   "not a field",
		"s: {columns: {a: to, a: from}}":                 "also set on line 2",
		"s: {set: {messageId: 1}}":                       "all one message",
		"s: {set: {to: 1, destAddr: 2}}":                 "the same field",
		"s: {set: {operator: AWCC}}":                     "sources.s.set.operator: not a field",
		"s: {states: {ok: GOOD}}":                        "sources.s.states.ok: not a state",
		"s: {zone: Kabul}":                               "not a time zone",
		"s: {items: a..b}":                               "not a path",
		"s: {idSpace: 'a:b'}":                            "not a name",
		"s: {like: smsd}":                                "not a known gateway",
		"kannel: {like: jasmin}":                         "built in",
		"{" + many(99, "s%d: {}, ") + "}":                "more than 100 sources",
		"s: {reply: " + many(400, "%dx") + "}":           "longer than 1000 bytes",
		"s: {columns: {" + many(201, "c%d: to, ") + "}}": "more than 200 columns",
	} {
		_, err := config.Parse("c.yaml", []byte("sources:\n  "+text))
		if err == nil || !strings.HasPrefix(err.Error(), "c.yaml: line 2: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50q: got %v, want %s", text, err, want)
		}
	}
}
