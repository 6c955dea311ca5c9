package function

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"
)

// A wake-up is answered with a 2xx and is not read. The sender of a receipt
// would take that answer to mean that it is kept. This file tells a receipt from a wake-up.

// ErrMisdirected refuses data that came to a route that would not keep it.
var ErrMisdirected = errors.New("nothing was kept: send receipts to project-dlr, as JSON by POST to /, or as a gateway's callback to /sources/NAME")

// receiptWords matches what gateways call a message's id, its state and its recipient.
var receiptWords = regexp.MustCompile(`(?i)(message|msg|sms)[_ -]?(s?id|uuid|reference|stat)|receipt[_ -]?text|final[_ -]?state|` +
	`delivrd|undeliv|"delivered"|msisdn|dest(ination)?[_ -]?addr|\b(to|recipient|mobile|phone)\W{1,6}\d{7}`)

// hasReceiptWords looks only at the start, where a receipt shows them, since anyone may send a large body.
func hasReceiptWords(data []byte) bool { return receiptWords.Match(data[:min(len(data), 64<<10)]) }

// Blank reports whether the item has no data, or only an empty value.
func (d Delivery) Blank() bool {
	switch string(bytes.TrimSpace(d.Data)) {
	case "", "{}", "[]", "null", `""`:
		return true
	}
	return false
}

// Ours reports whether the item is an event that a function published. Some of those name a message.
func (d Delivery) Ours() bool { return d.Source == eventSource && !d.typedAsReceipt() }

// LikeReceipt reports whether the item is a receipt or a submission, by its type or by its words.
func (d Delivery) LikeReceipt() bool {
	return d.typedAsReceipt() || !d.Ours() && hasReceiptWords(d.Data)
}

func (d Delivery) typedAsReceipt() bool { return strings.HasPrefix(string(d.Type), "sms.") }

// misdirected reports whether a request that would wake the function holds a receipt.
func (r *Runtime) misdirected(query string, deliveries []Delivery) bool {
	// A query of two or more parameters is taken for a callback, which has at least
	// an id and a state under some names. A single parameter may be a scheduler's own.
	if strings.ContainsAny(query, "&;") || receiptWords.MatchString(query) {
		return true
	}
	return slices.ContainsFunc(deliveries, func(d Delivery) bool {
		return d.LikeReceipt() && !slices.Contains(r.function.WokenBy, d.Type)
	})
}
