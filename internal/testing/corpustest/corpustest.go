// Package corpustest finds other people's test data, which is not in this repository.
// Its callers are the tests named TestCorpus…, which have the build tag corpus: `make corpus` runs them.
package corpustest

import (
	"os"
	"path/filepath"
	"testing"
)

// Path returns the path of a file or folder of the corpus. It ends the test if that is not there.
func Path(t testing.TB, name string) string {
	t.Helper()
	folder := os.Getenv("CDR_TEST_CORPUS")
	if folder == "" {
		t.Fatal("CDR_TEST_CORPUS is not set: set it to the folder of other people's test data, which docs/development.md describes")
	}
	path := filepath.Join(folder, name)
	if _, err := os.Stat(path); err != nil {
		t.Fatalf("the folder that CDR_TEST_CORPUS names lacks %s, or is not given by its absolute path: %v", name, err)
	}
	return path
}
