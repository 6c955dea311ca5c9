package config

import (
	"errors"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
)

// Files settles what users' files leave open. With the zero value, such input is refused.
type Files struct {
	Encoding  CodePage
	DateOrder DateOrder
}

// CodePage is the code page of text that is not UTF-8.
type CodePage struct{ encoding.Encoding }

// UnmarshalText reads a name such as windows-1256, cp1252 or latin1.
func (c *CodePage) UnmarshalText(name []byte) error {
	// The index of names lacks Windows' own for these three.
	windowsNames := strings.NewReplacer("cp932", "shift_jis", "cp936", "gbk", "cp949", "euc-kr")
	page, err := htmlindex.Get(windowsNames.Replace(strings.ToLower(string(name))))
	if err != nil {
		return errors.New("not a code page; write one like windows-1256 or windows-1252")
	}
	// An encoding that does not keep ASCII as it is, such as UTF-16, is told from the file itself. Its name sets nothing.
	if letter, err := page.NewDecoder().String("a"); err == nil && letter == "a" {
		c.Encoding = page
	}
	return nil
}

// DateOrder is day-first or month-first: how to read a date such as 03/04/2026.
type DateOrder string

// UnmarshalText implements [encoding.TextUnmarshaler].
func (o *DateOrder) UnmarshalText(text []byte) error {
	order, err := table.OneOf(table.DayFirst, table.MonthFirst)(string(text))
	*o = DateOrder(order)
	return err
}

// parseAs turns a type's UnmarshalText into a parser for [into].
func parseAs[T CodePage | DateOrder, Pointer interface {
	*T
	UnmarshalText([]byte) error
}](text string) (value T, err error) {
	err = Pointer(&value).UnmarshalText([]byte(text))
	return value, err
}
