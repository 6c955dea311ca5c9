package main

import (
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/base/redact"
	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

// maxTokens bounds the signatures that one request can have checked.
const maxTokens = 4

var (
	errUnknownSource = errors.New("no such source; send to /sources/NAME or /sources/NAME/messages, where NAME is kannel, jasmin or one under sources in the config file")
	errMethod        = errors.New("send a callback by GET or POST")
)

// callbacks takes what gateways send to /sources/NAME. A gateway may never
// send it again, so what cannot be read is quarantined and not refused. The
// query holds a token and phone numbers, and goes into no log or answer.
type callbacks struct {
	config   *config.Config
	commits  *committer
	access   access
	warnings warnings
}

// serve answers a request. The route is NAME or NAME/messages.
func (c callbacks) serve(request *function.Request, route string) function.Answer {
	answer := c.take(request, route)
	switch {
	case errors.Is(answer.Err, errUnknownSource):
		c.warnings.unknownSource.note(request.Context(), 1, slog.String("route", loggable(route)), slog.Int("status", answer.Status))
	case answer.Status >= http.StatusBadRequest:
		c.warnings.refusedCallback.note(request.Context(), 1, slog.String("route", loggable(route)), slog.Int("status", answer.Status))
	}
	return answer
}

func (c callbacks) take(request *function.Request, route string) function.Answer {
	query, tokens := readQuery(request.URL.RawQuery)
	token, refusal := c.authorize(request, tokens)
	if token == "" {
		return refusal
	}
	hideToken(query, token)

	escaped, submissions := strings.CutSuffix(route, submissionsPath)
	name, _ := url.PathUnescape(escaped) // the server has refused any path that is badly escaped
	sender, known := c.config.Source(name)
	if !known {
		return function.Answer{Status: http.StatusNotFound, Err: errUnknownSource}
	}
	switch {
	case request.Method == http.MethodHead && len(query) == 0: // a sender tries its URL
		return function.Answer{Status: http.StatusOK}
	case request.Method != http.MethodGet && request.Method != http.MethodPost:
		request.AddHeader("Allow", "GET, POST")
		return function.Answer{Status: http.StatusMethodNotAllowed, Err: errMethod}
	}

	items, err := readItems(request, sender, query, submissions)
	switch {
	case errors.Is(err, source.ErrTooMany):
		return function.Answer{Status: http.StatusRequestEntityTooLarge, Err: err}
	case err != nil:
		return function.Failed(err)
	case len(items) == 0:
		// The reply would tell a sender whose data was lost on the way that it is kept.
		return function.Answer{Status: http.StatusOK}
	}
	inputs := make([]intake.Input, len(items))
	for i, item := range items {
		inputs[i] = intake.InputOfItem("http:"+sender.Name, item)
	}
	if err := c.commits.take(request.Context(), inputs); err != nil {
		return function.Failed(err)
	}
	return function.Answer{Status: http.StatusOK, Reply: sender.Reply}
}

// authorize returns the token that lets a request in, or else "" and the
// answer. Any one is enough, since a sender may add a credential of its own.
func (c callbacks) authorize(request *function.Request, inQuery []string) (string, function.Answer) {
	_, password, _ := request.BasicAuth()
	offered := slices.Concat([]string{auth.Bearer(request.Request), password}, inQuery)
	var gravest function.Answer
	for _, token := range offered[:min(len(offered), maxTokens)] {
		refusal, allowed := c.access.check(request.Context(), token)
		if allowed {
			return token, function.Answer{}
		}
		// A token that is valid or could not be checked says more than one that is absent.
		moreTelling := token != "" && refusal.Status >= gravest.Status
		if gravest.Status == 0 || moreTelling {
			gravest = refusal
		}
	}
	if gravest.Status == http.StatusUnauthorized {
		// Some senders give their password only when they are asked for it.
		request.AddHeader("WWW-Authenticate", `Basic realm="cdr-mediation"`)
	}
	return "", gravest
}

func readItems(request *function.Request, sender *source.Source, query url.Values, submissions bool) ([]source.Item, error) {
	body, err := request.ReadBody()
	// A body that cannot be unpacked goes on as it came, to be quarantined.
	if err != nil && !errors.Is(err, function.ErrNotGzip) && !errors.Is(err, function.ErrEncoding) {
		return nil, err
	}
	return function.Split(request, body, func() ([]source.Item, error) {
		return sender.Callback(query, request.Header.Get("Content-Type"), body, submissions, time.Now(), function.MaxItems)
	})
}

// plainRoute matches a route that is safe to log. It is too short to be a token
// that cdrctl makes, and cannot be a query that lost its "?".
var plainRoute = regexp.MustCompile(`^[\w.-]{0,24}(/[a-z]{1,12})?$`)

func loggable(route string) string {
	if !plainRoute.MatchString(route) {
		return "(not shown)"
	}
	return redact.Numbers(route)
}
