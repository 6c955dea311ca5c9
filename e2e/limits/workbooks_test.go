package limits

import (
	"archive/zip"
	"compress/flate"
	"fmt"
	"io"
	"maps"
	"os"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

const (
	sheetPart   = "xl/worksheets/1.xml"
	stringsPart = "xl/sharedStrings.xml"
	stylesPart  = "xl/styles.xml"
)

func sheetRow(csv string) string {
	return `<row><c t="str"><v>` + strings.ReplaceAll(strings.TrimSpace(csv), ",", `</v></c><c t="str"><v>`) + "</v></c></row>"
}

func sheet(rows ...content) content {
	return joined(text("<worksheet><sheetData>"+sheetRow(receiptHeader)), joined(rows...), text("</sheetData></worksheet>"))
}

// workbook has one receipt, unless the given parts replace its sheet.
func workbook(t testing.TB, given map[string]content) content {
	parts := map[string]content{
		"xl/workbook.xml":            text(`<workbook xmlns:r="r"><sheets><sheet name="a" r:id="1"/></sheets></workbook>`),
		"xl/_rels/workbook.xml.rels": text(`<Relationships><Relationship Id="1" Target="worksheets/1.xml"/></Relationships>`),
		sheetPart:                    sheet(text(sheetRow(receiptRow(0)))),
	}
	maps.Copy(parts, given)
	return func(w io.Writer) {
		archive, packer := zip.NewWriter(w), Must(flate.NewWriter(nil, flate.BestSpeed))(t)
		archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
			packer.Reset(w)
			return packer, nil
		})
		for name, part := range parts {
			header := &zip.FileHeader{Name: name}
			if strings.HasPrefix(name, "xl/") {
				header.Method = zip.Deflate
			}
			part(Must(archive.CreateHeader(header))(t))
		}
		NoError(t, archive.Close())
	}
}

// sharedText returns strings that come to the given size, with the 4 bytes that each costs.
func sharedText(size int) content {
	const each = 32 * KiB
	return joined(text("<sst>"), repeated("<si><t>"+strings.Repeat("x", each-4)+"</t></si>", size/each), text("</sst>"))
}

func emptyParts(count int) map[string]content {
	parts := map[string]content{}
	for n := range count {
		parts[fmt.Sprint(n)] = joined()
	}
	return parts
}

func TestDrillWorkbooks(t *testing.T) {
	l := newLedger(t)
	try := func(code int, parts map[string]content, phrases ...string) func(*testing.T) {
		return func(t *testing.T) {
			c := l.ctl
			c.t = t
			c.run(code, args("ingest", "--json", file(t, "book.xlsx", workbook(t, parts))), phrases...)
		}
	}
	const read = `"received":1,`
	lastRow := func(number int) content {
		return sheet(text(strings.Replace(sheetRow(receiptRow(0)), "<row>", fmt.Sprintf(`<row r="%d">`, number), 1)))
	}
	t.Run("the last row", try(0, map[string]content{sheetPart: lastRow(1 << 20)}, read))
	t.Run("past the last row", try(1, map[string]content{sheetPart: lastRow(1<<20 + 1)}, "damaged"))
	t.Run("deep styles", try(1, map[string]content{stylesPart: repeated("<a>", 8*MiB/3)}, "book.xlsx", "nested"))
	t.Run("a deep sheet", try(1, map[string]content{sheetPart: repeated("<a>", 8*MiB/3)}, "book.xlsx", "nested"))
	t.Run("one vast tag", try(1, map[string]content{stylesPart: joined(text("<a"), repeated(` b=""`, 7*MiB/5), text("/>"))}, "book.xlsx", "1 MiB"))
	t.Run("a vast row", try(1, map[string]content{sheetPart: sheet(text("<row>"), repeated(`<c t="s"><v>0</v></c>`, 10_000)), stringsPart: sharedText(32 * KiB)},
		"line 2", "over 4 MiB"))
	whenHeavy(t, "the most parts", try(0, emptyParts(80_000), read))

	whenHeavy(t, "too many parts", try(1, emptyParts(100_000), "book.xlsx", "list of parts of over 4 MiB"))
	whenHeavy(t, "the most styles", try(0, map[string]content{stylesPart: joined(text("<s><cellXfs>"), repeated("<xf/>", 8*MiB/5-10), text("</cellXfs></s>"))}, read))
	whenHeavy(t, "too many styles", try(1, map[string]content{stylesPart: joined(text("<s><cellXfs>"), repeated("<xf/>", 8*MiB/5), text("</cellXfs></s>"))}, "over 8 MiB"))
	whenHeavy(t, "namespaces at each level", try(1, map[string]content{sheetPart: repeated("<a"+strings.Repeat(` xmlns=""`, 100_000)+">", 60)}, "over 1 MiB"))
	whenHeavy(t, "too much text", try(1, map[string]content{stringsPart: sharedText(49 * MiB)}, "over 48 MiB", "as CSV"))
	whenHeavy(t, "all its text in one cell", try(1, map[string]content{
		sheetPart:   sheet(text(`<row><c t="s"><v>0</v></c></row>`)),
		stringsPart: joined(text("<sst><si>"), repeated("<t>"+strings.Repeat(`"`, 32*KiB)+"</t>", 47*32), text("</si></sst>")),
	}, "over 4 MiB"))

	whenHeavy(t, "from a pipe, with the most text and enough rows to sort on disk", func(t *testing.T) {
		const rows = 200_000
		piped := func(ballast int) ctl {
			c := newLedger(t).ctl
			book := Must(os.Open(file(t, "book.xlsx", workbook(t, map[string]content{
				"media": repeated("x", ballast), stringsPart: sharedText(48 * MiB), sheetPart: sheet(lines(rows, func(n int) string { return sheetRow(receiptRow(n)) })),
			}))))(t)
			t.Cleanup(func() { NoError(t, book.Close()) })
			c.stdin = struct{ io.Reader }{book}
			return c
		}
		piped(32*MiB).run(1, args("ingest", "-"), "over 32 MiB", "name the xlsx file itself")
		piped(25*MiB).run(0, args("ingest", "--json", "-"), fmt.Sprintf(`"recorded":%d,`, rows))
	})
}
