package audit_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gowebpki/jcs"

	"github.com/ghasi-sms/cdr-mediation/shared/audit"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

// fuzzGolden audits path, among the golden files of format 1, with other content in one of the
// named files. There must be a fault, unless harmless says that the content means the same.
func fuzzGolden(f *testing.F, path string, harmless func(original, content []byte) bool, names ...string) {
	root := f.TempDir()
	golden, err := zip.OpenReader("../../e2e/testdata/format1.zip")
	if err == nil {
		err = errors.Join(os.CopyFS(root, golden), golden.Close())
	}
	originals := make([][]byte, len(names))
	for i := 0; i < len(names) && err == nil; i++ {
		originals[i], err = os.ReadFile(filepath.Join(root, names[i]))
		f.Add(uint8(i), originals[i])
	}
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, which uint8, content []byte) {
		i := int(which) % len(names)
		write := func(content []byte) {
			if err := os.WriteFile(filepath.Join(root, names[i]), content, 0o600); err != nil {
				t.Fatal(err)
			}
		}
		write(content)
		defer write(originals[i])
		auditor := audit.Auditor{Keys: keys.Folder(filepath.Join(root, "keys"))}
		report, err := auditor.Audit(t.Context(), filepath.Join(root, path), func(chain.Break) error { return nil })
		if same := bytes.Equal(content, originals[i]); err != nil || same && report.Faults > 0 || !same && report.Faults == 0 && !harmless(originals[i], content) {
			t.Errorf("%s: %+v, %v", names[i], report, err)
		}
	})
}

func FuzzProof(f *testing.F) {
	// Lines that no trusted key signed may be added to a checkpoint, and base64 has spare bits.
	signed := func(proof []byte) string {
		canonical, _ := jcs.Transform(bytes.TrimPrefix(proof, []byte("\ufeff")))
		before, rest, _ := strings.Cut(string(canonical), `\n\n`)
		_, after, _ := strings.Cut(rest, `\n"`)
		return before + after
	}
	fuzzGolden(f, "proof.json", func(original, content []byte) bool { return signed(original) == signed(content) }, "proof.json")
}

func FuzzExports(f *testing.F) {
	const name = "regulator/TDXXX00XXX0100001"
	fuzzGolden(f, name, bytes.Equal, name, name+".manifest.json", name+".sig")
}

func FuzzReturns(f *testing.F) {
	fuzzGolden(f, "regulator/RTXXX00XXX0100001", bytes.Equal, "regulator/RTXXX00XXX0100001")
}
