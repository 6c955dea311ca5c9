package source

import (
	"bytes"
	"encoding/hex"
	"strconv"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
)

// Members of Jasmin's callback that are no field on their own. They follow the fields in a mapper's slots.
const (
	jasminLevel = field.Count + iota
	jasminConnector
	jasminSubmitDate
	jasminDoneDate
	slotCount
)

// The columns of the submit_log table, and the members of a callback, by folded name.
var (
	jasminTable = map[string]field.Field{
		"MSGID": field.MessageID, "ROUTEDCID": field.SMSCID, "SOURCEADDR": field.From, "DESTINATIONADDR": field.To,
		"PDUCOUNT": field.Segments, "UID": field.AccountID, "STATUS": field.FinalState,
		"CREATEDAT": field.SubmittedAt, "STATUSAT": field.EventTime,
		"SOURCECONNECTOR": Ignore, "RATE": Ignore, "CHARGE": Ignore, "TRIALS": Ignore, "SHORTMESSAGE": Ignore, "BINARYMESSAGE": Ignore,
	}
	jasminCallback = map[string]field.Field{
		"ID": field.MessageID, "MESSAGESTATUS": field.FinalState, "IDSMSC": field.Reference, "ERR": field.ErrorCode,
		"LEVEL": jasminLevel, "CONNECTOR": jasminConnector, "SUBDATE": jasminSubmitDate, "DONEDATE": jasminDoneDate,
		"SUB": Ignore, "DLVRD": Ignore, "TEXT": Ignore,
	}
)

func isOnlyJasmins(name string) bool {
	folded := fold(name)
	return folded == "ROUTEDCID" || folded == "IDSMSC"
}

// jasminValue undoes what Python does to bytes and to an enum on their way into a
// form or a text column: b'9370…', PostgreSQL's \x3933…, and CommandStatus.ESME_ROK.
func jasminValue(value []byte, by claim) []byte {
	if digits, inHex := bytes.CutPrefix(value, []byte(`\x`)); inHex {
		if decoded, err := hex.AppendDecode(nil, digits); err == nil {
			value = decoded
		}
	}
	value = bytes.TrimPrefix(pythonBytes(value), []byte("CommandStatus."))
	if by == byJasminCallback && string(value) == "ND" {
		return nil
	}
	return bytes.TrimRight(value, "\x00")
}

// pythonBytes returns the bytes that a literal such as b'abc' stands for, and any other value as it is.
func pythonBytes(value []byte) []byte {
	if len(value) < len("b''") || value[0] != 'b' || value[1] != '\'' && value[1] != '"' || value[len(value)-1] != value[1] {
		return value
	}
	var decoded []byte
	for rest := string(value[2 : len(value)-1]); rest != ""; {
		c, wide, after, err := strconv.UnquoteChar(rest, value[1])
		if err != nil || wide {
			return value
		}
		decoded = append(decoded, byte(c))
		rest = after
	}
	return decoded
}

// finishJasmin makes fields of a callback's other members.
func (m *mapper) finishJasmin() {
	// At level 2 the connector holds the receipt's id.
	if string(m.slots[jasminLevel].value) == "1" {
		m.fill(field.SMSCID, m.slots[jasminConnector].value)
	}
	// These dates are the carrier's, so they are read as those of a receipt's text are.
	dates := appendKey(nil, "submit date", string(m.slots[jasminSubmitDate].value))
	dates = appendKey(dates, "done date", string(m.slots[jasminDoneDate].value))
	m.fill(field.ReceiptText, dates)
	if m.shape.Named.Has(jasminDoneDate) {
		m.shape.Named = m.shape.Named.With(field.ReceiptText)
	}
}
