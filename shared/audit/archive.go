package audit

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/volume"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// stretch is what the volumes so far hold of one chain.
type stretch struct {
	first    cdr.Rollup
	last     cdr.Rollup
	anchored cdr.Hour // the last hour that an anchor covers
}

func (a *audit) checkVolume(ctx context.Context, name string) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	found := func(b chain.Break) error {
		b.File = name
		return a.fault(b, b.Problem)
	}
	err = a.readVolume(ctx, file, found)
	if b, broken := errors.AsType[chain.Break](err); broken {
		err = found(b)
	}
	return errors.Join(err, file.Close())
}

// readVolume checks a volume's rollups, and then its rows. Damage that ends the reading is returned as a [chain.Break].
func (a *audit) readVolume(ctx context.Context, file io.Reader, found func(chain.Break) error) error {
	r, err := volume.NewReader(file)
	if err != nil {
		return err
	}
	before, err := a.checkRollups(r.Rollups, found)
	if err != nil {
		return err
	}
	countRow := func(*cdr.Row) error {
		a.Records++
		return ctx.Err()
	}
	return r.Check(before, countRow, found)
}

// checkRollups adds a volume's rollups to their chain, and returns the one that they follow, if it is here.
func (a *audit) checkRollups(rollups []cdr.Rollup, found func(chain.Break) error) (before *cdr.Rollup, err error) {
	first := rollups[0]
	s, seen := a.chains[first.Operator]
	switch {
	case !seen:
		s = &stretch{first: first}
		a.chains[first.Operator] = s
	case s.last.Hour+1 == first.Hour:
		before = new(s.last)
	default:
		problem := fmt.Sprintf("a gap or an overlap: the volume before ends with %s", s.last.Hour)
		err = found(chain.Break{Operator: first.Operator, Hour: first.Hour, Problem: problem})
	}
	previous := before
	for i, rollup := range rollups {
		a.Rollups++
		place := chain.Break{Operator: rollup.Operator, Hour: rollup.Hour}
		problems := a.trusted.RollupProblems(rollup, previous)
		problems = append(problems, a.chainHashProblem(rollup.Operator, rollup.Hour, rollup.ChainHash))
		err = errors.Join(err, place.Each(found, problems...))
		previous = &rollups[i]
		s.last = rollup
		if a.log != nil && a.log.anchors[dayEnd{rollup.Operator, rollup.Hour}] != nil {
			s.anchored = rollup.Hour
		}
	}
	return before, err
}

// finishChains says what the volumes cover. They may be a part of the archive, so their ends are no faults.
func (a *audit) finishChains() {
	for _, operator := range slices.Sorted(maps.Keys(a.chains)) {
		s := a.chains[operator]
		if s.first.PrevChainHash.IsZero() {
			a.note("The archive has %s from its genesis, %s, to %s.", operator, s.first.Hour, s.last.Hour)
		} else {
			a.note("The archive has %s from %s to %s. Its earlier hours are not here.", operator, s.first.Hour, s.last.Hour)
		}
		if a.log != nil && s.anchored < s.last.Hour {
			a.noteUnanchored(fmt.Sprint(operator, " from ", max(s.anchored+1, s.first.Hour), ", as far as these volumes show"))
		}
	}
	switch {
	case len(a.chains) == 0:
	case a.log == nil:
		a.noteUnanchored("the archive")
	default:
		for _, operator := range slices.Sorted(maps.Keys(a.log.newest)) {
			s := a.chains[operator]
			end := a.log.newest[operator].LastHour
			if s == nil || s.last.Hour < end {
				a.note("The log has hours of %s, up to %s, that are not here.", operator, end)
			}
		}
	}
}

// checkIndex looks for each volume that a month's index lists. The index is not signed,
// so it can show a fault, but vouches for nothing.
func (a *audit) checkIndex(name string) error {
	text, err := readSmall(name)
	if err != nil {
		return err
	}
	index, ok := volume.ParseIndex(text)
	if !ok {
		return a.fault(chain.Break{File: name}, "not an index of the archive")
	}
	for _, v := range index.Volumes {
		// Base keeps a forged index from naming a path of its choice.
		folder := filepath.Base(string(v.Operator))
		base := filepath.Base(string(volume.Key(v.Operator, v.FirstHour)))
		place := chain.Break{File: filepath.Join(filepath.Dir(name), folder, base)}
		var sum cdr.Hash
		if isFile(place.File) {
			sum, err = hashFile(place.File)
			if err != nil {
				return err
			}
		}
		if err := a.fault(place, chain.Unless(sum == v.SHA256, "missing, or not as the month's index lists it")); err != nil {
			return err
		}
	}
	return nil
}

func hashFile(name string) (cdr.Hash, error) {
	file, err := os.Open(name)
	if err != nil {
		return cdr.Hash{}, err
	}
	sum, _, err := safefile.NewHashingReader(file).Finish()
	return sum, errors.Join(err, file.Close())
}
