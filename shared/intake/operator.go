package intake

import (
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// readOperator finds the input's operator: by its name, or else by its link, its network or its number's prefix.
// If there is none, the row's operator stays empty. A receipt that names its message can do without one for now.
func (p *parser) readOperator(r *receipt) {
	p.operator = p.statedOperator(r.operator)
	if p.operator == nil && p.has(field.OperatorID) {
		p.fail(reasonUnknownOperator, field.OperatorID, "not a registered code or alias; correct it, or add the operator to the config file")
	}
	if p.operator == nil && !p.has(field.OperatorID) {
		p.operator = p.likelyOperator()
		r.operatorInDoubt = true
	}
	if p.operator == nil {
		p.operator = &config.Operator{Zone: p.config.Zone}
	}
	r.row.Operator, r.row.RecordingEntity = p.operator.ID, p.operator.RecordingEntity
}

func (p *parser) statedOperator(found cdr.OperatorID) *config.Operator {
	switch {
	case found != "":
		return p.operatorNamed(string(found))
	case p.has(field.OperatorID):
		return p.operatorNamed(string(p.fields[field.OperatorID]))
	case p.has(field.SMSCID):
		return p.operatorNamed(string(p.fields[field.SMSCID]))
	}
	return nil
}

// likelyOperator goes by the subscriber, who may be reached through another operator. So a submission comes before it.
func (p *parser) likelyOperator() *config.Operator {
	network := string(p.fields[field.Network])
	if network == "" && p.has(field.MCC) {
		network = string(p.fields[field.MCC]) + "-" + string(p.fields[field.MNC])
	}
	if operator := p.operatorOfNetwork(network); operator != nil {
		return operator
	}
	return p.operatorOfNumber()
}

// missingOperator says why input has no operator, and how to give it one.
func (p *parser) missingOperator() *refusal {
	switch {
	case p.has(field.SMSCID):
		return refuse(reasonUnknownOperator, field.SMSCID, "no operator has this link; add its name to an operator's aliases in the config file")
	case p.has(field.Network) || p.has(field.MCC):
		return refuse(reasonUnknownOperator, field.Network, "no operator has this network; add it to an operator's networks in the config file")
	}
	return refuse(reasonMissingField, field.OperatorID, "missing; add it")
}

func (p *parser) requireOperator() {
	if p.operator.ID == "" && p.refusal == nil {
		p.refusal = p.missingOperator()
	}
}

var spaceless = strings.NewReplacer(" ", "_", "-", "_")

func (p *parser) operatorNamed(name string) *config.Operator {
	if operator, known := p.config.Operator(name); known {
		return operator
	}
	if operator, known := p.config.Operator(spaceless.Replace(table.Plain(name))); known {
		return operator
	}
	return p.operatorOfNetwork(name)
}

// operatorOfNetwork takes an MCC and an MNC, such as 41201, 412-01 or 412/1. An alias of those digits comes first.
func (p *parser) operatorOfNetwork(text string) *config.Operator {
	if text == "" {
		return nil
	}
	network := withoutZeroFraction(table.Plain(text))
	if parts := strings.FieldsFunc(network, func(r rune) bool { return strings.ContainsRune(" -_/:", r) }); len(parts) == 2 {
		mcc, mnc := withoutZeroFraction(parts[0]), parts[1]
		if len(mnc) == 1 {
			mnc = "0" + mnc
		}
		network = mcc + mnc
	}
	if operator, known := p.config.Operator(network); known {
		return operator
	}
	for i := range p.config.Operators {
		if slices.Contains(p.config.Operators[i].Networks, network) {
			return &p.config.Operators[i]
		}
	}
	return nil
}

// operatorOfNumber returns the operator with the longest prefix of the subscriber's number.
func (p *parser) operatorOfNumber() (found *config.Operator) {
	subscriber := field.To
	if direction, _ := parseEnum(p.fields[field.Direction], directions); direction == cdr.MobileOriginated {
		subscriber = field.From
	}
	if !p.has(subscriber) {
		return nil
	}
	number, _ := p.plan.parse(p.fields[subscriber]) // one that is wrong is refused where it is read
	longest := 0
	for i := range p.config.Operators {
		for _, prefix := range p.config.Operators[i].Prefixes {
			if len(prefix) > longest && strings.HasPrefix(string(number), prefix) {
				found, longest = &p.config.Operators[i], len(prefix)
			}
		}
	}
	return found
}
