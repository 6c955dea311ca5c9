package e2e

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

func TestMistakesAreRefused(t *testing.T) {
	const nilUUID, nilJob = "00000000-0000-0000-0000-000000000000", "job_00000000000000000000000000"
	t.Parallel()
	c := WarmFolder(t)
	at := time.Now().Add(-50 * time.Hour)
	receipts := fmt.Sprintln(traffic.New(1, at)) + fmt.Sprintln(traffic.New(2, at).With("operatorId", "MTN_AF"))
	c.JSON(append([]string{"run", WriteFile(t, "receipts", receipts), "--through", at.AddDate(0, 0, 1).Format(time.DateOnly)}, Pricing(t)...)...)
	_, endpoints := c.Up()
	url, token := endpoints["functions"].(Object)["cdr-api"].(string), endpoints["token"].(string)

	t.Run("nil ids on the command line", func(t *testing.T) {
		for _, args := range [][]string{
			{"rerate", "--dry-run", "--tenant", nilUUID}, {"rerate", "--dry-run", "--priced-by", nilUUID},
			{"records", "--account", nilUUID}, {"records", "cdr_00000000000000000000000000"},
			{"token", "someone", "--scope", "cdr:read", "--tenant", nilUUID},
		} {
			if out, err := c.Command(args...).CombinedOutput(); err == nil || !strings.Contains(string(out), "all zeros") {
				t.Errorf("%v: %v: %.200s", args, err, out)
			}
		}
	})
	document := newAPI(t, url, token)
	refused := func(method, path string, body any) {
		t.Run(fmt.Sprint(method, path, body), func(t *testing.T) {
			document.in(t).send(http.StatusUnprocessableEntity, method, path, body)
		})
	}
	for _, path := range []string{
		"/records?tenantId=" + nilUUID, "/records?accountId=" + nilUUID, "/adjustments?jobId=" + nilJob,
		"/records?operatorId=NOBODY", "/exports?operatorId=NOBODY",
		"/unexportable?cursor=" + base64.RawURLEncoding.EncodeToString([]byte(`{"operatorId":"\u0000"}`)),
	} {
		refused(http.MethodGet, path, nil)
	}
	for _, name := range []string{"tenantId", "accountId", "pricingTableId", "newPricingTableId", "operatorId"} {
		refused(http.MethodPost, "/rerates/dry-run", Object{name: nilUUID})
	}
	refused(http.MethodPost, "/rerates", grounded(Object{"tenantId": nilUUID}))
	refused(http.MethodPost, "/adjustments", grounded(Object{"adjustmentType": "VOID"}))
	refused(http.MethodPost, "/answers", Object{"receiptId": "r1", "verificationStatus": "UNKNOWN"})
	// The client fails on any answer that shows a phone number.
	refused(http.MethodPost, "/adjustments", Object{"+93700000001": 1})
	t.Run("a number as a parameter", func(t *testing.T) {
		document.in(t).send(http.StatusBadRequest, http.MethodGet, "/records?93700000001=1", nil)
	})

	t.Run("an operator's other names", func(t *testing.T) {
		a := document.in(t)
		for _, name := range []string{"mtn_af", "mtn"} {
			if found := a.list("/records?operatorId=", name); len(found) != 1 {
				t.Errorf("%s has %d records", name, len(found))
			}
			ExpectMembers(t, a.post(http.StatusOK, "/rerates/dry-run", Object{"operatorId": name}), Object{"examined": 1})
			ExpectMembers(t, c.JSON("rerate", "--dry-run", "--operator", name)[0], Object{"examined": 1})
		}
	})
}
