package verify

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/exportfile"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

// checkFiles checks each file of an exported day. The walk must have assigned the day's rows to them.
func (c *chainCheck) checkFiles(ctx context.Context, day cdr.Day, files *dayFiles) error {
	place := chain.Break{Operator: c.chain.Operator, Day: day}
	if len(files.all) == 0 {
		return c.reportAll(place, "the day is exported, but has no file")
	}
	var stated int64 // how many records the manifests say are in quarantine
	for _, file := range files.all {
		c.findings.Files++
		if file.original == nil {
			stated += file.Quarantined
		}
		var problems []string
		for _, check := range []func(context.Context, *dayFile) ([]string, error){
			c.placeProblems, c.contentProblems, c.signingProblems, c.deliveryProblems,
		} {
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
	return c.reportAll(place, chain.Unless(stated == files.quarantined,
		fmt.Sprintf("%d of the day's records are in quarantine, and its manifests say %d", files.quarantined, stated)))
}

// placeProblems checks that a file follows the one before, and the rollup that ends its day.
func (c *chainCheck) placeProblems(ctx context.Context, file *dayFile) ([]string, error) {
	previous, previousHash, err := c.DB.FileBefore(ctx, file.Export)
	follows := file.Sequence == previous+1
	end, sealed := c.rollups[c.zone.FirstHour(file.Day+1)-1]
	endsDay := sealed && file.LastHour == end.Hour && file.ChainHash == end.ChainHash
	replacesRejected := file.original != nil && file.original.DeliveryState == cdr.DeliveryRejected
	return []string{
		chain.Unless(follows, fmt.Sprintf("a gap in the sequence: number %d follows %d", file.Sequence, previous)),
		chain.Unless(!follows || file.PreviousSHA256 == previousHash, "its previousFileSha256 is not the hash of the file before"),
		chain.Unless(endsDay, "its chainHash is not that of the day's last rollup"),
		chain.Unless(file.Replaces.IsZero() || replacesRejected, "it replaces a file that was not rejected"),
	}, err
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

	events := newEventDigest()
	found, err := exportfile.Read(stored, file.Export, events.add)
	if err != nil {
		return nil, err
	}
	intact := found.SHA256 == file.SHA256 && found.Size == file.Size
	problems = []string{chain.Unless(intact, "the stored file does not give its fileSha256")}
	if found.Fault != nil {
		return append(problems, "the stored file "+found.Fault.Error()), nil
	}
	return append(problems, chain.Unless(events.sum() == file.expected.sum(), "its events are not the ledger's records")), nil
}

// signingProblems checks a file's manifest and signature, in the database and in storage.
func (c *chainCheck) signingProblems(ctx context.Context, file *dayFile) ([]string, error) {
	if file.Signature == nil {
		return c.unsignedProblems(ctx, file)
	}
	manifest, err := chain.Manifest(file.Export, file.SignerKeyID)
	if err != nil {
		return nil, err
	}
	problems := []string{
		chain.Unless(bytes.Equal(manifest, file.Manifest), "the export differs from its signed manifest"),
		c.trusted.SignatureProblem(keys.ExportSigner, file.SignerKeyID, file.Manifest, file.Signature),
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

// unsignedProblems checks a file that has no signature in the database. That is no fault before
// the file is sent: its signer may be at work, or may have died after it stored the manifest.
func (c *chainCheck) unsignedProblems(ctx context.Context, file *dayFile) ([]string, error) {
	problems := []string{chain.Unless(file.DeliveryState == cdr.DeliveryPending, "it was sent, but its signature is missing")}
	stored, err := c.Objects.Read(ctx, objects.ExportKey(file.Export)+objects.ManifestSuffix)
	if errors.Is(err, fs.ErrNotExist) {
		return problems, nil
	}
	export, _, exact := chain.ParseManifest(stored)
	return append(problems, chain.Unless(exact && export == file.Export, "the export or its stored manifest was altered")), err
}

// deliveryProblems checks the copies in the regulator's folder of a file that was delivered by SFTP.
func (c *chainCheck) deliveryProblems(_ context.Context, file *dayFile) (problems []string, err error) {
	arrived := file.Step == cdr.DeliveredSFTP || file.Step == cdr.DeliveryAcked
	if c.Delivered == nil || file.Channel != cdr.DeliveredSFTP || !arrived {
		return nil, nil
	}
	check := func(name string, want cdr.Hash) {
		delivered, openErr := c.Delivered.Open(name)
		problem, readErr := copyProblem("the delivered "+name, delivered, openErr, want)
		problems = append(problems, problem)
		err = errors.Join(err, readErr)
	}
	check(file.FileName, file.SHA256)
	for _, sidecar := range objects.Sidecars(file.Manifest, file.Signature) {
		check(file.FileName+sidecar.Suffix, sha256.Sum256(sidecar.Content))
	}
	return problems, err
}

// copyProblem takes the results of opening a copy, and says whether the copy is missing or
// does not have the hash that it should. It closes the copy.
func copyProblem(name string, stored io.ReadCloser, openErr error, want cdr.Hash) (string, error) {
	if errors.Is(openErr, fs.ErrNotExist) {
		return name + " is missing", nil
	} else if openErr != nil {
		return "", openErr
	}
	hash := sha256.New()
	_, err := io.Copy(hash, stored)
	err = errors.Join(err, stored.Close())
	return chain.Unless(cdr.Hash(hash.Sum(nil)) == want, name+" was altered"), err
}
