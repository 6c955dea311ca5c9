package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/base/redact"
	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// handler does the work of one operation.
type handler func(context.Context, *call) (reply, error)

// call is a request that has been admitted. The methods that read its parameters
// and body return no error: they note the first mistake in err, and go on. So a
// handler reads all that it needs, and checks err once before it acts.
type call struct {
	*ledger
	request *http.Request
	caller  auth.Caller
	query   url.Values
	body    []byte
	err     error
}

// maxParameterSize has room for the longest id.
const maxParameterSize = ownid.MaxLength * utf8.UTFMax

func isPlain(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

// queryOf returns a request's query. It refuses a parameter that is unknown or
// empty, since a misspelt filter must not match everything.
func queryOf(o *operation, request *http.Request) (url.Values, error) {
	query, err := url.ParseQuery(request.URL.RawQuery)
	if err != nil || !isPlain(request.URL.Path) {
		return nil, errors.New("the URL is malformed")
	}
	for name, values := range query {
		switch {
		case !o.takes(name):
			return nil, fmt.Errorf("%.40q is not a parameter of %s", redact.Numbers(name), o.ID)
		case len(values) > 1 || values[0] == "" || len(values[0]) > maxParameterSize || !isPlain(values[0]):
			return nil, fmt.Errorf("%s: give it once, as 1 to %d bytes of plain text", name, maxParameterSize)
		}
	}
	return query, nil
}

// fail notes that the named part of the request is wrong, unless err is nil or a mistake is noted already.
func (c *call) fail(name string, err error) {
	if err != nil && c.err == nil {
		c.err = fault.Invalid.Errorf("%s: %w", name, err)
	}
}

// text returns a parameter of the path or the query, or "".
func (c *call) text(name string) string { return cmp.Or(c.request.PathValue(name), c.query.Get(name)) }

// read parses a parameter of the path or the query. An absent one leaves into as it is.
func (c *call) read(name string, into encoding.TextUnmarshaler) {
	if text := c.request.PathValue(name); text != "" {
		c.fail(name, into.UnmarshalText([]byte(text)))
	} else if text := c.query.Get(name); text != "" {
		c.fail(name, ownid.ReadGiven(into, text))
	}
}

// operator returns the code of the operator with that code or alias, in any case. An empty name stays so.
func (c *call) operator(name cdr.OperatorID) cdr.OperatorID {
	if operator, known := c.config.Operator(string(name)); known {
		return operator.ID
	}
	if name != "" {
		c.fail("operatorId", fmt.Errorf("write one of %v", c.config.OperatorIDs()))
	}
	return name
}

// oneOf reads a parameter that must be one of the choices. An absent one is "".
func oneOf[T ~string](c *call, name string, choices ...T) T {
	value := T(c.text(name))
	if value != "" && !slices.Contains(choices, value) {
		c.fail(name, fmt.Errorf("write one of %v", choices))
	}
	return value
}

func (c *call) flag(name string) bool { return oneOf(c, name, "true", "false") == "true" }

// operatorAndDays reads the parameters operatorId, day, from and to.
func (c *call) operatorAndDays() (f store.Filter) {
	f.Operator = c.operator(cdr.OperatorID(c.text("operatorId")))
	c.read("day", &f.Day)
	c.read("from", &f.From)
	c.read("to", &f.To)
	return f
}

// tenant returns the tenant that the result is confined to: the token's, or else the one asked for.
func (c *call) tenant() (asked cdr.TenantID) {
	c.read("tenantId", ownid.Into(&asked))
	own := c.caller.Tenant
	asksForAnother := !own.IsZero() && !asked.IsZero() && asked != own
	if asksForAnother && c.err == nil {
		c.err = fault.Forbidden.Errorf("the token is that of another tenant")
	}
	return cmp.Or(own, asked)
}

// decode reads the body strictly. No body is an empty object.
func decode[T any](c *call) (value T) {
	if len(bytes.TrimSpace(c.body)) == 0 {
		return value
	}
	if err := unmarshalStrictly(c.body, &value); err != nil {
		// The error may quote a member's name, and that could be a phone number.
		c.fail("the body", errors.New(redact.Reference(err.Error())))
	}
	return value
}

// unmarshalStrictly refuses unknown members, text after the value, and text that the database cannot hold.
func unmarshalStrictly[T any](body []byte, value *T) error {
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(value)
	if wrong, isTypeError := errors.AsType[*json.UnmarshalTypeError](err); isTypeError {
		kind := strings.Fields(wrong.Value)[0] // such as "number" of "number 1.5"
		return fmt.Errorf("%s cannot be a JSON %s; see openapi.json", cmp.Or(wrong.Field, "it"), kind)
	}
	if err != nil {
		return err
	}
	_, err = decoder.Token()
	if !errors.Is(err, io.EOF) || !utf8.Valid(body) || hasNUL(body) {
		return errors.New("write one JSON object, in UTF-8 and without NUL")
	}
	return nil
}

// hasNUL reports whether JSON holds the one character that PostgreSQL's text cannot.
func hasNUL(text []byte) bool { return bytes.Contains(text, []byte(`\u0000`)) }

// grounds is the part of a body that says why the caller acts, for the audit log.
type grounds struct {
	Ticket string `json:"ticketId"`
	Reason string `json:"reason"`
}

// action returns who acts and why.
func (c *call) action(why grounds) store.Action {
	by, err := store.NewAction(c.caller.Subject, why.Ticket, why.Reason)
	c.err = cmp.Or(c.err, err)
	return by
}
