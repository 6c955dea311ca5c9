package main

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/deliver"
	"github.com/ghasi-sms/cdr-mediation/shared/export"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

const octets = "application/octet-stream"

// located fills in where a file is stored. It passes err through, so that it can wrap the call that finds the file.
func (c *call) located(file store.File, err error) (store.File, error) {
	file.URI = c.objects.URI(objects.ExportKey(file.Export))
	return file, err
}

func listExports(ctx context.Context, c *call) (reply, error) {
	filter := store.FileFilter{
		Filter: c.operatorAndDays(),
		Type:   oneOf(c, "exportType", cdr.ExportTypes()...),
		State:  oneOf(c, "deliveryState", cdr.DeliveryStates()...),
	}
	keyOf := func(f store.File) cdr.ExportID { return f.ID }
	return paged(c, keyOf, func(after cdr.ExportID, limit int) ([]store.File, error) {
		files, err := c.DB.FilePage(ctx, filter, after, limit)
		for i := range files {
			files[i], err = c.located(files[i], err)
		}
		return files, err
	})
}

func getExport(ctx context.Context, c *call) (reply, error) {
	return ok(c.located(c.DB.File(ctx, c.text("export"))))
}

// signedFile returns the export that the path names. It refuses one that is not signed yet, since none may leave unsigned.
func (c *call) signedFile(ctx context.Context) (store.File, error) {
	file, err := c.DB.File(ctx, c.text("export"))
	if err == nil && file.Signature == nil {
		err = fault.Conflict.Errorf("%s is not signed yet", file.FileName)
	}
	return file, err
}

func downloadExport(ctx context.Context, c *call) (reply, error) {
	file, err := c.signedFile(ctx)
	if err != nil {
		return reply{}, err
	}
	by := c.action(grounds{})
	if c.err != nil {
		return reply{}, c.err
	}
	if err := c.DB.AuditDownload(ctx, file, by); err != nil {
		return reply{}, err
	}
	// The file is sent after the handler has returned, when ctx is over. So it is opened under the request's own context.
	stored, err := c.objects.Open(c.request.Context(), objects.ExportKey(file.Export))
	return reply{status: http.StatusOK, contentType: octets, fileName: file.FileName, stream: stored, size: file.Size}, err
}

func getManifest(ctx context.Context, c *call) (reply, error) {
	file, err := c.signedFile(ctx)
	return reply{status: http.StatusOK, fileName: file.FileName + objects.ManifestSuffix, body: file.Manifest}, err
}

func getSignature(ctx context.Context, c *call) (reply, error) {
	file, err := c.signedFile(ctx)
	name := file.FileName + objects.SignatureSuffix
	return reply{status: http.StatusOK, contentType: octets, fileName: name, body: file.Signature}, err
}

func listUnexportable(ctx context.Context, c *call) (reply, error) {
	keyOf := func(u store.Unexportable) store.Place { return store.Place{Operator: u.Operator, Position: u.Position} }
	return paged(c, keyOf, func(after store.Place, limit int) ([]store.Unexportable, error) {
		return c.DB.UnexportablePage(ctx, after, limit)
	})
}

// createAnswer ignores members that it does not know, as the reading of an answer file does.
func createAnswer(ctx context.Context, c *call) (reply, error) {
	var answer cdr.Answer
	raw := decode[json.RawMessage](c)
	c.fail("the body", json.Unmarshal(raw, &answer))
	if c.err != nil {
		return reply{}, c.err
	}
	return ok(c.located(deliver.TakeAnswer(ctx, c.DB, answer)))
}

func listSchemas(ctx context.Context, c *call) (reply, error) {
	return whole(export.Variants(ctx, c.DB))
}

func proposeSchema(ctx context.Context, c *call) (reply, error) {
	body := decode[struct {
		grounds
		export.Proposal
	}](c)
	by := c.action(body.grounds)
	if c.err != nil {
		return reply{}, c.err
	}
	job, err := export.Propose(ctx, c.DB, body.Proposal, by)
	return withStatus(http.StatusAccepted, job, err)
}
