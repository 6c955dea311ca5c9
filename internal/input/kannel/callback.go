package kannel

import (
	"bytes"
	"strconv"
	"strings"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
)

// Callback overwrites into with the receipt in a dlr-url's parameters. Each is
// named by the letter of Kannel's code for it, as in ?d=%d&F=%F. It reports false
// if there is no event, and so the parameters are not Kannel's.
//
// The receipt is bare unless the URL also has messageId. A refusal has no id from
// the carrier, so without messageId it names no message, and intake quarantines
// it. To record it would double the log's line for the same refusal, and to pass
// it over would lose it where no log is read.
func Callback(get func(name string) string, into *field.Values) bool {
	*into = field.Values{}
	parameter := func(name string) []byte {
		value := strings.TrimSpace(get(name))
		if len(value) == 2 && value[0] == '%' {
			// Kannel leaves a code as it is when it has no value for it.
			return nil
		}
		return []byte(value)
	}
	event, err := strconv.Atoi(string(parameter("d")))
	if err != nil {
		return false
	}
	carrier := readReceiptText(parameter("A"))
	dates := appendDate(nil, "submit date:", carrier.submitDate)
	dates = appendDate(dates, " done date:", carrier.doneDate)

	into[field.MessageID] = parameter(field.MessageID.String())
	into[field.ReceiptedID] = parameter("F")
	into[field.SMSCID] = parameter("i")
	into[field.AccountID] = parameter("n")
	// In a dlr-url these two are the reverse of what Kannel's guide says.
	into[field.To] = parameter("p")
	into[field.From] = parameter("P")
	into[field.FinalState] = []byte(stateOf(event, carrier.state))
	into[field.ErrorCode] = carrier.errorCode
	into[field.ReceiptText] = bytes.TrimSpace(dates)
	into[field.Arrival] = arrival(string(parameter("T")), string(parameter("t")))
	return true
}

// arrival returns when Kannel got the receipt, from %T or else %t, which is in UTC.
func arrival(unixSeconds, utc string) []byte {
	if seconds, err := strconv.ParseUint(unixSeconds, 10, 32); err == nil {
		return time.Unix(int64(seconds), 0).UTC().AppendFormat(nil, time.RFC3339)
	}
	if when, err := time.Parse(time.DateTime, utc); err == nil {
		return when.AppendFormat(nil, time.RFC3339)
	}
	return nil
}
