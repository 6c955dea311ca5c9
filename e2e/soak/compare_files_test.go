//go:build linux

package soak

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/x509"
	"encoding/asn1"
	"encoding/csv"
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

// exportable reports whether the entry is in its day's TAP, given that it is the day's last version.
func (e *entry) exportable() bool { return e.priced && e.kind != void }

// returns gives the event of an earlier day that the entry's day takes back, if any.
func (e *entry) returns() *entry {
	earlier := e.replaces
	for earlier != nil && settlementDay(earlier.hour) == settlementDay(e.hour) {
		earlier = earlier.replaces
	}
	if earlier == nil || !earlier.exportable() {
		return nil
	}
	return earlier
}

func (e *entry) event() string {
	charged := map[string]string{"MT": e.to, "MO": e.sender}[e.direction]
	ids := join("CdrId:"+e.cdrID, "RowHash:"+e.rowHash)
	if returned := e.returns(); returned != nil {
		ids = join(ids, "ReplacesCdrId:"+returned.cdrID)
	}
	return join(e.account.currency, charged[1:], e.owed(e.version), ids, "State:"+e.state, fmt.Sprint("Segments:", e.segments))
}

// wantedInFiles returns a line for each event, return and CSV row, and for each day without events.
func (r *run) wantedInFiles(entries []*entry, end time.Time) (want []string) {
	sent := map[string]bool{}
	for i, e := range entries {
		of := join(e.operator, settlementDay(e.hour))
		want = append(want, join("XT", of, e.cdrID, e.rowHash, e.change()))
		if e.replaced && settlementDay(entries[i+1].hour) == settlementDay(e.hour) {
			continue
		}
		if e.exportable() {
			want, sent[of] = append(want, join("TD", of, e.event())), true
		}
		if returned := e.returns(); returned != nil {
			want = append(want, join("RT", of, returned.event()))
		}
	}
	for _, operator := range operators {
		for at := r.start; at.Before(end); at = dayEnd(at) {
			if of := join(operator, settlementDay(at)); !sent[of] {
				want = append(want, join("TD", of, "notification"))
			}
		}
	}
	return want
}

// compareFiles reads what the regulator has. Nothing may be in the drop but each series from 1 on, with its manifests, signatures and answers.
func (r *run) compareFiles(listed []Object, entries []*entry, end time.Time) (count int) {
	var got, names, files []string
	for i, operator := range operators {
		for series, suffix := range map[string]string{"TD": "", "RT": "", "XT": ".csv"} {
			var previous any
			for number := 1; ; number++ {
				name := fmt.Sprintf("%sXXX00XXX%02d%05d%s", series, i+1, number, suffix)
				content, err := os.ReadFile(filepath.Join(r.sshd.Folder(), name))
				if err != nil {
					break
				}
				manifest, hash := r.signedManifest(name), HexOf(sha256.Sum256(content))
				held := r.linesOf(name, content, manifest)
				ExpectMembers(r.t, manifest, Object{
					"operatorId": operator, "fileName": name, "fileSequenceNumber": number, "fileSha256": hash, "byteSize": len(content),
					"previousFileSha256": previous, "recordsIncluded": len(held),
				})
				if len(held) == 0 {
					held = []string{"notification"}
				}
				for _, text := range held {
					got = append(got, join(series, operator, manifest["settlementDay"], text))
				}
				names = append(names, name, name+".manifest.json", name+".sig", name+".answer.json")
				files, previous = append(files, join(name, hash, "ACKED")), hash
			}
		}
	}
	expectLines(r.t, "in the files", got, r.wantedInFiles(entries, end))

	var known []string
	for _, export := range listed {
		known = append(known, line(export, "fileName", "fileSha256", "deliveryState"))
	}
	expectLines(r.t, "in the drop", namesIn(r.t, r.sshd.Folder()), names)
	expectLines(r.t, "exports", known, files)
	return len(files)
}

func (r *run) signedManifest(name string) Object {
	path := filepath.Join(r.sshd.Folder(), name)
	text := Must(os.ReadFile(path + ".manifest.json"))(r.t)
	block, _ := pem.Decode(Must(os.ReadFile(filepath.Join(r.keys, "cdr-export-signer-v1.pub.pem")))(r.t))
	if !ed25519.Verify(Must(x509.ParsePKIXPublicKey(block.Bytes))(r.t).(ed25519.PublicKey), text, Must(os.ReadFile(path+".sig"))(r.t)) {
		r.t.Errorf("bad signature on %s", name)
	}
	return Decode(r.t, text)
}

// linesOf returns a file's events or rows, and holds its own totals and its manifest's to them.
func (r *run) linesOf(name string, content []byte, manifest Object) (lines []string) {
	if strings.HasSuffix(name, ".csv") {
		for _, row := range Must(csv.NewReader(bytes.NewReader(content)).ReadAll())(r.t)[1:] {
			lines = append(lines, join(row[0], row[1], row[2]))
		}
		return lines
	}
	// The tags of TD.57 and TD.32.
	const event, msisdn, charge, information, currency = 12, 152, 62, 163, 210
	sequence, total := 109, 415
	if strings.HasPrefix(name, "RT") {
		sequence, total = 181, 533
	}
	var sum money
	for _, e := range find(r.t, content, event) {
		amount := money(new(big.Int).SetBytes(find(r.t, e, charge)[0]).Int64())
		digits := strings.TrimSuffix(hex.EncodeToString(find(r.t, e, msisdn)[0]), "f")
		lines = append(lines, join(string(find(r.t, content, currency)[0]), digits, amount, string(bytes.Join(find(r.t, e, information), []byte(" ")))))
		sum += amount
	}
	stated := money(new(big.Int).SetBytes(bytes.Join(find(r.t, content, total), nil)).Int64())
	if number := string(find(r.t, content, sequence)[0]); stated != sum || manifest["totalCharge"] != sum.String() || !strings.HasSuffix(name, number) {
		r.t.Errorf("%s says that it is number %s, with a total of %s, and its manifest %s; its events come to %s", name, number, stated, manifest["totalCharge"], sum)
	}
	return lines
}

// find returns the contents of all BER items with a tag.
func find(t testing.TB, items []byte, tag int) (found [][]byte) {
	for len(items) > 0 {
		var item asn1.RawValue
		if items = Must(asn1.Unmarshal(items, &item))(t); item.Tag == tag {
			found = append(found, item.Bytes)
		} else if item.IsCompound {
			found = append(found, find(t, item.Bytes, tag)...)
		}
	}
	return found
}
