package source

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/kannel"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
)

var errTooLong = fmt.Errorf("longer than %d KiB; write one receipt on each line, or name the document's list as the source's items", table.MaxRowSize>>10)

// reader turns the rows, objects and log lines of one input into items, and surveys them.
// [File], [Lines] and [Source.Callback] each feed one.
type reader struct {
	options Options
	*mapper
	// plain is set if there is nothing to map, so that the input reaches intake as it is.
	plain bool
	// beforeFinish, if set, adds to each item once it has its own members.
	beforeFinish func()

	survey Survey
	header table.Header // the table's, or the line that came nearest to one
	log    kannel.Log
}

func (s *Source) newReader(options Options) *reader {
	r := &reader{options: options, plain: s == nil && len(options.Ignored) == 0}
	if s == nil {
		s = &Source{}
	}
	r.mapper = newMapper(s, options.Ignored)
	return r
}

func (r *reader) tableReader() table.Reader {
	reading := table.Reader{CodePage: r.options.CodePage, Fit: r.fit, IsLogLine: kannel.IsLogLine, Documents: r.source.Name != "", List: r.source.Items}
	if r.source.Like == Kannel {
		// A line gives its text's length in bytes, so the code page must wait until the text is cut out.
		reading.CodePage = nil
	}
	return reading
}

// fit leaves the shape of a row under the header in the mapper.
func (r *reader) fit(names []string) (fit table.Fit) {
	r.start(r.options.Submissions)
	for _, name := range names {
		r.cell([]byte(name), nil)
		if c := r.columns.find([]byte(name)); c.claim != unclaimed && c.field != Ignore {
			fit.Known++
		}
	}
	r.complete()
	fit.Complete = fit.Known > 0 && len(lacking(r.shape.Named, r.options.Submissions)) == 0
	return fit
}

// useHeader takes a table's header, or the line that comes nearest to one.
func (r *reader) useHeader(h table.Header) error {
	r.header = h
	if !h.IsMeant() {
		return nil
	}
	if !h.Complete {
		return r.unrecognisedTable()
	}
	r.fit(h.Names)
	first := r.survey.nearMiss == nil
	r.survey.Add(int64(h.Line), &r.shape, r.options.Submissions)
	if first && r.survey.nearMiss != nil {
		r.survey.nearMiss.sheet = h.Sheet
	}
	return nil
}

// item reports false for what is no message.
func (r *reader) item(o table.Object) (item Item, ok bool) {
	item = Item{Sheet: o.Sheet, Line: int64(o.Line), Submission: r.options.Submissions}
	r.start(item.Submission)
	switch {
	case o.Envelope:
		r.surveyEnvelope(o)
		return item, false
	case o.Flaw != nil:
		return r.flawed(item, o.Text, o.Flaw), true
	case o.Cells != nil && r.plain:
		item.Text = r.header.AppendObject(make([]byte, 0, 2*len(o.Text)), o.Cells)
		return item, true
	case o.Cells != nil:
		for i, cell := range o.Cells {
			r.cell([]byte(r.header.Names[i]), []byte(cell))
		}
		return r.finished(item), true
	case len(o.Text) > table.MaxRowSize:
		r.survey.AddUnreadable(o.Text)
		return r.flawed(item, o.Text, errTooLong), true
	case r.source.Like == Kannel && !bytes.HasPrefix(o.Text, []byte("{")):
		return r.logItem(item, o.Text)
	}
	if err := r.object(o.Text); err != nil {
		r.survey.AddUnreadable(o.Text)
		return r.flawed(item, o.Text, err), true
	}
	item = r.finished(item)
	r.survey.Add(item.Line, &r.shape, item.Submission)
	if r.plain {
		item.Text = bytes.Clone(o.Text)
	}
	return item, true
}

func (r *reader) finished(item Item) Item {
	if r.beforeFinish != nil {
		r.beforeFinish()
	}
	r.complete()
	item.Submission, item.Text = r.submission, r.finish()
	if r.source.Like == Kannel {
		item.Text = table.Decode(r.options.CodePage, item.Text)
	}
	return item
}

func (r *reader) flawed(item Item, text []byte, flaw error) Item {
	item.Flaw = flaw
	switch {
	case r.source.Name == "":
		item.Text = bytes.Clone(text)
	case r.source.Like == Kannel && kannel.IsLogLine(text):
		item.Text = kannel.WithoutText(text)
	case r.keepsUnread:
		item.Text = withoutTextMembers(text)
	default:
		item.Text = digestOf(text)
	}
	return item
}

// surveyEnvelope notes what a document holds beside its list, since none of it is read.
func (r *reader) surveyEnvelope(o table.Object) {
	_ = r.walker.walk(nil, o.Text, func(path, raw []byte) { // one that is too long or damaged has no names to give
		if raw[0] != 'n' && r.columns.find(path).field != Ignore {
			r.shape.note(path, raw[0])
		}
	})
	r.survey.listUnread(&r.shape)
	// An account there is likely meant for each item, but a count is that of the list.
	r.shape.Named = r.survey.named.With(field.Segments)
	column := r.shape.nearMiss()
	if column != nil && r.survey.readable && r.survey.nearMiss == nil {
		r.survey.nearMiss = &nearMiss{line: int64(o.Line), column: column, besideList: true}
	}
}

// logItem reads a line of Kannel's log. The source's columns apply to our names of its fields.
func (r *reader) logItem(item Item, line []byte) (Item, bool) {
	var values field.Values
	kind, err := r.log.Read(line, &values)
	if err != nil {
		r.survey.AddUnreadable(nil)
		r.survey.recognised = r.survey.recognised || kannel.IsLogLine(line)
		return r.flawed(item, line, err), true
	}
	r.survey.recognised = true
	if kind == kannel.Other {
		return item, false
	}
	r.submission = kind == kannel.Submission
	for f := range field.Count {
		if len(values[f]) > 0 {
			r.cell(ownNames[f], values[f])
		}
	}
	return r.finished(item), true
}

var ownNames = func() (names [field.Count][]byte) {
	for f := range field.Count {
		names[f] = []byte(f.String())
	}
	return names
}()

// nearMiss waits until the input is recognised: if it is not, that is the better thing to say.
func (r *reader) nearMiss() error {
	if r.survey.nearMiss == nil || !r.survey.recognised {
		return nil
	}
	return r.survey.nearMiss.explain(r.source.Name)
}

// verdict judges all that has been read.
func (r *reader) verdict() error {
	switch {
	case r.survey.isForeign() && r.survey.readable:
		return r.unrecognisedJSON()
	case r.survey.isForeign():
		return r.unrecognisedTable()
	case r.survey.nearMiss != nil:
		return r.survey.nearMiss.explain(r.source.Name)
	}
	return nil
}

func (r *reader) unrecognisedJSON() error {
	var found []string
	for f := range field.Count {
		if _, constant := r.source.Constants[f]; r.survey.named.Has(f) && !constant {
			found = append(found, f.String())
		}
	}
	return stranger{
		sourceName: r.source.Name, submissions: r.options.Submissions, problem: "not recognised: no object has the columns that are needed",
		found: append(found, r.survey.ignored...), unread: r.survey.ignored, named: r.survey.named, list: r.survey.list,
	}.explain()
}

func (r *reader) unrecognisedTable() error {
	s := stranger{
		sourceName: r.source.Name, submissions: r.options.Submissions, kannelLine: r.survey.kannelLine, list: r.survey.list,
		problem: "not recognised: nothing readable, as there is no valid JSON object, and no header with the columns that are needed in the first 50 lines",
	}
	if r.source.Like == Kannel {
		s.problem += ", and no line of Kannel's access log"
	}
	h := r.header
	// A line of data is not shown: it may hold a message's text.
	mostlyWords := h.Words() >= 2 && 2*h.Words() > len(h.Names)
	isHeader := h.IsMeant() || (mostlyWords || h.Known > 0) && !slices.ContainsFunc(h.Names, holdsNumber)
	if !isHeader || s.kannelLine {
		return s.explain()
	}
	s.problem = table.PlaceOf(h.Sheet, h.Line) + ": not recognised: the header lacks a column that is needed"
	if !utf8.ValidString(strings.Join(h.Names, ",")) {
		s.problem += ", and is " + table.ErrNotUTF8.Error()
	}
	r.fit(h.Names)
	s.named = r.shape.Named
	s.found = slices.DeleteFunc(slices.Clone(h.Names), func(name string) bool { return name == "" })
	for _, name := range r.shape.unread {
		s.unread = append(s.unread, name.text)
	}
	return s.explain()
}

// warning names the columns that were ignored though no one said so. It is empty if there were none.
func (r *reader) warning() string {
	if len(r.survey.ignored) == 0 {
		return ""
	}
	return "ignored columns: " + shownAll(r.survey.ignored)
}
