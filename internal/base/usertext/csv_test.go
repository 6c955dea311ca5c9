package usertext

import (
	"encoding/csv"
	"regexp"
	"strings"
	"testing"
)

func FuzzAppend(f *testing.F) {
	for _, seed := range []string{"", "plain", "=1+1", " +1", "a;-2", "a\t@b", "\"=x", "a,b\n=c", "\t=1", "a;\"=1"} {
		f.Add(seed)
	}
	formula := regexp.MustCompile(`(^|[;\t\r\n])[ "]*[=+@-]`)
	plain := strings.NewReplacer("'", "", "\r", "").Replace
	f.Fuzz(func(t *testing.T, text string) {
		cells, err := csv.NewReader(strings.NewReader(string(AppendCSVCell([]byte("x,"), text)))).Read()
		if err != nil || len(cells) != 2 || formula.MatchString(cells[1]) || plain(cells[1]) != plain(text) {
			t.Errorf("%q is read as %q, error %v", text, cells, err)
		}
	})
}
