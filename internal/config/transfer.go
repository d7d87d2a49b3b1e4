package config

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/transfer"
	"github.com/caddynamedrop/caddy-namedrop/internal/tsig"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Transfer lets secondary servers copy a zone by AXFR and IXFR.
type Transfer struct {
	// The secondaries. An IP address may transfer the zone, and gets NOTIFY on
	// port 53 unless it has a port. A network in CIDR notation may only
	// transfer. Placeholders are expanded.
	To []string `json:"to"`

	// The key with which secondaries must sign, and with which NOTIFY is signed.
	Key *TransferKey `json:"key,omitempty"`
}

// A TransferKey is a TSIG key.
type TransferKey struct {
	// The key's name, as the secondaries have it.
	Name string `json:"name"`

	// One of `hmac-sha256`, `hmac-sha384`, `hmac-sha512`, `hmac-sha224` and `hmac-sha1`.
	Algorithm string `json:"algorithm"`

	// The secret, in base64. Placeholders are expanded.
	Secret string `json:"secret"`
}

var (
	errTransferSigned       = errors.New("a secondary cannot reproduce the signatures that dnssec makes on demand; remove dnssec and let a secondary sign the zone, or remove transfer and add nodes that share this storage")
	errTransferEveryAddress = errors.New("a secondary cannot reproduce every_address, whose names are stored nowhere; remove every_address, or remove transfer and add nodes that share this storage")
	errTransferHosted       = errors.New("a zone with a provider is not served here, so it cannot be transferred; remove transfer, and set up secondaries at the provider")
)

func (r *resolver) transfers(c *Config) transfer.Policies {
	policies := transfer.Policies{}
	for i, z := range c.Zones {
		obstacle := cmp.Or(errorIf(z.ProviderRaw != nil, errTransferHosted), errorIf(z.DNSSEC, errTransferSigned))
		r.transfer(policies, Index("zones", i)+".transfer", z.Name, z.Transfer, obstacle)
	}
	if z := c.IPZone; z != nil {
		obstacle := cmp.Or(errorIf(z.EveryAddress, errTransferEveryAddress), errorIf(z.DNSSEC, errTransferSigned))
		r.transfer(policies, "ip_zone.transfer", z.Name, z.Transfer, obstacle)
	}
	return policies
}

func errorIf(condition bool, err error) error {
	if condition {
		return err
	}
	return nil
}

func (r *resolver) transfer(policies transfer.Policies, path, name string, t *Transfer, obstacle error) {
	apex, err := parseHostName(name) // a fault in it is reported with the zone
	if t == nil || err != nil || !r.ok(path, obstacle) {
		return
	}
	if len(t.To) == 0 {
		r.ok(path, errors.New(`transfer names no secondary; add a line such as "to 192.0.2.54"`))
	}
	var policy transfer.Policy
	for i, text := range t.To {
		text, err := r.expand(text)
		if err == nil {
			err = addSecondary(&policy, text)
		}
		r.ok(Index(path+".to", i), err)
	}
	if t.Key != nil {
		policy.Key, err = r.transferKey(t.Key, policies)
		r.ok(path+".key", err)
	}
	policies[apex] = policy
}

func addSecondary(policy *transfer.Policy, text string) error {
	to, err := netip.ParseAddrPort(text)
	if err != nil {
		to, err = netip.ParseAddrPort(text + ":53")
	}
	if err != nil {
		to, err = netip.ParseAddrPort("[" + text + "]:53")
	}
	if err != nil {
		network, err := parseNetwork(text)
		if err != nil {
			return fmt.Errorf("%q is not an IP address such as 192.0.2.54 or [2001:db8::54]:5353, nor a network such as 192.0.2.0/24", text)
		}
		policy.Allow = append(policy.Allow, network)
		return nil
	}
	addr := to.Addr().Unmap()
	if addr.IsUnspecified() || addr.IsMulticast() || to.Port() == 0 {
		return fmt.Errorf("no secondary can be at %s; give its own address, or a network such as 192.0.2.0/24", text)
	}
	if to = netip.AddrPortFrom(addr, to.Port()); !slices.Contains(policy.Notify, to) {
		policy.Allow, policy.Notify = append(policy.Allow, netip.PrefixFrom(addr, addr.BitLen())), append(policy.Notify, to)
	}
	return nil
}

// transferKey quotes no field that is at fault: the secret may be in the wrong one.
func (r *resolver) transferKey(k *TransferKey, others tsig.Keyring) (*tsig.Key, error) {
	name, err := zone.ParseName(k.Name)
	if err != nil {
		return nil, errors.New("the key's name must be a domain name, such as transfer.example.com")
	}
	text, err := r.expand(k.Secret)
	if errors.Is(err, errSkipped) {
		return nil, err
	} else if err != nil {
		return nil, errors.New("a placeholder in the key's secret has no value")
	}
	secret, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return nil, errors.New(`the key's secret is not base64; make one with "openssl rand -base64 32"`)
	}
	key, err := tsig.NewKey(name.FQDN(), k.Algorithm, secret)
	if err != nil {
		return nil, err
	}
	if other := others.Key(key.Name()); other != nil && !key.Equal(other) {
		return nil, errors.New("another zone has a different key of this name; give each key a name of its own")
	}
	return key, nil
}
