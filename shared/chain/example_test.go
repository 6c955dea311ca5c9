package chain_test

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/gowebpki/jcs"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// Recompute a chain's first hour from its rows in a volume of the archive, and compare
// the result with the hour's rollup. Package audit does this and checks the signatures too.
func Example_recomputeAnHour() {
	lines, err := readVolume("testdata/2025-08-30T10.jsonl.gz")
	if err != nil {
		log.Fatal(err)
	}
	// A volume has the rollups of its hours, and then their rows.
	var rollup cdr.Rollup
	if err := json.Unmarshal(lines[0], &rollup); err != nil {
		log.Fatal(err)
	}

	var tree chain.Tree
	var prev cdr.Hash // zero in a chain's first hour; in any other, the bucketRoot of the hour before
	for _, line := range lines {
		var place cdr.Position
		if err := json.Unmarshal(line, &place); err != nil {
			log.Fatal(err)
		}
		if place.Sequence == 0 || place.Hour != rollup.Hour {
			continue // a rollup, or a row of a later hour
		}
		rowHash, err := hashRow(line, prev)
		if err != nil {
			log.Fatal(err)
		}
		tree.Add(rowHash)
		prev = rowHash
	}

	root := tree.BucketRoot(rollup.Hour)
	fmt.Println(rollup.Operator, rollup.Hour, "has", tree.Size(), "rows")
	fmt.Println("bucketRoot agrees:", root == rollup.Root)
	fmt.Println("chainHash agrees:", chain.Link(rollup.PrevChainHash, root) == rollup.ChainHash)
	// Output:
	// AWCC 2025-08-30T10:00:00Z has 3 rows
	// bucketRoot agrees: true
	// chainHash agrees: true
}

// hashRow is [chain.RowHash] for a row that is given as a line of a volume.
func hashRow(line []byte, prev cdr.Hash) (cdr.Hash, error) {
	var members map[string]json.RawMessage
	if err := json.Unmarshal(line, &members); err != nil {
		return cdr.Hash{}, err
	}
	// A volume adds these members to the record.
	for _, name := range []string{"chainHashPrev", "rowHash", "numbersBase64", "operatorCost"} {
		delete(members, name)
	}
	record, err := json.Marshal(members)
	if err != nil {
		return cdr.Hash{}, err
	}
	record, err = jcs.Transform(record)
	if err != nil {
		return cdr.Hash{}, err
	}
	return sha256.Sum256(append(record, prev[:]...)), nil
}

// readVolume returns the lines of a volume that is small enough to hold in memory.
func readVolume(name string) ([][]byte, error) {
	packed, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	unpacker, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(unpacker)
	if err != nil {
		return nil, err
	}
	return bytes.Split(bytes.TrimSpace(text), []byte("\n")), nil
}
