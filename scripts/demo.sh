#!/bin/sh
# Runs the example day into the data folder $1, and shows what that made.
set -eu
data=$1

show() {
	printf '\n$ %s\n' "$*"
	"$@"
}

show bin/cdrctl run --data "$data" --config examples/issuer.yaml --tariffs examples/tariffs.csv --accounts examples/accounts.csv \
	--costs examples/costs.csv --rates examples/rates.csv examples/receipts.jsonl
show bin/cdrctl exports --data "$data"
show bin/cdrctl margins --data "$data" --by operator
show bin/cdrctl invoices --data "$data"
show bin/cdrctl invoices pdf --data "$data" INV-000001 --output "$data/INV-000001.pdf"

set -- "$data"/regulator/TD*00001
file=$1
show bin/cdrctl tap check "$file"

cat <<END

Each file is in $data/regulator with its manifest and signature. To check one
with no help from cdrctl, see that these two hashes are the same:

  sha256sum $file
  grep -o '"fileSha256":"[0-9a-f]*"' $file.manifest.json

and that the manifest was signed (this needs OpenSSL 3):

  openssl pkeyutl -verify -pubin -rawin -inkey $data/keys/cdr-export-signer-v1.pub.pem \\
    -in $file.manifest.json -sigfile $file.sig
END
