package function

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
	"slices"

	"github.com/cloudevents/sdk-go/v2/binding"
	"github.com/cloudevents/sdk-go/v2/event"
	cehttp "github.com/cloudevents/sdk-go/v2/protocol/http"

	"github.com/ghasi-sms/cdr-mediation/internal/base/trace"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Delivery is one item of a request: a CloudEvent, or a bare JSON value.
type Delivery struct {
	// Type and Source are empty unless it is a valid CloudEvent. Subject and TraceParent are optional.
	Type        cdr.EventType
	Source      string
	Subject     string
	TraceParent string
	// Data is the event's data, or else all of the item as it came.
	Data []byte
	// Invalid is set if the item is not JSON, or not the CloudEvent that it claims to be.
	Invalid bool
}

// decode reads a request in any of the three modes of CloudEvents, or bare
// JSON: an array, or values one after another. An empty body has no items.
//
// The SDK's own receiver refuses batches and empty requests, so only its events
// and bindings are used.
func decode(ctx context.Context, header http.Header, body []byte) ([]Delivery, error) {
	mediaType, _, _ := mime.ParseMediaType(header.Get("Content-Type"))
	switch {
	case mediaType == event.ApplicationCloudEventsJSON:
		return []Delivery{structured(body)}, nil
	case mediaType == event.ApplicationCloudEventsBatchJSON:
		return elements(body, structured)
	case header.Get("Ce-Specversion") != "":
		e, err := binding.ToEvent(ctx, cehttp.NewMessage(header, io.NopCloser(bytes.NewReader(body))))
		return []Delivery{delivered(e, err, body)}, nil
	case bytes.HasPrefix(bytes.TrimSpace(body), []byte("[")):
		return elements(body, bare)
	}
	items, err := values(json.NewDecoder(bytes.NewReader(body)), bare)
	if err == nil || errors.Is(err, errTooMany) {
		return items, err
	}
	return brokenLines(body)
}

// brokenLines reads a body that is not valid JSON. If some of its lines are whole
// objects it is JSON Lines, and each line is an item. If none is, no one can
// tell where an item ends, and the whole body is one invalid item.
func brokenLines(body []byte) ([]Delivery, error) {
	var items []Delivery
	for line := range bytes.Lines(body) {
		line = bytes.TrimSpace(line)
		if len(line) == 0 {
			continue
		}
		items = append(items, bare(line))
		if len(items) > MaxItems {
			return nil, errTooMany
		}
	}
	isObject := func(d Delivery) bool { return !d.Invalid && d.Data[0] == '{' }
	if !slices.ContainsFunc(items, isObject) {
		return []Delivery{{Data: body, Invalid: true}}, nil
	}
	return items, nil
}

// elements reads each element of a JSON array. What is not a valid array is one invalid item.
func elements(array []byte, read func([]byte) Delivery) ([]Delivery, error) {
	decoder := json.NewDecoder(bytes.NewReader(array))
	if start, _ := decoder.Token(); start != json.Delim('[') || !json.Valid(array) {
		return []Delivery{{Data: array, Invalid: true}}, nil
	}
	return values(decoder, read)
}

// values reads JSON values up to the end of their array, or of the body.
func values(decoder *json.Decoder, read func([]byte) Delivery) (items []Delivery, err error) {
	for decoder.More() {
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			return nil, err
		}
		items = append(items, read(value))
		if len(items) > MaxItems {
			return nil, errTooMany
		}
	}
	_, _ = decoder.Token() // the array's bracket, if there is one
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, errors.New("text after the last value")
	}
	return items, nil
}

// bare reads an item that has no envelope.
func bare(text []byte) Delivery { return Delivery{Data: text, Invalid: !json.Valid(text)} }

// structured reads a CloudEvent that is written as one JSON object.
func structured(text []byte) Delivery {
	var e event.Event
	err := e.UnmarshalJSON(text)
	return delivered(&e, err, text)
}

// delivered returns the item for an event that was parsed from raw, where err is the parser's error.
func delivered(e *event.Event, err error, raw []byte) Delivery {
	if err != nil || e.Context == nil || e.Validate() != nil {
		return Delivery{Data: raw, Invalid: true}
	}
	parent, _ := e.Extensions()[trace.Header].(string)
	d := Delivery{Type: cdr.EventType(e.Type()), Source: e.Source(), Subject: e.Subject(), TraceParent: parent, Data: e.Data()}
	if d.Blank() && hasReceiptWords(raw) { // the receipt's fields stand beside the envelope's, and not under data
		d.Data = raw
	}
	return d
}
