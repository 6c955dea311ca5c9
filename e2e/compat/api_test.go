package compat

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

// apiDocument is also the table that cdr-api routes and authorizes requests by.
const apiDocument = "functions/cdr-api/openapi.yaml"

type operation struct {
	ID         string `yaml:"operationId"`
	Security   []map[string][]string
	Tenants    bool `yaml:"x-tenants"`
	MaxBody    int  `yaml:"x-max-body"`
	Parameters []parameter
	Body       body `yaml:"requestBody"`
	Responses  map[string]body
}

type parameter struct {
	Name, In string
	Required bool
	Schema   *schema
}

type body struct {
	Required bool
	Content  map[string]struct{ Schema *schema }
}

// operationsOf returns a tree's operations, by method and whole path.
func operationsOf(t testing.TB, root string) map[string]operation {
	document := readDocument[struct {
		Servers []struct{ URL string }
		Paths   map[string]map[string]operation
	}](t, filepath.Join(root, apiDocument))
	all := map[string]operation{}
	for path, methods := range document.Paths {
		for method, o := range methods {
			all[strings.ToUpper(method)+" "+document.Servers[0].URL+path] = o
		}
	}
	return all
}

// scopes returns those of which a caller needs one.
func (o operation) scopes() (all []string) {
	for _, choice := range o.Security {
		all = append(all, choice["bearer"]...)
	}
	return all
}

// parametersAsSchema makes each parameter a member of one object.
func (o operation) parametersAsSchema() *schema {
	all := &schema{Properties: map[string]*schema{}}
	for _, p := range o.Parameters {
		name := p.In + "." + p.Name
		all.Properties[name] = p.Schema
		if p.Required {
			all.Required = append(all.Required, name)
		}
	}
	return all
}

func apiBreaks(release, build map[string]operation) []string {
	var c comparison
	for _, route := range slices.Sorted(maps.Keys(release)) {
		built, exists := build[route]
		if !exists {
			c.note(route, "is gone")
			continue
		}
		c.operations(route, release[route], built)
	}
	return c.breaks
}

func (c *comparison) operations(route string, was, is operation) {
	if is.ID != was.ID {
		c.note(route, "is no longer named %s", was.ID)
	}
	for _, scope := range was.scopes() {
		if !slices.Contains(is.scopes(), scope) {
			c.note(route, "is closed to %s", scope)
		}
	}
	if was.Tenants && !is.Tenants {
		c.note(route, "is closed to tenants")
	}
	if is.MaxBody < was.MaxBody {
		c.note(route, "takes a smaller body")
	}
	if is.Body.Required && !was.Body.Required {
		c.note(route, "now needs a body")
	}
	c.schemas(route+" parameters", request, was.parametersAsSchema(), is.parametersAsSchema())
	c.bodies(route+" body", request, was.Body, is.Body)
	for _, status := range slices.Sorted(maps.Keys(was.Responses)) {
		response, exists := is.Responses[status]
		if !exists {
			c.note(route, "no longer answers %s", status)
			continue
		}
		c.bodies(route+" "+status, answer, was.Responses[status], response)
	}
}

func (c *comparison) bodies(where string, way direction, was, is body) {
	for mediaType, released := range was.Content {
		built, exists := is.Content[mediaType]
		if !exists {
			c.note(where, "can no longer be %s", mediaType)
			continue
		}
		c.schemas(where, way, released.Schema, built.Schema)
	}
}

func TestReleaseAPI(t *testing.T) {
	release, build := trees(t)
	released := operationsOf(t, release.root)
	if released["GET /v1/cdr/records"].ID != "listRecords" {
		t.Fatal("the release was misread")
	}
	t.Logf("%d operations", len(released))
	expectNoBreaks(t, apiBreaks(released, operationsOf(t, build.root)))
}

// edit is a change to a document, and a phrase of the break that it is. One with no phrase is compatible.
type edit struct{ from, to, phrase string }

// applyTo returns a file's text with the edit made wherever it fits.
func (e edit) applyTo(t *testing.T, path string) string {
	text := string(Must(os.ReadFile(path))(t))
	ExpectText(t, text, e.from)
	return strings.ReplaceAll(text, e.from, e.to)
}

func TestAChangedAPIIsNoticed(t *testing.T) {
	release := operationsOf(t, Root)
	for _, e := range []edit{
		{"maximum: 1000", "maximum: 2000", ""},
		{"standing: {type: string, enum: [OK,", "note: {type: string}\n        standing: {type: string, enum: [NEW, OK,", ""},
		{"  /quote:", "  /price:", "GET /v1/cdr/quote: is gone"},
		{"  /top-ups:\n    post:", "  /top-ups:\n    put:", "POST /v1/cdr/top-ups: is gone"},
		{`"cdr:verify"`, `"cdr:admin"`, "is closed to cdr:verify"},
		{"x-tenants: true", "x-tenants: false", "is closed to tenants"},
		{"{name: month,", "{name: period,", "parameters.query.month: is gone"},
		{"{name: month,", "{name: month, required: true,", "now has the rule required query.month"},
		{"maximum: 1000", "maximum: 500", "query.limit: now has the rule maximum 500"},
		{"enum: [json, csv]", "enum: [json]", "query.format: can no longer be csv"},
		{"required: [accountId, amount,", "required: [currency, accountId, amount,", "top-ups body: now has the rule required currency"},
		{"'201':", "'203':", "no longer answers 201"},
		{" standing: {", " status: {", "balances 200.items[].standing: is gone"},
		{"currency, balance, standing]", "currency, standing]", "no longer has the rule required balance"},
		{"totalMessages: {type: integer}", "totalMessages: {type: string}", "totalMessages: no longer has the rule type integer"},
	} {
		changed := writeTree(t, map[string]string{apiDocument: e.applyTo(t, filepath.Join(Root, apiDocument))})
		expectBreak(t, apiBreaks(release, operationsOf(t, changed)), e.phrase)
	}
}
