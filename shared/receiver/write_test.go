package receiver_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/shared/receiver"
)

func TestAnAnswerThatWasCutShortIsRemoved(t *testing.T) {
	const upload = ".TDXXX00XXX0100002.part"
	folder := t.TempDir()
	for _, name := range []string{".TDXXX00XXX0100001.answer.draft5020809896", upload} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte("{"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if err := (receiver.Receiver{Folder: folder}).AnswerAll(t.Context(), nil); err != nil {
		t.Fatal(err)
	}
	if left, err := os.ReadDir(folder); err != nil || len(left) != 1 || left[0].Name() != upload {
		t.Errorf("%v is left (%v), want only the sender's upload", left, err)
	}
}
