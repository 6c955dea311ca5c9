package invoicepdf_test

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"encoding/hex"
	"io"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/invoicepdf"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

// piece is a string that a page shows, at x and y from its bottom left corner.
type piece struct {
	x, y float64
	text string
}

type page struct {
	content string
	pieces  []piece
}

// text joins the pieces as they were drawn, with a line for each baseline.
func (p page) text() string {
	var b strings.Builder
	for i, piece := range p.pieces {
		if i > 0 && piece.y != p.pieces[i-1].y {
			b.WriteByte('\n')
		}
		b.WriteString(piece.text)
	}
	return b.String()
}

var (
	pageStream = regexp.MustCompile(`/Contents \d+ 0 R>>\nendobj\n\d+ 0 obj\n<<[^>]*>>\nstream\n`)
	shown      = regexp.MustCompile(`(?s)(?:/ActualText <FEFF(\w+)>>> BDC\n)?BT (\S+) (\S+) Td \(((?:[^\\()]|\\.)*)\) Tj`)
	unescape   = strings.NewReplacer(`\\`, `\`, `\(`, `(`, `\)`, `)`, `\r`, "\r")
)

func write(t *testing.T, d invoicepdf.Document) []byte {
	t.Helper()
	var b bytes.Buffer
	if err := invoicepdf.Write(&b, d); err != nil {
		t.Error(err)
	}
	return b.Bytes()
}

// render writes d and reads its pages back.
func render(t *testing.T, d invoicepdf.Document) (pages []page) {
	t.Helper()
	file := write(t, d)
	for _, at := range pageStream.FindAllIndex(file, -1) {
		stream, err := zlib.NewReader(bytes.NewReader(file[at[1]:]))
		expect.NoError(t, err)
		content, err := io.ReadAll(stream)
		expect.NoError(t, err)
		p := page{content: string(content)}
		for _, m := range shown.FindAllStringSubmatch(p.content, -1) {
			raw := []byte(unescape.Replace(m[4]))
			if m[1] != "" {
				raw, err = hex.DecodeString(m[1])
			}
			units := make([]uint16, len(raw)/2)
			for i := range units {
				units[i] = binary.BigEndian.Uint16(raw[2*i:])
			}
			x, errX := strconv.ParseFloat(m[2], 64)
			y, errY := strconv.ParseFloat(m[3], 64)
			expect.NoError(t, err, errX, errY)
			p.pieces = append(p.pieces, piece{x, y, string(utf16.Decode(units))})
		}
		pages = append(pages, p)
	}
	if len(pages) == 0 {
		t.Fatal("the PDF has no pages")
	}
	return pages
}

func wantText(t *testing.T, p page, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(p.text(), want) {
			t.Errorf("%q is not on the page:\n%s", want, p.text())
		}
	}
}
