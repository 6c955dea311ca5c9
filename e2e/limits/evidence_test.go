package limits

import (
	"archive/zip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

// golden returns a copy of the files of format 1.
func golden(t *testing.T) string {
	folder, archive := t.TempDir(), Must(zip.OpenReader("../testdata/format1.zip"))(t)
	NoError(t, os.CopyFS(folder, archive))
	NoError(t, archive.Close())
	return folder
}

func TestDrillEvidence(t *testing.T) {
	root, c := golden(t), ctl{t: t}
	in := func(name string) string { return filepath.Join(root, name) }
	original := func(name string) string { return string(Must(os.ReadFile(in(name)))(t)) }
	// audit checks path while one of the files has other content.
	audit := func(code int, path, name string, changed content, phrases ...string) {
		t.Helper()
		NoError(t, os.Rename(in(name), in("original")))
		NoError(t, os.Rename(file(t, "changed", changed), in(name)))
		c.run(code, args("audit", in(path), "--keys", in("keys")), phrases...)
		NoError(t, os.Rename(in("original"), in(name)))
	}
	spaced := func(name string, size int) content {
		return joined(text(original(name)), repeated(" ", size-len(original(name))))
	}
	const (
		proof    = "proof.json"
		export   = "regulator/TDXXX00XXX0100001"
		manifest = export + ".manifest.json"
		index    = "archive/2025-08/index.json"
		volume   = "archive/2025-08/AWCC/2025-08-30T10.jsonl.gz"
		key      = "keys/cdr-rollup-signer-v1.pub.pem"
	)
	vast := repeated(gzipped(repeated("x", MiB)).String(), 300)

	audit(0, proof, proof, spaced(proof, MiB))
	audit(1, proof, proof, spaced(proof, MiB+1), "over 1 MiB")
	audit(1, proof, proof, repeated("[", MiB), "not a proof")
	audit(1, proof, proof, text(strings.Replace(original(proof), `"row":{`, `"row":{"a":[`+strings.Repeat("{},", 340_000)+"{}],", 1)), "rowHash")
	audit(1, export, manifest, joined(text(`{"fileName":"`), repeated("<", 32*MiB-20), text(`"}`)), "its manifest is damaged")
	audit(1, volume, volume, vast, "its rollups cannot be read")
	audit(1, volume, volume, joined(text(original(volume)), vast), "cannot be read to its end")
	audit(1, volume, volume, joined(text(original(volume)), gzipped(repeated("{}\n", 1_000_000))), "over 1000 faults")
	audit(1, "objects/log", "objects/log/checkpoint", repeated("\n", 32*MiB), "checkpoint")
	audit(1, "objects/log", "objects/log/tile/entries/000.p/28", repeated("x", 32*MiB), "does not hold 28 entries")
	audit(1, index, index, spaced(index, 32*MiB+1), "over 32 MiB")
	audit(0, proof, key, spaced(key, 64*KiB))
	audit(1, proof, key, spaced(key, 64*KiB+1), "over 64 KiB")

	volumes := func(entry string, count int) content {
		return joined(text(`{"type":"cdr.archive.v1","month":"2025-08","volumes":[`), repeated(entry+",", count-1), text(entry+"]}"))
	}
	audit(1, index, index, volumes("{}", 100_001), "not an index")
	if *heavy {
		audit(1, index, index, volumes("{}", 10_000_000), "not an index")
	}
	whenHeavy(t, "an index of a volume an hour for each of 100 operators", func(t *testing.T) {
		_, entry, _ := strings.Cut(original(index), `"volumes":[`)
		entry, _, _ = strings.Cut(entry, "}")
		NoError(t, os.Rename(file(t, "index", volumes(entry+"}", 100*31*24)), in(index)))
		ctl{t: t}.run(0, args("audit", in("archive"), "--keys", in("keys"), "--json"), `"faults":0`)
	})
}
