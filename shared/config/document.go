package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

const maxProblems = 20

// document is a YAML file, and what is wrong with it. It is read node by node
// because decoding into a struct loses the lines, and takes 041201 for a number.
type document struct {
	name     string
	lines    map[string]int // of each setting read, by path
	problems []error
}

// setting is a value in a document. The zero setting is an absent one.
type setting struct {
	*document
	path string // such as limits.eventsPerFile
	line int
	node *yaml.Node
}

// key is a known key, and the reader of its value.
type key struct {
	name string
	read func(setting)
}

func parseDocument(name string, text []byte) (setting, error) {
	root := setting{document: &document{name: name, lines: map[string]int{}}, line: 1}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var node yaml.Node
		switch err := decoder.Decode(&node); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return root, explainSyntax(name, text, err)
		case isNull(node.Content[0]): // an empty document is passed over
		case root.node != nil:
			return root, fmt.Errorf("%s: line %d: a second YAML document; remove the --- line", name, node.Line)
		default:
			root.node, root.line = node.Content[0], node.Content[0].Line
		}
	}
}

func explainSyntax(name string, text []byte, err error) error {
	reason := strings.TrimPrefix(err.Error(), "yaml: ")
	// The library gives no line for a bad character.
	if strings.Contains(reason, "UTF-8") || strings.Contains(reason, "control characters") {
		isControl := func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }
		for i, line := range strings.Split(string(text), "\n") {
			if !utf8.ValidString(line) || strings.ContainsFunc(line, isControl) {
				return fmt.Errorf("%s: line %d: not plain UTF-8 text; remove any control characters and save the file as UTF-8", name, i+1)
			}
		}
	}
	// The library also leaves out the line when it is the first. For an unknown anchor it gives only the name, on any line.
	if !strings.HasPrefix(reason, "line ") && !strings.Contains(reason, "anchor") {
		reason = "line 1: " + reason
	}
	return fmt.Errorf(`%s: %s; write YAML: "key: value" on each line, with plain spaces and no tabs`, name, reason)
}

func isNull(node *yaml.Node) bool { return node == nil || node.ShortTag() == "!!null" }

func (d *document) refuseAt(line int, path, format string, args ...any) {
	if path != "" {
		path += ": "
	}
	d.problems = append(d.problems, fmt.Errorf("%s: line %d: %s%s", d.name, line, path, fmt.Sprintf(format, args...)))
}

func (d *document) err() error {
	if len(d.problems) > maxProblems {
		return fmt.Errorf("%w\nand more", errors.Join(d.problems[:maxProblems]...))
	}
	return errors.Join(d.problems...)
}

func (f setting) refuse(format string, args ...any) { f.refuseAt(f.line, f.path, format, args...) }

// child returns the setting for a node below f. An alias stands for the node that it names.
func (f setting) child(path string, line int, node *yaml.Node) setting {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	return setting{f.document, path, line, node}
}

// entries visits the entries of a mapping, which may be absent or empty.
func (f setting) entries(visit func(name string, value setting)) {
	if isNull(f.node) {
		return
	}
	if f.node.Kind != yaml.MappingNode {
		f.refuse(`not a mapping; write "key: value" lines, with a space after the colon and no dash`)
		return
	}
	lines := map[string]int{} // by whole name, since a path shows only the start of a long one
	// Anchors can repeat a large faulty mapping many times; stop once enough is known.
	for i := 0; i < len(f.node.Content) && len(f.problems) <= maxProblems; i += 2 {
		name, node := f.node.Content[i], f.node.Content[i+1] // keys and values alternate
		path := strings.TrimPrefix(fmt.Sprintf("%s.%.40s", f.path, name.Value), ".")
		value := f.child(path, name.Line, node)
		if first, repeated := lines[name.Value]; repeated {
			value.refuse("also set on line %d; keep one of them", first)
			continue
		}
		lines[name.Value] = name.Line
		f.lines[path] = name.Line
		visit(name.Value, value)
	}
}

// keys reads a mapping that may have only the known keys.
func (f setting) keys(known ...key) {
	names := make([]string, len(known))
	for i, k := range known {
		names[i] = k.name
	}
	f.entries(func(name string, value setting) {
		if i := slices.Index(names, name); i >= 0 {
			known[i].read(value)
		} else {
			value.refuse("unknown key; the keys here are %s", strings.Join(names, ", "))
		}
	})
}

// items returns the items of a list. A lone value is a list of one.
func (f setting) items() (items []setting) {
	switch {
	case isNull(f.node):
	case f.node.Kind == yaml.SequenceNode:
		for _, node := range f.node.Content {
			items = append(items, f.child(f.path, node.Line, node))
		}
	default:
		items = append(items, f)
	}
	return items
}

// into returns a reader that parses a single value into target.
func into[T any](target *T, parse func(string) (T, error)) func(setting) {
	return func(f setting) {
		text := strings.TrimSpace(f.node.Value)
		switch {
		case f.node.Kind != yaml.ScalarNode:
			f.refuse("a list or a mapping; write a single value")
		case isNull(f.node) || text == "":
			f.refuse("no value; give one, or remove the line")
		default:
			value, err := parse(text)
			if err != nil {
				f.refuse("%v", err)
				return
			}
			*target = value
		}
	}
}
