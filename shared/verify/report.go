package verify

import (
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// reporter passes breaks on and counts them. It belongs to one goroutine.
type reporter struct {
	*verification
	findings store.Findings
}

// keptBreaks is how many breaks an audit entry names.
const keptBreaks = 100

func (v *reporter) add(more store.Findings) {
	f := &v.findings
	f.Records += more.Records
	f.Rollups += more.Rollups
	f.Files += more.Files
	f.Breaks += more.Breaks
	room := keptBreaks - len(f.First)
	f.First = append(f.First, more.First[:min(len(more.First), room)]...)
}

func (v *reporter) report(b chain.Break) error {
	v.add(store.Findings{Breaks: 1, First: []chain.Break{b}})
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.found(b)
}

// reportAll reports each problem that is not empty at the given place.
func (v *reporter) reportAll(place chain.Break, problems ...string) error {
	return place.Each(v.report, problems...)
}
