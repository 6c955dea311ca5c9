package e2e

import (
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/sshdtest"
)

// BenchmarkStart measures from exec to the first 200 on /readyz, and resident memory when idle.
func BenchmarkStart(b *testing.B) {
	sshd := sshdtest.Start(b)
	d := deploy(b, "CDR_SFTP_URL=sftp://cdr@"+sshd.Config().Address, "CDR_SFTP_KEY="+sshd.ClientKey(), "CDR_SFTP_HOST_KEY="+sshd.HostKey())
	for _, f := range catalog.All() {
		b.Run(f.Name, func(b *testing.B) {
			var p *process
			for b.Loop() {
				if b.StopTimer(); p != nil {
					p.kill()
				}
				b.StartTimer()
				p = d.start(f)
			}
			time.Sleep(3 * time.Second)
			b.ReportMetric(p.metric("process_resident_memory_bytes")/(1<<20), "idle-MiB")
			p.stop()
		})
	}
}

// BenchmarkNATS measures project-dlr on a backlog of b.N messages, to the last acknowledgement.
func BenchmarkNATS(b *testing.B) {
	d := deploy(b)
	file, want := recentTraffic(b, b.N)
	d.run(0, "send", file)
	b.ResetTimer()
	intake := d.start(catalog.ProjectDLR)
	d.awaitReceipts()
	b.StopTimer()
	b.ReportMetric(float64(want.Received)/b.Elapsed().Seconds(), "receipts/s")
	b.ReportMetric(intake.metric("process_resident_memory_bytes")/(1<<20), "MiB")
}
