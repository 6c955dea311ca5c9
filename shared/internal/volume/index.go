package volume

import (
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

// Index lists a month's volumes, with what it takes besides Transit to decrypt their numbers.
type Index struct {
	Type     string       `json:"type"`
	Month    cdr.Month    `json:"month"`
	Volumes  []cdr.Volume `json:"volumes"`
	DataKeys []DataKey    `json:"dataKeys"`
}

// DataKey is a data key in its wrapped form.
type DataKey struct {
	ID      string `json:"dataKeyId"` // in hex
	Scope   string `json:"scope"`
	Wrapped string `json:"wrappedKey"`
}
