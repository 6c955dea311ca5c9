package witness

import (
	"bytes"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	formats "github.com/transparency-dev/formats/note"
	"golang.org/x/mod/sumdb/note"
)

func FuzzAnswer(f *testing.F) {
	const text = origin + "\n5\n47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU=\n"
	skey, vkey, _ := note.GenerateKey(rand.NewChaCha8([32]byte{}), "example.com/witness")
	signer, _ := formats.NewSignerForCosignatureV1(skey)
	checkpoint, err := note.Sign(&note.Note{Text: text}, signer)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(vkey, checkpoint[len(text)+1:])
	f.Add(vkey, []byte("3\n"))
	f.Fuzz(func(t *testing.T, key string, answer []byte) {
		if size, err := retrySize(http.StatusConflict, answer, 1, 5); err == nil && (size < 0 || size > 5 || size == 1) {
			t.Errorf("would ask again from size %d", size)
		}
		w, err := New("https://example.com", key)
		if err != nil {
			return
		}
		line, err := w.ownLine(checkpoint, answer)
		if err != nil {
			return
		}
		if name, _, err := Verify(append([]byte(text+"\n"), line...), vkey); err != nil || !strings.HasPrefix(key, name+"+") || bytes.Count(line, []byte("\n")) != 1 {
			t.Errorf("kept %q: %v", line, err)
		}
	})
}
