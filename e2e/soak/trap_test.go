//go:build linux

package soak

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
)

// write describes some of the writes that pass the links.
type write struct {
	to       service
	function string // empty for any
	object   string // part of a table's name, a path or an SFTP request; empty for any
}

func (w write) String() string {
	return strings.TrimSpace(fmt.Sprintf("by %s %s", cmp.Or(w.function, "any function"), w.object))
}

// moment is when a write fails.
type moment int

const (
	beforeEffect moment = iota
	afterEffect
)

// trap fails the next write that it describes, whenever that comes.
type trap struct {
	write
	moment moment
	deadly bool // the writer is killed too
	struck func()

	victim *instance // set once it is sprung
}

// before reports whether the write must be dropped. A nil trap lets it pass.
func (t *trap) before() bool { return t.strikes(beforeEffect) }

// after reports whether the answer must be dropped.
func (t *trap) after() bool { return t.strikes(afterEffect) }

func (t *trap) strikes(now moment) bool {
	if t == nil || t.moment != now {
		return false
	}
	if t.struck(); t.deadly {
		t.victim.kill()
	}
	return true
}

// springer returns the trap that a write to an object springs, if any.
type springer func(object string) *trap

// traps are those that are set.
type traps struct {
	mu  sync.Mutex
	set []*trap
}

func (all *traps) add(t *trap) {
	all.mu.Lock()
	defer all.mu.Unlock()
	all.set = append(all.set, t)
}

func (all *traps) on(to service, writer *instance) springer {
	return func(object string) *trap {
		all.mu.Lock()
		defer all.mu.Unlock()
		i := slices.IndexFunc(all.set, func(t *trap) bool {
			return t.to == to && (t.function == "" || t.function == writer.Name) && strings.Contains(object, t.object)
		})
		if i < 0 {
			return nil
		}
		sprung := all.set[i]
		sprung.victim, all.set = writer, slices.Delete(all.set, i, i+1)
		return sprung
	}
}
