package source

import (
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
)

// claim is how strongly a column sets its field. Where an item has several for
// one field the strongest wins, even if it is blank: a column that the source
// names must not give way to one that only happens to have our name.
type claim int

const (
	unclaimed claim = iota
	byOwnName
	byJasminCallback
	byJasminTable
	byFoldedName
	byExactName
)

// column is what a name stands for. With no claim, it is unread.
type column struct {
	field field.Field // or Ignore
	claim claim
	rank  int // among our own spellings of the field
	// parent is set if the source names a member inside it.
	parent bool
	// private is set if it is unread, and by its name holds a message's text or a secret.
	private bool
}

var ignoredColumn = column{field: Ignore, claim: byExactName}

// columns finds what each of a sender's names stands for. It belongs to one goroutine.
type columns struct {
	source  *Source
	folded  map[string]field.Field // the source's columns
	ignored map[string]bool        // by the command, folded
	parents map[string]bool        // of the source's columns, folded
	cache   map[string]column
}

// ambiguous is the field of a folded name that several columns share, such as p and P. Only their exact names match.
const ambiguous field.Field = -2

func newColumns(s *Source, ignored []string) *columns {
	c := &columns{source: s, folded: map[string]field.Field{}, ignored: map[string]bool{}, parents: map[string]bool{}, cache: map[string]column{}}
	for name, f := range s.Columns {
		key := keyOf(name)
		if other, taken := c.folded[key]; taken && other != f {
			f = ambiguous
		}
		c.folded[key] = f
		for _, parent := range parentsOf(name) {
			c.parents[keyOf(parent)] = true
		}
	}
	for _, name := range ignored {
		c.ignored[keyOf(name)] = true
	}
	return c
}

// keyOf folds a name, unless it is all marks, such as "#".
func keyOf(name string) string {
	if folded := fold(name); folded != "" {
		return folded
	}
	return name
}

func parentsOf(path string) (parents []string) {
	for i := range len(path) {
		if path[i] == '.' && len(parents) < maxDepth {
			parents = append(parents, path[:i])
		}
	}
	return parents
}

func (c *columns) find(name []byte) column {
	if len(name) > MaxPathSize {
		return column{}
	}
	found, cached := c.cache[string(name)]
	if !cached {
		found = c.resolve(string(name))
		if len(c.cache) < maxCachedNames {
			c.cache[string(name)] = found
		}
	}
	return found
}

func (c *columns) resolve(name string) column {
	key := keyOf(name)
	if c.ignored[key] {
		return ignoredColumn
	}
	found := c.named(name, key)
	found.parent = c.parents[key]
	if found.claim != unclaimed {
		return found
	}
	// What is inside an ignored member is ignored too. The flag also takes a nested member by its own name.
	for _, parent := range parentsOf(name) {
		if c.ignored[keyOf(parent)] || c.ignored[keyOf(name[len(parent)+1:])] || c.named(parent, keyOf(parent)).field == Ignore {
			return ignoredColumn
		}
	}
	found.private = isPrivate(name)
	return found
}

func (c *columns) named(name, key string) column {
	if f, mapped := c.source.Columns[name]; mapped {
		return column{field: f, claim: byExactName}
	}
	if f, mapped := c.folded[key]; mapped && f != ambiguous {
		return column{field: f, claim: byFoldedName}
	}
	if f, known := jasminTable[key]; known && c.source.Like == Jasmin {
		return column{field: f, claim: byJasminTable}
	}
	if f, known := jasminCallback[key]; known && c.source.Like == Jasmin {
		return column{field: f, claim: byJasminCallback}
	}
	if key == "SHORTMESSAGEMESSAGE" { // some SMPP libraries wrap it as {"message": TEXT}
		return column{field: field.ShortMessage, claim: byOwnName}
	}
	parameter, isParameter := strings.CutPrefix(name, "tlvs.")
	own, known := field.Lookup([]byte(parameter))
	if !known || isParameter && own.Field != field.ReceiptedID && own.Field != field.MessageState && own.Field != field.NetworkError {
		return column{}
	}
	return column{field: own.Field, claim: byOwnName, rank: own.Rank}
}
