package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/legacy"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

// api calls cdr-api, and holds each exchange to the document that it serves.
type api struct {
	t         testing.TB
	url       string
	token     string
	document  *openapi3.T
	router    routers.Router
	succeeded map[string]bool // by operation
}

func newAPI(t testing.TB, url, token string) api {
	_, text := Call(t, http.MethodGet, url+"/v1/cdr/openapi.json", "")
	document := Must(openapi3.NewLoader().LoadFromData([]byte(text)))(t)
	NoError(t, document.Validate(t.Context()))
	document.Servers[0].URL = url + document.Servers[0].URL
	return api{t, document.Servers[0].URL, token, document, Must(legacy.NewRouter(document))(t), map[string]bool{}}
}

func (a api) as(token string) api {
	a.token = token
	return a
}

func (a api) in(subtest testing.TB) api {
	a.t = subtest
	return a
}

// send returns the answer, which must have the given status. A body is text, or what is to be made JSON.
func (a api) send(want int, method, path string, body any, headers ...string) ([]byte, http.Header) {
	a.t.Helper()
	text, isText := body.(string)
	if !isText && body != nil {
		text = string(Must(json.Marshal(body))(a.t))
	}
	build := func() *http.Request {
		request := Must(http.NewRequest(method, a.url+path, strings.NewReader(text)))(a.t)
		headers := append([]string{"Content-Type", "application/json", "Authorization", "Bearer " + a.token}, headers...)
		for i := 0; i < len(headers); i += 2 {
			request.Header.Set(headers[i], headers[i+1])
		}
		return request
	}
	response, err := Client.Do(build())
	NoError(a.t, err)
	answer := Must(io.ReadAll(response.Body))(a.t)
	NoError(a.t, response.Body.Close())
	if response.StatusCode != want || phoneNumber.Match(answer) && !strings.HasSuffix(path, "/content") {
		a.t.Fatalf("%s %s %.300s: %d %s, want %d", method, path, text, response.StatusCode, answer, want)
	}

	exchange := &openapi3filter.RequestValidationInput{Request: build(), Options: &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc}}
	if exchange.Route, exchange.PathParams, err = a.router.FindRoute(exchange.Request); err == nil && want < 300 {
		a.succeeded[exchange.Route.Operation.OperationID] = true
		err = openapi3filter.ValidateRequest(a.t.Context(), exchange)
	}
	if err == nil {
		err = openapi3filter.ValidateResponse(a.t.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: exchange, Status: want, Header: response.Header, Body: io.NopCloser(bytes.NewReader(answer)),
		})
	}
	if err != nil {
		a.t.Fatalf("%s %s is not as documented: %.2000v", method, path, err)
	}
	return answer, response.Header
}

func (a api) get(path ...any) Object {
	a.t.Helper()
	answer, _ := a.send(http.StatusOK, http.MethodGet, fmt.Sprint(path...), nil)
	return Decode(a.t, answer)
}

func (a api) post(want int, path string, body any, headers ...string) Object {
	a.t.Helper()
	answer, _ := a.send(want, http.MethodPost, path, body, headers...)
	return Decode(a.t, answer)
}

// list follows the cursors. A path with a cursor must have a query.
func (a api) list(path ...any) (all []Object) {
	a.t.Helper()
	for page := a.get(path...); ; page = a.get(fmt.Sprint(path...), "&cursor=", page["nextCursor"]) {
		if all = append(all, items(page)...); page["nextCursor"] == nil {
			return all
		}
	}
}

func items(page Object) (all []Object) {
	for _, item := range page["items"].([]any) {
		all = append(all, item.(Object))
	}
	return all
}

// issueToken issues one for the folder's `up`.
func issueToken(c Ctl, subject string, scopes []string, more ...string) string {
	return c.JSON(append([]string{"token", subject, "--scope", strings.Join(scopes, ",")}, more...)...)[0]["token"].(string)
}
