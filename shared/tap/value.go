package tap

import (
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

// primitive checks the syntax and range of the current item. For an integer, a
// letter, a local time or an offset, it also returns the value.
func (c *checker) primitive(t *itemType) (value int64, ok bool) {
	at, content := c.in.Place, c.in.Content
	if t.form == formInteger {
		if value, ok = ber.Int(content); !ok {
			c.fail(at, "not an integer of one to eight bytes")
		} else if ok = t.min <= value && value <= t.max; !ok {
			c.fail(at, "%d is outside %d to %d", value, t.min, t.max)
		}
		return value, ok
	}
	if size := int64(len(content)); size < t.min || size > t.max {
		c.fail(at, "%d bytes long, where %d to %d are allowed", size, t.min, t.max)
		return 0, false
	}

	var want string
	switch t.form {
	case formText:
		ok, want = isText(content), "printable ASCII other than spaces alone"
	case formDigits:
		ok, want = usertext.IsDigits(content), "digits"
	case formBCD:
		ok, want = isBCD(content), "BCD with a filler only at its end"
	case formLetter:
		value, ok, want = int64(content[0]), strings.IndexByte(t.letters, content[0]) >= 0, "a letter that the item allows"
	case formPattern:
		ok, want = t.pattern.Match(content), t.pattern.String()
	case formLocalTime:
		value, ok = c.wall.parse(content)
		want = "a real date and time, as YYYYMMDDhhmmss"
	case formOffset:
		offset, valid := parseOffset(content)
		value, ok, want = int64(offset), valid, "a quarter hour from -1300 to +1400"
	default:
		ok = true
	}
	if !ok {
		c.fail(at, "the value must be %s", want)
	}
	return value, ok
}
