// Package safehttp bounds HTTP in size, in time and in connections. A transport gives up
// on a silent link, and not on a long request: a large file may rightly take long.
// The adapters of outside services and the programs' servers call it.
package safehttp
