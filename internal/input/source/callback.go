package source

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime"
	"mime/multipart"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/kannel"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
)

// ErrTooMany means that a callback has more items than the caller takes at once.
var ErrTooMany = errors.New("too many items")

var (
	errUnknownBody = errors.New("the body is not JSON, a form, or a table under a header that the source knows; correct the sender or the source")
	errPackedBody  = errors.New("the body is packed or is a workbook; send text, or gzip with Content-Encoding: gzip")

	// formBody matches one line that starts with a parameter's name.
	formBody = regexp.MustCompile(`^&?[^\s,;|"{\[<=&][^\s,;|"=&]*=[^\r\n]*$`)
)

// tokenParameter is where a sender that cannot set a header puts its credential.
const tokenParameter = "token"

// maxCallbackSize bounds the items of one request, which repeat the query and the names of the columns.
const maxCallbackSize = 32 << 20

// callback is one request.
type callback struct {
	*reader
	// What the query gives each item.
	querySlots  [slotCount]slot
	queryUnread []byte
	arrival     []byte

	most  int
	items []Item
	size  int
}

// Callback returns the items of an HTTP request, whose body may be empty, a form, JSON
// or a table. The query's parameters fill in what each item lacks.
//
// A callback cannot be sent again. So what cannot be read is returned as an item with a
// flaw, and members that set no field are kept under cdrUnread, but for text and secrets.
// The only error is [ErrTooMany], past most items or 32 MiB of them.
func (s *Source) Callback(query url.Values, contentType string, body []byte, submissions bool, now time.Time, most int) ([]Item, error) {
	c := &callback{reader: s.newReader(Options{Submissions: submissions}), most: most}
	c.arrival = now.UTC().AppendFormat(nil, "2006-01-02T15:04:05.000Z")
	c.plain, c.keepsUnread, c.beforeFinish = false, true, c.addRequest
	query = maps.Clone(query)
	delete(query, tokenParameter)
	c.start(submissions)
	c.addParameters(query)
	c.querySlots, c.queryUnread = c.slots, bytes.Clone(c.unread)

	var err error
	form, isForm := formOf(contentType, body)
	delete(form, tokenParameter)
	switch {
	case !isForm:
		err = c.readBody(query, body)
	case len(form)+len(query) > 0:
		err = c.add(c.formItem(form))
	}
	if err != nil {
		return nil, err
	}
	return c.items, nil
}

func (c *callback) add(item Item) error {
	c.size += len(item.Text)
	switch {
	case len(c.items) >= c.most:
		return fmt.Errorf("%w: over %d in one request; send fewer at a time", ErrTooMany, c.most)
	case c.size > maxCallbackSize:
		return fmt.Errorf("%w: over %d MiB once each has the query and its columns' names; send fewer at a time", ErrTooMany, maxCallbackSize>>20)
	}
	c.items = append(c.items, item)
	return nil
}

func (c *callback) readBody(query url.Values, body []byte) error {
	err := c.readText(body)
	if err != nil && !errors.Is(err, ErrTooMany) {
		err = c.add(c.flawed(Item{Line: 1, Submission: c.options.Submissions}, body, err))
	}
	anyRead := slices.ContainsFunc(c.items, func(item Item) bool { return item.Flaw == nil })
	if err != nil || anyRead || len(query) == 0 {
		return err
	}
	// The receipt may be in the query alone, with a body that only goes along.
	ofQuery := c.formItem(nil)
	if len(lacking(c.shape.Named, c.options.Submissions)) == 0 {
		return c.add(ofQuery)
	}
	if len(c.items) > 0 {
		c.items[0].Text = fmt.Appendf(c.items[0].Text, " <query: %s>", ofQuery.Text)
	}
	return nil
}

func (c *callback) readText(body []byte) error {
	// The caller has bounded the body, but not what it would unpack to.
	if bytes.HasPrefix(body, []byte("\x1f\x8b")) || bytes.HasPrefix(body, []byte("PK\x03\x04")) {
		return errPackedBody
	}
	text, err := textfile.Of(body)
	if err != nil {
		return err
	}
	reading := c.tableReader()
	reading.Fit = func(names []string) table.Fit {
		// The query may give the rest. If not, each row is quarantined and can be mended.
		fit := c.fit(names)
		fit.Complete = fit.Complete || fit.Known >= 2
		return fit
	}
	return reading.Objects(text, func(h table.Header) error {
		c.header = h
		if !h.Complete && !h.Blank {
			return errUnknownBody
		}
		return nil
	}, func(o table.Object) error {
		item, ok := c.item(o)
		if !ok {
			return nil
		}
		return c.add(item)
	})
}

func (c *callback) formItem(form url.Values) Item {
	c.start(c.options.Submissions)
	c.addParameters(form)
	return c.finished(Item{Line: 1})
}

// addRequest gives an item what the request as a whole says.
func (c *callback) addRequest() {
	for f, given := range c.querySlots {
		s := &c.slots[f]
		if len(s.value) == 0 && s.fault == nil && (len(given.value) > 0 || given.fault != nil) {
			*s = given
			c.shape.Named = c.shape.Named.With(field.Field(f))
		}
	}
	if len(c.unread) == 0 {
		c.unread = append(c.unread, c.queryUnread...)
	} else if len(c.queryUnread) > 0 {
		c.unread[len(c.unread)-1] = ','
		c.unread = append(c.unread, c.queryUnread[1:]...)
	}
	c.fill(field.Arrival, c.arrival)
}

// addParameters takes a form or a query. Our own names and the source's columns come before Kannel's letters.
func (c *callback) addParameters(parameters url.Values) {
	var kannels field.Values
	isKannels := c.source.Like == Kannel && kannel.Callback(func(name string) string {
		if c.columns.find([]byte(name)).claim != unclaimed {
			return ""
		}
		return parameters.Get(name)
	}, &kannels)
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		// Several of Kannel's codes give the message's text.
		if c.source.Like == Kannel && c.columns.find([]byte(name)).claim == unclaimed && isKannelCode(name, isKannels) {
			continue
		}
		for _, value := range parameters[name] {
			c.cell([]byte(name), []byte(value))
		}
	}
	for f := range field.Count {
		c.fill(f, kannels[f])
	}
}

// isKannelCode reports whether a parameter is one of Kannel's that need not be kept: any once they are read, and else those with text.
func isKannelCode(name string, read bool) bool {
	return len(name) == 1 && (read || strings.ContainsAny(name, "abrsSk"))
}

// formOf goes by the content before the type, since curl calls any body a form. An empty body is an empty form.
func formOf(contentType string, body []byte) (form url.Values, isForm bool) {
	media, parameters, _ := mime.ParseMediaType(contentType) // without a type, the content decides
	if media == "multipart/form-data" {
		return multipartForm(body, parameters["boundary"])
	}
	body = bytes.TrimSpace(body)
	if len(body) > 0 && !formBody.Match(body) {
		return nil, false
	}
	return ParseForm(string(body)), true
}

// multipartForm reports false for a form that is damaged or has a file, so that it is kept whole.
func multipartForm(body []byte, boundary string) (form url.Values, isForm bool) {
	form = url.Values{}
	parts := multipart.NewReader(bytes.NewReader(body), boundary)
	for {
		part, err := parts.NextPart()
		if err != nil || part.FileName() != "" {
			// The end of a form that was cut short is an error that wraps io.EOF.
			return form, err == io.EOF //nolint:errorlint // see above
		}
		value, err := io.ReadAll(part)
		if err != nil {
			return nil, false
		}
		form.Add(part.FormName(), string(value))
	}
}

// ParseForm reads a query or a form. Unlike [url.ParseQuery] it drops no parameter:
// one with a bad escape or a semicolon, as gateways write them, is taken as it stands.
func ParseForm(text string) url.Values {
	unescape := func(escaped string) string {
		if plain, err := url.QueryUnescape(escaped); err == nil {
			return plain
		}
		return escaped
	}
	form := url.Values{}
	for pair := range strings.SplitSeq(text, "&") {
		if pair != "" {
			name, value, _ := strings.Cut(pair, "=")
			form.Add(unescape(name), unescape(value))
		}
	}
	return form
}
