package translog

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"maps"
	"slices"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

func FuzzCheckpoint(f *testing.F) {
	public, sign := key(1)
	ours := Checkpoint{origin, Tree{300, cdr.Hash{4}}}
	signed, err := Sign(ours, public, sign)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(signed)
	f.Add([]byte(origin + "\n0\n" + emptyRoot + "\nan extension\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		if stated, err := Peek(text); err == nil && (stated.Size < 0 || !bytes.HasPrefix(text, []byte(stated.text()))) {
			t.Errorf("read as %+v", stated)
		}
		if opened, err := Open(text, []ed25519.PublicKey{public}); err == nil && opened != ours {
			t.Errorf("opened %+v, which was never signed", opened)
		}
	})
}

// With any other content in one tile or bundle, the log is corrupt, and shows no false entry.
func FuzzTiles(f *testing.F) {
	log := files{}
	tree, err := Append(f.Context(), log.fetch, log.store, Tree{}, entries(0, fullWidth+5))
	if err != nil {
		f.Fatal(err)
	}
	paths := slices.Sorted(maps.Keys(log))
	for i, path := range paths {
		f.Add(uint8(i), log[path])
	}
	f.Fuzz(func(t *testing.T, which uint8, content []byte) {
		path, changed := paths[int(which)%len(paths)], maps.Clone(log)
		changed[path] = content
		if err := readAll(t, changed.fetch, tree); bytes.Equal(content, log[path]) != (err == nil) || err != nil && !errors.Is(err, ErrCorrupt) {
			t.Errorf("with %x in %s: %v", content, path, err)
		}
	})
}
