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

// XML is a cell's XML as it is to stand.
type XML string

// Workbook returns the bytes of a workbook. Each sheet is rows of cells: a
// string, a float64, a [Date], [XML] or nil.
func Workbook(sheets ...[][]any) string {
	parts := map[string]string{"xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="dd/mm/yyyy\ hh:mm"/></numFmts>` +
		`<cellXfs><xf numFmtId="11"/><xf numFmtId="164"/></cellXfs></styleSheet>`}
	var index, links, shared string
	for s, rows := range sheets {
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
					data += fmt.Sprintf(`<c r="%s" t="s"><v>%d</v></c>`, place, strings.Count(shared, "<si>"))
					shared += "<si><t>" + html.EscapeString(cell) + "</t></si>"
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
		parts[fmt.Sprintf("xl/worksheets/%d.xml", s)] = "<worksheet><sheetData>" + data + "</sheetData></worksheet>"
		index += fmt.Sprintf(`<sheet name="Sheet%d" r:id="r%d"/>`, s+1, s)
		links += fmt.Sprintf(`<Relationship Id="r%d" Target="worksheets/%[1]d.xml"/>`, s)
	}
	parts["xl/workbook.xml"] = `<workbook xmlns:r="r"><sheets>` + index + "</sheets></workbook>"
	parts["xl/_rels/workbook.xml.rels"], parts["xl/sharedStrings.xml"] = "<Relationships>"+links+"</Relationships>", "<sst>"+shared+"</sst>"

	var file strings.Builder
	archive := zip.NewWriter(&file)
	for name, content := range parts {
		w, _ := archive.Create(name) // writing to memory cannot fail
		_, _ = w.Write([]byte(content))
	}
	_ = archive.Close()
	return file.String()
}
