package source

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/internal/input/kannel"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
)

// Lines reads a log that is still being written, a line at a time: Kannel's, JSON
// Lines or CSV. Each item must stand on one line.
//
// It cannot wait for the end of the file, so it judges the file by its header or its first object.
type Lines struct {
	reader *reader
	// known is set once any file of the log has been recognised.
	known bool
	// earlier is the header of the file before, until this file shows whether it has its own.
	earlier table.Header
}

// NewLines returns the reader of one log.
func (s *Source) NewLines(options Options) *Lines { return &Lines{reader: s.newReader(options)} }

// Read returns the item on a line. It reports false for a header, a blank line or a
// line that is no message. An error means that the file is not recognised or has a near miss.
func (l *Lines) Read(line []byte, number int64) (item Item, ok bool, err error) {
	r := l.reader
	reading := r.tableReader()
	line = bytes.TrimPrefix(bytes.TrimRight(line, "\r\n"), []byte("\uFEFF"))
	line = table.Decode(reading.CodePage, line)
	object := table.Object{Line: int(number), Text: bytes.TrimSpace(line)}
	isJSON := bytes.HasPrefix(object.Text, []byte("{"))
	switch {
	case len(object.Text) == 0:
		return item, false, nil
	case r.header.Complete:
		object, ok = r.header.Row(int(number), line)
	case isJSON && len(r.source.Items) > 0 && len(line) <= table.MaxRowSize:
		object, ok, err = l.onlyItem(object)
	case isJSON:
		object.Text, ok = bytes.TrimSuffix(object.Text, []byte(",")), true
	case r.survey.readable, r.survey.recognised, r.source.Like == Kannel && kannel.IsLogLine(line):
		ok = true
	case l.earlier.Complete && holdsNumber(string(line)):
		// It is a row, so the writer does not repeat its header after a truncation.
		r.header = l.earlier
		r.survey.recognised = true
		object, ok = r.header.Row(int(number), line)
	default:
		ok, err = l.findHeader(reading.HeaderOf(int(number), line), line)
	}
	if ok {
		item, ok = r.item(object)
	}
	if err == nil && r.survey.readable && (len(r.survey.ignored) > 0 || r.survey.nearMiss != nil) {
		err = r.verdict()
	}
	if err != nil {
		return Item{}, false, err
	}
	return item, ok, nil
}

// findHeader takes a line that comes before any item. It reports true for one that is no header, and so is a bad item.
func (l *Lines) findHeader(h table.Header, line []byte) (isItem bool, err error) {
	r := l.reader
	switch {
	case kannel.IsLogLine(line):
		r.survey.AddUnreadable(line)
		return false, r.unrecognisedTable()
	case h.IsMeant():
		return false, r.useHeader(h)
	case h.Words() >= 3 && r.source.Like != Kannel:
		r.header = h
		return false, r.unrecognisedTable()
	}
	return true, nil
}

// onlyItem returns the item in a document's list.
func (l *Lines) onlyItem(document table.Object) (item table.Object, found bool, err error) {
	errSeveral := fmt.Errorf("line %d: a document with several items cannot be followed; read the file without --follow", document.Line)
	err = l.reader.tableReader().Objects(bytes.NewReader(document.Text), l.reader.useHeader, func(o table.Object) error {
		switch {
		case o.Envelope:
			return nil
		case found:
			return errSeveral
		}
		item, found = table.Object{Line: document.Line, Text: bytes.Clone(o.Text)}, true
		return nil
	})
	if err != nil && !errors.Is(err, errSeveral) {
		return document, true, nil // it is broken, and is refused as any other bad line
	}
	return item, found, err
}

// NextFile starts on the file that follows a rotation or a truncation. A table's
// header is expected again; if rows come without one, the last header still holds.
// Kannel's count of identical lines goes on.
func (l *Lines) NextFile() {
	r := l.reader
	if r.header.Complete {
		l.earlier = r.header
	}
	if !r.header.Complete {
		return // a log with no header stays recognised, so a bad first line costs only itself
	}
	r.header = table.Header{}
	r.survey = Survey{}
	r.shape = Shape{}
}

// Verdict returns an error if the log has had lines, and none so far was recognised.
// Ask it before any item is stored.
func (l *Lines) Verdict() error {
	if l.known {
		return nil
	}
	r := l.reader
	err := r.verdict()
	l.known = err == nil && (r.survey.recognised || r.survey.readable)
	return err
}

// Warning names the columns that were ignored so far though no one said so. It is empty if there were none.
func (l *Lines) Warning() string { return l.reader.warning() }

// linesState is what a reader needs to go on in the middle of a file.
type linesState struct {
	Columns    []string    `json:"columns,omitzero"`
	Separator  string      `json:"separator,omitzero"`
	HeaderLine int         `json:"headerLine,omitzero"`
	Earlier    bool        `json:"earlier,omitzero"` // the header is that of the file before
	Known      bool        `json:"known,omitzero"`
	Recognised bool        `json:"recognised,omitzero"`
	Kannel     *kannel.Log `json:"kannel,omitzero"`
}

// MarshalJSON returns the reader's state. It holds no phone number and no message text.
func (l *Lines) MarshalJSON() ([]byte, error) {
	r := l.reader
	state := linesState{Known: l.known, Recognised: r.survey.recognised}
	h := r.header
	if !h.Complete {
		h, state.Earlier = l.earlier, l.earlier.Complete
	}
	if h.Complete {
		state.Columns, state.Separator, state.HeaderLine = h.Names, h.Separator, h.Line
	}
	if r.source.Like == Kannel {
		state.Kannel = &r.log
	}
	return json.Marshal(state)
}

// UnmarshalJSON puts a state into a reader from [Source.NewLines]. A header is
// judged again, since the source or the ignored columns may have changed.
func (l *Lines) UnmarshalJSON(text []byte) error {
	r := l.reader
	state := linesState{Kannel: &r.log}
	if err := json.Unmarshal(text, &state); err != nil {
		return err
	}
	l.known, r.survey.recognised = state.Known, state.Recognised
	if len(state.Columns) == 0 {
		return nil
	}
	if state.Separator == "" {
		return errors.New("a header with no separator")
	}
	h := table.Header{Line: state.HeaderLine, Separator: state.Separator, Names: state.Columns, Fit: r.fit(state.Columns)}
	if state.Earlier {
		l.earlier = h
		return nil
	}
	if !h.Complete {
		r.header = h
		return r.unrecognisedTable()
	}
	return r.useHeader(h)
}
