package main

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

// submissionsPath takes bare JSON as submissions. The root takes it as receipts.
const submissionsPath = "/messages"

// tickType is that of a Knative PingSource's events.
const tickType cdr.EventType = "dev.knative.sources.ping"

// endpoint takes receipts and submissions in our own JSON over HTTP.
type endpoint struct {
	commits *committer
	access  access
}

// accept keeps or refuses a request's data. It leaves to the runtime only a request that has none.
func (e endpoint) accept(request *http.Request, deliveries []function.Delivery) (answer function.Answer, answered bool) {
	refusal, allowed := e.access.check(request.Context(), auth.Bearer(request))
	data := slices.DeleteFunc(slices.Clone(deliveries), func(d function.Delivery) bool { return isWakeUp(d, allowed) })
	bodyHasJSON := slices.ContainsFunc(data, func(d function.Delivery) bool { return !d.Blank() && !d.Invalid })
	switch {
	case request.URL.RawQuery != "" && !bodyHasJSON: // the data is in the query, which these routes do not read
		return function.Answer{Status: http.StatusBadRequest, Err: function.ErrMisdirected}, true
	case len(data) == 0:
		return function.Answer{}, false
	case !allowed:
		return refusal, true
	}
	inputs := make([]intake.Input, len(data))
	for i, d := range data {
		inputs[i] = intake.Input{Source: "http", Text: d.Data, Submission: request.URL.Path == submissionsPath}
		switch d.Type {
		case "":
		case cdr.EventReceipt, cdr.EventSubmission:
			inputs[i].Submission = d.Type == cdr.EventSubmission
		default:
			inputs[i].Text = wrongType(d)
		}
	}
	if err := e.commits.take(request.Context(), inputs); err != nil {
		return function.Failed(err), true
	}
	return function.Answer{Status: http.StatusNoContent}, true
}

// isWakeUp reports whether an item may be answered and forgotten. A receipt
// under the wrong type must be kept or refused, so only known events may.
func isWakeUp(d function.Delivery, hasToken bool) bool {
	switch {
	case d.Type == "", d.LikeReceipt():
		return false
	case d.Blank(), d.Ours(), d.Type == tickType:
		return true
	}
	// Others publish under our prefixes too, such as billing.pricing.snapshot.ready. Such an
	// event is a wake-up if it has no token. With a token it is meant as data, and is kept.
	family, _, _ := strings.Cut(string(d.Type), ".")
	return !hasToken && (family == "cdr" || family == "billing")
}

// wrongType puts an event back in an envelope, for which intake quarantines it.
func wrongType(d function.Delivery) []byte {
	envelope, _ := json.Marshal(struct { // strings and bytes always encode
		SpecVersion string        `json:"specversion"`
		Type        cdr.EventType `json:"type"`
		Data        []byte        `json:"data_base64"`
	}{"1.0", d.Type, d.Data})
	return envelope
}
