package objects

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

var errNotRetained = errors.New("it is not under COMPLIANCE retention")

// LockedInS3 returns an archive in a bucket with Object Lock. It makes no request.
func LockedInS3(ctx context.Context, cfg S3Config) (*Locked, error) {
	b, err := newBucket(ctx, cfg)
	if err != nil {
		return nil, err
	}
	return &Locked{backend: lockedBucket{b}}, nil
}

type lockedBucket struct{ *bucket }

func (b lockedBucket) check(ctx context.Context) error {
	answer, err := b.client.GetObjectLockConfiguration(ctx, &s3.GetObjectLockConfigurationInput{Bucket: &b.name})
	if err != nil && !hasCode(err, "ObjectLockConfigurationNotFoundError") {
		return fmt.Errorf("ask whether the bucket %s has Object Lock: %w", b.name, err)
	}
	if err == nil {
		lock := answer.ObjectLockConfiguration
		if lock != nil && lock.ObjectLockEnabled == types.ObjectLockEnabledEnabled {
			return nil
		}
	}
	return fmt.Errorf("the bucket %s has no Object Lock; make one that has with "+
		"`aws s3api create-bucket --bucket NAME --object-lock-enabled-for-bucket`", b.name)
}

// oldest takes the key's last version in S3's list, which is sorted by key and then
// newest first. The versions' dates are too coarse to tell which is the oldest.
func (b lockedBucket) oldest(ctx context.Context, key Key) (Version, error) {
	name := b.path(key)
	var oldest Version
	pages := s3.NewListObjectVersionsPaginator(b.client, &s3.ListObjectVersionsInput{Bucket: &b.name, Prefix: &name})
	for pages.HasMorePages() {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return "", fmt.Errorf("list its versions: %w", err)
		}
		for _, stored := range page.Versions {
			if aws.ToString(stored.Key) == name {
				oldest = Version(aws.ToString(stored.VersionId))
			}
		}
	}
	if oldest == "" {
		return "", fs.ErrNotExist
	}
	return oldest, nil
}

func (b lockedBucket) createRetained(ctx context.Context, key Key, until time.Time, write func(io.Writer) error) (Version, error) {
	// Servers drop fractions of a second, which must not shorten the retention.
	until = until.Add(time.Second - 1).Truncate(time.Second)
	u := &upload{bucket: b.bucket, ctx: ctx, key: new(b.path(key)), lockMode: types.ObjectLockModeCompliance, retainUntil: &until}
	if err := u.run(write); err != nil {
		return "", err
	}
	// Some servers name no version when the SDK retries an upload that they have completed.
	if aws.ToString(u.version) == "" {
		return "", fmt.Errorf("the server named no new version: %w", fs.ErrExist)
	}
	return Version(*u.version), nil
}

func (b lockedBucket) openVersion(ctx context.Context, key Key, version Version) (io.ReadCloser, error) {
	object, err := b.client.GetObject(ctx, &s3.GetObjectInput{
		Bucket: &b.name, Key: new(b.path(key)), VersionId: new(string(version)),
	})
	if err != nil {
		return nil, versionError(version, err)
	}
	return object.Body, nil
}

func (b lockedBucket) retainedUntil(ctx context.Context, key Key, version Version) (time.Time, error) {
	answer, err := b.client.GetObjectRetention(ctx, &s3.GetObjectRetentionInput{
		Bucket: &b.name, Key: new(b.path(key)), VersionId: new(string(version)),
	})
	if hasCode(err, "NoSuchObjectLockConfiguration") {
		return time.Time{}, versionError(version, errNotRetained)
	}
	if err != nil {
		return time.Time{}, versionError(version, err)
	}
	retention := answer.Retention
	if retention == nil || retention.Mode != types.ObjectLockRetentionModeCompliance || retention.RetainUntilDate == nil {
		return time.Time{}, versionError(version, errNotRetained)
	}
	return *retention.RetainUntilDate, nil
}

func versionError(version Version, err error) error {
	if hasCode(err, "NoSuchKey", "NoSuchVersion") {
		err = fs.ErrNotExist
	}
	return fmt.Errorf("version %s: %w", version, err)
}
