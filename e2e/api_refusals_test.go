package e2e

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/traffic"
)

func TestMistakesAreRefused(t *testing.T) {
	const nilUUID, nilJob = "00000000-0000-0000-0000-000000000000", "job_00000000000000000000000000"
	c := newFolder(t)
	at := time.Now().Add(-50 * time.Hour)
	receipts := fmt.Sprintln(traffic.New(1, at)) + fmt.Sprintln(traffic.New(2, at).With("operatorId", "MTN_AF"))
	c.json(append([]string{"run", writeFile(t, "receipts", receipts), "--through", at.AddDate(0, 0, 1).Format(time.DateOnly)}, pricing(t)...)...)
	_, endpoints := c.up()
	url, token := endpoints["functions"].(object)["cdr-api"].(string), endpoints["token"].(string)

	t.Run("nil ids on the command line", func(t *testing.T) {
		for _, args := range [][]string{
			{"rerate", "--dry-run", "--tenant", nilUUID}, {"rerate", "--dry-run", "--priced-by", nilUUID},
			{"records", "--account", nilUUID}, {"records", "cdr_00000000000000000000000000"},
			{"token", "someone", "--scope", "cdr:read", "--tenant", nilUUID},
		} {
			if out, err := c.command(args...).CombinedOutput(); err == nil || !strings.Contains(string(out), "all zeros") {
				t.Errorf("%v: %v: %.200s", args, err, out)
			}
		}
	})
	refused := func(method, path string, body any) {
		t.Run(fmt.Sprint(method, path, body), func(t *testing.T) {
			newAPI(t, url, token).send(http.StatusUnprocessableEntity, method, path, body)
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
		refused(http.MethodPost, "/rerates/dry-run", object{name: nilUUID})
	}
	refused(http.MethodPost, "/rerates", grounded(object{"tenantId": nilUUID}))
	refused(http.MethodPost, "/adjustments", grounded(object{"adjustmentType": "VOID"}))
	refused(http.MethodPost, "/answers", object{"receiptId": "r1", "verificationStatus": "UNKNOWN"})
	// The client fails on any answer that shows a phone number.
	refused(http.MethodPost, "/adjustments", object{"+93700000001": 1})
	t.Run("a number as a parameter", func(t *testing.T) {
		newAPI(t, url, token).send(http.StatusBadRequest, http.MethodGet, "/records?93700000001=1", nil)
	})

	t.Run("an operator's other names", func(t *testing.T) {
		a := newAPI(t, url, token)
		for _, name := range []string{"mtn_af", "mtn"} {
			if found := a.list("/records?operatorId=", name); len(found) != 1 {
				t.Errorf("%s has %d records", name, len(found))
			}
			expectMembers(t, a.post(http.StatusOK, "/rerates/dry-run", object{"operatorId": name}), object{"examined": 1})
			expectMembers(t, c.json("rerate", "--dry-run", "--operator", name)[0], object{"examined": 1})
		}
	})
}
