package store

import "github.com/ghasi-sms/cdr-mediation/internal/base/dbconn"

// lender is what [dbconn.Of] takes.
type lender interface{ lend() dbconn.Conn }

func (s *Store) lend() dbconn.Conn         { return s.pool }
func (c *PricingChange) lend() dbconn.Conn { return c.tx }

func init() {
	dbconn.Of = func(holder any) dbconn.Conn { return holder.(lender).lend() }
}
