package zonefile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const recordForm = "<name> [<ttl>] [IN] <type> <data>"

// fields are the parts of a record that follow its name.
type fields struct {
	ttl    uint32
	hasTTL bool
	typ    zone.Type
	data   string
}

func (p *parser) record(e entry) (zone.Record, error) {
	f, err := recordFields(e)
	if err != nil {
		return zone.Record{}, err
	}
	if !e.indented {
		if err := p.setOwner(e.field(0), f.typ); err != nil {
			return zone.Record{}, err
		}
	}
	if p.owner == "" {
		return zone.Record{}, errors.New(`the first record has no name; start the line with one, or with "@" for the zone itself`)
	}
	if !f.hasTTL {
		f.ttl = p.ttl
	} else if !p.fixedTTL {
		p.ttl = f.ttl
	}
	return zone.ParseRecord(p.owner, f.typ, f.ttl, f.data, p.origin)
}

func (p *parser) setOwner(text string, typ zone.Type) error {
	// Cloudflare leaves the final dot off the name of the SOA record.
	if typ == zone.TypeSOA {
		if name, err := zone.ParseName(text); err == nil && name == p.apex {
			text = name.FQDN()
		}
	}
	// Route 53 writes the wildcard in octal. In the standard's decimal this
	// would be the digit 4, which nobody escapes.
	if rest, ok := strings.CutPrefix(text, `\052`); ok && (rest == "" || rest[0] == '.') {
		text = "*" + rest
	}
	name, err := zone.ParseHost(text, p.origin)
	if err != nil {
		return err
	}
	if !name.Within(p.apex) {
		return fmt.Errorf("%s is outside the zone %s", name, p.apex)
	}
	p.owner = name
	return nil
}

func recordFields(e entry) (fields, error) {
	if !e.indented {
		return parseFields(e, 1)
	}
	f, err := parseFields(e, 0)
	if err != nil {
		err = fmt.Errorf("%w (a line that starts with a space has no name of its own)", err)
	}
	return f, err
}

// parseFields reads e from field i on. The TTL and the class come in either order.
func parseFields(e entry, i int) (f fields, err error) {
	for ; i < e.len(); i++ {
		switch text := e.field(i); {
		case strings.EqualFold(text, "IN"), strings.EqualFold(text, "CLASS1"):
		case strings.EqualFold(text, "CH"), strings.EqualFold(text, "HS"):
			return f, fmt.Errorf("the class %s is not served; only IN is", text)
		case text == "AWS":
			return route53Alias(f, e, i+1)
		case !f.hasTTL && (isDigit(text[0]) || text[0] == '-'):
			if f.ttl, err = parseTTL(text); err != nil {
				return f, err
			}
			f.hasTTL = true
		default:
			if f.typ, err = zone.ParseType(text); err != nil {
				return f, fmt.Errorf("%w; a record is %s", err, recordForm)
			}
			if f.data = e.from(i + 1); f.data == "" {
				return f, fmt.Errorf("the %s record has no data; a record is %s", f.typ, recordForm)
			}
			return f, nil
		}
	}
	return f, fmt.Errorf("the record has no type; a record is %s", recordForm)
}

// route53Alias reads "ALIAS <type> <target> <zone id> <health>", which cli53
// exports in the class AWS.
func route53Alias(f fields, e entry, i int) (fields, error) {
	if e.field(i) != "ALIAS" || e.field(i+1) != "A" && e.field(i+1) != "AAAA" || e.field(i+2) == "" {
		return f, errors.New("of Route 53's own records only aliases for A and AAAA can be read; write the records that this one stands for")
	}
	f.typ, f.data = zone.TypeALIAS, e.field(i+2)
	return f, nil
}
