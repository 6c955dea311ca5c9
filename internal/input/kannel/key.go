package kannel

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
)

const (
	// windowSeconds is how many of the log's seconds keep their counts. Identical lines
	// have the same time, but Kannel's threads may write a later line between them.
	windowSeconds = 10
	// mostInSecond bounds the window's memory. It is many times what Kannel can send.
	mostInSecond = 100_000
)

var errCrowded = fmt.Errorf("the log has more than %d different messages in one second, so identical lines cannot be told apart; check the times of its lines", mostInSecond)

// messageKey returns what tells a line's message from all others: the first 16
// bytes of the line's SHA-256 in hex, a hyphen, and its ordinal among identical
// lines, from 1. Stored ids are made from it, so it must never change.
func (l *Log) messageKey(when, line []byte) ([]byte, error) {
	digest := sha256.Sum256(line)
	ordinal, counted := l.recent.add(when, markOf(digest))
	if !counted {
		return nil, errCrowded
	}
	start := len(l.made)
	l.made = hex.AppendEncode(l.made, digest[:16])
	l.made = append(l.made, '-')
	l.made = strconv.AppendUint(l.made, uint64(ordinal), 10)
	return l.madeSince(start), nil
}

// mark is the start of a digest. If two lines of a second share one, the later
// only skips an ordinal: the keys hold more of the digest, and still differ.
type mark uint64

func markOf(digest [sha256.Size]byte) mark { return mark(binary.BigEndian.Uint64(digest[:])) }

// refusalMark is the same for a refusal's line and for the receipt that repeats it.
func refusalMark(e *entry) mark {
	return markOf(sha256.Sum256(fmt.Appendf(nil, "refusal %q %q %q", e.link, e.carrierID, e.to)))
}

// window holds the seconds that were met last, the latest at its end. It goes by
// their order in the log and not by their values, so a step of the clock does not empty it.
type window []second

type second struct {
	when   string
	counts map[mark]uint32
}

// add counts a mark in its second and returns its count, unless that second is full.
func (w *window) add(when []byte, m mark) (count uint32, counted bool) {
	counts := w.countsOf(when)
	count = counts[m] + 1
	if count == 1 && len(counts) >= mostInSecond {
		return 0, false
	}
	counts[m] = count
	return count, true
}

// countsOf makes a second the latest, and returns its counts.
func (w *window) countsOf(when []byte) map[mark]uint32 {
	for i, s := range slices.Backward(*w) {
		if s.when == string(when) {
			*w = append(slices.Delete(*w, i, i+1), s)
			return s.counts
		}
	}
	if len(*w) >= windowSeconds {
		*w = slices.Delete(*w, 0, 1)
	}
	counts := map[mark]uint32{}
	*w = append(*w, second{string(when), counts})
	return counts
}

func (w *window) holds(m mark) bool {
	return slices.ContainsFunc(*w, func(s second) bool { return s.counts[m] > 0 })
}

// savedSecond is a second in JSON. Counts has each mark in 8 bytes, then its count as a varint.
type savedSecond struct {
	Time   string `json:"time"`
	Counts []byte `json:"counts"`
}

// MarshalJSON returns the counts of the latest lines, which are known by their digests alone.
func (l Log) MarshalJSON() ([]byte, error) {
	saved := make([]savedSecond, len(l.recent))
	for i, s := range l.recent {
		var packed []byte
		for _, m := range slices.Sorted(maps.Keys(s.counts)) {
			packed = binary.BigEndian.AppendUint64(packed, uint64(m))
			packed = binary.AppendUvarint(packed, uint64(s.counts[m]))
		}
		saved[i] = savedSecond{s.when, packed}
	}
	return json.Marshal(saved)
}

var errDamagedCounts = errors.New("the saved counts of Kannel's identical lines are damaged")

// UnmarshalJSON takes up the counts that [Log.MarshalJSON] gave.
func (l *Log) UnmarshalJSON(data []byte) error {
	var saved []savedSecond
	if err := json.Unmarshal(data, &saved); err != nil {
		return fmt.Errorf("%w: %w", errDamagedCounts, err)
	}
	var recent window
	for _, s := range saved {
		counts := recent.countsOf([]byte(s.Time))
		for packed := s.Counts; len(packed) > 0; {
			const markSize = 8
			if len(packed) <= markSize {
				return errDamagedCounts
			}
			count, countSize := binary.Uvarint(packed[markSize:])
			if countSize <= 0 {
				return errDamagedCounts
			}
			counts[mark(binary.BigEndian.Uint64(packed))] = uint32(count)
			packed = packed[markSize+countSize:]
		}
	}
	l.recent = recent
	return nil
}
