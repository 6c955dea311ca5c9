package kanneltest

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

// The carrier delivers a message unless its recipient's number ends in one of these.
const (
	Undeliverable = "4"
	Expiring      = "5"
	Refused       = "7"
	RefusedMidway = "8" // only the first part is taken
)

// Part is one submit_sm that the carrier got.
type Part struct {
	To string
	// Number is its place in its message, from 1.
	Number int
	// Coding is SMPP's data_coding.
	Coding byte
	// State is the word of its receipt, or REJECTD if it was refused.
	State string
}

// Carrier is an SMPP 3.4 server for one transceiver. It knows nothing of how parts are worked out.
type Carrier struct {
	t       testing.TB
	address string

	// mu guards the fields below, and each write to conn.
	mu       sync.Mutex
	conn     net.Conn
	sequence uint32
	parts    []Part
	due      []dueReceipt
}

// dueReceipt is a receipt that has not been sent yet.
type dueReceipt struct{ id, state, sender, recipient string }

func startCarrier(t testing.TB) *Carrier {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	expect.NoError(t, err)
	c := &Carrier{t: t, address: listener.Addr().String()}
	var serving sync.WaitGroup
	serving.Go(func() {
		if conn, err := listener.Accept(); err == nil {
			c.serve(conn)
		}
	})
	t.Cleanup(func() {
		expect.NoError(t, listener.Close())
		serving.Wait() // Kannel was stopped first, which ends its connection
	})
	return c
}

func (c *Carrier) serve(conn net.Conn) {
	defer func() { _ = conn.Close() }() // Kannel has gone by then
	for {
		request, body, err := readPDU(conn)
		if err != nil {
			return
		}
		if err := c.answer(conn, request, body); err != nil {
			return
		}
	}
}

func (c *Carrier) answer(conn net.Conn, request header, body []byte) error {
	if request.Command&responseBit != 0 {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	response := header{Command: request.Command | responseBit, Sequence: request.Sequence}
	switch request.Command {
	case bindTransceiver:
		c.conn = conn
		return writePDU(conn, response, []byte("carrier\x00"))
	case submitSM:
		id := c.take(decodeShortMessage(body))
		if id == "" {
			response.Status = statusInvalidDestination
		}
		return writePDU(conn, response, []byte(id+"\x00"))
	}
	return writePDU(conn, response, nil)
}

// take counts a part and returns its id, or nothing if it is refused.
func (c *Carrier) take(m shortMessage) (id string) {
	part := Part{To: m.to, Number: m.partNumber(), Coding: m.coding, State: "DELIVRD"}
	switch {
	case strings.HasSuffix(m.to, Undeliverable):
		part.State = "UNDELIV"
	case strings.HasSuffix(m.to, Expiring):
		part.State = "EXPIRED"
	case strings.HasSuffix(m.to, Refused), strings.HasSuffix(m.to, RefusedMidway) && part.Number > 1:
		part.State = "REJECTD"
	}
	c.parts = append(c.parts, part)
	if part.State == "REJECTD" {
		return ""
	}
	id = fmt.Sprintf("%08x", 0xa1b200+len(c.parts))
	if m.wantsReceipt {
		c.due = append(c.due, dueReceipt{id, part.State, m.from, m.to})
	}
	return id
}

// Parts returns all that the carrier has got, in order.
func (c *Carrier) Parts() []Part {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.parts)
}

// Report sends the receipts that are due, with a date written as YYMMDDhhmm.
func (c *Carrier) Report(date string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range c.due {
		text := fmt.Appendf(nil, "id:%s sub:001 dlvrd:001 submit date:%s done date:%s stat:%s err:000 text:Quoted words", r.id, date, date, r.state)
		c.deliver(shortMessage{from: r.recipient, to: r.sender, class: classReceipt, data: text})
	}
	c.due = nil
}

// Originate sends Kannel a subscriber's message of plain letters.
func (c *Carrier) Originate(from, to, text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.deliver(shortMessage{from: from, to: to, data: []byte(text)})
}

func (c *Carrier) deliver(m shortMessage) {
	c.sequence++
	expect.NoError(c.t, writePDU(c.conn, header{Command: deliverSM, Sequence: c.sequence}, m.encode()))
}
