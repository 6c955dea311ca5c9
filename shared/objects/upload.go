package objects

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/aws/smithy-go"
)

// partSize is the most that an upload keeps in memory. With S3's 10,000 parts it allows 78 GiB.
const partSize = 8 << 20

// upload writes one object: in one request if it fits a part, else in parts.
// Every request has a checksum, which AWS demands in a bucket with Object Lock.
type upload struct {
	*bucket
	ctx context.Context
	key *string
	// Without a lock mode and a date, the bucket's default retention applies.
	lockMode    types.ObjectLockMode
	retainUntil *time.Time

	buffer  []byte
	id      *string // set once it is multipart
	parts   []types.CompletedPart
	version *string // set once it is stored, if the bucket keeps versions
}

func (u *upload) run(write func(io.Writer) error) error {
	if err := write(u); err != nil {
		u.abort()
		return err
	}
	if err := u.finish(); err != nil {
		u.abort()
		return err
	}
	return nil
}

func (u *upload) Write(p []byte) (written int, err error) {
	for written < len(p) {
		if len(u.buffer) == partSize {
			if err := u.sendPart(); err != nil {
				return written, err
			}
		}
		n := min(len(p)-written, partSize-len(u.buffer))
		u.buffer = append(u.buffer, p[written:written+n]...)
		written += n
	}
	return written, nil
}

func checksum(content []byte) *string {
	hash := sha256.Sum256(content)
	return new(base64.StdEncoding.EncodeToString(hash[:]))
}

func (u *upload) sendPart() error {
	if u.id == nil {
		started, err := u.client.CreateMultipartUpload(u.ctx, &s3.CreateMultipartUploadInput{
			Bucket: &u.name, Key: u.key, ChecksumAlgorithm: types.ChecksumAlgorithmSha256,
			ServerSideEncryption: u.encryption, SSEKMSKeyId: u.kmsKeyID,
			ObjectLockMode: u.lockMode, ObjectLockRetainUntilDate: u.retainUntil,
		})
		if err != nil {
			return err
		}
		u.id = started.UploadId
	}
	part := types.CompletedPart{PartNumber: new(int32(len(u.parts) + 1)), ChecksumSHA256: checksum(u.buffer)}
	sent, err := u.client.UploadPart(u.ctx, &s3.UploadPartInput{
		Bucket: &u.name, Key: u.key, UploadId: u.id, PartNumber: part.PartNumber,
		Body: bytes.NewReader(u.buffer), ChecksumSHA256: part.ChecksumSHA256,
	})
	if err != nil {
		return err
	}
	part.ETag = sent.ETag
	u.parts = append(u.parts, part)
	u.buffer = u.buffer[:0]
	return nil
}

// finish sends what is left, and makes the object appear. Its error matches [fs.ErrExist]
// if the key seems to be taken, and [errUnanswered] if the server's answer did not arrive.
func (u *upload) finish() error {
	send := u.sendWhole
	if u.id != nil {
		send = u.complete
	}
	err := send()
	// The SDK's retry meets NoSuchUpload if the first try completed and its answer was lost.
	if hasCode(err, "PreconditionFailed", "NoSuchUpload") {
		return fmt.Errorf("%w: %w", fs.ErrExist, err)
	}
	// A server that refuses a taken key before it reads the body may cut the connection.
	if _, answered := errors.AsType[smithy.APIError](err); err != nil && !answered {
		return fmt.Errorf("%w: %w", errUnanswered, err)
	}
	return err
}

func (u *upload) sendWhole() error {
	stored, err := u.client.PutObject(u.ctx, &s3.PutObjectInput{
		Bucket: &u.name, Key: u.key, IfNoneMatch: new("*"),
		Body: bytes.NewReader(u.buffer), ChecksumSHA256: checksum(u.buffer),
		ServerSideEncryption: u.encryption, SSEKMSKeyId: u.kmsKeyID,
		ObjectLockMode: u.lockMode, ObjectLockRetainUntilDate: u.retainUntil,
	})
	if err != nil {
		return err
	}
	u.version = stored.VersionId
	return nil
}

func (u *upload) complete() error {
	if err := u.sendPart(); err != nil {
		return err
	}
	stored, err := u.client.CompleteMultipartUpload(u.ctx, &s3.CompleteMultipartUploadInput{
		Bucket: &u.name, Key: u.key, IfNoneMatch: new("*"),
		UploadId: u.id, MultipartUpload: &types.CompletedMultipartUpload{Parts: u.parts},
	})
	if err != nil {
		return err
	}
	u.version = stored.VersionId
	return nil
}

// abort frees the parts. If it cannot, the bucket's lifecycle rule must.
func (u *upload) abort() {
	if u.id == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(u.ctx), 5*time.Second)
	defer cancel()
	_, _ = u.client.AbortMultipartUpload(ctx, &s3.AbortMultipartUploadInput{Bucket: &u.name, Key: u.key, UploadId: u.id})
}
