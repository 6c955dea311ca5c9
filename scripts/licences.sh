#!/bin/sh
# Copies the licence of each module in the programs into the folder $1.
set -eu
go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/... ./functions/... | sort -u |
	while read -r module folder; do
		mkdir -p "$1/$module"
		find "$folder" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'notice*' -o -iname 'copying*' \) \
			-exec install -m 644 {} "$1/$module" \;
	done
# One font's licence is beside the font, and not at the top of its module.
install -m 644 "$(go list -m -f '{{.Dir}}' eliasnaur.com/font)/noto/OFL.txt" "$1/eliasnaur.com/font"
