#!/bin/sh
# Usage: unpack-commit.sh COMMIT FOLDER. Writes a commit's files into a new folder, whole or not at all.
set -eu

if ! git cat-file -e "$1^{commit}" 2>/dev/null; then
	echo "The commit $1 is not in this copy's git history. In a shallow clone, run: git fetch --unshallow" >&2
	exit 1
fi
rm -rf "$2.part"
mkdir -p "$2.part"
git archive --output "$2.tar" "$1"
tar -xf "$2.tar" -C "$2.part"
rm "$2.tar"
mv "$2.part" "$2"
