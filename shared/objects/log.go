package objects

import "context"

// LogFolder holds the transparency log, and CheckpointName is the file in it that says how far the log goes.
const (
	LogFolder      = "log"
	CheckpointName = "checkpoint"
)

// LogKey returns the key of a file of the transparency log.
func LogKey(path string) Key { return Key(LogFolder + "/" + path) }

// ReadLog is [Store.Read] for a file of the transparency log.
func (s *Store) ReadLog(ctx context.Context, path string) ([]byte, error) {
	return s.Read(ctx, LogKey(path))
}
