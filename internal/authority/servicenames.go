package authority

import (
	"math"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// maxServiceChain bounds the aliases followed from a service name.
const maxServiceChain = 16

// steeringTypes bear on where a name leads, or on who may certify it.
var steeringTypes = []zone.Type{zone.TypeA, zone.TypeAAAA, zone.Type(dns.TypeCAA), zone.Type(dns.TypeHTTPS), zone.Type(dns.TypeSVCB)}

// serviceQuestions returns the questions whose answers no app or claimant may change.
func (a *Authority) serviceQuestions() (questions []zone.Question) {
	for _, name := range a.catalog.ServiceNames() {
		for _, t := range steeringTypes {
			questions = append(questions, zone.Question{Name: name, Type: t})
		}
		questions = append(questions, zone.Question{Name: name.Child(zone.ChallengeLabel), Type: zone.TypeTXT})
	}
	return questions
}

// checkServiceNames refuses a draft that changes the answer to a service
// question from afar: through the target of an alias, or by a wildcard.
func (d *draft) checkServiceNames() error {
	before, after := d.view(d.state, d.now), d.view(d, d.now)
	var scratch zone.Result
	for _, q := range d.serviceQuestions() {
		// A challenge under way can cover a wildcard that answers once it has gone.
		for _, now := range [...]int64{d.now.Unix(), math.MaxInt64} {
			before.Now, after.Now = now, now
			if !slices.Equal(trace(before, q, &scratch).data, trace(after, q, &scratch).data) {
				return Errorf(Forbidden, "the change would alter the answer for %s, one of the server's own names", q.Name)
			}
		}
	}
	return nil
}

// carriesService reports whether a service name is an alias for a name at or below top.
func (m moment) carriesService(top zone.Name) bool {
	view := m.view(m.state, m.now)
	return slices.ContainsFunc(m.serviceQuestions(), func(q zone.Question) bool {
		return slices.ContainsFunc(trace(view, q, new(zone.Result)).targets, func(target zone.Name) bool { return target.Within(top) })
	})
}

// A trail is what a resolver meets in our zones on its way to an answer.
type trail struct {
	data    []string // sorted
	targets []zone.Name
}

func trace(v zone.View, q zone.Question, result *zone.Result) (met trail) {
	v.RawAliases = true
	for i := 0; i < maxServiceChain && q.Name != ""; i++ {
		v.Lookup(result, q.Name, q.Type)
		q.Name = ""
		for _, sets := range [...][]zone.Set{result.Answer, result.Authority} {
			for _, set := range sets {
				if target := met.note(set.Records); target != "" {
					q.Name = target
				}
			}
		}
	}
	slices.Sort(met.data)
	return met
}

// note adds a record set to the trail, and returns its target if it is an alias.
func (t *trail) note(set []zone.Record) (target zone.Name) {
	for _, r := range set {
		if r.Type != zone.TypeSOA {
			t.data = append(t.data, strings.Clone(r.Data))
		}
		if r.Type == zone.TypeCNAME || r.Type == zone.TypeALIAS {
			target = r.Target()
			t.targets = append(t.targets, target)
		}
	}
	return target
}
