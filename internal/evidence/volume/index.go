package volume

import (
	"bytes"
	"encoding/json"
	"errors"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

// IndexName is the name of a month's index, and IndexType its "type" in format 1.
const (
	IndexName = "index.json"
	IndexType = "cdr.archive.v1"
)

// IndexKey returns the key of a month's index.
func IndexKey(month cdr.Month) objects.Key { return objects.Key(month.String() + "/" + IndexName) }

// Index lists a month's volumes and their wrapped data keys. With Transit, those decrypt the phone numbers.
type Index struct {
	Type     string       `json:"type"`
	Month    cdr.Month    `json:"month"`
	Volumes  []cdr.Volume `json:"volumes"`
	DataKeys []DataKey    `json:"dataKeys"`
}

// ParseIndex reads an index, and reports whether text is one.
func ParseIndex(text []byte) (Index, bool) {
	var read struct {
		Index
		Volumes  list[cdr.Volume] `json:"volumes"`
		DataKeys list[DataKey]    `json:"dataKeys"`
	}
	err := json.Unmarshal(text, &read)
	return Index{read.Type, read.Month, read.Volumes, read.DataKeys}, err == nil && read.Type == IndexType
}

// maxListed is more than a month can have: a volume for every hour of as many operators as there can be.
const maxListed = 100_000

// list refuses more items than a month can have. Without that, a small forged index could
// exhaust memory, since "{}" takes a hundred times its size once it is decoded.
type list[Item any] []Item

func (l *list[Item]) UnmarshalJSON(text []byte) error {
	items := json.NewDecoder(bytes.NewReader(text))
	if start, err := items.Token(); err != nil || start != nil && start != json.Delim('[') {
		return errors.New("not a list")
	}
	*l = nil
	for items.More() {
		var item Item
		if err := items.Decode(&item); err != nil || len(*l) == maxListed {
			return errors.New("a bad item, or too many")
		}
		*l = append(*l, item)
	}
	return nil
}

// DataKey is a data key in its wrapped form.
type DataKey struct {
	ID      string `json:"dataKeyId"` // in hex
	Scope   string `json:"scope"`
	Wrapped string `json:"wrappedKey"`
}
