package main

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"path"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
)

const basePath = "/v1/cdr"

// document is the API's description, and also the server's table of routes,
// scopes and parameters. So the server has none that the description lacks.
//
//go:embed openapi.yaml
var document []byte

// operation is one method of one path.
type operation struct {
	ID         string `yaml:"operationId"`
	Security   []map[string][]auth.Scope
	Parameters []struct {
		Ref string `yaml:"$ref"`
	}
	// Tenants is set if a tenant's token may call it. Its handler must then confine the result.
	Tenants bool `yaml:"x-tenants"`
	// Heavy ones read whole days, and take turns.
	Heavy bool `yaml:"x-heavy"`
	// MaxBody is in MiB; by default 1.
	MaxBody int64 `yaml:"x-max-body"`

	method, path string
	serve        handler
}

// scopes returns the scopes that allow the operation. Any one of them is enough.
func (o *operation) scopes() (all []auth.Scope) {
	for _, choice := range o.Security {
		all = append(all, choice["bearer"]...)
	}
	return all
}

// takes reports whether the operation has the named parameter. The document
// gives each parameter as a reference whose last part is the parameter's name.
func (o *operation) takes(name string) bool {
	for _, p := range o.Parameters {
		if path.Base(p.Ref) == name {
			return true
		}
	}
	return false
}

// operations returns the document's operations, each with its handler. It panics if an
// operation has no handler or a handler no operation, which any test of this program would show.
func operations() (all []*operation) {
	var parsed struct {
		Paths map[string]map[string]*operation
	}
	if err := yaml.Unmarshal(document, &parsed); err != nil {
		panic(err)
	}
	for route, methods := range parsed.Paths {
		for method, o := range methods {
			o.method = strings.ToUpper(method)
			o.path = basePath + route
			o.serve = handlers[o.ID]
			if o.serve == nil || len(o.scopes()) == 0 {
				panic(o.ID + " lacks a handler or a scope")
			}
			all = append(all, o)
		}
	}
	if len(all) != len(handlers) {
		panic(fmt.Sprintf("%d operations for %d handlers", len(all), len(handlers)))
	}
	return all
}

func documentAsJSON() ([]byte, error) {
	var tree map[string]any
	if err := yaml.Unmarshal(document, &tree); err != nil {
		return nil, err
	}
	return json.Marshal(tree)
}
