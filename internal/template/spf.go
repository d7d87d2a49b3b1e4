package template

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	spfVersion = "v=spf1"
	// spfTTL is what the protocol's compliance suite expects of a new record.
	spfTTL = 6000
	// qualifiers go from the most restrictive to the least.
	qualifiers = "-~?+"
)

// HeldBy reports whether r is an SPF record with one of the terms, whatever
// its qualifier. Without terms, the record is enough.
func (s SPF) HeldBy(r zone.Record) bool {
	if !r.IsSPF() {
		return false
	}
	words := strings.Fields(r.Text())
	return len(s.Terms) == 0 || slices.ContainsFunc(s.Terms, func(term string) bool { return indexRule(words, term) >= 0 })
}

// standIn is a TXT record that is in conflict with whatever the merge is.
func (s SPF) standIn() zone.Record {
	return zone.Record{Name: s.Name, Type: zone.TypeTXT, Data: "\x03SPF"}
}

// rule returns a term without its qualifier, in the form by which terms are compared.
func rule(term string) string {
	return strings.TrimSuffix(strings.ToLower(strings.TrimLeft(term, qualifiers)), ".")
}

func indexRule(terms []string, term string) int {
	return slices.IndexFunc(terms, func(other string) bool { return rule(other) == rule(term) })
}

func leniency(term string) int {
	if i := strings.IndexByte(qualifiers, term[0]); i >= 0 {
		return i
	}
	return len(qualifiers) - 1
}

// union puts the terms that base lacks before it. Of two qualifiers for one
// rule, the less restrictive wins.
func union(base, terms []string) []string {
	var added []string
	base = slices.Clone(base)
	for _, term := range terms {
		list := added
		if indexRule(base, term) >= 0 {
			list = base
		}
		if i := indexRule(list, term); i < 0 {
			added = append(added, term)
		} else if leniency(term) > leniency(list[i]) {
			list[i] = term
		}
	}
	return append(added, base...)
}

// splitSPF returns a record's terms before "all", and the rest.
func splitSPF(r zone.Record) (terms, tail []string) {
	terms = strings.Fields(r.Text())[1:]
	if i := indexRule(terms, "all"); i >= 0 {
		return terms[:i:i], terms[i:]
	}
	return terms, nil
}

func joinSPF(name zone.Name, ttl uint32, terms, tail []string) (zone.Record, error) {
	return zone.NewRecord(name, zone.TypeTXT, ttl, strings.Join(slices.Concat([]string{spfVersion}, terms, tail), " "))
}

// parseRules reads spfRules. Services also pass whole records, so it drops what
// is the owner's to decide: the version, "all" and the explanation.
func parseRules(text string) ([]string, error) {
	var terms []string
	for term := range strings.FieldsSeq(text) {
		switch r := rule(term); {
		case r == "", strings.HasSuffix(r, ":"), strings.HasSuffix(r, "="),
			strings.ContainsFunc(term, func(c rune) bool { return c > '~' || c == '"' }):
			return nil, fmt.Errorf("%q is not an SPF rule: expected one such as include:example.com", term)
		case strings.HasPrefix(r, "redirect="):
			// Beside "all" a redirect is ignored, and two are an error.
			_, domain, _ := strings.Cut(term, "=")
			terms = append(terms, "include:"+domain)
		case r != spfVersion && r != "all" && !strings.HasPrefix(r, "exp="):
			terms = append(terms, term)
		}
	}
	if len(terms) == 0 {
		return nil, errors.New("there is no SPF rule: expected one such as include:example.com")
	}
	return union(nil, terms), nil
}

// asMerge converts a whole SPF record, if it has just mechanisms and then "all".
func asMerge(r zone.Record) (SPF, bool) {
	if !r.IsSPF() {
		return SPF{}, false
	}
	terms, tail := splitSPF(r)
	rules, err := parseRules(strings.Join(terms, " "))
	if err != nil || len(tail) != 1 || !slices.Equal(rules, terms) {
		return SPF{}, false
	}
	return SPF{Name: r.Name, Terms: terms, TTL: r.TTL, All: tail[0]}, true
}

// spfAt returns what the instances have merged at name.
func spfAt(instances []Instance, name zone.Name) (all SPF) {
	for _, in := range instances {
		for _, spf := range in.SPF {
			if spf.Name == name {
				all.Terms, all.Found = union(all.Terms, spf.Terms), union(all.Found, spf.Found)
				all.Created = all.Created || spf.Created
			}
		}
	}
	return all
}

// merge adds spf to the SPF record of its name, and returns it with what it
// found there. Several such records, which void each other, become one.
func (d *draft) merge(spf SPF, earlier SPF) (SPF, error) {
	old := d.find(func(r zone.Record) bool { return r.Name == spf.Name && r.IsSPF() })
	var terms []string
	ttl, tail := spf.TTL, []string{spf.All}
	for _, r := range slices.Backward(old) {
		var more []string
		more, tail = splitSPF(r)
		terms, ttl = union(terms, more), r.TTL
	}
	spf.Created = len(old) == 0 || earlier.Created
	for _, term := range spf.Terms {
		owners := terms
		if indexRule(earlier.Terms, term) >= 0 {
			owners = earlier.Found
		}
		if i := indexRule(owners, term); i >= 0 {
			spf.Found = append(spf.Found, owners[i])
		}
	}
	merged := union(terms, spf.Terms)
	if len(old) == 1 && slices.Equal(merged, terms) {
		return spf, nil
	}
	record, err := joinSPF(spf.Name, ttl, merged, tail)
	if err != nil {
		return SPF{}, err
	}
	d.remove(old...)
	d.add(record)
	return spf, nil
}

// unmerge takes spf out of the SPF record of its name, but for what the owner
// had there and what others still need.
func (d *draft) unmerge(spf SPF, others SPF) {
	needed := union(others.Terms, spf.Found)
	for _, old := range d.find(func(r zone.Record) bool { return r.Name == spf.Name && r.IsSPF() && !r.Fixed }) {
		terms, tail := splitSPF(old)
		var kept []string
		for _, term := range terms {
			if indexRule(spf.Terms, term) < 0 {
				kept = append(kept, term)
			} else if i := indexRule(needed, term); i >= 0 && leniency(needed[i]) < leniency(term) {
				kept = append(kept, needed[i])
			} else if i >= 0 {
				kept = append(kept, term)
			}
		}
		if slices.Equal(kept, terms) {
			continue
		}
		if len(kept) == 0 && len(tail) <= 1 && spf.Created {
			d.remove(old)
		} else if record, err := joinSPF(old.Name, old.TTL, kept, tail); err == nil {
			d.remove(old)
			d.add(record)
		}
	}
}
