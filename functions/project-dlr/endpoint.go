package main

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

// submissionsPath takes bare JSON as submissions. The root takes it as receipts.
const submissionsPath = "/messages"

// endpoint takes receipts and submissions over HTTP.
type endpoint struct {
	commits *committer
	jwts    auth.Checker
	log     *slog.Logger
	// tokens are the fixed ones. They are hashed, so that comparing them takes the same time at any length.
	tokens [][sha256.Size]byte
}

func newEndpoint(ctx context.Context, r *function.Runtime, commits *committer) endpoint {
	e := endpoint{commits: commits, jwts: r.Env.Tokens(ctx), log: r.Log}
	for token := range strings.FieldsSeq(r.Env.Get(settings.IngestToken)) {
		e.tokens = append(e.tokens, sha256.Sum256([]byte(token)))
	}
	return e
}

func (e endpoint) accept(request *http.Request, deliveries []function.Delivery) (int, error) {
	status, refusal := e.authorize(request)
	authorized := refusal == nil
	deliveries = slices.DeleteFunc(slices.Clone(deliveries), func(d function.Delivery) bool { return isWakeUp(d, authorized) })
	if len(deliveries) == 0 {
		return 0, nil
	}
	if !authorized {
		return status, refusal
	}
	inputs := make([]intake.Input, len(deliveries))
	for i, d := range deliveries {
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
		return http.StatusServiceUnavailable, err
	}
	return http.StatusNoContent, nil
}

// isWakeUp tells a tick from what may be input. A receipt under the wrong type
// must be kept or refused, never answered and forgotten: so whatever else comes
// with the token is input, and so is whatever looks like it.
func isWakeUp(d function.Delivery, authorized bool) bool {
	switch kind := string(d.Type); {
	case kind == "", strings.HasPrefix(kind, "sms."):
		return false
	case kind == "dev.knative.sources.ping", len(d.Data) == 0:
		return true
	}
	return !authorized && !looksLikeInput.Match(d.Data)
}

var looksLikeInput = regexp.MustCompile(`(?i)message[_ -]?(id|reference)|receipt[_ -]?text`)

// wrongType puts an event back in an envelope, for which intake quarantines it.
func wrongType(d function.Delivery) []byte {
	envelope, _ := json.Marshal(struct { // strings and bytes always encode
		SpecVersion string        `json:"specversion"`
		Type        cdr.EventType `json:"type"`
		Data        []byte        `json:"data_base64"`
	}{"1.0", d.Type, d.Data})
	return envelope
}

// authorize returns the status and the error with which input would be refused, if it would.
func (e endpoint) authorize(request *http.Request) (int, error) {
	offered := sha256.Sum256([]byte(auth.Bearer(request)))
	if slices.ContainsFunc(e.tokens, func(known [sha256.Size]byte) bool { return subtle.ConstantTimeCompare(known[:], offered[:]) == 1 }) {
		return 0, nil
	}
	switch caller, err := e.jwts.Check(request); {
	case errors.Is(err, auth.ErrRefused):
		return http.StatusUnauthorized, err
	case err != nil:
		e.log.ErrorContext(request.Context(), "cannot check a token", "error", err)
		return http.StatusServiceUnavailable, err
	case !caller.Has(auth.Ingest) || !caller.Tenant.IsZero(): // a tenant must not write its own bill
		return http.StatusForbidden, fmt.Errorf("receipts need a token with the scope %s and no tenant", auth.Ingest)
	}
	return 0, nil
}
