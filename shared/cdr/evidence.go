package cdr

// The "type" of each entry of the transparency log in format 1.
const (
	AnchorType    = "cdr.anchor.v1"
	ManifestsType = "cdr.manifests.v1" // an entry with no day
)

// LogEntry is an entry of the transparency log.
type LogEntry struct {
	Type     string     `json:"type"`
	Operator OperatorID `json:"operatorId"`
	*Anchor
	// Manifests are the signed manifests that no earlier entry lists.
	Manifests []LoggedManifest `json:"manifests"`
}

// Anchor is what the log holds of one operator's settlement day.
type Anchor struct {
	Day       Day  `json:"settlementDay"`
	FirstHour Hour `json:"firstBucketHour"`
	LastHour  Hour `json:"lastBucketHour"`
	// PrevChainHash is the ChainHash of the day before; zero at genesis.
	PrevChainHash Hash `json:"prevChainHash"`
	ChainHash     Hash `json:"chainHash"`
	Tally
}

// LoggedManifest names a file, and fixes its manifest.
type LoggedManifest struct {
	Export   ExportID `json:"exportId"`
	FileName string   `json:"fileName"`
	SHA256   Hash     `json:"manifestSha256"`
}

// Volume is an object of the archive: consecutive sealed hours of one chain,
// all of one settlement day and one UTC month.
type Volume struct {
	Operator  OperatorID `json:"operatorId"`
	FirstHour Hour       `json:"firstBucketHour"`
	LastHour  Hour       `json:"lastBucketHour"`
	Records   int64      `json:"recordCount,string"`
	Version   string     `json:"versionId,omitzero"` // S3's
	SHA256    Hash       `json:"sha256"`
	Size      int64      `json:"byteSize,string"`
	// LeastID and GreatestID bound its records' ids.
	LeastID    RecordID `json:"leastCdrId,omitzero"`
	GreatestID RecordID `json:"greatestCdrId,omitzero"`
	// DataKeys are the ids of the keys that its records' phone numbers are encrypted with.
	DataKeys [][16]byte `json:"-"`
}

// Month returns the UTC month that the hour is in.
func (h Hour) Month() Month { return DayOf(h.Start().Time()).Month() }

// FirstHour returns the month's first hour in UTC.
func (m Month) FirstHour() Hour { return Hour(m.FirstDay()) * 24 }

// LastHour returns the month's last hour in UTC.
func (m Month) LastHour() Hour { return (m + 1).FirstHour() - 1 }
