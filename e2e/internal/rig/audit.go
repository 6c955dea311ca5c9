package rig

import (
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/gowebpki/jcs"
	"github.com/transparency-dev/merkle/rfc6962"
	"github.com/transparency-dev/merkle/testonly"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

// Audit recomputes a ledger from its listings as the docs describe, with
// none of the product's code. It returns what the delivered files come to, in
// millionths by operator and currency.
func (c Ctl) Audit(keys, drop string) map[string]int64 {
	c.T.Helper()
	signed := func(keyID any, message, signature []byte) bool {
		block, _ := pem.Decode(Must(os.ReadFile(filepath.Join(keys, fmt.Sprint(keyID, ".pub.pem")))))
		return ed25519.Verify(Must(x509.ParsePKIXPublicKey(block.Bytes)).(ed25519.PublicKey), message, signature)
	}
	hours := map[string][]Object{}
	for _, row := range c.JSON("records") {
		hour := fmt.Sprint(row["operatorId"], row["bucketHour"])
		hours[hour] = append(hours[hour], row)
	}
	roots, links := map[any][32]byte{}, map[any][32]byte{}
	for _, rollup := range c.JSON("rollups") {
		operator := rollup["operatorId"]
		tree, prev := testonly.New(rfc6962.DefaultHasher), roots[operator]
		for i, row := range hours[fmt.Sprint(operator, rollup["bucketHour"])] {
			hash := sha256.Sum256(append(Canonical(row, "state", "rowHash", "chainHashPrev"), prev[:]...))
			ExpectMembers(c.T, row, Object{"cdrSequence": i + 1, "chainHashPrev": HexOf(prev), "rowHash": HexOf(hash)})
			tree.AppendData(hash[:])
			prev = hash
		}
		root, link := [32]byte(tree.Hash()), links[operator]
		if tree.Size() == 0 {
			root = sha256.Sum256(fmt.Append(nil, "EMPTY:", rollup["bucketHour"]))
		}
		roots[operator], links[operator] = root, sha256.Sum256(append(link[:], root[:]...))
		ExpectMembers(c.T, rollup, Object{
			"recordCount": tree.Size(), "bucketRoot": HexOf(root), "prevBucketChainHash": HexOf(link), "chainHash": HexOf(links[operator]),
		})
		signature := Must(base64.StdEncoding.DecodeString(rollup["signatureBase64"].(string)))
		if !signed(rollup["signerKeyId"], Canonical(rollup, "signatureBase64"), signature) {
			c.T.Errorf("bad signature on %v", rollup)
		}
	}

	owed := map[string]int64{}
	for _, path := range Must(filepath.Glob(filepath.Join(drop, "TD"+strings.Repeat("?", 15)))) {
		text := Must(os.ReadFile(path + ".manifest.json"))
		manifest := Decode(text)
		ExpectMembers(c.T, manifest, Object{"type": "cdr.export.v1", "fileSha256": HexOf(sha256.Sum256(Must(os.ReadFile(path))))})
		if !signed(manifest["signerKeyId"], text, Must(os.ReadFile(path+".sig"))) {
			c.T.Errorf("bad signature on %s", path)
		}
		if currency, batch := manifest["currency"]; batch {
			total := strings.Replace(manifest["totalCharge"].(string), ".", "", 1)
			owed[fmt.Sprint(manifest["operatorId"], " ", currency)] += Must(strconv.ParseInt(total, 10, 64))
		}
	}
	return owed
}

// AuditFolder is [Ctl.Audit] with the keys and the drop of a data folder.
func (c Ctl) AuditFolder() map[string]int64 {
	c.T.Helper()
	return c.Audit(filepath.Join(c.Data, "keys"), filepath.Join(c.Data, "regulator"))
}

// Canonical returns the RFC 8785 form of an object without the named members.
func Canonical(value Object, without ...string) []byte {
	value = maps.Clone(value)
	for _, name := range without {
		delete(value, name)
	}
	return Must(jcs.Transform(Must(json.Marshal(value))))
}

// HexOf writes a hash as JSON has it.
func HexOf(hash [32]byte) string { return hex.EncodeToString(hash[:]) }

// ExpectOwed holds the result of [Ctl.Audit] to the traffic that was sent.
func ExpectOwed(t testing.TB, got map[string]int64, want traffic.Expected) {
	t.Helper()
	if !maps.Equal(got, want.Owed) {
		t.Errorf("the files come to %v, want %v", got, want.Owed)
	}
}
