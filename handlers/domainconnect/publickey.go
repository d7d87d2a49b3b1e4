package domainconnect

import (
	"cmp"
	"context"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// maxKeyBits bounds the work that checking one signature takes.
const maxKeyBits = 16384

// lookupTXT asks our own zones first, and the resolvers for what lies outside them.
func (s *server) lookupTXT(ctx context.Context, name zone.Name) (texts []string, err error) {
	// This waits for the start, and for what other nodes have written.
	if _, err := s.service.LatestView(ctx); err != nil {
		return nil, err
	}
	view := s.service.View()
	var result zone.Result
	view.Lookup(&result, name, zone.TypeTXT)
	for _, set := range result.Answer {
		for _, r := range set.Records {
			switch r.Type {
			case zone.TypeTXT:
				texts = append(texts, r.Text())
			case zone.TypeCNAME:
				name = r.Target()
			}
		}
	}
	isReferral := slices.ContainsFunc(result.Authority, func(set zone.Set) bool { return len(zone.SetOf(set.Records, zone.TypeNS)) > 0 })
	if len(texts) > 0 || view.Find(name) != nil && !isReferral {
		return texts, nil
	}
	return s.resolveTXT(ctx, name)
}

func (s *server) resolveTXT(ctx context.Context, name zone.Name) (texts []string, err error) {
	reply, err := s.service.Resolver.Query(ctx, name.FQDN(), dns.TypeTXT)
	if err != nil {
		return nil, authority.Errorf(authority.Unavailable, "the service's key at %s could not be fetched: %v", name, err)
	}
	for _, rr := range reply.Answer {
		if txt, ok := rr.(*dns.TXT); ok {
			texts = append(texts, strings.Join(txt.Txt, ""))
		}
	}
	return texts, nil
}

// parsePublicKey reads a key from TXT values such as "p=1,a=RS256,d=MIIB…".
func parsePublicKey(texts []string) (*rsa.PublicKey, error) {
	joined, err := joinKeyParts(texts)
	if err != nil {
		return nil, err
	}
	der, err := decodeBase64(joined)
	if err != nil {
		return nil, errors.New("it is not base64")
	}
	parsed, err := x509.ParsePKIXPublicKey(der)
	if err != nil {
		parsed, err = x509.ParsePKCS1PublicKey(der)
	}
	key, isRSA := parsed.(*rsa.PublicKey)
	if err != nil || !isRSA {
		return nil, errors.New("it is not a whole RSA public key")
	}
	if bits := key.N.BitLen(); bits < 1024 || bits > maxKeyBits {
		return nil, fmt.Errorf("it has %d bits: expected 1024 to %d", bits, maxKeyBits)
	}
	return key, nil
}

// joinKeyParts orders the parts by number, and passes over other TXT values.
func joinKeyParts(texts []string) (string, error) {
	parts := make(map[int]string)
	for _, text := range texts {
		part := parseKeyPart(text)
		if part.data == "" {
			continue
		}
		if !strings.EqualFold(part.algorithm, "RS256") || !strings.EqualFold(part.format, "x509") {
			return "", fmt.Errorf("it has a=%s and t=%s: expected RS256 and x509", part.algorithm, part.format)
		}
		number, err := strconv.Atoi(part.number)
		if err != nil || cmp.Or(parts[number], part.data) != part.data {
			return "", fmt.Errorf("its part p=%s has no number of its own", part.number)
		}
		parts[number] = part.data
	}
	if len(parts) == 0 {
		return "", errors.New("no key is published there")
	}
	var joined strings.Builder
	for _, number := range slices.Sorted(maps.Keys(parts)) {
		joined.WriteString(parts[number])
	}
	return joined.String(), nil
}

type keyPart struct{ number, algorithm, format, data string }

func parseKeyPart(text string) keyPart {
	part := keyPart{number: "1", algorithm: "RS256", format: "x509"}
	for field := range strings.SplitSeq(text, ",") {
		name, value, _ := strings.Cut(field, "=")
		switch value = strings.TrimSpace(value); strings.ToLower(strings.TrimSpace(name)) {
		case "p":
			part.number = value
		case "a":
			part.algorithm = value
		case "t":
			part.format = value
		case "d":
			part.data = value
		}
	}
	return part
}
