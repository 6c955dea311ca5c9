package textfile

import (
	"bytes"
	"fmt"
	"io"

	"github.com/ghasi-sms/cdr-mediation/internal/input/xlsx"
)

const (
	zipMagic = "PK\x03\x04"
	// A workbook is not read in order, so one from a pipe or from gzip must be held.
	maxHeldWorkbook = 32 << 20
)

// openWorkbook starts on the first sheet. With inPlace it reads the parts straight from
// the file. Otherwise it first reads all of stream into memory.
func (f *File) openWorkbook(stream io.Reader, inPlace bool) (err error) {
	whole, size := io.ReaderAt(f.raw.file), f.size
	if !inPlace {
		held, err := io.ReadAll(io.LimitReader(stream, maxHeldWorkbook+1))
		if err != nil {
			return err
		}
		if len(held) > maxHeldWorkbook {
			return fmt.Errorf("a workbook of over %d MiB in a pipe or in gzip; name the xlsx file itself", maxHeldWorkbook>>20)
		}
		whole, size = bytes.NewReader(held), int64(len(held))
	}
	f.workbook, err = xlsx.Open(whole, size)
	if err != nil {
		return err
	}
	f.size = 0 // how far it has been read is not known
	f.text, err = f.workbook.CSV(f.workbook.Sheets[0])
	return err
}

// Sheet returns the name of the sheet that is being read, if the file has several.
func (f *File) Sheet() string {
	if f.workbook == nil || len(f.workbook.Sheets) == 1 {
		return ""
	}
	return f.workbook.Sheets[f.sheet].Name
}

// NextSheet goes on to a workbook's next sheet, and reports whether there is one.
func (f *File) NextSheet() (more bool, err error) {
	if f.workbook == nil || f.sheet+1 == len(f.workbook.Sheets) {
		return false, nil
	}
	f.sheet++
	f.text, err = f.workbook.CSV(f.workbook.Sheets[f.sheet])
	return err == nil, err
}
