package safefile

import (
	"errors"
	"fmt"
	"io"
	"os"
)

// ReadWhole returns a file's content, or an error if it has more than limit bytes.
// The limit should be a whole number of KiB, as the error states it in KiB or MiB.
func ReadWhole(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(io.LimitReader(file, limit+1))
	if int64(len(content)) > limit {
		err = fmt.Errorf("%s is over %s; check that it is the right file", path, inUnits(limit))
	}
	return content, errors.Join(err, file.Close())
}

func inUnits(size int64) string {
	if size%(1<<20) == 0 {
		return fmt.Sprint(size>>20, " MiB")
	}
	return fmt.Sprint(size>>10, " KiB")
}
