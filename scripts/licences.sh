#!/bin/sh
# Copies the licence of each module in the programs into the folder $1.
set -eu
go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/... ./functions/... | sort -u |
	while read -r module folder; do
		mkdir -p "$1/$module"
		find "$folder" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'notice*' -o -iname 'copying*' \) \
			-exec install -m 644 {} "$1/$module" \;
	done
