package cdr

// OperatorID is an operator's registered code, such as AWCC. Each has a chain.
type OperatorID string

// RecordingEntity is an operator's MCC, MNC and a counter, in digits.
type RecordingEntity string
