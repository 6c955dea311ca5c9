package verify

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

func (c *chainCheck) checkFiles(ctx context.Context, day cdr.Day, files *dayFiles) error {
	place := chain.Break{Operator: c.chain.Operator, Day: day}
	if len(files.all) == 0 {
		return c.reportAll(place, "the day is exported, but has no file")
	}
	var stated int64
	for _, file := range files.all {
		c.findings.Files++
		stated += file.Quarantined
		problems := c.placeProblems(file.Export)
		for _, check := range []func(context.Context, *dayFile) ([]string, error){c.contentProblems, c.signingProblems, c.deliveryProblems} {
			more, err := check(ctx, file)
			if err != nil {
				return fmt.Errorf("%s: %w", file.FileName, err)
			}
			problems = append(problems, more...)
		}
		place.File = file.FileName
		if err := c.reportAll(place, problems...); err != nil {
			return err
		}
	}
	place.File = ""
	return c.reportAll(place, unless(stated == files.skipped,
		fmt.Sprintf("%d of the day's records are in quarantine, and its manifests say %d", files.skipped, stated)))
}

// placeProblems checks that a file follows the one before, and the rollup that ends its day.
func (c *chainCheck) placeProblems(file cdr.Export) []string {
	series := cdr.SeriesOf(file.FileName)
	previous := c.series[series]
	c.series[series] = file
	follows := file.Sequence == previous.Sequence+1
	end, sealed := c.rollups[c.zone.FirstHour(file.Day+1)-1]
	return []string{
		unless(follows, fmt.Sprintf("a gap in the sequence: number %d follows %d", file.Sequence, previous.Sequence)),
		unless(!follows || file.PreviousSHA256 == previous.SHA256, "its previousFileSha256 is not the hash of the file before"),
		unless(sealed && file.LastHour == end.Hour && file.ChainHash == end.ChainHash, "its chainHash is not that of the day's last rollup"),
	}
}

// contentProblems reads the stored file, and compares it with its export and with the ledger.
func (c *chainCheck) contentProblems(ctx context.Context, file *dayFile) (problems []string, err error) {
	stored, err := c.Objects.Open(ctx, objects.ExportKey(file.Export))
	if errors.Is(err, fs.ErrNotExist) {
		return []string{"the stored file is missing"}, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, stored.Close()) }()

	hash, events := sha256.New(), newEventDigest()
	source := &watchedReader{r: io.TeeReader(stored, hash)}
	summary, invalid := tap.Check(source, func(event *tap.ReadEvent) error {
		events.add(infoItem(event, "CdrId:"), infoItem(event, "RowHash:"), cdr.Amount(event.Charge))
		return nil
	})
	if _, err := io.Copy(io.Discard, source); err != nil {
		return nil, err
	}
	if invalid == nil {
		invalid = summary.CheckName(file.FileName)
	}
	problems = []string{unless(cdr.Hash(hash.Sum(nil)) == file.SHA256 && source.size == file.Size, "the stored file does not give its fileSha256")}
	if invalid != nil {
		return append(problems, "the stored file is not valid TAP: "+invalid.Error()), nil
	}
	return append(problems,
		unless(summary.Events == file.Records && cdr.Sum{}.Add(cdr.Amount(summary.TotalCharge)) == file.TotalCharge &&
			(file.Records == 0 || summary.Currency == string(file.Currency)),
			"its count, total or currency is not what its manifest says"),
		unless(events.sum() == file.expected.sum(), "its events are not the ledger's records"),
	), nil
}

func infoItem(event *tap.ReadEvent, prefix string) []byte {
	for _, item := range event.Info {
		if value, found := bytes.CutPrefix(item, []byte(prefix)); found {
			return value
		}
	}
	return nil
}

// watchedReader counts bytes and repeats its first error, so that storage that
// fails is not taken for a file that is broken.
type watchedReader struct {
	r    io.Reader
	size int64
	err  error
}

func (w *watchedReader) Read(p []byte) (n int, _ error) {
	if w.err == nil {
		n, w.err = w.r.Read(p)
		w.size += int64(n)
	}
	return n, w.err
}

func (c *chainCheck) signingProblems(ctx context.Context, file *dayFile) ([]string, error) {
	if file.Signature == nil {
		return c.unsignedProblems(ctx, file)
	}
	manifest, err := chain.Manifest(file.Export, file.SignerKeyID)
	if err != nil {
		return nil, err
	}
	problems := []string{
		unless(bytes.Equal(manifest, file.Manifest), "the export differs from its signed manifest"),
		c.signatureProblem(file.SignerKeyID, file.Manifest, file.Signature),
	}
	for _, sidecar := range objects.Sidecars(file.Manifest, file.Signature) {
		stored, err := c.Objects.Open(ctx, objects.ExportKey(file.Export)+objects.Key(sidecar.Suffix))
		problem, err := copyProblem("the stored "+sidecar.Suffix, stored, err, sha256.Sum256(sidecar.Content))
		if err != nil {
			return nil, err
		}
		problems = append(problems, problem)
	}
	return problems, nil
}

// unsignedProblems allows for a signer that is at work, or died after it stored the manifest.
func (c *chainCheck) unsignedProblems(ctx context.Context, file *dayFile) ([]string, error) {
	problems := []string{unless(file.DeliveryState == cdr.DeliveryPending, "it was sent, but its signature is missing")}
	manifest, err := chain.Manifest(file.Export, keys.ExportSigner)
	if err != nil {
		return nil, err
	}
	sidecar := objects.Sidecars(manifest, nil)[0]
	stored, err := c.Objects.Open(ctx, objects.ExportKey(file.Export)+objects.Key(sidecar.Suffix))
	if errors.Is(err, fs.ErrNotExist) {
		return problems, nil
	}
	problem, err := copyProblem("the export or its stored manifest", stored, err, sha256.Sum256(manifest))
	return append(problems, problem), err
}

func (c *chainCheck) deliveryProblems(_ context.Context, file *dayFile) (problems []string, err error) {
	if c.Delivered == nil || file.DeliveryState != cdr.DeliveredSFTP {
		return nil, nil
	}
	check := func(name string, want cdr.Hash) {
		delivered, failure := c.Delivered.Open(name)
		problem, failure := copyProblem("the delivered "+name, delivered, failure, want)
		problems, err = append(problems, problem), errors.Join(err, failure)
	}
	check(file.FileName, file.SHA256)
	for _, sidecar := range objects.Sidecars(file.Manifest, file.Signature) {
		check(file.FileName+sidecar.Suffix, sha256.Sum256(sidecar.Content))
	}
	return problems, err
}

// copyProblem compares a copy, or the failure to open it, with the hash that it should have.
func copyProblem(name string, content io.ReadCloser, openErr error, want cdr.Hash) (string, error) {
	if errors.Is(openErr, fs.ErrNotExist) {
		return name + " is missing", nil
	} else if openErr != nil {
		return "", openErr
	}
	hash := sha256.New()
	_, err := io.Copy(hash, content)
	return unless(cdr.Hash(hash.Sum(nil)) == want, name+" was altered"), errors.Join(err, content.Close())
}
