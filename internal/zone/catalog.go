package zone

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
)

// Layout is what the config says about zones.
type Layout struct {
	Zones       []Spec
	Nameservers []Nameserver
	// ServiceHost is the host of the sign-in page, if it is a name.
	ServiceHost Name
}

// Spec is a configured zone.
type Spec struct {
	Apex  Name
	Owner string
	// Hosted marks a zone whose records are at an outside DNS provider.
	Hosted bool
	// Signed marks a zone with DNSSEC.
	Signed bool
	// Open is set if users may claim names in the zone.
	Open *OpenPolicy
	// Records are its fixed records.
	Records []Record
	// IP is set for the IP zone.
	IP *IPPolicy
}

// Nameserver is a server named in the apex NS records.
type Nameserver struct {
	Name      Name
	Addresses []netip.Addr
}

// Catalog holds the configured zones with their fixed records.
type Catalog struct {
	zones   []*Zone
	byApex  map[Name]*Zone
	toApex  map[Name]bool // each apex and the names above it
	longest int           // of the apexes, in bytes
	service []Name
}

// Zone is one zone of a Catalog.
type Zone struct {
	Apex  Name
	Owner string
	// Hosted marks a zone whose records are at an outside DNS provider.
	Hosted bool
	// Signed marks a zone with DNSSEC.
	Signed bool
	// Open is set if users may claim names in the zone.
	Open *OpenPolicy
	// Fixed holds the records that come from the config.
	Fixed Tree
	// FirstSerial is the serial of the configured SOA, or 0 if the SOA is ours.
	FirstSerial uint32
	// IP is set for the IP zone.
	IP *IPPolicy

	announced   []Name
	soa         atomic.Pointer[soaSet]
	fingerprint string
	digested    sync.Once
}

// NewCatalog checks the fixed records, and adds the SOA, apex NS and glue.
func NewCatalog(layout Layout) (*Catalog, error) {
	c := &Catalog{byApex: map[Name]*Zone{}, toApex: map[Name]bool{}}
	for _, spec := range layout.Zones {
		if c.byApex[spec.Apex] != nil {
			return nil, fmt.Errorf("zone %s is given twice: put its options in one place", spec.Apex)
		}
		z := &Zone{Apex: spec.Apex, Owner: spec.Owner, Hosted: spec.Hosted, Signed: spec.Signed, Open: spec.Open, IP: spec.IP, Fixed: NewTree(spec.Apex)}
		c.zones, c.byApex[z.Apex], c.longest = append(c.zones, z), z, max(c.longest, len(z.Apex))
		for name := z.Apex; name != ""; name = name.Parent() {
			c.toApex[name] = true
		}
	}
	e := persistent.NewEdit()
	for i, z := range c.zones {
		if err := z.fix(e, layout.Zones[i].Records...); err != nil {
			return nil, err
		}
		if err := z.fixApex(e, layout.Nameservers); err != nil {
			return nil, err
		}
	}
	if err := c.fixGlue(e, layout.Nameservers); err != nil {
		return nil, err
	}
	if err := c.checkHosted(); err != nil {
		return nil, err
	}
	c.listServiceNames(layout)
	return c, nil
}

// fix adds fixed records. A set takes the lowest TTL given (RFC 2181 section 5.2).
func (z *Zone) fix(e persistent.Edit, records ...Record) error {
	for _, r := range records {
		if z.Signed && r.Type.IsSigning() {
			return &ConflictError{Record: r, Reason: "a zone with dnssec makes such records itself; remove those of the earlier signer"}
		}
		r.Fixed = true
		all := z.Fixed.At(r.Name)
		if conflict := Conflict(z.Apex, r, all); conflict != nil {
			return conflict
		}
		if set := SetOf(all, r.Type); len(set) > 0 {
			r.TTL = min(r.TTL, set[0].TTL)
			if SetSize(set)+SetSize([]Record{r}) > MaxSetSize {
				return &ConflictError{Record: r, Reason: "its record set no longer fits in a DNS message"}
			}
		}
		z.Fixed = z.Fixed.With(e, r.Name, Put(all, r))
	}
	return nil
}

// Put returns a copy of a name's records with r added, or in the place of an
// identical one. The whole set takes r's TTL.
func Put(records []Record, r Record) []Record {
	i := slices.IndexFunc(records, r.Same)
	if i < 0 {
		records = slices.Concat(records, []Record{r})
	} else {
		records = slices.Clone(records)
		records[i] = r
	}
	for i := range records {
		if records[i].Type == r.Type {
			records[i].TTL = r.TTL
		}
	}
	return records
}

const apexTTL = 3600

func (z *Zone) fixApex(e persistent.Edit, servers []Nameserver) error {
	if z.Hosted {
		return z.fixHostedApex(e)
	}
	if SetOf(z.Fixed.At(z.Apex), TypeNS) == nil {
		if len(servers) == 0 {
			return fmt.Errorf("zone %s has no name server: add a line such as \"nameserver ns1.%[1]s 192.0.2.53\"", z.Apex)
		}
		for _, server := range servers {
			if err := z.fix(e, Record{Name: z.Apex, Type: TypeNS, TTL: apexTTL, Data: string(server.Name)}); err != nil {
				return err
			}
		}
	}
	if soa := SetOf(z.Fixed.At(z.Apex), TypeSOA); soa != nil {
		z.FirstSerial = binary.BigEndian.Uint32([]byte(soaNumbers(soa[0])))
		return nil
	}
	primary := SetOf(z.Fixed.At(z.Apex), TypeNS)[0].Target()
	soa, err := ParseRecord(z.Apex, TypeSOA, apexTTL,
		fmt.Sprintf("%s hostmaster 1 3600 600 1209600 %d", primary.FQDN(), NegativeTTL), z.Apex)
	if err != nil {
		return err
	}
	return z.fix(e, soa)
}

func (c *Catalog) fixGlue(e persistent.Edit, servers []Nameserver) error {
	served := c.Served()
	for _, server := range servers {
		z := served.Find(server.Name)
		if z == nil {
			continue
		}
		for _, addr := range server.Addresses {
			if err := z.fix(e, AddressRecord(server.Name, apexTTL, addr)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Catalog) listServiceNames(layout Layout) {
	c.service = []Name{layout.ServiceHost}
	for _, server := range layout.Nameservers {
		c.service = append(c.service, server.Name)
	}
	for _, z := range c.zones {
		for _, ns := range SetOf(z.Fixed.At(z.Apex), TypeNS) {
			c.service = append(c.service, ns.Target())
		}
	}
	if z := c.IPZone(); z != nil {
		c.service = append(c.service, z.Apex)
	}
	slices.Sort(c.service)
	c.service = slices.DeleteFunc(slices.Compact(c.service), func(name Name) bool { return c.Find(name) == nil })
}

// Zones returns the zones in the config's order.
func (c *Catalog) Zones() []*Zone { return c.zones }

// Zone returns the zone with this apex, or nil.
func (c *Catalog) Zone(apex Name) *Zone { return c.byApex[apex] }

// Find returns the innermost zone that holds name, or nil.
func (c *Catalog) Find(name Name) *Zone {
	for ; name != ""; name = name.Parent() {
		if len(name) <= c.longest {
			if z := c.byApex[name]; z != nil {
				return z
			}
		}
	}
	return nil
}

// ServiceNames returns the service's own host names that lie in its zones.
func (c *Catalog) ServiceNames() []Name { return c.service }

// IsService reports whether name is a service name or a discovery record's, or
// where one's ACME challenge goes.
func (c *Catalog) IsService(name Name) bool {
	if name.Label() == ChallengeLabel {
		name = name.Parent()
	}
	z := c.byApex[name.Parent()]
	return slices.Contains(c.service, name) || z != nil && z.Announces(name)
}

// Fingerprint identifies the fixed records, whatever their order, and the
// networks that the IP zone denies.
func (z *Zone) Fingerprint() string {
	z.digested.Do(func() { z.fingerprint = z.digest() })
	return z.fingerprint
}

func (z *Zone) digest() string {
	var sum [sha256.Size]byte
	if z.IP != nil && len(z.IP.Deny) > 0 {
		sum = sha256.Sum256(fmt.Append(nil, z.IP.Deny))
	}
	var wire []byte
	for records := range z.Fixed.Within(z.Apex) {
		for _, r := range records {
			wire = r.appendWire(wire[:0])
			for i, b := range sha256.Sum256(wire) {
				sum[i] ^= b
			}
		}
	}
	return hex.EncodeToString(sum[:16])
}
