package zone

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/miekg/dns"
)

// NewRecord makes a record from a value as an API or a form gives it. A TXT
// value is the text itself, of any length. Other values are as in a zone file,
// except that names are full names with or without the final dot.
func NewRecord(name Name, t Type, ttl uint32, value string) (Record, error) {
	if t == TypeTXT {
		return checked(Record{Name: name, Type: t, TTL: ttl, Data: textData(value)})
	}
	return ParseRecord(name, t, ttl, value, Root)
}

// ParseRecord makes a record from its data as in a zone file, on one line.
// Names without a final dot are relative to origin.
func ParseRecord(name Name, t Type, ttl uint32, text string, origin Name) (Record, error) {
	if !t.IsData() {
		return checked(Record{Name: name, Type: t})
	}
	data, err := parseData(t, strings.TrimSpace(text), origin)
	if err != nil {
		return Record{}, fmt.Errorf("%s %s: %w", name, t, err)
	}
	return checked(Record{Name: name, Type: t, TTL: ttl, Data: data})
}

// AddressRecord makes an A or an AAAA record.
func AddressRecord(name Name, ttl uint32, addr netip.Addr) Record {
	r := Record{Name: name, Type: TypeAAAA, TTL: ttl, Data: string(addr.Unmap().AsSlice())}
	if addr.Unmap().Is4() {
		r.Type = TypeA
	}
	return r
}

func checked(r Record) (Record, error) {
	if err := r.check(); err != nil {
		return Record{}, fmt.Errorf("%s %s: %w", r.Name, r.Type, err)
	}
	return r, nil
}

func (r Record) check() error {
	switch {
	case !r.Type.IsData():
		return errors.New("this type exists only in queries and cannot be stored")
	case r.TTL > MaxTTL:
		return fmt.Errorf("TTL %d is too large: the limit is %d", r.TTL, MaxTTL)
	case SetSize([]Record{r}) > MaxSetSize:
		return fmt.Errorf("%d bytes do not fit in a DNS message: the limit is %d", len(r.Data), MaxSetSize-12)
	case (r.Type == TypeCNAME || r.Type == TypeALIAS) && r.Target() == r.Name,
		r.Type == TypeDNAME && r.Target().Within(r.Name):
		return errors.New("it points to itself: expected another name")
	case (r.Type == TypeNS || r.Type == TypeDNAME || r.Type == TypeDS) && r.Name.IsWildcard():
		return errors.New("this type cannot stand at a wildcard (RFC 4592 section 4)")
	}
	return nil
}

func textData(text string) string {
	data := make([]byte, 0, len(text)+len(text)/255+1)
	for {
		n := min(len(text), 255)
		data = append(append(data, byte(n)), text[:n]...)
		if text = text[n:]; text == "" {
			return string(data)
		}
	}
}

func parseData(t Type, text string, origin Name) (string, error) {
	offset, names := t.Names()
	switch {
	case text == "":
		return "", errors.New("the value is missing")
	case strings.HasPrefix(text, `\# `) || strings.HasPrefix(text, "\\#\t"):
		return parseGeneric(t, strings.Fields(text)[1:])
	case t == TypeA || t == TypeAAAA:
		return parseAddress(t, text)
	case t == TypeTXT:
		return parseStrings(text)
	case names == 1:
		return parseTarget(text, offset/2, origin)
	}
	return parseOther(t, text, origin)
}

func parseAddress(t Type, text string) (string, error) {
	addr, err := netip.ParseAddr(text)
	switch {
	case t == TypeA && (err != nil || !addr.Is4()):
		return "", fmt.Errorf("%q is not an IPv4 address: expected one such as 192.0.2.1", text)
	case t == TypeAAAA && (err != nil || !addr.Is6() || addr.Zone() != ""):
		return "", fmt.Errorf("%q is not an IPv6 address: expected one such as 2001:db8::1", text)
	}
	return string(addr.AsSlice()), nil
}

// parseTarget reads some 16-bit numbers and a name, as CNAME, MX and SRV have.
func parseTarget(text string, numbers int, origin Name) (string, error) {
	fields := strings.Fields(text)
	if len(fields) != numbers+1 {
		form := map[int]string{1: "<priority> ", 3: "<priority> <weight> <port> "}[numbers]
		return "", fmt.Errorf("%q has the wrong form: expected %s<name>", text, form)
	}
	var data []byte
	for _, field := range fields[:numbers] {
		n, err := strconv.ParseUint(field, 10, 16)
		if err != nil {
			return "", fmt.Errorf("%q is not a number from 0 to 65535", field)
		}
		data = binary.BigEndian.AppendUint16(data, uint16(n))
	}
	if _, err := netip.ParseAddr(fields[numbers]); err == nil {
		return "", fmt.Errorf("%q is an address: expected a name", fields[numbers])
	}
	if fields[numbers] == "@" && origin == Root {
		return "", errors.New(`"@" stands for no name here: expected a full name`)
	}
	target, err := ParseHost(fields[numbers], origin)
	return string(data) + string(target), err
}

// parseStrings reads TXT strings, quoted or bare. One over 255 bytes is split.
func parseStrings(text string) (string, error) {
	var data strings.Builder
	for ; text != ""; text = strings.TrimLeft(text, " \t") {
		var value string
		var err error
		if value, text, err = cutString(text); err != nil {
			return "", err
		}
		data.WriteString(textData(value))
	}
	return data.String(), nil
}

func cutString(text string) (value, rest string, err error) {
	text, quoted := strings.CutPrefix(text, `"`)
	var out []byte
	for text != "" {
		c, size := text[0], 1
		switch {
		case c == '"' && quoted:
			return string(out), text[1:], nil
		case !quoted && (c == ' ' || c == '\t' || c == '"'):
			return string(out), text, nil
		case c == '\\':
			if c, size = unescape(text); size == 0 {
				return "", "", errors.New(`the text has a bad escape: expected \X or \DDD`)
			}
		}
		out, text = append(out, c), text[size:]
	}
	if quoted {
		return "", "", errors.New("the text has no closing quote")
	}
	return string(out), "", nil
}

// parseGeneric reads the length and hexadecimal data of RFC 3597 section 5.
func parseGeneric(t Type, fields []string) (string, error) {
	if len(fields) > 0 {
		data, err := hex.DecodeString(strings.Join(fields[1:], ""))
		if err == nil && fields[0] == strconv.Itoa(len(data)) {
			return canonicalData(t, data)
		}
	}
	return "", errors.New(`the generic form is wrong: expected \# <length> <that many bytes in hexadecimal>`)
}

func parseOther(t Type, text string, origin Name) (string, error) {
	if strings.ContainsAny(text, "\r\n") {
		return "", fmt.Errorf("%q has a line break: expected one line", text)
	}
	rr, ok := dns.NewZoneParser(strings.NewReader(". 0 IN "+t.String()+" "+text+"\n"), origin.FQDN(), "").Next()
	if !ok {
		return "", fmt.Errorf("%q is not valid: expected the data of a %s record as in a zone file", text, t)
	}
	data, err := packData(rr)
	if err != nil {
		return "", fmt.Errorf("%q is not valid: %w", text, err)
	}
	return canonicalData(t, data)
}

func packData(rr dns.RR) ([]byte, error) {
	wire := make([]byte, dns.Len(rr)+1)
	end, err := dns.PackRR(rr, wire, 0, nil, false)
	if err != nil {
		return nil, err
	}
	return wire[end-int(rr.Header().Rdlength) : end], nil
}
