package objects_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/s3test"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

var (
	sevenYears = time.Now().AddDate(7, 0, 0).Truncate(time.Second)
	// sizes has an object for each way to upload.
	sizes = map[objects.Key]int{"single": 10, "multipart": part + 1}
)

func errOf[T any](_ T, err error) error { return err }

func wantIs(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("got error %v, want %v", err, want)
	}
}

// expectFirst checks that an object is found both by its version and without it.
func expectFirst(t *testing.T, archive *objects.Locked, key objects.Key, version objects.Version, want []byte) {
	t.Helper()
	for _, asked := range []objects.Version{version, ""} {
		stored, read, err := archive.Open(t.Context(), key, asked)
		expect.NoError(t, err)
		if got := expect.Must(io.ReadAll(stored))(t); stored.Close() != nil || read != version || !bytes.Equal(got, want) {
			t.Errorf("%s, asked for %q: %d bytes of %q, want %d of %q", archive.URI(key), asked, len(got), read, len(want), version)
		}
	}
}

func expectAbsent(t *testing.T, archive *objects.Locked, key objects.Key, version objects.Version) {
	t.Helper()
	_, _, err := archive.Open(t.Context(), key, version)
	wantIs(t, err, fs.ErrNotExist)
	wantIs(t, errOf(archive.RetainedUntil(t.Context(), key, version)), fs.ErrNotExist)
}

func onBothArchives(t *testing.T, test func(*testing.T, *objects.Locked)) {
	t.Run("folder", func(t *testing.T) { test(t, expect.Must(objects.LockedInFolder(t.TempDir()))(t)) })
	t.Run("s3", func(t *testing.T) {
		server := s3test.Start(t)
		cfg := server.LockedConfig()
		cfg.Prefix = "a/prefix"
		test(t, expect.Must(objects.LockedInS3(t.Context(), cfg))(t))
		if left := expect.Must(server.Admin.ListMultipartUploads(t.Context(), &s3.ListMultipartUploadsInput{Bucket: &cfg.Bucket}))(t).Uploads; len(left) > 0 {
			t.Errorf("%d uploads were not aborted", len(left))
		}
	})
}

func TestLockedObjectsAreWholeAndWrittenOnce(t *testing.T) {
	onBothArchives(t, func(t *testing.T, archive *objects.Locked) {
		ctx, failure := t.Context(), errors.New("the encoder failed")
		for _, size := range []int{100, 10, 0, part, part + 1} { // the second key is a prefix of the first
			key, want := objects.Key("day/"+strconv.Itoa(size)), content(t, size)
			wantIs(t, errOf(archive.Create(ctx, key, sevenYears, writing(want, failure))), failure)
			expectAbsent(t, archive, key, "")
			version := expect.Must(archive.Create(ctx, key, sevenYears, writing(want, nil)))(t)
			wantIs(t, errOf(archive.Create(ctx, key, sevenYears, writing(want, nil))), fs.ErrExist)
			expectFirst(t, archive, key, version, want)
			expectAbsent(t, archive, key, "01ARZ3NDEKTSV4RRFFQ69G5FAV")
		}
		if _, err := archive.Create(ctx, "other", sevenYears, writing(nil, fs.ErrExist)); err == nil || errors.Is(err, fs.ErrExist) {
			t.Errorf("the writer's error must not pass for a stored object: %v", err)
		}
		expect.Error(t, errOf(archive.Create(ctx, "../outside", sevenYears, writing(nil, nil))), "not an object's key")
		expectAbsent(t, archive, "../outside", "")
		expectAbsent(t, archive, "day", "")
	})
}

func TestOneOfTwoRacingWritersWins(t *testing.T) {
	onBothArchives(t, func(t *testing.T, archive *objects.Locked) {
		for key, size := range sizes {
			var versions [2]objects.Version
			var errs [2]error
			var group, written sync.WaitGroup
			written.Add(2)
			for i := range 2 {
				group.Go(func() {
					arrive := sync.OnceFunc(written.Done)
					defer arrive()
					versions[i], errs[i] = archive.Create(t.Context(), key, sevenYears, func(w io.Writer) error {
						_, err := w.Write(content(t, size+i))
						arrive()
						written.Wait()
						return err
					})
				})
			}
			group.Wait()
			winner := 0
			if errs[0] != nil {
				winner = 1
			}
			expect.NoError(t, errs[winner])
			wantIs(t, errs[1-winner], fs.ErrExist)
			expectFirst(t, archive, key, versions[winner], content(t, size+winner))
		}
	})
}

func TestALockedFileIsReadOnlyAndHasNoRetention(t *testing.T) {
	path := t.TempDir()
	archive := expect.Must(objects.LockedInFolder(path))(t)
	version := expect.Must(archive.Create(t.Context(), "file", sevenYears, writing(content(t, 10), nil)))(t)
	mode, until := expect.Must(os.Stat(filepath.Join(path, "file")))(t).Mode(), expect.Must(archive.RetainedUntil(t.Context(), "file", ""))(t)
	if mode != 0o400 || version != "" || !until.IsZero() {
		t.Errorf("mode %s, version %q, retained until %s", mode, version, until)
	}
}

func TestALockedObjectCannotBeRemovedOrHidden(t *testing.T) {
	ctx, server := t.Context(), s3test.Start(t)
	cfg := server.LockedConfig()
	archive := expect.Must(objects.LockedInS3(ctx, cfg))(t)
	for key, size := range sizes {
		name := new(string(key))
		version := expect.Must(archive.Create(ctx, key, sevenYears.Add(-time.Second/2), writing(content(t, size), nil)))(t)
		hide := func() {
			expect.Must(server.Admin.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: &cfg.Bucket, Key: name}))(t)
		}
		cover := func() {
			expect.Must(server.Admin.PutObject(ctx, &s3.PutObjectInput{Bucket: &cfg.Bucket, Key: name, Body: bytes.NewReader(content(t, 3))}))(t)
		}
		for _, disturb := range []func(){func() {}, hide, cover, hide} {
			disturb()
			expect.Error(t, errOf(server.Admin.DeleteObject(ctx, &s3.DeleteObjectInput{
				Bucket: &cfg.Bucket, Key: name, VersionId: new(string(version)), BypassGovernanceRetention: new(true),
			})), "AccessDenied")
			expect.Error(t, errOf(server.Admin.PutObjectRetention(ctx, &s3.PutObjectRetentionInput{
				Bucket: &cfg.Bucket, Key: name, VersionId: new(string(version)), BypassGovernanceRetention: new(true),
				Retention: &types.ObjectLockRetention{Mode: types.ObjectLockRetentionModeCompliance, RetainUntilDate: new(time.Now().Add(time.Hour))},
			})), "AccessDenied")
			wantIs(t, errOf(archive.Create(ctx, key, sevenYears, writing(nil, nil))), fs.ErrExist)
			expectFirst(t, archive, key, version, content(t, size))
			if until, err := archive.RetainedUntil(ctx, key, ""); !until.Equal(sevenYears) {
				t.Errorf("%s is retained until %s, want %s; error %v", key, until, sevenYears, err)
			}
		}
	}

	var first objects.Version
	wantIs(t, errOf(archive.Create(ctx, "slow", sevenYears, func(io.Writer) error {
		first = expect.Must(archive.Create(ctx, "slow", sevenYears, writing(content(t, 1), nil)))(t)
		return errOf(server.Admin.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: &cfg.Bucket, Key: new("slow")}))
	})), fs.ErrExist)
	expectFirst(t, archive, "slow", first, content(t, 1))
}

func TestTheOldestVersionIsFoundOnALaterPage(t *testing.T) {
	ctx, server := t.Context(), s3test.Start(t)
	cfg := server.LockedConfig()
	archive := expect.Must(objects.LockedInS3(ctx, cfg))(t)
	version := expect.Must(archive.Create(ctx, "file", sevenYears, writing(content(t, 10), nil)))(t)
	for range 1001 {
		expect.Must(server.Admin.PutObject(ctx, &s3.PutObjectInput{Bucket: &cfg.Bucket, Key: new("file")}))(t)
	}
	expectFirst(t, archive, "file", version, content(t, 10))
}

func TestOnlyComplianceCountsAsRetention(t *testing.T) {
	ctx, server := t.Context(), s3test.Start(t)
	cfg := server.LockedConfig()
	expect.Must(server.Admin.PutObject(ctx, &s3.PutObjectInput{Bucket: &cfg.Bucket, Key: new("plain")}))(t)
	expect.Must(server.Admin.PutObject(ctx, &s3.PutObjectInput{
		Bucket: &cfg.Bucket, Key: new("governed"), ObjectLockMode: types.ObjectLockModeGovernance, ObjectLockRetainUntilDate: &sevenYears,
	}))(t)
	archive := expect.Must(objects.LockedInS3(ctx, cfg))(t)
	for _, key := range []objects.Key{"plain", "governed"} {
		expect.Error(t, errOf(archive.RetainedUntil(ctx, key, "")), "not under COMPLIANCE retention")
	}
	expect.Error(t, errOf(archive.Create(ctx, "past", time.Now().Add(-time.Hour), writing(nil, nil))), "future")
	expectAbsent(t, archive, "past", "")
}

func TestABucketWithoutObjectLockIsRefused(t *testing.T) {
	ctx, server := t.Context(), s3test.Start(t)
	cfg := server.LockedConfig()
	cfg.Bucket = "plain"
	archive := expect.Must(objects.LockedInS3(ctx, cfg))(t)
	expect.Error(t, archive.Check(ctx), "NoSuchBucket")
	if _, _, err := archive.Open(ctx, "file", ""); err == nil || errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing bucket must not pass for a missing object: %v", err)
	}
	expect.Must(server.Admin.CreateBucket(ctx, &s3.CreateBucketInput{Bucket: &cfg.Bucket}))(t)
	expect.Error(t, archive.Check(ctx), "--object-lock-enabled-for-bucket")
	expect.Error(t, errOf(archive.Create(ctx, "file", sevenYears, writing(nil, nil))), "--object-lock-enabled-for-bucket")
	expectAbsent(t, archive, "file", "")
}

func TestEveryLockedUploadHasAChecksumARetentionAndACondition(t *testing.T) {
	var checks, writes atomic.Int32
	cfg := proxied(t, s3test.Start(t).LockedConfig(), func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		defer server.ServeHTTP(w, r)
		query, body := r.URL.Query(), expect.Must(io.ReadAll(r.Body))(t)
		r.Body = io.NopCloser(bytes.NewReader(body))
		if query.Has("object-lock") {
			checks.Add(1)
		}
		if r.Method == http.MethodGet {
			return
		}
		writes.Add(1)
		hash := sha256.Sum256(body)
		summed := r.Header.Get("X-Amz-Checksum-Sha256") == base64.StdEncoding.EncodeToString(hash[:])
		retained := r.Header.Get("X-Amz-Object-Lock-Mode") == "COMPLIANCE" &&
			r.Header.Get("X-Amz-Object-Lock-Retain-Until-Date") == sevenYears.UTC().Format(time.RFC3339)
		conditional := r.Header.Get("If-None-Match") == "*"
		var sound bool
		switch {
		case query.Has("uploads"):
			sound = retained && r.Header.Get("X-Amz-Checksum-Algorithm") == "SHA256"
		case query.Has("partNumber"):
			sound = summed
		case query.Has("uploadId"):
			sound = conditional && bytes.Count(body, []byte("<ChecksumSHA256>")) == 2
		default:
			sound = summed && retained && conditional
		}
		if !sound {
			t.Errorf("%s %s: %v", r.Method, r.URL, r.Header)
		}
	})
	archive := expect.Must(objects.LockedInS3(t.Context(), cfg))(t)
	if checks.Load() > 0 {
		t.Error("the bucket was checked before any write")
	}
	for key, size := range sizes {
		expect.Must(archive.Create(t.Context(), key, sevenYears, writing(content(t, size), nil)))(t)
	}
	if checks.Load() != 1 || writes.Load() != 1+4 {
		t.Errorf("%d checks and %d writes, want 1 and 5", checks.Load(), writes.Load())
	}
}

func TestLockedWriteThatTookEffectButWasReportedFailed(t *testing.T) {
	var stored sync.Map // a path to its version
	cfg := proxied(t, s3test.Start(t).LockedConfig(), func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if _, again := stored.Load(r.URL.Path); r.Header.Get("If-None-Match") == "*" && !again {
			answer := httptest.NewRecorder()
			server.ServeHTTP(answer, r)
			stored.Store(r.URL.Path, objects.Version(answer.Header().Get("X-Amz-Version-Id")))
			panic(http.ErrAbortHandler)
		}
		server.ServeHTTP(w, r)
	})
	archive := expect.Must(objects.LockedInS3(t.Context(), cfg))(t)
	for key, size := range sizes {
		wantIs(t, errOf(archive.Create(t.Context(), key, sevenYears, writing(content(t, size), nil))), fs.ErrExist)
		version, _ := stored.Load("/" + cfg.Bucket + "/" + string(key))
		expectFirst(t, archive, key, version.(objects.Version), content(t, size))
	}
}

func TestAnUploadAbortedFromOutsideDoesNotPassForStored(t *testing.T) {
	ctx, server := t.Context(), s3test.Start(t)
	cfg := server.LockedConfig()
	_, err := expect.Must(objects.LockedInS3(ctx, cfg))(t).Create(ctx, "file", sevenYears, func(w io.Writer) error {
		expect.Must(w.Write(content(t, part+1)))(t)
		upload := expect.Must(server.Admin.ListMultipartUploads(ctx, &s3.ListMultipartUploadsInput{Bucket: &cfg.Bucket}))(t).Uploads[0]
		return errOf(server.Admin.AbortMultipartUpload(ctx, &s3.AbortMultipartUploadInput{Bucket: &cfg.Bucket, Key: upload.Key, UploadId: upload.UploadId}))
	})
	if err == nil || errors.Is(err, fs.ErrExist) {
		t.Errorf("got error %v", err)
	}
}
