package objects

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/aws/smithy-go"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safehttp"
)

const stallTimeout = time.Minute

// S3Config says how to reach a bucket.
type S3Config struct {
	Bucket, Prefix, Region string
	// Endpoint is empty for AWS. Any other is addressed by path.
	Endpoint string
	// Without an access key and its secret, the AWS SDK looks for credentials in its usual places.
	AccessKeyID, SecretAccessKey string
	// Encryption is AES256, aws:kms, or empty for the bucket's default.
	Encryption string
	KMSKeyID   string // optional, with aws:kms
}

// InS3 returns a store in a bucket. It makes no request.
func InS3(ctx context.Context, cfg S3Config) (*Store, error) {
	b, err := newBucket(ctx, cfg)
	if err != nil {
		return nil, err
	}
	return &Store{b}, nil
}

func (cfg S3Config) check() error {
	encryption := types.ServerSideEncryption(cfg.Encryption)
	switch {
	case cfg.Bucket == "" || cfg.Region == "":
		return errors.New("S3 needs a bucket and a region")
	case (cfg.AccessKeyID == "") != (cfg.SecretAccessKey == ""):
		return errors.New("S3 needs both an access key id and its secret, or neither")
	case encryption != "" && encryption != types.ServerSideEncryptionAes256 && encryption != types.ServerSideEncryptionAwsKms:
		return errors.New("S3's encryption must be AES256 or aws:kms")
	case cfg.KMSKeyID != "" && encryption != types.ServerSideEncryptionAwsKms:
		return errors.New("a KMS key needs the encryption aws:kms")
	}
	return nil
}

// sdkConfig returns the region and the credentials: those that are given, or else those that the SDK finds.
func (cfg S3Config) sdkConfig(ctx context.Context) (aws.Config, error) {
	if cfg.AccessKeyID == "" {
		return config.LoadDefaultConfig(ctx, config.WithRegion(cfg.Region))
	}
	given := credentials.NewStaticCredentialsProvider(cfg.AccessKeyID, cfg.SecretAccessKey, "")
	return aws.Config{Region: cfg.Region, Credentials: given}, nil
}

func newBucket(ctx context.Context, cfg S3Config) (*bucket, error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	sdkConfig, err := cfg.sdkConfig(ctx)
	if err != nil {
		return nil, fmt.Errorf("find credentials for S3: %w", err)
	}
	transport := safehttp.Transport(stallTimeout)
	transport.Proxy = http.ProxyFromEnvironment
	transport.DisableCompression = true
	client := s3.NewFromConfig(sdkConfig, func(o *s3.Options) {
		o.HTTPClient = &http.Client{Transport: transport, CheckRedirect: safehttp.NoRedirect}
		o.BaseEndpoint = optional(cfg.Endpoint)
		o.UsePathStyle = cfg.Endpoint != ""
		// Whoever reads an object checks it against the signed hash.
		o.ResponseChecksumValidation = aws.ResponseChecksumValidationWhenRequired
	})
	return &bucket{
		client:     client,
		name:       cfg.Bucket,
		prefix:     cfg.Prefix,
		encryption: types.ServerSideEncryption(cfg.Encryption),
		kmsKeyID:   optional(cfg.KMSKeyID),
	}, nil
}

func optional(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

func hasCode(err error, codes ...string) bool {
	refusal, ok := errors.AsType[smithy.APIError](err)
	return ok && slices.Contains(codes, refusal.ErrorCode())
}

type bucket struct {
	client       *s3.Client
	name, prefix string
	encryption   types.ServerSideEncryption
	kmsKeyID     *string
}

func (b *bucket) path(key Key) string { return path.Join(b.prefix, string(key)) }

func (b *bucket) uri(key Key) string { return "s3://" + path.Join(b.name, b.path(key)) }

func (b *bucket) open(ctx context.Context, key Key) (io.ReadCloser, error) {
	object, err := b.client.GetObject(ctx, &s3.GetObjectInput{Bucket: &b.name, Key: new(b.path(key))})
	if _, missing := errors.AsType[*types.NoSuchKey](err); missing {
		err = fs.ErrNotExist
	}
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", b.uri(key), err)
	}
	return object.Body, nil
}

func (b *bucket) create(ctx context.Context, key Key, write func(io.Writer) error) error {
	u := &upload{bucket: b, ctx: ctx, key: new(b.path(key))}
	return u.run(write)
}

func (b *bucket) replace(ctx context.Context, key Key, content []byte) error {
	_, err := b.client.PutObject(ctx, &s3.PutObjectInput{
		Bucket: &b.name, Key: new(b.path(key)), Body: bytes.NewReader(content), ChecksumSHA256: checksum(content),
		ServerSideEncryption: b.encryption, SSEKMSKeyId: b.kmsKeyID,
	})
	return err
}

func (b *bucket) each(ctx context.Context, below Key, visit func(Key) error) error {
	prefix := b.path(below) + "/"
	pages := s3.NewListObjectsV2Paginator(b.client, &s3.ListObjectsV2Input{Bucket: &b.name, Prefix: &prefix})
	for pages.HasMorePages() {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return fmt.Errorf("list %s: %w", b.uri(below), err)
		}
		for _, object := range page.Contents {
			rest := strings.TrimPrefix(aws.ToString(object.Key), prefix)
			if err := visit(below + "/" + Key(rest)); err != nil {
				return err
			}
		}
	}
	return nil
}
