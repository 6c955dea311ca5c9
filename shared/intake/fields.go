package intake

// field is one of a receipt's fields.
type field int

const (
	fieldEventID field = iota
	fieldMessageID
	fieldTenantID
	fieldAccountID
	fieldOperatorID
	fieldTo
	fieldFrom
	fieldSenderID
	fieldFinalState
	fieldEventTime
	fieldSubmittedAt
	fieldReference
	fieldReceiptText
	fieldReceiptedID
	fieldMessageState
	fieldSMSCID
	fieldErrorCode
	fieldSegments
	fieldEncoding
	fieldDirection
	fieldChargeType
	fieldBillingIndicator
	fieldCount
)

// fieldNames gives each field's name, then its alias if it has one.
var fieldNames = [fieldCount][]string{
	fieldEventID:          {"eventId"},
	fieldMessageID:        {"messageId"},
	fieldTenantID:         {"tenantId"},
	fieldAccountID:        {"accountId"},
	fieldOperatorID:       {"operatorId"},
	fieldTo:               {"to", "destAddr"},
	fieldFrom:             {"from", "sourceAddr"},
	fieldSenderID:         {"senderId"},
	fieldFinalState:       {"finalState", "stat"},
	fieldEventTime:        {"eventTimestamp", "deliveredAt"},
	fieldSubmittedAt:      {"submittedAt"},
	fieldReference:        {"messageReference", "operatorMessageId"},
	fieldReceiptText:      {"receiptText"},
	fieldReceiptedID:      {"receipted_message_id"},
	fieldMessageState:     {"message_state"},
	fieldSMSCID:           {"smscId"},
	fieldErrorCode:        {"errorCode"},
	fieldSegments:         {"segmentCount"},
	fieldEncoding:         {"encoding"},
	fieldDirection:        {"direction"},
	fieldChargeType:       {"chargeType"},
	fieldBillingIndicator: {"billingIndicator"},
}

// spelling is a key that sets a field. Where a receipt has several, the one of
// the highest rank wins: the name, then the alias, then either in another case.
type spelling struct {
	field field
	rank  int
}

var exactKeys, foldedKeys = func() (exact, folded map[string]spelling) {
	exact, folded = map[string]spelling{}, map[string]spelling{}
	for f, names := range fieldNames {
		for i, name := range names {
			exact[name] = spelling{field(f), 4 - i}
			folded[string(fold(nil, []byte(name)))] = spelling{field(f), 2 - i}
		}
	}
	return exact, folded
}()

// fold appends word in upper case, without the marks that people put between words.
func fold(b, word []byte) []byte {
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

// fields is the trimmed text of each field of a receipt. An absent, null or
// blank field is empty.
type fields [fieldCount][]byte
