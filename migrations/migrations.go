// Package migrations embeds the numbered SQL that builds the database.
// A released migration is never edited.
package migrations

import "embed"

// FS holds the migrations, in goose's format.
//
//go:embed *.sql
var FS embed.FS
