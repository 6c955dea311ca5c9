package table_test

import (
	"encoding/csv"
	"errors"
	"io"
	"math/big"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
)

var format = table.Format{MaxRows: 100, Columns: []table.Column{
	{Name: "itemName"}, {Name: "unitPrice"},
	{Name: "effectiveTo", Optional: true, Lookalikes: []string{"endDate"}},
}}

func asIs(text string) (string, error) { return text, nil }

func read(r io.Reader) (rows []string, err error) {
	problems := table.Problems{File: "f.csv"}
	format.Read(r, &problems, func(row *table.Row) {
		name, price := table.Cell(row, "itemName", asIs), table.Cell(row, "unitPrice", row.Decimal)
		rows = append(rows, name+"="+price+table.Optional(row, "effectiveTo", asIs, ""))
	})
	return rows, problems.Err()
}

func TestWaysToSaveOneTable(t *testing.T) {
	for name, text := range map[string]string{
		"clean":            "itemName,unitPrice\na,0.5\nb,2\n",
		"line ends":        "itemName,unitPrice\r\na,0.5\rb,2",
		"semicolons":       "sep=;\nitemName;unitPrice\na;0,5\nb;2,00\n",
		"tabs":             "\titemName\teffectiveTo\tunitPrice\n0\ta\t\t0.5\n1\tb\tNULL\t2\n",
		"titles":           "Prices, \"draft\n\nitemName: the item\nitemName,unitPrice\na,0.5\n,\n  \nb,2\n,,,\n",
		"headings":         " UNIT_PRICE , Item Name ,\n0.5,a,\n2,b,\n",
		"padding":          "itemName, unitPrice\n \"a\" , \"0,5\"\n\u200fb\u00a0, ۲\n",
		"other columns":    "itemName,notes,unitPrice,effectiveTo\na,\"x\r\n\"\"y\"\",z\",0.5\nb,5\" caf\xe9,2,\n",
		"trailing commas":  "itemName,unitPrice\na,0.5,,\nb,2,\n",
		"two files joined": "itemName,unitPrice\na,0.5\n\ufeffitemName,unitPrice\nb,2\n",
	} {
		rows, err := read(iotest.OneByteReader(strings.NewReader(text)))
		if err != nil || !slices.Equal(rows, []string{"a=0.5", "b=2"}) {
			t.Errorf("%s: read %q, %v", name, rows, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	const header = "itemName,unitPrice\n"
	for _, c := range []struct{ text, want string }{
		{"", "line 1: the file is empty"},
		{"a,0.5\n", "line 1: no header"},
		{"title\nitemName,cost\n", "line 2: unitPrice: no such column; the header needs itemName, unitPrice"},
		{"itemName,Unit price (AFN)\n", `line 1: unitPrice: no such column, but "Unit price (AFN)" looks like it`},
		{"itemName,unitPrice,efectiveTo\n", `effectiveTo: no such column, but "efectiveTo"`},
		{"itemName,unitPrice,effcetiveOt\n", `effectiveTo: no such column, but "effcetiveOt"`},
		{"itemName,unitPrice,End date\n", `effectiveTo: no such column, but "End date"`},
		{"itemName,unitPrice,unit_price\n", "unitPrice: two columns"},
		{header + "a,0,5\n", "line 2: more cells than the header"},
		{"itemName,unitPrice,notes\na,0,5,\n", "line 2: more cells than the header"},
		{header + "a\n", "line 2: unitPrice: empty"},
		{"notes,itemName,unitPrice\nTotal\n", "line 2: itemName, unitPrice: empty; fill them in, or remove the row"},
		{header + "\"a\nb\",1\n,1\n", "line 4: itemName: empty"},
		{header + "caf\xe9,1\n", "line 2: itemName: not UTF-8"},
		{header + "\"a,1\nb,2\n", "line 2: a quote that is never closed"},
		{header + "\"a,1\n\"b\",2\n", "line 2: text after a closing quote"},
		{header + strings.Repeat("a", 2000) + ",1\n", "line 2: itemName: over 1024 bytes"},
		{header + strings.Repeat("a", 70_000), "line 2: a row of over 64 KiB"},
		{header + "\"" + strings.Repeat("a\n", 40_000), "line 2: a row of over 64 KiB"},
		{header + strings.Repeat("a,1\n", 101), "line 102: more than 100 rows"},
		{header + strings.Repeat("a,x\n", 50), "f.csv: and more; these are the first 20"},
		{header + "a,+93 70 123 4567\n", `unitPrice: "+..." is not a number`},
		{"itemName;unitPrice\na;1.234\nb;0,5\n", "line 2: unitPrice: the point could mark thousands, since line 3"},
	} {
		if _, err := read(strings.NewReader(c.text)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q: got %v, want %s", c.text, err, c.want)
		}
	}
}

func TestHalfALineBeforeAFailedReadIsNoRow(t *testing.T) {
	broken := errors.New("broken")
	rows, err := read(io.MultiReader(strings.NewReader("itemName,unitPrice\na,0.1"), iotest.ErrReader(broken)))
	if len(rows) > 0 || !errors.Is(err, broken) {
		t.Errorf("read %q, %v", rows, err)
	}
}

func TestDecimal(t *testing.T) {
	for text, want := range map[string]string{
		"0.045": "0.045", "0,045": "0.045", ".5": "0.5", "12,50": "12.5", "1.234": "1.234", "1234,567": "1234.567",
		"1,234.50": "1234.5", "1.234,567": "1234.567", "1,234,567": "1234567", "1\u00a0234,5": "1234.5", "100": "100",
		"۰٫۰۴۵": "0.045", "۱٬۲۳۴": "1234", "０.５": "0.5", "4.5E-05": "0.000045", "1.25e+01": "12.5",
	} {
		if got, err := new(table.Row).Decimal(text); got != want || err != nil {
			t.Errorf("%s read as %s, %v; want %s", text, got, err, want)
		}
	}
	for _, text := range []string{"1,234", "-1", ".", "1.2.3", "1,23,4", "1,234,56", "1,234.567,890", "0,123,456", "9.37E+10", "NaN", "5 AFN", "5%", "1/2"} {
		if got, err := new(table.Row).Decimal(text); err == nil {
			t.Errorf("%s read as %s", text, got)
		}
	}
}

func TestDate(t *testing.T) {
	for _, text := range []string{
		"2026-03-14", "2026/3/14", "2026.03.14", "20260314", "۲۰۲۶/۰۳/۱۴", "14/03/2026", "3/14/2026", "14.03.2026",
		"14 Mar 2026", "14-MAR-2026", "March 14, 2026", "2026-03-14 00:00:00", "2026-03-14T00:00:00.000", "3/14/2026 12:00:00 AM",
	} {
		if got, err := table.DateOrder("").Date(text); got.String() != "2026-03-14" || err != nil {
			t.Errorf("%s read as %s, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"03/04/2026": "ambiguous; write 2026-04-03 or 2026-03-04", "1405/01/12": "Solar Hijri", "46095": "day number",
		"2026-02-29": "not a date", "2026-14-03": "not a date", "14/03/26": "not a date", "March 2026": "not a date",
		"2026-03-14 09:00": "a time", "2026-03-14T00:00:00Z": "a time",
	} {
		if got, err := table.DateOrder("").Date(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s read as %s, %v; want %s", text, got, err, want)
		}
	}
}

// FuzzRead checks that any input gives rows or a problem with its line, and
// that whatever encoding/csv writes is read back.
func FuzzRead(f *testing.F) {
	f.Add("itemName,unitPrice\na,0.5\n", "a \"b\",\nc")
	f.Add("sep=;\ritemName;unitPrice;effectiveTo\r\"a\"\"\";1.234,5;x", "\t;|")
	f.Fuzz(func(t *testing.T, file, cell string) {
		if _, err := read(strings.NewReader(file)); err != nil && !strings.HasPrefix(err.Error(), "f.csv: line ") {
			t.Errorf("no line in %q", err)
		}
		cell = "<" + strings.ReplaceAll(strings.ToValidUTF8(cell[:min(len(cell), 1000)], ""), "\r", "") + ">"
		for _, separator := range ",;\t" {
			var saved strings.Builder
			w := csv.NewWriter(&saved)
			w.Comma = separator
			if err := w.WriteAll([][]string{{"itemName", "unitPrice"}, {cell, "1"}}); err != nil {
				t.Fatal(err)
			}
			if rows, err := read(strings.NewReader(saved.String())); err != nil || !slices.Equal(rows, []string{cell + "=1"}) {
				t.Errorf("%q read as %q, %v", saved.String(), rows, err)
			}
		}
	})
}

// FuzzCells checks that a number means what it does to math/big, and that a
// date is one that can be written back.
func FuzzCells(f *testing.F) {
	for _, seed := range []string{"1.234,5", "4.5e-05", "14 Mar 2026", "01/01/2026"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if plain, err := new(table.Row).Decimal(text); err == nil {
			got, ok := new(big.Rat).SetString(plain)
			if want, known := new(big.Rat).SetString(text); !ok || known && got.Cmp(want) != 0 {
				t.Errorf("%q read as %q", text, plain)
			}
		}
		if day, err := table.DateOrder("").Date(text); err == nil {
			if again, err := table.DateOrder("").Date(day.String()); again != day || err != nil {
				t.Errorf("%q read as %s, then as %s, %v", text, day, again, err)
			}
		}
	})
}
