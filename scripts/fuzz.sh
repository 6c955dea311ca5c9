#!/bin/sh
# Runs each fuzzer whose "FOLDER NAME" matches PATTERN, for TIME: fuzz.sh TIME [PATTERN]
# An input that fails is saved in its package's testdata/fuzz, where `go test` tries it from then on.
set -eu
time=$1 pattern=${2:-.} failed= built=
module=$(go list -f '{{.Module.Path}}' ./shared/cdr)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
grep -r --include='*_test.go' '^func Fuzz' cmd functions internal shared |
	sed 's|/[^/]*:func \(Fuzz[A-Za-z0-9]*\).*| \1|' | sort | grep -E "$pattern" > "$work/list"

while read -r folder name; do
	# `go test -fuzz` would compile every dependency again, and be led by their branches too.
	[ "$built" = "$folder" ] || go test -c -vet=off -gcflags="$module/...=-d=libfuzzer" -o "$work/test" "./$folder"
	built=$folder
	if (cd "$folder" && "$work/test" -test.run '^$' -test.fuzz "^$name\$" -test.fuzztime "$time" -test.fuzzminimizetime 100x \
		-test.parallel "${FUZZWORKERS:-1}" -test.fuzzcachedir "$(go env GOCACHE)/fuzz/$module/$folder") > "$work/log" 2>&1 < /dev/null; then
		echo "ok    $folder $name: $(grep -o 'execs: [0-9]*' "$work/log" | tail -n 1)"
	else
		echo "FAIL  $folder $name"
		grep -v '^fuzz: ' "$work/log"
		failed=yes
	fi
done < "$work/list"
[ -z "$failed" ]
