package source

import (
	"bytes"
	"errors"
	"io"

	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
)

// File reads one whole file, in any format that package table reads, or Kannel's log.
type File struct{ reader *reader }

// NewFile returns the reader of one file.
func (s *Source) NewFile(options Options) *File { return &File{s.newReader(options)} }

// Read visits each item of text. Its error is one of the whole file. Afterwards the caller asks for [File.Verdict].
func (f *File) Read(text io.Reader, visit func(Item) error) error {
	r := f.reader
	err := r.tableReader().Objects(text, r.useHeader, func(o table.Object) error {
		if f.LeavesSurvey() {
			return visit(Item{Sheet: o.Sheet, Line: int64(o.Line), Text: bytes.Clone(o.Text), Submission: r.options.Submissions})
		}
		item, ok := r.item(o)
		if !ok {
			return nil
		}
		return visit(item)
	})
	if errors.Is(err, table.ErrNoSheet) {
		return r.unrecognisedTable()
	}
	return err
}

// LeavesSurvey reports whether the items are JSON that is handed on unread, since
// there is nothing to map. The caller reads it anyway, so it surveys them and calls [File.Merge].
func (f *File) LeavesSurvey() bool { return f.reader.plain && !f.reader.header.Complete }

// Merge adds the caller's survey of the next stretch of items.
func (f *File) Merge(later *Survey) { f.reader.survey.Merge(later) }

// NearMiss returns an error once it is certain that the file has a column that
// looks like a missing field that sets the price. The rest need not be read then.
func (f *File) NearMiss() error { return f.reader.nearMiss() }

// Verdict returns an error if the file is not recognised or has a near miss. Nothing of it may be stored then.
func (f *File) Verdict() error { return f.reader.verdict() }

// Warning names the columns that were ignored though no one said so. It is empty if there were none.
func (f *File) Warning() string { return f.reader.warning() }

// Blank reports whether the file has no text, which is more likely a failed export than a quiet day.
// Kannel's log is never blank: it starts empty after each rotation.
func (f *File) Blank() bool { return f.reader.header.Blank && f.reader.source.Like != Kannel }
