package e2e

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

	"github.com/gowebpki/jcs"
	"github.com/transparency-dev/merkle/rfc6962"
	"github.com/transparency-dev/merkle/testonly"
)

// audit recomputes a ledger from its listings as docs/ledger.md describes, with
// none of the product's code. It returns what the delivered files come to, in
// millionths by operator and currency.
func (c ctl) audit(keys, drop string) map[string]int64 {
	c.t.Helper()
	signed := func(keyID any, message, signature []byte) bool {
		block, _ := pem.Decode(must(os.ReadFile(filepath.Join(keys, fmt.Sprint(keyID, ".pub.pem")))))
		return ed25519.Verify(must(x509.ParsePKIXPublicKey(block.Bytes)).(ed25519.PublicKey), message, signature)
	}
	hours := map[string][]object{}
	for _, row := range c.json("records") {
		hour := fmt.Sprint(row["operatorId"], row["bucketHour"])
		hours[hour] = append(hours[hour], row)
	}
	roots, links := map[any][32]byte{}, map[any][32]byte{}
	for _, rollup := range c.json("rollups") {
		operator := rollup["operatorId"]
		tree, prev := testonly.New(rfc6962.DefaultHasher), roots[operator]
		for i, row := range hours[fmt.Sprint(operator, rollup["bucketHour"])] {
			hash := sha256.Sum256(append(canonical(row, "state", "rowHash", "chainHashPrev"), prev[:]...))
			expectMembers(c.t, row, object{"cdrSequence": i + 1, "chainHashPrev": hexOf(prev), "rowHash": hexOf(hash)})
			tree.AppendData(hash[:])
			prev = hash
		}
		root, link := [32]byte(tree.Hash()), links[operator]
		if tree.Size() == 0 {
			root = sha256.Sum256(fmt.Append(nil, "EMPTY:", rollup["bucketHour"]))
		}
		roots[operator], links[operator] = root, sha256.Sum256(append(link[:], root[:]...))
		expectMembers(c.t, rollup, object{
			"recordCount": tree.Size(), "bucketRoot": hexOf(root), "prevBucketChainHash": hexOf(link), "chainHash": hexOf(links[operator]),
		})
		signature := must(base64.StdEncoding.DecodeString(rollup["signatureBase64"].(string)))
		if !signed(rollup["signerKeyId"], canonical(rollup, "signatureBase64"), signature) {
			c.t.Errorf("bad signature on %v", rollup)
		}
	}

	owed := map[string]int64{}
	for _, path := range must(filepath.Glob(filepath.Join(drop, "TD"+strings.Repeat("?", 15)))) {
		text := must(os.ReadFile(path + ".manifest.json"))
		manifest := decode(text)
		expectMembers(c.t, manifest, object{"type": "cdr.export.v1", "fileSha256": hexOf(sha256.Sum256(must(os.ReadFile(path))))})
		if !signed(manifest["signerKeyId"], text, must(os.ReadFile(path+".sig"))) {
			c.t.Errorf("bad signature on %s", path)
		}
		if currency, batch := manifest["currency"]; batch {
			total := strings.Replace(manifest["totalCharge"].(string), ".", "", 1)
			owed[fmt.Sprint(manifest["operatorId"], " ", currency)] += must(strconv.ParseInt(total, 10, 64))
		}
	}
	return owed
}

func (c ctl) auditFolder() map[string]int64 {
	c.t.Helper()
	return c.audit(filepath.Join(c.data, "keys"), filepath.Join(c.data, "regulator"))
}

func canonical(value object, without ...string) []byte {
	value = maps.Clone(value)
	for _, name := range without {
		delete(value, name)
	}
	return must(jcs.Transform(must(json.Marshal(value))))
}

func hexOf(hash [32]byte) string { return hex.EncodeToString(hash[:]) }
