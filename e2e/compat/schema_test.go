package compat

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

// readDocument reads a YAML or JSON file, with each $ref replaced by what it names. No reference may lead back to itself.
func readDocument[T any](t testing.TB, path string) (document T) {
	files := map[string]*yaml.Node{}
	NoError(t, inlined(t, files, path, nodeAt(t, files, path, "")).Decode(&document))
	return document
}

// nodeAt returns the part of a file that a JSON pointer names. Files holds those that have been read.
func nodeAt(t testing.TB, files map[string]*yaml.Node, path, pointer string) *yaml.Node {
	if files[path] == nil {
		var document yaml.Node
		NoError(t, yaml.Unmarshal(Must(os.ReadFile(path))(t), &document))
		files[path] = document.Content[0]
	}
	node := files[path]
	for _, name := range strings.Split(pointer, "/")[1:] {
		node = memberOf(t, node, name)
	}
	return node
}

// memberOf returns a value of a mapping, whose content is its keys and values in turn.
func memberOf(t testing.TB, mapping *yaml.Node, name string) *yaml.Node {
	for i := 0; i < len(mapping.Content); i += 2 {
		if mapping.Content[i].Value == name {
			return mapping.Content[i+1]
		}
	}
	t.Fatalf("a $ref names %s, which is not there", name)
	return nil
}

// inlined returns a copy of a node without references. One that has other keywords beside it becomes an allOf.
func inlined(t testing.TB, files map[string]*yaml.Node, path string, node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.ScalarNode {
		return node
	}
	result := *node
	result.Content = make([]*yaml.Node, len(node.Content))
	for i, child := range node.Content {
		result.Content[i] = inlined(t, files, path, child)
	}
	for i := 0; node.Kind == yaml.MappingNode && i < len(node.Content); i += 2 {
		if node.Content[i].Value != "$ref" {
			continue
		}
		file, pointer, _ := strings.Cut(node.Content[i+1].Value, "#")
		targetPath := filepath.Join(filepath.Dir(path), cmp.Or(file, filepath.Base(path)))
		target := inlined(t, files, targetPath, nodeAt(t, files, targetPath, pointer))
		if len(node.Content) == 2 {
			return target
		}
		result.Content[i] = &yaml.Node{Kind: yaml.ScalarNode, Value: "allOf"}
		result.Content[i+1] = &yaml.Node{Kind: yaml.SequenceNode, Content: []*yaml.Node{target}}
	}
	return &result
}

// schema is as much of JSON Schema as the API's document and the events use.
type schema struct {
	Type, Pattern, Format string
	Const, Default        string
	Nullable              bool
	Enum, Required        []string
	Properties            map[string]*schema
	Items, Then           *schema
	AllOf                 []*schema `yaml:"allOf"`
	// Others is that of the members that Properties does not name.
	Others *otherMembers `yaml:"additionalProperties"`

	Minimum   *float64
	MinLength *float64 `yaml:"minLength"`
	MinItems  *float64 `yaml:"minItems"`
	Maximum   *float64
	MaxLength *float64 `yaml:"maxLength"`
	MaxItems  *float64 `yaml:"maxItems"`
}

// otherMembers is a schema, or else true or false.
type otherMembers struct{ of *schema }

func (o *otherMembers) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind != yaml.MappingNode {
		return nil
	}
	return node.Decode(&o.of)
}

// merged returns the schema with its allOf folded in. Its own keywords come first.
func (s *schema) merged() schema {
	all := *s
	all.Properties = map[string]*schema{}
	maps.Copy(all.Properties, s.Properties)
	for _, each := range s.AllOf {
		part := each.merged()
		all.Type, all.Pattern, all.Format = cmp.Or(all.Type, part.Type), cmp.Or(all.Pattern, part.Pattern), cmp.Or(all.Format, part.Format)
		all.Const, all.Default = cmp.Or(all.Const, part.Const), cmp.Or(all.Default, part.Default)
		all.Nullable = all.Nullable || part.Nullable
		all.Items, all.Then, all.Others = cmp.Or(all.Items, part.Items), cmp.Or(all.Then, part.Then), cmp.Or(all.Others, part.Others)
		all.Minimum, all.MinLength, all.MinItems = cmp.Or(all.Minimum, part.Minimum), cmp.Or(all.MinLength, part.MinLength), cmp.Or(all.MinItems, part.MinItems)
		all.Maximum, all.MaxLength, all.MaxItems = cmp.Or(all.Maximum, part.Maximum), cmp.Or(all.MaxLength, part.MaxLength), cmp.Or(all.MaxItems, part.MaxItems)
		all.Required = slices.Concat(all.Required, part.Required)
		if all.Enum == nil {
			all.Enum = part.Enum
		}
		for name, member := range part.Properties {
			if own := all.Properties[name]; own != nil {
				member = &schema{AllOf: []*schema{own, member}}
			}
			all.Properties[name] = member
		}
	}
	return all
}

// direction says who writes a value.
type direction int

const (
	// request is written by a caller: the build must accept all that the release did.
	request direction = iota
	// answer is written by us, as an event is: the build must promise all that the release did.
	// It may have more members, and more values in an enum.
	answer
)

// comparison gathers the breaks between two documents.
type comparison struct{ breaks []string }

func (c *comparison) note(where, format string, args ...any) {
	c.breaks = append(c.breaks, where+": "+fmt.Sprintf(format, args...))
}

func (c *comparison) schemas(where string, way direction, released, built *schema) {
	switch {
	case released == nil:
		return
	case built == nil:
		c.note(where, "is gone")
		return
	}
	was, is := released.merged(), built.merged()
	if way == request {
		c.rules(where, "now has the rule", is, was)
	} else {
		c.rules(where, "no longer has the rule", was, is)
	}
	if was.Default != "" && is.Default != was.Default {
		c.note(where, "no longer defaults to %s", was.Default)
	}
	for _, value := range was.Enum {
		if is.Enum != nil && !slices.Contains(is.Enum, value) {
			c.note(where, "can no longer be %s", value)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(was.Properties)) {
		c.schemas(where+"."+name, way, was.Properties[name], is.Properties[name])
	}
	c.schemas(where+"[]", way, was.Items, is.Items)
	c.schemas(where+"(then)", way, was.Then, is.Then)
	if was.Others != nil && is.Others != nil {
		c.schemas(where+".*", way, was.Others.of, is.Others.of)
	}
}

// rules notes each rule of one schema that the other does not imply.
func (c *comparison) rules(where, verb string, one, other schema) {
	check := func(implied bool, rule string, args ...any) {
		if !implied {
			c.note(where, verb+" "+rule, args...)
		}
	}
	check(one.Type == "" || one.Type == other.Type, "type %s", one.Type)
	check(one.Pattern == "" || one.Pattern == other.Pattern, "pattern %s", one.Pattern)
	check(one.Format == "" || one.Format == other.Format, "format %s", one.Format)
	check(one.Const == "" || one.Const == other.Const, "const %s", one.Const)
	check(one.Enum == nil || other.Enum != nil, "enum %v", one.Enum)
	check(one.Nullable || !other.Nullable, "not null")
	for _, name := range one.Required {
		check(slices.Contains(other.Required, name), "required %s", name)
	}
	atLeast := func(name string, bound, others *float64) {
		if bound != nil {
			check(others != nil && *others >= *bound, "%s %v", name, *bound)
		}
	}
	atMost := func(name string, bound, others *float64) {
		if bound != nil {
			check(others != nil && *others <= *bound, "%s %v", name, *bound)
		}
	}
	atLeast("minimum", one.Minimum, other.Minimum)
	atLeast("minLength", one.MinLength, other.MinLength)
	atLeast("minItems", one.MinItems, other.MinItems)
	atMost("maximum", one.Maximum, other.Maximum)
	atMost("maxLength", one.MaxLength, other.MaxLength)
	atMost("maxItems", one.MaxItems, other.MaxItems)
}
