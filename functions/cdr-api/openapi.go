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

// The document is the table of routes, so it cannot leave out one, or a scope or a parameter.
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

// scopes returns those of which a caller needs one.
func (o *operation) scopes() (all []auth.Scope) {
	for _, choice := range o.Security {
		all = append(all, choice["bearer"]...)
	}
	return all
}

// takes reports whether the operation has a parameter. Each is a component of its own name.
func (o *operation) takes(name string) bool {
	for _, p := range o.Parameters {
		if path.Base(p.Ref) == name {
			return true
		}
	}
	return false
}

// operations panics unless document and handlers agree, which every test of this program would show.
func operations() (all []*operation) {
	var parsed struct {
		Paths map[string]map[string]*operation
	}
	if err := yaml.Unmarshal(document, &parsed); err != nil {
		panic(err)
	}
	for path, methods := range parsed.Paths {
		for method, o := range methods {
			if o.method, o.path, o.serve = strings.ToUpper(method), basePath+path, handlers[o.ID]; o.serve == nil || len(o.scopes()) == 0 {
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
