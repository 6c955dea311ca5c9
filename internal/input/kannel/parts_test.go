package kannel

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/kanneltest"
)

const (
	portsHeader         = "\x06\x05\x04\x0b\x84\x23\xf0"
	concatenationHeader = "\x05\x00\x03\x01\x02\x01"
)

func TestPartsAtTheirBoundaries(t *testing.T) {
	a := func(n int) string { return strings.Repeat("a", n) }
	for i, c := range []struct {
		line line
		want string
	}{
		{line{text: a(160)}, "1"},
		{line{text: a(161)}, "2"},
		{line{text: a(306)}, "2"},
		{line{text: a(307)}, "3"},
		{line{text: a(158) + "{"}, "1"},
		{line{text: a(159) + "{"}, "2"},
		{line{text: a(152) + "{" + a(152)}, "3"},
		{line{text: a(161), coding: codingUnset}, "2"},
		{line{text: a(140), coding: codingUCS2}, "1"},
		{line{text: a(268), coding: codingUCS2}, "2"},
		{line{text: a(270), coding: codingUCS2}, "3"},
		{line{text: a(141), coding: codingBinary}, "2"},
		{line{text: a(133), coding: codingBinary, udh: portsHeader}, "1"},
		{line{text: a(134), coding: codingBinary, udh: portsHeader}, "2"},
		{line{text: a(153), udh: concatenationHeader}, "1"},
		{line{text: a(134), coding: codingUCS2, udh: concatenationHeader}, "1"},
		// The two full stops are an é only if the message is known to have gone whole.
		{line{text: a(159) + "..", meta: "?smpp_resp?"}, "1"},
		{line{text: a(159) + ".."}, "2"},
		{line{text: a(161), meta: "?smpp_resp?"}, "2"},
		{line{text: strings.Repeat("é", 160)}, "1"},
		{line{text: strings.Repeat("€", 81)}, "2"},
	} {
		if _, got := read(t, &Log{}, c.line.String()); got[field.Segments] != c.want {
			t.Errorf("case %d has %s parts, want %s", i, got[field.Segments], c.want)
		}
	}
}

// split builds the parts as GSM 03.40 lays them out, bit by bit, and counts them.
func split(text, udh string, bitsInUnit int) int {
	const escape = 0x1b
	var units []byte
	for _, c := range []byte(text) {
		if bitsInUnit == 7 && strings.IndexByte(`^{}\[~]|`, c) >= 0 {
			units = append(units, escape)
		}
		units = append(units, c)
	}
	fits := func(header string, count int) bool {
		bits := 8 * len(header)
		for bits%bitsInUnit != 0 {
			bits++ // fill bits
		}
		return bits+count*bitsInUnit <= 140*8
	}
	if fits(udh, len(units)) {
		return 1
	}
	header := concatenationHeader
	if udh != "" {
		header = udh + concatenationHeader[1:]
	}
	parts := 0
	for ; len(units) > 0; parts++ {
		count := len(units)
		for !fits(header, count) || units[count-1] == escape {
			count--
		}
		units = units[count:]
	}
	return parts
}

// randomMessage has a length near the end of a part more often than chance would give.
func randomMessage(random *rand.Rand) line {
	l := line{coding: random.IntN(3), udh: []string{"", "", portsHeader}[random.IntN(3)]}
	length := random.IntN(500)
	if random.IntN(2) == 0 {
		length = []int{128, 134, 140, 153, 160, 256, 268, 292, 306}[random.IntN(9)] + 2 - random.IntN(12)
	}
	if l.coding == codingUCS2 {
		length &^= 1
	}
	text := []byte(strings.Repeat("a", length))
	for range min(length, random.IntN(8)) {
		text[random.IntN(length)] = `^{}\[~]|.`[random.IntN(9)]
	}
	l.text = string(text)
	return l
}

func TestPartsAgreeWithASplitter(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 40))
	for range 5000 {
		l := randomMessage(random)
		bitsInUnit := 8
		if l.coding == 0 {
			bitsInUnit = 7
		}
		_, got := read(t, &Log{}, l.String())
		if want := strconv.Itoa(split(l.text, l.udh, bitsInUnit)); got[field.Segments] != want {
			t.Fatalf("got %s parts, want %s: %s", got[field.Segments], want, l)
		}
	}
}

func TestDrillPartsAgreeWithWhatKannelSends(t *testing.T) {
	repeat := strings.Repeat
	messages := []url.Values{
		{"text": {""}},
		{"text": {repeat("é", 160)}},
		{"text": {repeat("€", 80)}},
		{"text": {repeat("€", 81)}},
		{"text": {repeat("س", 160)}},
		{"text": {repeat("س", 161)}},
		{"text": {repeat("a\r\n", 54)}},
		{"text": {repeat("a", 161)}, "coding": {"-1"}},
		{"text": {repeat("a", 2000)}}, // max-messages cuts it
		{"text": {repeat("a", 134)}, "udh": {portsHeader}},
		{"text": {repeat("a", 153)}, "udh": {concatenationHeader}, "coding": {"0"}},
		{"text": {repeat("a", 154)}, "udh": {concatenationHeader}, "coding": {"0"}},
		{"text": {repeat("س", 66) + "😀" + repeat("س", 66)}, "coding": {"2"}, "charset": {"UTF-8"}},
	}
	random := rand.New(rand.NewPCG(3, 38))
	for range 300 {
		l := randomMessage(random)
		messages = append(messages, url.Values{"text": {l.text}, "udh": {l.udh}, "coding": {strconv.Itoa(l.coding)}})
	}

	gateway := kanneltest.Start(t, "UTC")
	for i, message := range messages {
		message.Set("to", fmt.Sprintf("937%07d1", i))
		gateway.Send(message)
	}
	expect.Eventually(t, "all are sent", func() bool { return strings.Count(gateway.Log(), " Sent SMS ") == len(messages) })

	onWire := map[string]int{}
	for _, part := range gateway.Carrier.Parts() {
		onWire[part.To]++
	}
	var log Log
	compared := 0
	for text := range strings.Lines(gateway.Log()) {
		kind, got := read(t, &log, text)
		if kind != Submission {
			continue
		}
		compared++
		if want := strconv.Itoa(onWire[got[field.To]]); got[field.Segments] != want {
			t.Errorf("got %s parts, and the carrier %s: %s", got[field.Segments], want, text)
		}
	}
	if compared != len(messages) {
		t.Errorf("read %d submissions of %d", compared, len(messages))
	}
}
