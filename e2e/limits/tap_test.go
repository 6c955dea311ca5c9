package limits

import (
	"encoding/binary"
	"fmt"
	"testing"
)

const (
	// A transfer batch, and its header, both of indefinite length.
	openBatch, openHeader = "\x61\x80", "\x64\x80"
	// Tag 999 is in no schema.
	unknownItem, unknownGroup = "\x5f\x87\x67", "\x7f\x87\x67\x80"
	closeGroup                = "\x00\x00"
)

func claiming(length uint64) string {
	return string(binary.BigEndian.AppendUint64([]byte{0x88}, length))
}

func TestDrillTAPFiles(t *testing.T) {
	c := ctl{t: t}
	inHeader := func(parts ...content) string {
		return file(t, "file", text(openBatch+openHeader), joined(parts...), text(closeGroup+closeGroup))
	}
	item := func(size int) content {
		const headerSize = len(unknownItem) + 9
		return joined(text(unknownItem+claiming(uint64(size-headerSize))), repeated("x", size-headerSize))
	}
	nested := func(depth int) content { return joined(repeated(unknownGroup, depth-2), repeated(closeGroup, depth-2)) }

	c.run(0, args("tap", "dump", inHeader(item(MiB))), `"tag999":"7878`)
	c.run(0, args("tap", "dump", inHeader(nested(32))), `"tag999"`)
	for _, command := range []string{"dump", "check"} {
		c.run(1, args("tap", command, inHeader(item(MiB+1))), fmt.Sprint("over the limit of ", MiB))
		c.run(1, args("tap", command, inHeader(nested(33))), "nested more than 32 deep")
		c.run(1, args("tap", command, inHeader(text(unknownItem+claiming(1<<62)))), "at offset")
		c.run(1, args("tap", command, file(t, "file", text("\x61"+claiming(1<<62)))), "the file ends inside this item")
		c.run(1, args("tap", command, file(t, "file", text("\x61"+claiming(1<<64-1)))), "at offset 0")
	}
	c.run(1, args("tap", "check", inHeader(repeated(unknownItem+"\x01x", MiB/5+1))), fmt.Sprint("over the limit of ", MiB))

	whenHeavy(t, "a dump of more than the cap", func(t *testing.T) {
		ctl{t: t}.run(0, args("tap", "dump", inHeader(repeated(item(MiB).String(), 300))), `"tag999`)
	})
	whenHeavy(t, "a dump of millions of fields", func(t *testing.T) {
		ctl{t: t}.run(0, args("tap", "dump", inHeader(repeated(unknownItem+"\x01x", 10_000_000))), `"tag999`)
	})
}
