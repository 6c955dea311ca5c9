package export

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Proposal asks for a variant to be made active for one export type.
type Proposal struct {
	ExportType cdr.ExportType    `json:"exportType"`
	Variant    cdr.SchemaVariant `json:"schemaVariant"`
	// UTCTimes and Items, if set, take the place of the variant's own settings.
	UTCTimes *bool          `json:"utcTimes"`
	Items    []cdr.InfoItem `json:"items"`
}

// Propose returns a job that changes the schema once a second person approves it.
func Propose(ctx context.Context, db *store.Store, p Proposal, by store.Action) (store.Job, error) {
	schema, err := p.schema()
	err = errors.Join(fault.Invalid.Mark(err), by.Justified())
	if err != nil {
		return store.Job{}, err
	}
	job := store.NewJob(store.SchemaJob, store.AwaitingApproval, by)
	job.Schema = &schema
	return job, db.AddJob(ctx, job, nil)
}

// schema returns the variant that the proposal names, with the proposal's own settings.
func (p Proposal) schema() (schema cdr.Schema, err error) {
	parseType := table.OneOf(cdr.ExportTypes()...)
	kind, err := parseType(string(p.ExportType))
	if err != nil {
		return schema, fmt.Errorf("exportType: %w", err)
	}
	var names []cdr.SchemaVariant
	for _, known := range cdr.Schemas(kind) {
		names = append(names, known.Variant)
		if strings.EqualFold(string(known.Variant), string(p.Variant)) {
			schema = known
		}
	}
	if schema.Variant == "" {
		return schema, fmt.Errorf("schemaVariant: write one of %v", names)
	}
	if p.UTCTimes != nil {
		schema.UTCTimes = *p.UTCTimes
	}
	if p.Items == nil {
		return schema, nil
	}
	schema.Items = []cdr.InfoItem{}
	for _, item := range p.Items {
		if !slices.Contains(cdr.InfoItems(), item) || slices.Contains(schema.Items, item) {
			return schema, fmt.Errorf("items: write any of %v, each once", cdr.InfoItems())
		}
		schema.Items = append(schema.Items, item)
	}
	return schema, nil
}

// Variant is a schema that is in use, or could be.
type Variant struct {
	cdr.Schema
	Active bool `json:"active"`
}

// Variants returns the variants of each export type. The active one has the settings that were approved.
func Variants(ctx context.Context, db *store.Store) (all []Variant, err error) {
	active, err := db.ActiveSchemas(ctx)
	for _, kind := range cdr.ExportTypes() {
		for _, schema := range cdr.Schemas(kind) {
			if schema.Variant == active[kind].Variant {
				all = append(all, Variant{active[kind], true})
			} else {
				all = append(all, Variant{Schema: schema})
			}
		}
	}
	return all, err
}
