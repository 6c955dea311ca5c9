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
	c.auditChains(keys)
	return c.auditFiles(keys, drop)
}

// auditChains recomputes each row's hash and each hour's rollup, and checks the rollups' signatures.
func (c Ctl) auditChains(keys string) {
	c.T.Helper()
	hours := map[string][]Object{}
	for _, row := range c.JSON("records") {
		hour := fmt.Sprint(row["operatorId"], row["bucketHour"])
		hours[hour] = append(hours[hour], row)
	}
	// The root and the chain hash of each operator's hour before.
	prevRoots, prevLinks := map[any][32]byte{}, map[any][32]byte{}
	for _, rollup := range c.JSON("rollups") {
		operator := rollup["operatorId"]
		tree := testonly.New(rfc6962.DefaultHasher)
		prev := prevRoots[operator]
		for i, row := range hours[fmt.Sprint(operator, rollup["bucketHour"])] {
			content := Canonical(c.T, row, "state", "rowHash", "chainHashPrev")
			hash := sha256.Sum256(append(content, prev[:]...))
			ExpectMembers(c.T, row, Object{"cdrSequence": i + 1, "chainHashPrev": HexOf(prev), "rowHash": HexOf(hash)})
			tree.AppendData(hash[:])
			prev = hash
		}
		root := [32]byte(tree.Hash())
		if tree.Size() == 0 {
			root = sha256.Sum256(fmt.Append(nil, "EMPTY:", rollup["bucketHour"]))
		}
		prevLink := prevLinks[operator]
		link := sha256.Sum256(append(prevLink[:], root[:]...))
		ExpectMembers(c.T, rollup, Object{
			"recordCount": tree.Size(), "bucketRoot": HexOf(root), "prevBucketChainHash": HexOf(prevLink), "chainHash": HexOf(link),
		})
		signature := Must(base64.StdEncoding.DecodeString(rollup["signatureBase64"].(string)))(c.T)
		if !c.isSigned(keys, rollup["signerKeyId"], Canonical(c.T, rollup, "signatureBase64"), signature) {
			c.T.Errorf("bad signature on %v", rollup)
		}
		prevRoots[operator] = root
		prevLinks[operator] = link
	}
}

// auditFiles checks each delivered TAP file against its signed manifest, and adds up the manifests' charges.
func (c Ctl) auditFiles(keys, drop string) map[string]int64 {
	c.T.Helper()
	owed := map[string]int64{}
	tapName := "TD" + strings.Repeat("?", 15)
	for _, path := range Must(filepath.Glob(filepath.Join(drop, tapName)))(c.T) {
		text := Must(os.ReadFile(path + ".manifest.json"))(c.T)
		manifest := Decode(c.T, text)
		hash := sha256.Sum256(Must(os.ReadFile(path))(c.T))
		ExpectMembers(c.T, manifest, Object{"type": "cdr.export.v1", "fileSha256": HexOf(hash)})
		signature := Must(os.ReadFile(path + ".sig"))(c.T)
		if !c.isSigned(keys, manifest["signerKeyId"], text, signature) {
			c.T.Errorf("bad signature on %s", path)
		}
		if currency, isBatch := manifest["currency"]; isBatch {
			millionths := strings.Replace(manifest["totalCharge"].(string), ".", "", 1)
			owed[fmt.Sprint(manifest["operatorId"], " ", currency)] += Must(strconv.ParseInt(millionths, 10, 64))(c.T)
		}
	}
	return owed
}

func (c Ctl) isSigned(keys string, keyID any, message, signature []byte) bool {
	c.T.Helper()
	path := filepath.Join(keys, fmt.Sprint(keyID, ".pub.pem"))
	block, _ := pem.Decode(Must(os.ReadFile(path))(c.T))
	key := Must(x509.ParsePKIXPublicKey(block.Bytes))(c.T)
	return ed25519.Verify(key.(ed25519.PublicKey), message, signature)
}

// AuditFolder is [Ctl.Audit] with the keys and the drop of a data folder.
func (c Ctl) AuditFolder() map[string]int64 {
	c.T.Helper()
	return c.Audit(filepath.Join(c.Data, "keys"), filepath.Join(c.Data, "regulator"))
}

// Canonical returns the RFC 8785 form of an object without the named members.
func Canonical(t testing.TB, value Object, without ...string) []byte {
	t.Helper()
	value = maps.Clone(value)
	for _, name := range without {
		delete(value, name)
	}
	text := Must(json.Marshal(value))(t)
	return Must(jcs.Transform(text))(t)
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
