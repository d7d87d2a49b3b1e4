package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zonefile"
)

// A Zone is a domain that this server answers for, or manages at a DNS provider.
type Zone struct {
	// The zone's name, such as `example.com`.
	Name string `json:"name"`

	// The user who may approve apps for the zone. Without one, grants come
	// only from the admin API.
	Owner string `json:"owner,omitempty"`

	// Fixed records, which are served but which no token can change. Each is
	// a line of a zone file, such as `www 3600 A 192.0.2.1`. Placeholders are
	// expanded in A, AAAA, ALIAS, CNAME, MX, NS, PTR and SRV records.
	Records []string `json:"records,omitempty"`

	// The path of a zone file with more fixed records, read at each load.
	// Placeholders are expanded.
	File string `json:"file,omitempty"`

	// Lets every user who can sign in claim free names in the zone. Claims
	// outlast its removal.
	Open *Open `json:"open,omitempty"`

	// Sign the zone's answers, with a key that is made once and kept in storage.
	// `caddy namedrop ds` shows the record to enter in the parent zone.
	DNSSEC bool `json:"dnssec,omitempty"`

	// The DNS provider that hosts the zone. Records are read and changed there,
	// and this server answers no queries for the zone. It rules out `records`
	// and `file`.
	ProviderRaw json.RawMessage `json:"provider,omitempty" caddy:"namespace=dns.providers inline_key=name"`

	// The secondaries that may copy the zone. Without it, transfers are refused.
	Transfer *Transfer `json:"transfer,omitempty"`
}

// addressTypes hold addresses and names, where braces mean nothing of their
// own. In TXT, SVCB or NAPTR data they do.
var addressTypes = []zone.Type{
	zone.TypeALIAS, zone.TypeA, zone.TypeAAAA, zone.TypeCNAME,
	zone.TypeMX, zone.TypeNS, zone.TypePTR, zone.TypeSRV,
}

func (r *resolver) zones(list []Zone) []zone.Spec {
	var all []zone.Spec
	seen := make(map[zone.Name]bool, len(list))
	for i, z := range list {
		path := Index("zones", i)
		apex, err := parseHostName(z.Name)
		if err == nil && seen[apex] {
			err = fmt.Errorf("the zone %s is listed twice; give it once, with all its records", apex)
		}
		if !r.ok(path+".name", err) {
			continue
		}
		seen[apex] = true
		spec := zone.Spec{Apex: apex, Owner: r.owner(path+".owner", z.Owner)}
		spec.Open = r.open(path+".open", z.Open, apex)
		spec.Signed = z.DNSSEC
		spec.Hosted = r.hasProvider(path, z)
		r.addFile(&spec, path+".file", z.File)
		r.addLines(&spec, path+".records", z.Records)
		all = append(all, spec)
	}
	return all
}

func (r *resolver) owner(path, text string) string {
	if text == "" {
		return ""
	}
	user, err := access.ParseUser(text)
	r.ok(path, err)
	return string(user)
}

func (r *resolver) addLines(spec *zone.Spec, path string, lines []string) {
	for i, line := range lines {
		record, err := r.record(line, spec.Apex)
		if r.ok(Index(path, i), err) {
			spec.Records = append(spec.Records, record)
			r.sources = append(r.sources, lineSource(Index(path, i), record))
		}
	}
}

func (r *resolver) record(line string, apex zone.Name) (zone.Record, error) {
	typ, err := zonefile.LineType(line)
	if err == nil && slices.Contains(addressTypes, typ) {
		line, err = r.expand(line)
	}
	if err != nil {
		return zone.Record{}, err
	}
	return zonefile.ParseLine(line, apex)
}

func (r *resolver) addFile(spec *zone.Spec, path, text string) {
	if text == "" {
		return
	}
	file, err := r.expand(text)
	if r.replacer == nil {
		err = errSkipped
	}
	if !r.ok(path, err) {
		return
	}
	before := len(spec.Records)
	err = zonefile.ReadFile(file, spec.Apex, func(record zone.Record, _ zonefile.Position) error {
		spec.Records = append(spec.Records, record)
		return nil
	})
	// A file caught while it is being rewritten must not empty the zone.
	if err == nil && len(spec.Records) == before {
		err = errors.New(file + " has no records; add some, or remove the option")
	}
	r.ok(path, err)
	r.sources = append(r.sources, fileSource(path, file, spec.Apex))
}
