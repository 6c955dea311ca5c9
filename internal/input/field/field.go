// Package field names the fields of a receipt or a submission. Sources write
// them, and intake reads them.
package field

// Field is one of a receipt's fields.
type Field int

// The fields that a sender may give.
const (
	EventID Field = iota
	MessageID
	TenantID
	AccountID
	OperatorID
	Network // the operator's MCC and MNC in one value
	MCC
	MNC
	To
	From
	SenderID
	FinalState
	EventTime
	SubmittedAt
	Reference
	ReceiptText
	ShortMessage
	ReceiptedID
	MessageState
	NetworkError
	SMSCID
	ErrorCode
	Segments
	Encoding
	Direction
	ChargeType
	BillingIndicator

	// Source names the source that read the input. Its states and its zone apply.
	Source
	// MessageKey tells a message that has no id from all others. It may hold a
	// phone number, so the message's id is a keyed hash of it.
	MessageKey
	// Arrival is when the gateway or project-dlr got a receipt. It stands in for a time that the receipt lacks.
	Arrival

	// Count is the number of fields.
	Count
)

// names gives each field's name, then its alias if it has one.
var names = [Count][]string{
	EventID:          {"eventId"},
	MessageID:        {"messageId"},
	TenantID:         {"tenantId"},
	AccountID:        {"accountId"},
	OperatorID:       {"operatorId"},
	Network:          {"mccMnc"},
	MCC:              {"mcc"},
	MNC:              {"mnc"},
	To:               {"to", "destAddr"},
	From:             {"from", "sourceAddr"},
	SenderID:         {"senderId"},
	FinalState:       {"finalState", "stat"},
	EventTime:        {"eventTimestamp", "deliveredAt"},
	SubmittedAt:      {"submittedAt"},
	Reference:        {"messageReference", "operatorMessageId"},
	ReceiptText:      {"receiptText"},
	ShortMessage:     {"short_message"},
	ReceiptedID:      {"receipted_message_id"},
	MessageState:     {"message_state"},
	NetworkError:     {"network_error_code"},
	SMSCID:           {"smscId"},
	ErrorCode:        {"errorCode"},
	Segments:         {"segmentCount"},
	Encoding:         {"encoding"},
	Direction:        {"direction"},
	ChargeType:       {"chargeType"},
	BillingIndicator: {"billingIndicator"},
	Source:           {"cdrSource"},
	MessageKey:       {"cdrMessageKey"},
	Arrival:          {"cdrArrival"},
}

// String returns the field's name.
func (f Field) String() string { return names[f][0] }

// Aliases returns the field's other names.
func (f Field) Aliases() []string { return names[f][1:] }

// Spelling is a key that sets a field. Where a receipt has several, the one of
// the highest rank wins: the name, then the alias, then either in another case.
type Spelling struct {
	Field Field
	Rank  int
}

var exactKeys, foldedKeys = spellings()

func spellings() (exact, folded map[string]Spelling) {
	exact = map[string]Spelling{}
	folded = map[string]Spelling{}
	for f := range Count {
		for i, name := range names[f] {
			exact[name] = Spelling{f, 4 - i}
			folded[string(Fold(nil, []byte(name)))] = Spelling{f, 2 - i}
		}
	}
	return exact, folded
}

// Lookup returns the field that a key sets, in any letter case and with any marks between its words.
func Lookup(key []byte) (Spelling, bool) {
	if spelling, known := exactKeys[string(key)]; known {
		return spelling, true
	}
	var buffer [32]byte
	spelling, known := foldedKeys[string(Fold(buffer[:0], key))]
	return spelling, known
}

// Fold appends word in upper case, without the marks that people put between words.
func Fold(b, word []byte) []byte {
	for _, c := range word {
		switch {
		case 'a' <= c && c <= 'z':
			b = append(b, c-'a'+'A')
		case c != '_' && c != '-' && c != ' ':
			b = append(b, c)
		}
	}
	return b
}

// Set is some of the fields.
type Set uint64

// With returns the set with one more field.
func (s Set) With(f Field) Set { return s | 1<<f }

// Has reports whether any of the fields is in the set.
func (s Set) Has(fields ...Field) bool {
	for _, f := range fields {
		if s&(1<<f) != 0 {
			return true
		}
	}
	return false
}
