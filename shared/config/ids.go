package config

import "github.com/ghasi-sms/cdr-mediation/shared/cdr"

// OperatorIDs returns the code of each operator.
func (c *Config) OperatorIDs() []cdr.OperatorID {
	ids := make([]cdr.OperatorID, len(c.Operators))
	for i, operator := range c.Operators {
		ids[i] = operator.ID
	}
	return ids
}
