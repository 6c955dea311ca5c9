package main

import (
	"fmt"
	"os"
	"syscall"
	"time"

	"github.com/prometheus/procfs"
)

// spent is what a program took. It is zero for work done in this process.
type spent struct {
	peakMiB float64 // resident
	cpu     time.Duration
}

// measurement is how one piece of work went. Without /proc it has no memory, and no time of the database.
type measurement struct {
	perSecond, peakMiB float64
	// Processor time for each item: of the product's program, of PostgreSQL, and of this process, which holds NATS and Tessera.
	program, database, own time.Duration
}

// timed measures work on so many items, and prints the figures to stderr at once.
func (r *rig) timed(name string, items int, work func() spent) measurement {
	databaseBefore := r.databaseTime()
	ownBefore := ownTime()
	started := time.Now()
	program := work()
	m := measurement{perSecond: float64(items) / time.Since(started).Seconds(), peakMiB: program.peakMiB}
	m.program = program.cpu / time.Duration(items)
	m.database = (r.databaseTime() - databaseBefore) / time.Duration(items)
	m.own = (ownTime() - ownBefore) / time.Duration(items)
	fmt.Fprintf(os.Stderr, "%-32s %9.0f/s   µs each: %5.1f program, %5.1f PostgreSQL, %5.1f here\n",
		name, m.perSecond, m.program.Seconds()*1e6, m.database.Seconds()*1e6, m.own.Seconds()*1e6)
	return m
}

func ownTime() time.Duration {
	var usage syscall.Rusage
	check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// databaseTime adds up the processor time of PostgreSQL's server and its children, living and ended.
func (r *rig) databaseTime() (sum time.Duration) {
	const tick = 10 * time.Millisecond
	backend, err := procfs.NewProc(int(r.admin.PgConn().PID()))
	if err != nil {
		return 0
	}
	time.Sleep(5 * tick) // for backends that are ending, which would count twice or not at all
	server := must(backend.Stat()).PPID
	for _, p := range must(procfs.AllProcs()) {
		if stat, err := p.Stat(); err == nil && (stat.PID == server || stat.PPID == server) {
			sum += time.Duration(int(stat.UTime+stat.STime)+stat.CUTime+stat.CSTime) * tick
		}
	}
	return sum
}

// residentPeak returns a running process's peak memory. It asks /proc, since a child's rusage starts from its parent's peak.
func residentPeak(pid int) (mib float64) {
	p, err := procfs.NewProc(pid)
	if err != nil {
		return 0
	}
	status, _ := p.NewStatus() // empty once the process has ended
	return float64(status.VmHWM) / (1 << 20)
}
