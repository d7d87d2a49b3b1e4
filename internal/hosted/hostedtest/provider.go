// Package hostedtest has a libdns provider in memory that can misbehave as real
// ones do. It imports no other package of this module.
package hostedtest

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/libdns/libdns"
)

// Quirks are the ways in which a Provider departs from libdns's contract.
type Quirks struct {
	// TTL, if set, replaces that of each record written.
	TTL time.Duration
	// DeletesSets makes deleting a value delete its whole set.
	DeletesSets bool
	// AppendReplaces makes appending work like setting.
	AppendReplaces bool
	// Quotes puts quotes around the text of each TXT record written.
	Quotes bool
	// Around stands in for each call: "get", "append", "set" or "delete". do
	// does the work for that many of the records.
	Around func(call string, do func(count int)) error
}

// All is the count for every record of a call.
const All = 1 << 30

// Provider holds one zone. Set its Quirks only while no call is under way.
type Provider struct {
	Quirks
	mu      sync.Mutex
	records []libdns.RR
	writes  int
}

// Put adds records behind the back of the code under test.
func (p *Provider) Put(records ...libdns.RR) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.records = append(p.records, records...)
}

// Lines returns the records as "name ttl type data", sorted.
func (p *Provider) Lines() (lines []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, r := range p.records {
		lines = append(lines, fmt.Sprintf("%s %d %s %s", r.Name, r.TTL/time.Second, r.Type, r.Data))
	}
	slices.Sort(lines)
	return lines
}

// Writes returns how many writing calls have done their work.
func (p *Provider) Writes() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.writes
}

func (p *Provider) call(name string, given []libdns.Record, work func([]libdns.RR) []libdns.RR) (result []libdns.Record, err error) {
	do := func(count int) {
		p.mu.Lock()
		defer p.mu.Unlock()
		var records []libdns.RR
		for _, r := range given[:min(count, len(given))] {
			records = append(records, r.RR())
		}
		if name != "get" {
			p.writes++
		}
		for _, r := range work(records) {
			result = append(result, r)
		}
	}
	if p.Around == nil {
		do(All)
	} else if err := p.Around(name, do); err != nil {
		return nil, err
	}
	return result, nil
}

// GetRecords implements libdns.RecordGetter.
func (p *Provider) GetRecords(context.Context, string) ([]libdns.Record, error) {
	return p.call("get", nil, func([]libdns.RR) []libdns.RR { return p.records })
}

// AppendRecords implements libdns.RecordAppender.
func (p *Provider) AppendRecords(_ context.Context, _ string, given []libdns.Record) ([]libdns.Record, error) {
	return p.call("append", given, func(records []libdns.RR) []libdns.RR { return p.add(records, p.AppendReplaces) })
}

// SetRecords implements libdns.RecordSetter.
func (p *Provider) SetRecords(_ context.Context, _ string, given []libdns.Record) ([]libdns.Record, error) {
	return p.call("set", given, func(records []libdns.RR) []libdns.RR { return p.add(records, true) })
}

// DeleteRecords implements libdns.RecordDeleter.
func (p *Provider) DeleteRecords(_ context.Context, _ string, given []libdns.Record) ([]libdns.Record, error) {
	return p.call("delete", given, func(records []libdns.RR) []libdns.RR {
		p.remove(records, p.DeletesSets)
		return records
	})
}

func (p *Provider) add(records []libdns.RR, replace bool) []libdns.RR {
	if replace {
		p.remove(records, true)
	}
	for i := range records {
		if p.TTL != 0 {
			records[i].TTL = p.TTL
		}
		if p.Quotes && records[i].Type == "TXT" {
			records[i].Data = `"` + records[i].Data + `"`
		}
	}
	p.records = append(p.records, records...)
	return records
}

func (p *Provider) remove(records []libdns.RR, wholeSets bool) {
	for _, r := range records {
		p.records = slices.DeleteFunc(p.records, func(old libdns.RR) bool {
			return old == r || wholeSets && old.Name == r.Name && old.Type == r.Type
		})
	}
}
