//go:build linux

package soak

import (
	"encoding/json"
	"fmt"
	"net/http"
	"runtime"
	"slices"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
)

// clerk works through the API, and repeats whatever has no clear answer.
type clerk struct{ *deployment }

// call gives up the clerk's work unless the answer has one of the given statuses.
func (c *clerk) call(token, method, path string, body any, statuses []int, headers ...string) Object {
	text, isText := body.(string)
	if !isText && body != nil {
		text = string(Must(json.Marshal(body))(c.t))
	}
	status, answer := c.insist(catalog.API, method, "/v1/cdr"+path, text, append(headers, "Authorization", "Bearer "+token)...)
	if !slices.Contains(statuses, status) {
		c.t.Errorf("%s %s %s: %d %s", method, path, text, status, answer)
		runtime.Goexit()
	}
	return Decode(c.t, answer)
}

func (c *clerk) post(path string, body any, statuses ...int) {
	c.call(c.clerkToken, http.MethodPost, path, body, statuses)
}

// await returns a list once it is as wanted.
func (c *clerk) await(path string, wanted func([]Object) bool) []Object {
	for ; ; c.pause() {
		var items []Object
		listed, _ := c.call(c.clerkToken, http.MethodGet, path, nil, []int{http.StatusOK, http.StatusNotFound})["items"].([]any)
		for _, item := range listed {
			items = append(items, item.(Object))
		}
		if wanted(items) {
			return items
		}
	}
}

func (c *clerk) awaitVersions(m *message, least int) []Object {
	return c.await("/messages/"+m.id, func(rows []Object) bool { return len(rows) >= least })
}

func (c *clerk) awaitRecords(messages []*message) {
	for _, m := range messages {
		c.awaitVersions(m, 1)
	}
}

// adjust asks twice. A conflict means that a try has taken effect or, the first time, that a dead process has the key.
func (c *clerk) adjust(m *message, replaced int, request map[string]any) {
	request["originalCdrId"] = c.awaitVersions(m, replaced+1)[replaced]["cdrId"]
	c.call(c.clerkToken, http.MethodPost, "/adjustments", request, []int{http.StatusCreated, http.StatusConflict}, "Idempotency-Key", fmt.Sprint(request["ticketId"]))
	c.post("/adjustments", request, http.StatusCreated, http.StatusConflict)
}

func (c *clerk) topUp(to *account, amount money, reference string) {
	c.post("/top-ups", Object{"accountId": to.id, "amount": amount.String(), "reference": reference}, http.StatusCreated, http.StatusOK)
}

func (c *clerk) load(tariffs []tariff) {
	c.post("/pricing/tariffs?correction=true&ticketId=SOAK", tariffFile(tariffs...), http.StatusOK)
}

// reRate sees its job through, and any twin that a lost answer has left.
func (c *clerk) reRate(operator string, on date, ticket string) {
	c.post("/rerates", Object{"operatorId": operator, "from": on, "to": on, "ticketId": ticket, "reason": "the prices were wrong"}, http.StatusAccepted)
	c.await("/jobs?jobState=AWAITING_APPROVAL", func(jobs []Object) bool {
		for _, job := range jobs {
			c.call(c.leadToken, http.MethodPost, fmt.Sprint("/jobs/", job["jobId"], "/approve"), nil, []int{http.StatusOK, http.StatusConflict})
		}
		return len(jobs) == 0
	})
	c.await("/jobs?jobState=RUNNING", func(jobs []Object) bool { return len(jobs) == 0 })
}

func (c *clerk) reissue(month string, of *account) {
	invoices := c.await("/invoices?month="+month, func(all []Object) bool {
		return len(all) > 0 && !slices.ContainsFunc(all, func(invoice Object) bool { return invoice["status"] == "DRAFT" })
	})
	for _, invoice := range invoices {
		if invoice["accountId"] == of.id {
			path := fmt.Sprint("/invoices/", invoice["invoiceNumber"])
			c.post(path+"/void", Object{"ticketId": "SOAK", "reason": "a wrong name"}, http.StatusOK, http.StatusConflict)
			c.post(path+"/reissue", nil, http.StatusAccepted, http.StatusConflict)
		}
	}
}
