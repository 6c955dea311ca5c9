// Package s3test gives each test a real S3 server, versitygw, on loopback.
package s3test

import (
	"crypto/rand"
	"os/exec"
	"testing"

	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/testserver"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

const archiveBucket = "cdr-archive"

// Server is an S3 server with two empty buckets, which have Object Lock.
type Server struct {
	config objects.S3Config
	// Admin is a client for what an operator would do by hand.
	Admin *s3.Client
}

// Start runs the server until the test ends.
func Start(t testing.TB) *Server {
	t.Helper()
	address := testserver.FreeAddress(t)
	cfg := objects.S3Config{
		Bucket: "cdr", Region: "us-east-1", Endpoint: "http://" + address,
		AccessKeyID: "test", SecretAccessKey: rand.Text(),
	}
	program := testserver.Tool(t, "versitygw")
	server := exec.Command(program, "--port", address, "--quiet", "posix", "--versioning-dir", t.TempDir(), t.TempDir())
	server.Env = []string{"ROOT_ACCESS_KEY=" + cfg.AccessKeyID, "ROOT_SECRET_KEY=" + cfg.SecretAccessKey, "AWS_EC2_METADATA_DISABLED=true"}
	testserver.Run(t, server, address)

	admin := s3.New(s3.Options{
		Region: cfg.Region, BaseEndpoint: &cfg.Endpoint, UsePathStyle: true,
		Credentials: credentials.NewStaticCredentialsProvider(cfg.AccessKeyID, cfg.SecretAccessKey, ""),
	})
	for _, bucket := range []string{cfg.Bucket, archiveBucket} {
		_, err := admin.CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: &bucket, ObjectLockEnabledForBucket: new(true)})
		expect.NoError(t, err)
	}
	return &Server{cfg, admin}
}

// Config returns the way to the bucket for exports.
func (s *Server) Config() objects.S3Config { return s.config }

// LockedConfig returns the way to the bucket for an archive.
func (s *Server) LockedConfig() objects.S3Config {
	cfg := s.config
	cfg.Bucket = archiveBucket
	return cfg
}
