package main

import (
	"encoding/json"
	"net/http"
	"net/url"
	"reflect"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func expectInvalid(t *testing.T, err error) {
	t.Helper()
	if err != nil && fault.KindOf(err) != fault.Invalid {
		t.Errorf("%v is not the caller's mistake", err)
	}
}

func FuzzQuery(f *testing.F) {
	f.Add("operatorId=mtn&day=2026-03-01&from=2026-01-01&tenantId=1e2feb89-0000-4000-8000-000000000001")
	f.Add("limit=1&cursor=eyJvcGVyYXRvcklkIjoiQVdDQyJ9")
	var records *operation
	for _, o := range operations() {
		if o.ID == "listRecords" {
			records = o
		}
	}
	known := &ledger{config: config.Default()}
	f.Fuzz(func(t *testing.T, raw string) {
		request := &http.Request{URL: &url.URL{RawQuery: raw}}
		query, err := queryOf(records, request)
		if err != nil {
			return
		}
		c := &call{ledger: known, request: request, query: query}
		filter, tenant := c.operatorAndDays(), c.tenant()
		// A filter that is given must never come to match everything.
		if c.err == nil && (query.Has("operatorId") != (filter.Operator != "") || query.Has("day") != (filter.Day != 0) ||
			query.Has("from") != (filter.From != 0) || query.Has("to") != (filter.To != 0) || query.Has("tenantId") == tenant.IsZero()) {
			t.Errorf("%q read as %+v of %s", raw, filter, tenant)
		}
		_, err = paged(c, func(p store.Place) store.Place { return p }, func(after store.Place, limit int) ([]store.Place, error) {
			if limit < 2 || limit > maxLimit+1 || strings.Contains(string(after.Operator), "\x00") {
				t.Errorf("%q asks for %d after %+v", raw, limit, after)
			}
			return nil, nil
		})
		expectInvalid(t, err)
	})
}

// expectStrict holds a body that is taken to the standard reading of it.
func expectStrict[T any](t *testing.T, body []byte) {
	c := &call{body: body}
	got := decode[T](c)
	var want T
	if expectInvalid(t, c.err); c.err == nil && strings.TrimSpace(string(body)) != "" && (json.Unmarshal(body, &want) != nil || !reflect.DeepEqual(got, want)) {
		t.Errorf("%q read as %+v", body, got)
	}
}

func FuzzBody(f *testing.F) {
	for _, seed := range []string{
		`{"originalCdrId":"cdr_01KJKVZ3T0F8M2Q6XH4B9D7C5E","adjustmentType":"VOID"}`, `{"parkedIds":["park_01KJKVZ3T0F8M2Q6XH4B9D7C5E"],"all":true,"ticketId":"FIN-7"}`,
		`{"receiptId":"1","fileName":"a","fileSha256":"` + cdr.Hash{1}.String() + `","verificationStatus":"VERIFIED"}`, `{"from":"2026-03-01","to":1e9} {}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		expectStrict[store.AdjustmentRequest](t, body)
		expectStrict[choice](t, body)
		expectStrict[cdr.Answer](t, body)
		expectStrict[store.Range](t, body)
		expectStrict[store.StreamRange](t, body)
	})
}
