package xlsx_test

import (
	"io"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/input/xlsx"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/xlsxtest"
)

func firstSheet(file string) (string, error) {
	workbook, err := xlsx.Open(strings.NewReader(file), int64(len(file)))
	if err != nil {
		return "", err
	}
	sheet, err := workbook.CSV(workbook.Sheets[0])
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(sheet)
	return string(text), err
}

func TestCells(t *testing.T) {
	for want, cell := range map[string]any{
		`a ""b"" c`: "a \"b\"\nc", "93700000001": 93700000001.0, "0.926681": 0.926681, "0.3": 0.30000000000000004, "0.000045": 4.5e-5,
		"9.22337203685478E+18": 9223372036854778556.0, "2026-03-01 12:00:00.000": xlsxtest.Date(46082.5),
		"true":            xlsxtest.XML(`<c r="B3" t="b"><v>1</v></c>`),
		"#NOT CALCULATED": xlsxtest.XML(`<c r="B3"><f>A1</f></c>`),
		"#DIV/0!":         xlsxtest.XML(`<c r="B3" t="e"><f>1/0</f><v>#DIV/0!</v></c>`),
		"rich":            xlsxtest.XML(`<c r="B3" t="inlineStr"><is><r><t>ri</t></r><r><t>ch</t></r><rPh><t>x</t></rPh></is></c>`),
	} {
		if got, err := firstSheet(xlsxtest.Workbook([][]any{nil, nil, {nil, cell}})); err != nil || got != "\n\n\t\""+want+"\"\t\n" {
			t.Errorf("want %s, got %q, %v", want, got, err)
		}
	}
}

func TestDamageIsNeverAShortSheet(t *testing.T) {
	for _, cell := range []xlsxtest.XML{
		`<c t="s"><v>9</v></c>`, `<c r="ZZZZ1"><v>1</v></c>`, `</row><row r="99999999">`, `<c><v>x</v></c>`, `<c>`,
		xlsxtest.XML(strings.Repeat("<a>", 100)), xlsxtest.XML("<c><v>" + strings.Repeat("1", 2<<20) + "</v></c>"),
	} {
		if got, err := firstSheet(xlsxtest.Workbook([][]any{{cell}})); err == nil {
			t.Errorf("%.40s gave %q", cell, got)
		}
	}
	whole := xlsxtest.Workbook([][]any{{"a"}})
	for size := range len(whole) {
		if _, err := firstSheet(whole[:size]); err == nil {
			t.Fatalf("%d of %d bytes were read as a workbook", size, len(whole))
		}
	}
}

func FuzzSheet(f *testing.F) {
	f.Add(`<c r="B1" s="1" t="n"><v>46082.5</v></c><c t="s"><v>0</v></c></row><row r="3">`)
	f.Fuzz(func(t *testing.T, xml string) {
		if got, err := firstSheet(xlsxtest.Workbook([][]any{{"a", xlsxtest.XML(xml)}})); err == nil && (!strings.HasPrefix(got, `"a"`) || strings.Count(got, `"`)%2 != 0) {
			t.Errorf("gave %q", got)
		}
	})
}
