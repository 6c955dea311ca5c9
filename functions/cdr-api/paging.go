package main

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
)

const defaultLimit, maxLimit = 100, 1000

// list is a whole listing or, with a cursor, a page of one.
type list[Item any] struct {
	Items []Item `json:"items"`
	Next  string `json:"nextCursor,omitzero"`
}

// whole answers with a listing that has no further page. No items are written as [], and not as null.
func whole[Item any](items []Item, err error) (reply, error) {
	return ok(list[Item]{Items: append([]Item{}, items...)}, err)
}

// paged answers with the page that the parameters limit and cursor ask for. A cursor
// holds the key of the last item of the page before. If the request has a mistake, fetch is not called.
func paged[Item, Key any](c *call, keyOf func(Item) Key, fetch func(after Key, limit int) ([]Item, error)) (reply, error) {
	limit, err := strconv.Atoi(cmp.Or(c.text("limit"), strconv.Itoa(defaultLimit)))
	if err != nil || limit < 1 || limit > maxLimit {
		c.fail("limit", fmt.Errorf("write a whole number from 1 to %d", maxLimit))
	}
	var after Key
	if cursor := c.text("cursor"); cursor != "" {
		text, err := base64.RawURLEncoding.DecodeString(cursor)
		if err != nil || hasNUL(text) || json.Unmarshal(text, &after) != nil {
			c.fail("cursor", errors.New("write the nextCursor of the page before"))
		}
	}
	if c.err != nil {
		return reply{}, c.err
	}
	items, err := fetch(after, limit+1) // one more shows whether there is a next page
	if err != nil || len(items) <= limit {
		return whole(items, err)
	}
	lastKey, err := json.Marshal(keyOf(items[limit-1]))
	page := list[Item]{Items: items[:limit], Next: base64.RawURLEncoding.EncodeToString(lastKey)}
	return ok(page, err)
}
