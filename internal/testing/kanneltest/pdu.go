package kanneltest

import (
	"bytes"
	"encoding/binary"
	"io"
)

// The few of SMPP 3.4's numbers that a link needs, from its section 5.
const (
	submitSM        = 0x04
	deliverSM       = 0x05
	bindTransceiver = 0x09
	responseBit     = 0x80000000

	statusInvalidDestination = 0x0b

	// These are bits of esm_class.
	classReceipt   = 0x04
	classHasHeader = 0x40
)

type header struct{ Length, Command, Status, Sequence uint32 }

const headerSize = 16

func readPDU(r io.Reader) (header, []byte, error) {
	var h header
	if err := binary.Read(r, binary.BigEndian, &h); err != nil {
		return h, nil, err
	}
	body, err := io.ReadAll(io.LimitReader(r, int64(h.Length)-headerSize))
	return h, body, err
}

func writePDU(w io.Writer, h header, body []byte) error {
	h.Length = uint32(headerSize + len(body))
	pdu, err := binary.Append(nil, binary.BigEndian, h)
	if err != nil {
		return err
	}
	_, err = w.Write(append(pdu, body...))
	return err
}

// shortMessage is the body that submit_sm and deliver_sm share (SMPP 3.4, 4.4.1 and 4.6.1).
type shortMessage struct {
	from, to     string
	class        byte
	wantsReceipt bool
	coding       byte
	data         []byte
}

func decodeShortMessage(body []byte) (m shortMessage) {
	rest := bytes.NewBuffer(body)
	text := func() string {
		value, _ := rest.ReadBytes(0) // a body that is cut short gives empty values
		return string(bytes.TrimSuffix(value, []byte{0}))
	}
	number := func() byte {
		value, _ := rest.ReadByte()
		return value
	}
	text()       // service_type
	rest.Next(2) // the sender's type of number and numbering plan
	m.from = text()
	rest.Next(2) // the recipient's
	m.to = text()
	m.class = number()
	rest.Next(2) // protocol_id, priority_flag
	text()       // schedule_delivery_time
	text()       // validity_period
	m.wantsReceipt = number()&1 != 0
	rest.Next(1) // replace_if_present_flag
	m.coding = number()
	rest.Next(1) // sm_default_msg_id
	m.data = rest.Next(int(number()))
	return m
}

func (m shortMessage) encode() []byte {
	body := []byte("\x00\x00\x00" + m.from + "\x00\x00\x00" + m.to + "\x00")
	body = append(body, m.class, 0, 0, 0, 0, 0, 0, m.coding, 0, byte(len(m.data)))
	return append(body, m.data...)
}

// partNumber returns the part's place in its message, from 1, by the last concatenation element of its header.
func (m shortMessage) partNumber() int {
	number := 1
	if m.class&classHasHeader == 0 {
		return number
	}
	for elements := m.data[1 : 1+m.data[0]]; len(elements) >= 2; {
		kind, end := elements[0], 2+int(elements[1])
		if kind == 0x00 || kind == 0x08 {
			number = int(elements[end-1])
		}
		elements = elements[end:]
	}
	return number
}
