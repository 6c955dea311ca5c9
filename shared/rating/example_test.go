package rating_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// This asks what a message of two segments through AWCC would be charged today, and why.
// It needs a ledger's database with tariffs loaded, so `go test` only compiles it.
func ExampleCache_Quote() {
	ctx := context.Background()
	db, err := store.Open(ctx, os.Getenv("CDR_DATABASE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()

	// Keep one cache for all quotes. It reads the tariffs again only when they have changed.
	var prices rating.Cache
	// If the ledger has a config file, read that with config.ReadFile instead.
	cfg := config.Default()

	quote, err := prices.Quote(ctx, db, cfg, rating.Question{Operator: "AWCC", Segments: 2})
	if err != nil {
		log.Print(err)
		return
	}
	if quote.Charge == nil {
		fmt.Println("no tariff covers this message")
	} else {
		fmt.Println(*quote.Charge, quote.Currency)
	}
	for _, step := range quote.Steps {
		fmt.Println(step)
	}
}
