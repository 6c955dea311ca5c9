package audit_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/audit"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/proof"
)

// anchored returns a ledger with two anchored days, a checkpoint after each, and a third day that is only sealed.
func anchored(t *testing.T) *Ledger {
	t.Parallel()
	l := NewAt(t, Genesis, "AWCC", "ETS")
	l.Take(traffic.New(0, At(1)), traffic.New(1, At(2)), traffic.New(2, At(3)), traffic.New(3, At(700)))
	l.CloseDays(FirstDay)
	l.CloseDays(FirstDay + 1)
	l.Take(traffic.New(4, At(2200)))
	l.Settle(FirstDay + 2)
	Must(l.Mirror().CatchUp(t.Context()))(t)
	return l
}

// eachChange visits value with each of its parts, in turn, changed and taken out.
func eachChange(value any, path string, visit func(path string, changed any)) {
	switch v := value.(type) {
	case map[string]any:
		more := maps.Clone(v)
		more["more"] = "x"
		visit(path+" with more", more)
		for name := range v {
			other := maps.Clone(v)
			delete(other, name)
			visit(path+"."+name+" gone", other)
			eachChange(v[name], path+"."+name, func(path string, changed any) {
				other[name] = changed
				visit(path, other)
			})
		}
	case []any:
		for i := range v {
			visit(fmt.Sprint(path, i, " gone"), slices.Delete(slices.Clone(v), i, i+1))
			eachChange(v[i], fmt.Sprint(path, i), func(path string, changed any) { visit(path, slices.Replace(slices.Clone(v), i, i+1, changed)) })
		}
	case string:
		for _, i := range []int{0, len(v) / 3, len(v) / 2, len(v) - 1} {
			visit(fmt.Sprint(path, " at ", i), v[:i]+string(v[i]^1)+v[i+1:])
		}
	case float64:
		visit(path, v+1)
	case bool:
		visit(path, !v)
	}
}

func TestEveryChangeToAProofIsRefused(t *testing.T) {
	l := anchored(t)
	var document any
	NoError(t, json.Unmarshal(Must(json.Marshal(l.Prove(l.Latest(1).ID, 2)))(t), &document))
	path, auditor := l.File("proof.json", ""), audit.Auditor{Since: l.Path("objects/log/checkpoints/2")}
	holds := func(document any) bool {
		NoError(t, os.WriteFile(path, Must(json.MarshalIndent(document, "", " "))(t), 0o600))
		report, _ := l.Audit(path, auditor)
		return report.Faults == 0
	}
	if !holds(document) {
		t.Fatal("the proof does not hold once it is indented and sorted")
	}
	changes := 0
	eachChange(document, "", func(path string, changed any) {
		if changes++; holds(changed) {
			t.Errorf("%s goes unnoticed", path)
		}
	})
	if changes < 400 {
		t.Errorf("only %d changes were tried", changes)
	}
}

func TestOnlyTheGivenKeysAreTrusted(t *testing.T) {
	l := anchored(t)
	strangers := keys.Folder(t.TempDir())
	NoError(t, strangers.Generate())
	NoError(t, os.WriteFile(l.Path("proof.json"), Must(json.Marshal(l.Prove(l.Latest(0).ID, 0)))(t), 0o600))
	for _, name := range []string{"proof.json", "regulator", "archive", "objects/log"} {
		if report, _ := l.Audit(l.Path(name), audit.Auditor{Keys: strangers}); report.Faults == 0 {
			t.Errorf("%s holds under other keys", name)
		}
	}
	// The folder has the true keys in it, among the evidence.
	if report, _ := l.Audit(l.Folder, audit.Auditor{Keys: strangers}); report.Faults < report.Rollups+report.Files {
		t.Errorf("%+v", report)
	}

	// A key for files cannot seal an hour.
	forged := l.Prove(l.Latest(4).ID, 0)
	forged.Rollup.SignerKeyID = keys.ExportSigner
	forged.Rollup.Signature = Must(l.Signer.Key.Sign(t.Context(), Must(chain.RollupStatement(forged.Rollup))(t)))(t)
	Says(t, forged.Problems(l.Verifier.Keys), "not a key for this")
}

func TestItSaysWhatIsNotAnchoredYet(t *testing.T) {
	l := anchored(t)
	NoError(t, os.WriteFile(l.Path("proof.json"), Must(json.Marshal(l.Prove(l.Latest(4).ID, 0)))(t), 0o600))
	report, faults := l.Audit(l.Folder, audit.Auditor{})
	if faults != "" || report.Anchored || report.Records != 6 {
		t.Errorf("%+v %s", report, faults)
	}
	Says(t, report.Notes, "Not anchored yet: "+l.Latest(4).ID.String(), "Not anchored yet: "+l.Files("AWCC")[2].FileName, "Not anchored yet: AWCC from 2026-03-02T19:00:00Z")

	Must(l.NewAnchorer().AnchorDue(t.Context()))(t)
	NoError(t, os.Remove(l.Path("proof.json")))
	if report, faults := l.Audit(l.Folder, audit.Auditor{}); !report.Anchored {
		t.Errorf("%+v %s", report, faults)
	}
	l.Take(traffic.New(5, At(4000)))
	_, err := proof.Prover{DB: l.API}.Prove(t.Context(), l.Latest(5).ID, 0)
	Says(t, err, "not sealed yet")
}

func TestEveryFaultOfAFolderOfExportsIsListed(t *testing.T) {
	l := anchored(t)
	name := func(operator cdr.OperatorID, n int) string {
		return l.Path("regulator/" + l.Files(operator)[n].FileName)
	}
	for _, suffix := range []string{"", ".sig", ".manifest.json"} {
		NoError(t, errors.Join(os.Remove(name("AWCC", 1)+suffix), os.Remove(name("ETS", 1)+suffix), os.Remove(name("ETS", 2)+suffix)))
	}
	NoError(t, errors.Join(os.Truncate(name("AWCC", 0), 100), os.WriteFile(name("AWCC", 2)+".sig", make([]byte, 64), 0o600), os.Remove(name("ETS", 0))))
	NoError(t, errors.Join(os.Remove(l.Path("regulator/"+l.FilesOf("AWCC", cdr.CSVAncillary)[0].FileName+".manifest.json"))))
	report, faults := l.Audit(l.Path("regulator"), audit.Auditor{Log: l.Path("objects")})
	Says(t, faults, name("AWCC", 0)+": the file does not give its fileSha256", name("AWCC", 2)+": the signature is not valid",
		name("ETS", 0)+": the file is missing", ".csv: its manifest is missing")
	Says(t, report.Notes, "The log lists files that are not here: 3")

	NoError(t, os.WriteFile(name("AWCC", 2)+".sig", l.Files("AWCC")[2].Signature, 0o600))
	_, faults = l.Audit(l.Path("regulator"), audit.Auditor{})
	Says(t, faults, "a gap in the sequence: number 3 follows 1")
}

func TestEveryChangeToAVolumeIsRefused(t *testing.T) {
	l := anchored(t)
	stored := Must(os.ReadFile(l.Path("archive/2026-03/AWCC/2026-03-01T10.jsonl.gz")))(t)
	text, path := Must(io.ReadAll(Must(gzip.NewReader(bytes.NewReader(stored)))(t)))(t), l.File("volume.jsonl.gz", "")
	holds := func(text []byte, cut int) bool {
		var packed bytes.Buffer
		w := Must(gzip.NewWriterLevel(&packed, gzip.NoCompression))(t)
		Must(w.Write(text))(t)
		NoError(t, errors.Join(w.Close(), os.WriteFile(path, packed.Bytes()[:packed.Len()-cut], 0o600)))
		report, _ := l.Audit(path, audit.Auditor{})
		return report.Faults == 0
	}
	lines := slices.Collect(bytes.Lines(text))
	if !holds(text, 0) || holds(text, 1) || holds(slices.Concat(text, lines[len(lines)-1]), 0) {
		t.Error("the volume does not hold, or does when it is cut short or has a row twice")
	}
	for i := range lines {
		// The last hour is empty. Without it, this is a shorter volume, which only the next one shows up.
		if i != 8 && holds(slices.Concat(slices.Delete(slices.Clone(lines), i, i+1)...), 0) {
			t.Errorf("line %d can be left out", i+1)
		}
	}
	for i := 0; i < len(text); i += 23 {
		if holds(slices.Concat(text[:i], []byte{text[i] ^ 1}, text[i+1:]), 0) {
			t.Errorf("byte %d can be changed: %s", i, text[max(0, i-30):i+1])
		}
	}
	NoError(t, os.Remove(l.Path("archive/2026-03/AWCC/2026-03-01T19.jsonl.gz")))
	_, faults := l.Audit(l.Path("archive"), audit.Auditor{})
	Says(t, faults, "a gap or an overlap: the volume before ends with 2026-03-01T18:00:00Z")
}
