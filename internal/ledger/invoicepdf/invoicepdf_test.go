package invoicepdf_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/invoicepdf"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

const (
	dari   = "شرکت مخابراتی افغان"
	pashto = "د افغانستان ښوونې او روزنې ټولنه ځوانان"
)

func invoice(lines, operators int) invoicepdf.Document {
	now := time.Date(2026, 4, 2, 5, 4, 3, 0, time.UTC)
	first := cdr.DayOf(now) - 32
	d := invoicepdf.Document{
		Number: "INV-000042",
		Issuer: invoicepdf.Issuer{
			Name:    "Example Messaging Ltd",
			Address: []string{"1 Example Street", "Kabul, Afghanistan"},
			Terms:   "Pay within 30 days by bank transfer.\nQuote the invoice number.",
		},
		Customer: "Société d’Échantillon",
		Account:  cdr.AccountID{0xac}, Tenant: cdr.TenantID{0x7e},
		IssuedOn: cdr.DayOf(now), PeriodStart: first, PeriodEnd: first + 30,
		GeneratedAt: cdr.InstantOf(now), Zone: "Asia/Kabul", Currency: "AFN",
	}
	for i := range lines {
		l := invoicepdf.Line{
			Day: first + cdr.Day(i/operators), Operator: cdr.OperatorID(fmt.Sprint("OP", i%operators)),
			Messages: 12_000 + int64(i), Segments: 15_000, Amount: cdr.Sum{}.Add(1_234_501_234),
		}
		d.Lines = append(d.Lines, l)
		d.Messages, d.Segments, d.Exact = d.Messages+l.Messages, d.Segments+l.Segments, d.Exact.Plus(l.Amount)
	}
	d.Total = fmt.Sprintf("%.2f", 1234.501234*float64(lines))
	for i := range operators {
		d.Evidence = append(d.Evidence, invoicepdf.Evidence{
			Operator: cdr.OperatorID(fmt.Sprint("OP", i)), Hour: d.GeneratedAt.Hour() - 34, ChainHash: sha256.Sum256([]byte{byte(i)}),
		})
	}
	return d
}

func billedTo(customer string) invoicepdf.Document {
	d := invoice(1, 1)
	d.Customer = customer
	return d
}

// nameOn returns the lines of the customer's name, each from left to right.
func nameOn(p page) string {
	_, rest, _ := strings.Cut(p.text(), "Bill to\n")
	name, _, _ := strings.Cut(rest, "\nAccount ")
	return name
}

func reversed(text string) string {
	runes := []rune(text)
	slices.Reverse(runes)
	return string(runes)
}

func TestShortInvoiceIsOnePage(t *testing.T) {
	d := invoice(4, 2)
	pages := render(t, d)
	if len(pages) != 1 {
		t.Errorf("got %d pages", len(pages))
	}
	wantText(t, pages[0], "Invoice\n", d.Number, "2 Apr 2026", "1 Mar 2026 to 31 Mar 2026",
		d.Issuer.Name, d.Issuer.Address[1], d.Issuer.Terms, d.Customer, d.Account.String(), d.Tenant.String(),
		"Total due\nAFN 4,938.00", "2026-03-02", "12,003", "1,234.501234", "48,006", "4,938.004936",
		d.Zone, d.Evidence[0].ChainHash.String(), d.Evidence[1].ChainHash.String(), "Page 1 of 1")
}

func TestOwnIDsStandBesideTheUUIDs(t *testing.T) {
	d := billedTo("")
	d.OwnAccount, d.OwnTenant = "bank-01", "17"
	wantText(t, render(t, d)[0], "Bill to\nbank-01\n", d.Account.String()+" (bank-01)", d.Tenant.String()+" (17)")
}

func TestCreditNote(t *testing.T) {
	d := invoice(1, 1)
	d.CreditNote, d.Replaces, d.Total = true, "INV-000041", "-123456.50"
	d.Lines[0].Messages, d.Lines[0].Segments = -100, -1000
	p := render(t, d)[0]
	wantText(t, p, "Credit note\n", "INV-000041 (void)", "Total credit\nAFN -123,456.50", "-100-1,000")
	if strings.Contains(p.text(), "Total due") || strings.Contains(p.text(), d.Issuer.Terms) {
		t.Error("a credit note asks for payment")
	}
}

func TestEveryRowIsShownUnderItsHeadings(t *testing.T) {
	row := regexp.MustCompile(`(?m)^2026-\d\d-\d\dOP`)
	hash := regexp.MustCompile(`Z[0-9a-f]{64}\n`)
	// The small sizes move the end of the table across the foot of page one.
	for _, size := range [][2]int{{0, 0}, {20, 1}, {22, 1}, {24, 1}, {26, 1}, {28, 1}, {3200, 100}} {
		pages := render(t, invoice(size[0], size[1]))
		wantText(t, pages[0], "Total due\nAFN")
		var got [2]int
		for i, p := range pages {
			wantText(t, p, fmt.Sprintf("Page %d of %d", i+1, len(pages)))
			rows, hashes := len(row.FindAllString(p.text(), -1)), len(hash.FindAllString(p.text(), -1))
			if rows > 0 {
				wantText(t, p, "Amount (AFN)")
			} else if size[0] > 0 && strings.Contains(p.text(), "Exact sum") {
				t.Errorf("%d lines: the sums are alone on page %d", size[0], i+1)
			}
			if hashes > 0 {
				wantText(t, p, "Chain hash")
			}
			got[0], got[1] = got[0]+rows, got[1]+hashes
		}
		if got != size {
			t.Errorf("got %v lines and hashes, want %v", got, size)
		}
	}
}

func TestFiguresAreFlushRight(t *testing.T) {
	d := invoice(2, 1)
	d.Lines[0].Messages, d.Lines[1].Messages = 7, 777
	starts := map[string]float64{}
	for _, p := range render(t, d)[0].pieces {
		starts[p.text] = p.x
	}
	if lead := starts["7"] - starts["777"]; lead < 9.9 || lead > 10.1 {
		t.Errorf("777 starts %.2f points before 7, want two digits of 5", lead)
	}
}

func TestSameDocumentGivesSameBytes(t *testing.T) {
	d := billedTo(pashto + " Ltd")
	want := write(t, d)
	for _, stamp := range []string{"/CreationDate (D:20260402050403", "/ModDate (D:20260402050403"} {
		if !bytes.Contains(want, []byte(stamp)) {
			t.Errorf("the PDF lacks %s", stamp)
		}
	}
	var writers sync.WaitGroup
	for range 6 {
		writers.Go(func() {
			if !bytes.Equal(write(t, d), want) {
				t.Error("the bytes differ")
			}
		})
	}
	writers.Wait()
}

func TestNamesShowAsTheyRead(t *testing.T) {
	account := invoice(0, 0).Account.String()
	for _, c := range []struct{ name, customer, want string }{
		{"none", "", account},
		{"blank", " \t\x00", account},
		{"PDF syntax", `a) Tj (b\ \) {nb} 100%s`, `a) Tj (b\ \) {nb} 100%s`},
		{"controls", "a\x00b\r\nc\x1bd", "a b  c d"},
		{"override", "abc\u202edef", "abcdef"},
		{"not UTF-8", "a\xffb", "a\ufffdb"},
		{"no font", "a 漢字 😀 b", "a 漢字 😀 b"},
		{"Cyrillic", "Ширкати Тоҷик", "Ширкати Тоҷик"},
		{"Dari", dari, reversed(dari)},
		{"Pashto", pashto, reversed(pashto)},
		{"Latin in Dari", "شرکت AB 12 افغان", reversed("افغان") + " AB 12 " + reversed("شرکت")},
		{"Dari digits", "شرکت ۱۴۰۵", "۱۴۰۵ " + reversed("شرکت")},
		{"number after Dari in Latin", "AB شرکت 1.5 CD", "AB 1.5 " + reversed("شرکت") + " CD"},
		{"number before Dari in Latin", "AB ١٢ شرکت", "AB " + reversed("شرکت") + " ١٢"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := nameOn(render(t, billedTo(c.customer))[0]); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestLongNamesWrap(t *testing.T) {
	for _, name := range []string{strings.Repeat("Wide name ", 20), strings.Repeat("W", 200), strings.Repeat(pashto+" ", 5)} {
		lines := strings.Split(nameOn(render(t, billedTo(name))[0]), "\n")
		for i, line := range lines {
			if strings.HasPrefix(name, pashto) {
				lines[i] = reversed(line)
			}
		}
		if len(lines) < 4 || strings.Join(lines, "") != strings.TrimSpace(name) {
			t.Errorf("%q wraps as %q", name, lines)
		}
	}
}

func TestOverlongTextStaysOnThePage(t *testing.T) {
	d := billedTo(strings.Repeat("W", 200))
	d.Issuer.Name, d.Issuer.Terms = d.Customer, strings.Repeat("x\n", 250)
	d.Issuer.Address = slices.Repeat([]string{d.Customer}, 6)
	pages := render(t, d)
	wantText(t, pages[0], "Total due\nAFN 1,234.50")
	for i, page := range pages {
		for _, p := range page.pieces {
			if p.x < 50 || p.x > 545 || p.y < 39 || p.y > 792 {
				t.Errorf("page %d has %q at %v, %v", i+1, p.text, p.x, p.y)
			}
		}
	}
}

// outlines returns the different shapes that a name is drawn with.
func outlines(t *testing.T, name string) map[string]bool {
	t.Helper()
	shapes := map[string]bool{}
	for _, m := range regexp.MustCompile(`(?s) cm\n(.*?)f Q`).FindAllStringSubmatch(render(t, billedTo(name))[0].content, -1) {
		shapes[m[1]] = true
	}
	return shapes
}

func TestLettersJoin(t *testing.T) {
	for _, letter := range []string{"ع", "ښ", "ځ", "ې"} {
		apart := outlines(t, letter+" "+letter+" "+letter)
		var fresh int
		for shape := range outlines(t, letter+letter+letter) {
			if !apart[shape] {
				fresh++
			}
		}
		if fresh != 3 {
			t.Errorf("%s has %d joined forms, want initial, medial and final", letter, fresh)
		}
	}
}

func TestOnlyMissingCharactersAreBoxes(t *testing.T) {
	boxes := outlines(t, "漢😀ก")
	if len(boxes) != 1 {
		t.Fatalf("got %d shapes, want one box", len(boxes))
	}
	for shape := range outlines(t, dari+" "+pashto+" پچژگ ټډړږښځڅڼګېۍئ ۰۹ (،)") {
		if boxes[shape] {
			t.Error("a Dari or Pashto character is a box")
		}
	}
}

func TestWriteReportsItsWritersError(t *testing.T) {
	r, w := io.Pipe()
	full := errors.New("disk full")
	r.CloseWithError(full)
	if err := invoicepdf.Write(w, invoice(1, 1)); !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
}
