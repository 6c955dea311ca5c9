package cdr

// SchemaVariant names a set of the encoder's settings.
type SchemaVariant string

// StandardVariant is active for each export type until two people choose another.
const StandardVariant SchemaVariant = "tap-3-12-standard"

// InfoItem is a member of a record that a TAP event can carry besides CdrId and RowHash.
type InfoItem string

// The items.
const (
	InfoState       InfoItem = "State"
	InfoSegments    InfoItem = "Segments"
	InfoTariffClass InfoItem = "TariffClass"
	InfoChargeType  InfoItem = "ChargeType"
	InfoMessageID   InfoItem = "MessageId"
)

// InfoItems lists every item.
func InfoItems() []InfoItem {
	return []InfoItem{InfoState, InfoSegments, InfoTariffClass, InfoChargeType, InfoMessageID}
}

// Schema is how the files of one export type are written.
type Schema struct {
	ExportType ExportType    `json:"exportType"`
	Variant    SchemaVariant `json:"schemaVariant"`
	// UTCTimes writes times in UTC, and not in the settlement zone.
	UTCTimes bool `json:"utcTimes"`
	// Items go in each TAP event.
	Items []InfoItem `json:"items"`
}

// Schemas returns the settings of each variant for an export type, the standard one first.
// The regulator's own schemas are not public, so those in its name are our guesses.
func Schemas(of ExportType) []Schema {
	items := InfoItems()
	return []Schema{
		{ExportType: of, Variant: StandardVariant, Items: items[:2:2]},
		{ExportType: of, Variant: "atra-tap-v1", Items: items[:3:3]},
		{ExportType: of, Variant: "atra-tap-v2", Items: items, UTCTimes: true},
	}
}
