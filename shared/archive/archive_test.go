package archive_test

import (
	"bufio"
	"context"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/volume"
	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/s3test"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/storetest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/adjust"
	"github.com/ghasi-sms/cdr-mediation/shared/audit"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/proof"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// newestDue is the last month that ended over 13 months ago. Tests date their traffic from it.
var newestDue = cdr.InstantOf(time.Now()).Hour().Month() - 14

func at(month cdr.Month, hours int) time.Time {
	return (month.FirstHour() + cdr.Hour(hours)).Start().Time()
}

// lastDays returns a ledger that starts two days before that month ends.
func lastDays(t *testing.T) (*Ledger, time.Time) {
	t.Parallel()
	l := NewAt(t, newestDue.LastHour()-47, "AWCC")
	return l, at(newestDue+1, -40)
}

// rows returns every record with all that is stored of it, and how many are archived.
func rows(l *Ledger) (all []cdr.Row, archived int) {
	for _, v := range l.Records() {
		if all = append(all, v.Row); v.State == cdr.Archived {
			archived++
		}
	}
	return all, archived
}

func TestDrillFourteenMonthsAreArchivedAuditedAndRestored(t *testing.T) {
	t.Parallel()
	first, ctx := newestDue-1, t.Context()
	l := NewAt(t, first.FirstHour(), "AWCC")
	var receipts []any
	for n := range 14 * 40 {
		month := first + cdr.Month(n/40)
		receipts = append(receipts, traffic.New(n, at(month, n%40*17)).With("accountId", traffic.DollarAccount, "senderId", "روغتیا"))
		if l.Take(receipts[n]); n%40 == 20 && n > 40 { // of a record of the month before
			l.Adjust(store.AdjustmentRequest{Of: l.Latest(n - 40).ID, Type: cdr.Correction, Set: map[string]string{"to": "+93799999999"}})
		}
	}
	l.Adjust(store.AdjustmentRequest{Of: l.Latest(0).ID, Type: cdr.Void})
	l.CloseDays((first + 13).LastDay())
	before, _ := rows(l)
	proofs := []proof.Proof{l.Prove(l.Latest(1).ID, 0), l.Prove(l.Latest(20).ID, 0)}

	archiver := l.NewArchiver()
	if pauses := InSteps(ctx, t, func(ctx context.Context) error { _, err := archiver.ArchiveDue(ctx); return err }); pauses < 50 {
		t.Errorf("two months were read back in %d steps", pauses)
	}
	var left, partitions int
	NoError(t, l.Connect(t).QueryRow(ctx, "SELECT count(*), (SELECT count(*) FROM pg_tables WHERE tablename LIKE 'remnant%') FROM cdr.records WHERE bucket_hour < $1",
		at(newestDue+1, 0)).Scan(&left, &partitions))
	if after, archived := rows(l); !reflect.DeepEqual(after, before) || archived != 81 || left != 4 || partitions != 2 {
		t.Fatalf("%d records are archived, %d are left in %d remnants, or they differ", archived, left, partitions)
	}
	l.MustVerify()
	if report, faults := l.Audit(l.Path("archive"), audit.Auditor{Log: l.Path("objects/log")}); report.Records != int64(len(before)) || faults != "" {
		t.Errorf("%+v %s", report, faults)
	}
	if again := []proof.Proof{l.Prove(l.Latest(1).ID, 0), l.Prove(l.Latest(20).ID, 0)}; !reflect.DeepEqual(again, proofs) {
		t.Error("the proofs of archived records differ")
	}
	for _, day := range []cdr.Day{first.FirstDay(), newestDue.FirstDay() + 14, newestDue.LastDay() + 1, newestDue.LastDay() + 15} {
		if account := l.Reconcile(day)[0]; len(account.Differences) > 0 || account.Recorded == 0 {
			t.Errorf("%+v", account)
		}
	}
	if summary := l.Take(receipts[:80]...); summary.Duplicate != 80 {
		t.Errorf("receipts of archived records: %+v", summary)
	}
	var paged []cdr.Row
	for filter := (store.RecordFilter{Limit: 30}); len(paged) < 90; filter.After = (store.Place{Operator: "AWCC", Position: paged[len(paged)-1].Position}) {
		for _, v := range Must(l.API.Records(ctx, filter))(t) {
			paged = append(paged, v.Row)
		}
	}
	if described := Must(adjust.Describe(ctx, l.API, l.Latest(20)))(t); !reflect.DeepEqual(paged, before[:90]) || described.Depth != 1 || described.RAP.IsZero() {
		t.Errorf("the pages differ, or the adjustment is %+v", described)
	}
	_, _, err := l.Adjuster.Issue(ctx, store.AdjustmentRequest{Of: l.Latest(1).ID, Type: cdr.Void}, Finance)
	Says(t, err, "cdrctl restore")

	archiver.DB = l.As(t, storetest.Owner)
	restored := Must(archiver.Restore(ctx, first, Finance))(t) + Must(archiver.Restore(ctx, newestDue, Finance))(t)
	if after, archived := rows(l); !reflect.DeepEqual(after, before) || archived != 0 || restored != 81 || len(Must(archiver.ArchiveDue(ctx))(t)) != 0 {
		t.Fatalf("%d records were restored and %d are archived, or they differ", restored, archived)
	}
	// A correction must decrypt the restored numbers.
	l.Adjust(store.AdjustmentRequest{Of: l.Latest(1).ID, Type: cdr.Correction, Set: map[string]string{"senderId": "OTHER"}})
	NoError(t, l.LiftHold(ctx, first, Finance))
	if dropped := Must(archiver.ArchiveDue(ctx))(t); len(dropped) != 1 {
		t.Errorf("archived again: %v", dropped)
	}
	l.MustVerify()
}

func TestAMonthStaysWhileAnythingInItWaits(t *testing.T) {
	l, when := lastDays(t)
	ctx, archiver, end := t.Context(), l.NewArchiver(), newestDue.LastDay()+1
	stays := func(why ...string) {
		t.Helper()
		Says(t, Must(l.Months(ctx))(t)[0].Obstacles, why...)
		if err := archiver.DB.DropMonth(ctx, store.Archived{Month: newestDue}); err == nil || len(Must(archiver.ArchiveDue(ctx))(t)) > 0 {
			t.Fatalf("dropped in spite of %v", why)
		}
	}
	l.Take(traffic.New(0, when), traffic.New(1, when).With("chargeType", "INTERNATIONAL_MT"))
	stays("not mirrored", "not exported", "not anchored", "1 of its records have no price")
	l.Adjust(store.AdjustmentRequest{Of: l.Latest(1).ID, Type: cdr.Void})
	l.Seal(end)
	Must(l.Encoder.Through(ctx, end))(t)
	stays("files are not delivered")
	l.CloseDays(end)
	NoError(t, l.PlaceHold(ctx, newestDue, Finance))
	stays("legal hold FIN-1")
	NoError(t, l.LiftHold(ctx, newestDue, Finance))
	Says(t, archiver.DB.DropMonth(ctx, store.Archived{Month: newestDue}), "not been read back")
	Says(t, archiver.DB.DropMonth(ctx, store.Archived{Month: newestDue + 1}), "less than 13 months")

	// An adjustment that was drafted before the month went must not be appended after.
	old, void := l.Latest(0), l.Latest(1)
	if dropped := Must(archiver.ArchiveDue(ctx))(t); len(dropped) != 1 || dropped[0].Records != 3 {
		t.Fatalf("archived %v", dropped)
	}
	tx := Must(l.API.BeginAppend(ctx, "AWCC"))(t)
	defer tx.Rollback(ctx)
	tx.Replace(&old, new(old.Row))
	Says(t, tx.Commit(ctx, store.Notes{}), "just been archived")
	l.MustVerify()
	l.Tamper(t, "UPDATE cdr.receipt_keys SET source_event_id = gen_random_uuid(); UPDATE cdr.records SET reason = 'forged' WHERE adjustment_of IS NOT NULL")
	NoError(t, os.Remove(l.Path("archive/"+string(volume.IndexKey(newestDue)))))
	Says(t, l.Breaks(), old.ID.String()+": does not match its duplicate keys", void.ID.String()+": altered: the database's copy", "index of "+newestDue.String()+" is missing")
}

func TestNothingIsDroppedOrRestoredFromADamagedArchive(t *testing.T) {
	l, when := lastDays(t)
	l.KeepRolesApart()
	l.Take(traffic.New(0, when))
	l.CloseDays(newestDue.LastDay() + 1)
	ctx, archiver, admin := t.Context(), l.NewArchiver(), l.Connect(t)
	path := Must(filepath.Glob(l.Path("archive/*/AWCC/*")))(t)[0]
	sound := Must(os.ReadFile(path))(t)
	write := func(content []byte) { NoError(t, errors.Join(os.Remove(path), os.WriteFile(path, content, 0o600))) }

	write(sound[:len(sound)-20])
	_, err := archiver.ArchiveDue(ctx)
	Says(t, err, "cannot be read to its end")
	write(sound)
	// The very last statement fails, after the partition was dropped.
	Must(admin.Exec(ctx, "REVOKE INSERT ON cdr.outbox FROM cdr_archiver"))(t)
	_, err = archiver.ArchiveDue(ctx)
	if _, archived := rows(l); err == nil || archived != 0 || len(l.Records()) != 1 {
		t.Fatalf("%d records are archived after %v", archived, err)
	}
	Must(admin.Exec(ctx, "GRANT INSERT ON cdr.outbox TO cdr_archiver"))(t)
	other := slices.Concat(sound[:4], []byte{1}, sound[5:]) // the same rows, under another gzip header
	write(other)
	_, err = archiver.ArchiveDue(ctx) // by now, it has been read back
	Says(t, err, "not the one that was written")
	write(sound)
	Must(archiver.ArchiveDue(ctx))(t)
	write(other)
	_, err = l.API.Records(ctx, store.RecordFilter{Limit: 1})
	Says(t, err, "not the one that was written")

	write(sound[:len(sound)-20])
	Says(t, l.Breaks(), "cannot be read to its end")
	_, faults := l.Audit(l.Path("archive"), audit.Auditor{})
	Says(t, faults, "not as the month's index lists it")
	archiver.DB = l.As(t, storetest.Owner)
	_, err = archiver.Restore(ctx, newestDue, Finance)
	Says(t, err, "cannot be read to its end")
	write(sound)
	if _, archived := rows(l); archived != 1 || Must(archiver.Restore(ctx, newestDue, Finance))(t) != 1 {
		t.Error("a restore that failed left a trace")
	}
}

func TestTheMirrorOnS3(t *testing.T) {
	l, when := lastDays(t)
	ctx, server := t.Context(), s3test.Start(t)
	l.Take(traffic.New(0, when))
	plain := server.LockedConfig()
	plain.Bucket = "plain"
	Must(server.Admin.CreateBucket(ctx, &s3.CreateBucketInput{Bucket: &plain.Bucket}))(t)
	l.UseArchive(Must(objects.LockedInS3(ctx, plain))(t))
	_, err := l.Mirror().CatchUp(ctx)
	Says(t, err, "Object Lock")

	// One that died before it could note its volume, which is shorter than the next would make it.
	bucket := server.LockedConfig().Bucket
	l.UseArchive(Must(objects.LockedInS3(ctx, server.LockedConfig()))(t))
	Must(l.Sealer.Through(ctx, cdr.InstantOf(when).Hour()))(t)
	Must(l.Mirror().CatchUp(ctx))(t)
	written := Must(l.MonthVolumes(ctx, newestDue))(t)[0]
	l.Tamper(t, "DELETE FROM cdr.volumes")
	l.CloseDays(newestDue.LastDay() + 1)
	if adopted := Must(l.MonthVolumes(ctx, newestDue))(t)[0]; !reflect.DeepEqual(adopted, written) || written.Version == "" {
		t.Errorf("wrote %+v, and then found %+v", written, adopted)
	}

	key := volume.Key("AWCC", written.FirstHour)
	object := s3.DeleteObjectInput{Bucket: &bucket, Key: new(filepath.Join(server.LockedConfig().Prefix, string(key))), VersionId: &written.Version}
	if _, err := server.Admin.DeleteObject(ctx, &object); err == nil || Must(l.Verifier.Archive.RetainedUntil(ctx, key, ""))(t).Before(time.Now().AddDate(7, 0, -1)) {
		t.Fatal("a volume is not locked for seven years")
	}
	object.VersionId = nil // which only hides it
	Must(server.Admin.DeleteObject(ctx, &object))(t)
	Must(l.NewArchiver().ArchiveDue(ctx))(t)
	if _, archived := rows(l); archived != 1 {
		t.Errorf("%d records are archived", archived)
	}
	l.MustVerify()
}

// BenchmarkMonth shows that memory does not grow with the month: compare peak-MiB at two values of -benchtime.
func BenchmarkMonth(b *testing.B) {
	l, ctx := NewAt(b, newestDue.LastHour()-23), b.Context()
	file := Must(os.Create(l.File("receipts.jsonl", "")))(b)
	out := bufio.NewWriter(file)
	Must(traffic.Write(out, 1, b.N, at(newestDue+1, -24), 3*time.Hour))(b)
	NoError(b, errors.Join(out.Flush(), file.Close()))
	l.Price(traffic.Tariffs+"*,SALAAM,MT,AFN,PER_SEGMENT,0.02,2020-01-01\n", traffic.Accounts)
	l.TakeFile(file.Name())
	l.Settle(newestDue.LastDay() + 1)
	Must(l.NewAnchorer().AnchorDue(ctx))(b)
	archiver := l.NewArchiver()
	archiver.DB = l.Store

	runtime.GC()
	runtime.GC() // which empties the pools
	var peak atomic.Uint64
	go func() {
		for stats := new(runtime.MemStats); ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
			runtime.ReadMemStats(stats)
			peak.Store(max(peak.Load(), stats.HeapInuse))
		}
	}()
	timed := func(name string, work func()) {
		started := time.Now()
		work()
		b.ReportMetric(float64(b.N)/time.Since(started).Seconds(), name+"/s")
	}
	timed("mirrored", func() { Must(l.Mirror().CatchUp(ctx))(b) })
	var bytes int64
	for _, v := range Must(l.MonthVolumes(ctx, newestDue))(b) {
		bytes += v.Size
	}
	timed("dropped", func() { Must(archiver.ArchiveDue(ctx))(b) })
	timed("audited", func() { l.Audit(l.Path("archive"), audit.Auditor{}) })
	timed("restored", func() { Must(archiver.Restore(ctx, newestDue, Finance))(b) })
	b.ReportMetric(float64(peak.Load())/(1<<20), "peak-MiB")
	b.ReportMetric(float64(bytes)/float64(b.N), "archived-B/record")
}

func TestDrillReroutedMessageIsArchivedInBothChains(t *testing.T) {
	t.Parallel()
	l := NewAt(t, newestDue.LastHour()-47, "AWCC", "ROSHAN")
	l.Config.Conflicts.DeliveryWins = true
	sent := at(newestDue+1, -40)
	attempts := []any{traffic.New(1, sent).With("finalState", "REJECTD"), traffic.New(1, sent.Add(time.Minute)).With("eventId", nil, "operatorId", "ROSHAN")}
	l.Take(attempts...)
	l.CloseDays(newestDue.LastDay() + 2)
	before, _ := rows(l)
	Must(l.NewArchiver().ArchiveDue(t.Context()))(t)

	if after, archived := rows(l); !reflect.DeepEqual(after, before) || archived != 3 || l.Latest(1).Depth != 1 {
		t.Fatalf("%d records are archived, or they differ: %+v", archived, l.Records())
	}
	l.MustVerify()
	if report, faults := l.Audit(l.Path("archive"), audit.Auditor{Log: l.Path("objects/log")}); report.Records != 3 || faults != "" {
		t.Errorf("%+v %s", report, faults)
	}
	// A gateway's counter may come round to an archived message's id. That is no repeat.
	l.Take(traffic.New(2, time.Now()), traffic.New(3, time.Now()).With("operatorId", "ROSHAN"))
	summary := l.Take(append(attempts, traffic.New(1, time.Now()).With("eventId", nil, "operatorId", "ROSHAN"))...)
	if summary.Duplicate != 2 || summary.Quarantined != 1 {
		t.Errorf("receipts of an archived message: %+v", summary)
	}
}
