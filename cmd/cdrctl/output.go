package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"syscall"
	"text/tabwriter"
	"unicode"
)

// tell writes a line to standard error. If that fails, there is nowhere to say so.
func (a *app) tell(format string, args ...any) { _, _ = fmt.Fprintf(a.stderr, format+"\n", args...) }

func (a *app) warn(format string, args ...any) { a.tell("warning: "+format, args...) }

func writeJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// printResult prints a result as JSON, or a sentence about it, unless there is an error.
func printResult[T any](a *app, result T, err error, format string, args ...any) error {
	switch {
	case err != nil:
		return err
	case a.json:
		return writeJSON(a.stdout, result)
	}
	_, err = fmt.Fprintf(a.stdout, format+"\n", args...)
	return err
}

// view is how a listing shows its items.
type view[T any] struct {
	header string // the columns' names, separated by tabs
	cells  func(T) []string
	// appendJSON, if set, takes the place of package json.
	appendJSON func([]byte, T) []byte
	none       string // said when there is no item
}

// alignedRows is how many rows of a table are held to line their columns up.
const alignedRows = 1000

// print writes the items that source visits, as a table or as JSON.
func (v view[T]) print(a *app, source func(visit func(T) error) error) error {
	out := bufio.NewWriterSize(a.stdout, 64<<10)
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	var line []byte
	count := 0
	err := source(func(item T) (err error) {
		count++
		switch {
		case a.json && v.appendJSON != nil:
			line = append(v.appendJSON(line[:0], item), '\n')
			_, err = out.Write(line)
		case a.json:
			err = writeJSON(out, item)
		default:
			err = v.addRow(table, item, count)
		}
		return err
	})
	// What was visited before an error is printed too.
	err = errors.Join(err, table.Flush(), out.Flush())
	if err == nil && count == 0 && !a.json {
		a.tell("%s", v.none)
	}
	return unlessReaderLeft(err)
}

func (v view[T]) printAll(a *app, items []T) error {
	return v.print(a, func(visit func(T) error) error { return visitAll(items, visit) })
}

func visitAll[T any](items []T, visit func(T) error) error {
	for _, item := range items {
		if err := visit(item); err != nil {
			return err
		}
	}
	return nil
}

// addRow adds the nth row, counted from 1. Each block of alignedRows rows starts with the header.
func (v view[T]) addRow(table *tabwriter.Writer, item T, n int) error {
	cells := v.cells(item)
	for i, cell := range cells {
		cells[i] = printable(cell)
	}
	row := strings.Join(cells, "\t")
	if n%alignedRows == 1 {
		if err := table.Flush(); err != nil {
			return err
		}
		row = v.header + "\n" + row
	}
	_, err := fmt.Fprintln(table, row)
	return err
}

// unlessReaderLeft drops the error of a reader that has seen enough, as `head` does.
func unlessReaderLeft(err error) error {
	if errors.Is(err, syscall.EPIPE) {
		return nil
	}
	return err
}

// printable keeps users' text from breaking a table or steering the terminal.
func printable(text string) string {
	switch {
	case text == "":
		return "-"
	case strings.ContainsFunc(text, unicode.IsControl):
		return strconv.Quote(text)
	}
	return text
}

// optional returns a value's text, or nothing for the zero value.
func optional[T interface {
	comparable
	fmt.Stringer
}](value T) string {
	var zero T
	if value == zero {
		return ""
	}
	return value.String()
}

// number writes n in groups of three digits.
func number[N int | int64](n N) string {
	digits := strconv.FormatInt(int64(n), 10)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// counted returns "1 file" or "2 files".
func counted[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return number(n) + " " + noun
}

func yesNo(holds bool) string {
	if holds {
		return "yes"
	}
	return "no"
}
