package main

import (
	"net/url"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestReadQuery(t *testing.T) {
	for _, c := range []struct {
		raw    string
		want   url.Values
		tokens []string
	}{
		{"token=T", url.Values{}, []string{"T"}},
		{"Token=a+b%2Fc&d=1", url.Values{"d": {"1"}}, []string{"a+b/c"}},
		{"N=%N&A=id%3A1+100%&t=2026-12-20+03:22:54", url.Values{"N": {"%N"}, "A": {"id:1 100%"}, "t": {"2026-12-20 03:22:54"}}, nil},
		{"my=a;b&A=x%3Bp%3D1", url.Values{"my": {"a;b"}, "A": {"x;p=1"}}, nil},
		{"d=1;token=T;F=a1", url.Values{"d": {"1"}, "F": {"a1"}}, []string{"T"}},
		{"token=T?id=m1&level=2", url.Values{"id": {"m1"}, "level": {"2"}}, []string{"T"}},
	} {
		got, tokens := readQuery(c.raw)
		if !reflect.DeepEqual(got, c.want) || !slices.Equal(tokens, c.tokens) {
			t.Errorf("%s gives %v and the tokens %v", c.raw, got, tokens)
		}
	}
}

// A value that is escaped comes back as it was, whatever stands before it.
func FuzzReadQuery(f *testing.F) {
	f.Add("N=%N;token=T?a=%", "id:1 100%;p=1&token=x")
	f.Fuzz(func(t *testing.T, before, value string) {
		parameters, _ := readQuery(before + "&last=" + url.QueryEscape(value))
		if !slices.Contains(parameters["last"], value) {
			t.Errorf("got %q", parameters["last"])
		}
		for name := range parameters {
			if strings.EqualFold(name, tokenParameter) {
				t.Error("a token is among the parameters")
			}
		}
	})
}
