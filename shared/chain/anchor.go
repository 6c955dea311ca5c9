package chain

import "github.com/ghasi-sms/cdr-mediation/shared/cdr"

// AnchorOf sums up the rollups of a day, from its first hour to its last. It
// reports whether they are all there, and each links to the one before.
func AnchorOf(day cdr.Day, first, last cdr.Hour, rollups []cdr.Rollup) (a cdr.Anchor, whole bool) {
	if len(rollups) == 0 || len(rollups) != int(last-first+1) {
		return a, false
	}
	a = cdr.Anchor{Day: day, FirstHour: first, LastHour: last, PrevChainHash: rollups[0].PrevChainHash, Tally: cdr.NewTally()}
	a.ChainHash = a.PrevChainHash
	for _, r := range rollups {
		a.Merge(r.Tally)
		if r.PrevChainHash != a.ChainHash || r.ChainHash != Link(a.ChainHash, r.Root) {
			return a, false
		}
		a.ChainHash = r.ChainHash
	}
	return a, true
}

// LogLeaf returns the bytes of an entry of the transparency log.
func LogLeaf(entry cdr.LogEntry) ([]byte, error) { return canonical(entry) }
