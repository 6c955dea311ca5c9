package table

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
)

const maxProblems = 20

// Problems collects what is wrong with one file, up to a cap.
type Problems struct {
	File  string
	list  []error
	sheet string // that is being read
}

// Add notes a problem. The column may be empty.
func (p *Problems) Add(line int, column string, err error) {
	if p.full() {
		return
	}
	if column != "" {
		column += ": "
	}
	p.list = append(p.list, fmt.Errorf("%s: %s: %s%w", p.File, PlaceOf(p.sheet, line), column, err))
}

func (p *Problems) full() bool { return len(p.list) > maxProblems }

// Err returns the problems, a line each, or nil if there are none.
func (p *Problems) Err() error {
	if p.full() {
		return fmt.Errorf("%w\n%s: and more; these are the first %d", errors.Join(p.list[:maxProblems]...), p.File, maxProblems)
	}
	return errors.Join(p.list...)
}

var phoneLike = regexp.MustCompile(`\p{Nd}(?:[ ()]*\p{Nd}){8,}`)

// show quotes a cell for a message, without what could be a stray phone number.
func show(cell string) string {
	const most = 40
	cell = phoneLike.ReplaceAllString(cell, "...")
	if runes := []rune(cell); len(runes) > most {
		cell = string(runes[:most]) + "..."
	}
	return strconv.Quote(cell)
}
