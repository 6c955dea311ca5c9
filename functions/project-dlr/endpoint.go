package main

import (
	"bytes"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

// endpoint takes receipts over HTTP.
type endpoint struct {
	commits *committer
	// tokens are hashed, so that comparing them takes the same time at any
	// length. With none, every receipt is refused.
	tokens [][sha256.Size]byte
}

func newEndpoint(r *function.Runtime, commits *committer) endpoint {
	e := endpoint{commits: commits}
	for token := range strings.FieldsSeq(r.Env.Get(settings.IngestToken)) {
		e.tokens = append(e.tokens, sha256.Sum256([]byte(token)))
	}
	return e
}

func (e endpoint) accept(request *http.Request, deliveries []function.Delivery) (int, error) {
	deliveries = slices.DeleteFunc(slices.Clone(deliveries), isWakeUp)
	if len(deliveries) == 0 {
		return 0, nil
	}
	if !e.authorized(request) {
		return http.StatusUnauthorized, errors.New("receipts need the header Authorization: Bearer TOKEN")
	}
	inputs := make([]intake.Input, len(deliveries))
	for i, d := range deliveries {
		inputs[i] = intake.Input{Source: "http", Text: d.Data}
		if d.Type != "" && d.Type != cdr.EventReceipt {
			inputs[i].Text = wrongType(d)
		}
	}
	if err := e.commits.take(request.Context(), inputs); err != nil {
		return http.StatusServiceUnavailable, err
	}
	return http.StatusNoContent, nil
}

// isWakeUp tells a tick or one of our own events from what may be a receipt.
// A receipt sent under the wrong type must be kept, not answered and forgotten.
func isWakeUp(d function.Delivery) bool {
	switch kind := string(d.Type); {
	case kind == "", strings.HasPrefix(kind, "sms."):
		return false
	case strings.HasPrefix(kind, "cdr."):
		return true
	}
	return !bytes.Contains(d.Data, []byte("operatorId"))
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

func (e endpoint) authorized(request *http.Request) bool {
	scheme, token, _ := strings.Cut(request.Header.Get("Authorization"), " ")
	offered := sha256.Sum256([]byte(strings.TrimSpace(token)))
	return strings.EqualFold(scheme, "Bearer") && slices.ContainsFunc(e.tokens, func(known [sha256.Size]byte) bool {
		return subtle.ConstantTimeCompare(known[:], offered[:]) == 1
	})
}
