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
		value, ok = ber.Int(content)
		if !ok {
			c.fail(at, "not an integer of one to eight bytes")
			return value, false
		}
		if value < t.min || value > t.max {
			c.fail(at, "%d is outside %d to %d", value, t.min, t.max)
			return value, false
		}
		return value, true
	}
	if size := int64(len(content)); size < t.min || size > t.max {
		c.fail(at, "%d bytes long, where %d to %d are allowed", size, t.min, t.max)
		return 0, false
	}

	var want string
	switch t.form {
	case formText:
		ok = isText(content)
		want = "printable ASCII other than spaces alone"
	case formDigits:
		ok = usertext.IsDigits(content)
		want = "digits"
	case formBCD:
		ok = isBCD(content)
		want = "BCD with a filler only at its end"
	case formLetter:
		value = int64(content[0])
		ok = strings.IndexByte(t.letters, content[0]) >= 0
		want = "a letter that the item allows"
	case formPattern:
		ok = t.pattern.Match(content)
		want = t.pattern.String()
	case formLocalTime:
		value, ok = c.wall.parse(content)
		want = "a real date and time, as YYYYMMDDhhmmss"
	case formOffset:
		offset, valid := parseOffset(content)
		value, ok = int64(offset), valid
		want = "a quarter hour from -1300 to +1400"
	default:
		ok = true
	}
	if !ok {
		c.fail(at, "the value must be %s", want)
	}
	return value, ok
}
