// Package xlsxtest makes small workbooks for tests.
package xlsxtest

import (
	"archive/zip"
	"fmt"
	"html"
	"strings"
)

// Date is a spreadsheet's day number in a cell that is formatted as a date.
type Date float64

// XML is a whole cell, which is written as it is given.
type XML string

// Workbook returns the bytes of a workbook. Each sheet is rows of cells: a
// string, a float64, a [Date], [XML] or nil.
func Workbook(sheets ...[][]any) string {
	parts := map[string]string{"xl/styles.xml": styles}
	var index, links string
	var texts sharedTexts
	for s, rows := range sheets {
		parts[fmt.Sprintf("xl/worksheets/%d.xml", s)] = sheetXML(rows, &texts)
		index += fmt.Sprintf(`<sheet name="Sheet%d" r:id="r%d"/>`, s+1, s)
		links += fmt.Sprintf(`<Relationship Id="r%d" Target="worksheets/%[1]d.xml"/>`, s)
	}
	parts["xl/workbook.xml"] = `<workbook xmlns:r="r"><sheets>` + index + "</sheets></workbook>"
	parts["xl/_rels/workbook.xml.rels"] = "<Relationships>" + links + "</Relationships>"
	parts["xl/sharedStrings.xml"] = "<sst>" + strings.Join(texts, "") + "</sst>"
	return zipped(parts)
}

// styles has two formats of a cell: 0 is a number, and 1 is a date.
const styles = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="dd/mm/yyyy\ hh:mm"/></numFmts>` +
	`<cellXfs><xf numFmtId="11"/><xf numFmtId="164"/></cellXfs></styleSheet>`

// sharedTexts is the XML of each text in the workbook. A cell holds only its text's index here.
type sharedTexts []string

func sheetXML(rows [][]any, texts *sharedTexts) string {
	var data string
	for r, cells := range rows {
		if cells == nil {
			continue
		}
		data += fmt.Sprintf(`<row r="%d">`, r+1)
		for c, cell := range cells {
			place := fmt.Sprintf("%c%d", 'A'+c, r+1)
			switch cell := cell.(type) {
			case string:
				data += fmt.Sprintf(`<c r="%s" t="s"><v>%d</v></c>`, place, len(*texts))
				*texts = append(*texts, "<si><t>"+html.EscapeString(cell)+"</t></si>")
			case float64:
				data += fmt.Sprintf(`<c r="%s"><v>%.17g</v></c>`, place, cell)
			case Date:
				data += fmt.Sprintf(`<c r="%s" s="1"><v>%.17g</v></c>`, place, cell)
			case XML:
				data += string(cell)
			}
		}
		data += "</row>"
	}
	return "<worksheet><sheetData>" + data + "</sheetData></worksheet>"
}

func zipped(parts map[string]string) string {
	var file strings.Builder
	archive := zip.NewWriter(&file)
	for name, content := range parts {
		w, _ := archive.Create(name) // writing to memory cannot fail
		_, _ = w.Write([]byte(content))
	}
	_ = archive.Close()
	return file.String()
}
