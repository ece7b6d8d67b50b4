package main

import "github.com/tributary/tributary/decide"

// Invoice numbers run from 1 without a gap. Only the last invoice is read, however many there are.

type invoiceIssued struct {
	Number   int
	Customer string
}

func (invoiceIssued) EventType() string     { return "InvoiceIssued" }
func (e invoiceIssued) EventTags() []string { return []string{"customer:" + e.Customer} }

var lastInvoice = decide.Last[invoiceIssued]()

func issueInvoice(customer string) decide.Decision {
	return decide.New(func(s *decide.State) ([]decide.Event, error) {
		next := invoiceIssued{Number: 1, Customer: customer}
		if last := lastInvoice.In(s); last != nil {
			next.Number = last.Number + 1
		}
		return []decide.Event{next}, nil
	}, lastInvoice)
}
