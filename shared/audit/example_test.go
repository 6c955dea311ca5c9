package audit_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ghasi-sms/cdr-mediation/shared/audit"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// Check the proof of one record, with nothing but the ledger's public keys.
func ExampleAuditor_Audit() {
	auditor := audit.Auditor{Keys: "testdata/keys"}
	printFault := func(fault chain.Break) error {
		fmt.Println("fault:", fault)
		return nil
	}
	report, err := auditor.Audit(context.Background(), "testdata/proof.json", printFault)
	if err != nil {
		log.Fatal(err) // the check could not be finished
	}

	// A proof that is false gives no error: it gives faults.
	fmt.Println("faults:", report.Faults)
	fmt.Println("anchored:", report.Anchored)
	for _, note := range report.Notes {
		fmt.Println(note)
	}
	// Output:
	// faults: 0
	// anchored: true
	// cdr_01MA5GTGYAFTWRNG49MFRFSYP3 is anchored in entry 0 of the log cdr-mediation/d969645883e5ee7e.
}
