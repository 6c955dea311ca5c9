package chain

import (
	"bytes"
	"testing"

	"github.com/gowebpki/jcs"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

func FuzzManifest(f *testing.F) {
	seed, _ := Manifest(cdr.Export{FileName: "TDXXX00XXX0100001", Day: 20_513, Sequence: 1, Currency: "AFN", First: cdr.Position{Hour: 490_000, Sequence: 1}}, "key-v1")
	f.Add(seed)
	f.Fuzz(func(t *testing.T, text []byte) {
		_, _, exact := ParseManifest(text)
		if !exact && bytes.Equal(text, seed) {
			t.Fatal("our own manifest is refused")
		}
		if canonical, err := jcs.Transform(text); exact && (err != nil || !bytes.Equal(canonical, text) || !bytes.Contains(text, []byte(`"type":"cdr.export.v1"`))) {
			t.Errorf("took %s, %v", text, err)
		}
	})
}

func FuzzFrontier(f *testing.F) {
	f.Add(int64(5), make([]byte, 64))
	f.Add(int64(1<<63-1), make([]byte, 63*32))
	f.Fuzz(func(t *testing.T, size int64, frontier []byte) {
		tree, err := RestoreTree(size, frontier)
		if err != nil {
			return
		}
		before := tree.BucketRoot(1)
		if tree.Size() != size || !bytes.Equal(tree.Frontier(), frontier) {
			t.Errorf("restored %d rows with %x", tree.Size(), tree.Frontier())
		}
		if tree.Add(cdr.Hash{}); tree.BucketRoot(1) == before {
			t.Error("a row does not change the root")
		}
	})
}
