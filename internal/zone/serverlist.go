package zone

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"unicode"
)

// ParseNameservers reads one or more servers' names, each followed by its
// addresses, if any. Spaces, line breaks or commas stand between the words.
func ParseNameservers(text string) (servers []Nameserver, err error) {
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == '\ufeff' || unicode.IsSpace(r) }) {
		addr, err := netip.ParseAddr(word)
		switch {
		case err == nil && servers == nil:
			return nil, fmt.Errorf("expected a name server's name before the address %s", addr)
		case err == nil:
			last := &servers[len(servers)-1]
			last.Addresses = append(last.Addresses, addr)
		case strings.Contains(word, ":") || strings.Trim(word, "0123456789.") == "":
			return nil, fmt.Errorf("%q is neither a name server's name nor an IP address", word)
		default:
			name, err := ParseName(word)
			if err != nil {
				return nil, err
			}
			servers = append(servers, Nameserver{Name: name})
		}
	}
	if servers == nil {
		return nil, errors.New("expected at least one name server, such as ns1.example.net")
	}
	return servers, nil
}

// String returns the server as ParseNameservers reads it.
func (s Nameserver) String() string {
	words := []string{s.Name.String()}
	for _, addr := range s.Addresses {
		words = append(words, addr.String())
	}
	return strings.Join(words, " ")
}

// JoinNames returns the names as text, with a separator between them.
func JoinNames(names []Name, separator string) string {
	texts := make([]string, len(names))
	for i, name := range names {
		texts[i] = name.String()
	}
	return strings.Join(texts, separator)
}
