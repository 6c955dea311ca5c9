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

func whole[Item any](items []Item, err error) (reply, error) {
	return ok(list[Item]{Items: append([]Item{}, items...)}, err)
}

// paged answers with the page that the parameters limit and cursor ask for. A cursor is the key of the item before.
func paged[Item, Key any](c *call, keyOf func(Item) Key, fetch func(after Key, limit int) ([]Item, error)) (reply, error) {
	limit, err := strconv.Atoi(cmp.Or(c.text("limit"), strconv.Itoa(defaultLimit)))
	if err != nil || limit < 1 || limit > maxLimit {
		c.fail("limit", fmt.Errorf("write a whole number from 1 to %d", maxLimit))
	}
	var after Key
	if cursor := c.text("cursor"); cursor != "" {
		if text, err := base64.RawURLEncoding.DecodeString(cursor); err != nil || hasNUL(text) || json.Unmarshal(text, &after) != nil {
			c.fail("cursor", errors.New("write the nextCursor of the page before"))
		}
	}
	if c.err != nil {
		return reply{}, c.err
	}
	items, err := fetch(after, limit+1)
	if err != nil || len(items) <= limit {
		return whole(items, err)
	}
	next, err := json.Marshal(keyOf(items[limit-1]))
	return ok(list[Item]{items[:limit], base64.RawURLEncoding.EncodeToString(next)}, err)
}
