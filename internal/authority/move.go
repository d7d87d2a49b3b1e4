package authority

import (
	"context"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// ServerChange says what becomes of a name's NS set.
type ServerChange struct {
	// Replace drops all present servers, so that Add is the whole new set.
	Replace bool
	// Remove lists servers that must be in the set. They go before Add.
	Remove []zone.Name
	// Add lists servers that are then in the set. One at or below the name needs
	// Addresses as glue, unless it has some already. No other may have any.
	Add []zone.Nameserver
}

// Delegate changes the NS set of a name that the caller manages, without a
// token. An empty set ends the delegation. With a new set go the name's token,
// the glue of the servers that leave, and the DS records unless the provider stays.
//
// It is NotFound for a name outside the zones; Forbidden if the caller does not
// manage the name, or it would hide what the config fixes; Invalid for a name
// that cannot be delegated or a set that will not do; and a Conflict at a CNAME.
func (a *Authority) Delegate(ctx context.Context, c Caller, name zone.Name, change ServerChange) error {
	if err := a.admitMove(c, change); err != nil {
		return err
	}
	return a.commit(ctx, func(m moment) (*state.Change, error) {
		at, err := m.cut(name)
		if err != nil {
			return nil, err
		}
		if !at.isManagedBy(c) {
			return nil, Errorf(Forbidden, "you do not own %s; a provider needs its AuthInfo token to change its name servers", name)
		}
		servers, err := at.serversAfter(change)
		if err != nil {
			return nil, err
		}
		return at.move(c, servers, change.Add, "")
	})
}

// Pull spends a delegated name's token and changes its NS set, in one step and
// otherwise as Delegate does. The caller must operate all of the new set. The
// operator can pull for any one provider. A refusal leaves the token as it is.
//
// It is NotFound if the name is not delegated; Forbidden without a token, for a
// caller who is no provider, or if the token names another receiver;
// WrongAuthInfo if the token is not the name's or has ended; RateLimited after
// too many of those from this caller; and Invalid if the new set is empty,
// unchanged, not all the caller's, or lacks glue.
func (a *Authority) Pull(ctx context.Context, c Caller, name zone.Name, token string, change ServerChange) error {
	switch {
	case !c.isOperator() && a.Operates(c.user) == nil:
		return Errorf(Forbidden, "only a provider can pull a name, and you operate no name servers")
	case strings.TrimSpace(token) == "":
		return Errorf(Forbidden, "changing the name servers of %s needs its AuthInfo token", name)
	}
	if err := a.admitMove(c, change); err != nil {
		return err
	}
	// Counted first, or a burst of guesses would all pass; and by caller, so that none locks out another.
	undo, err := a.guesses.take(c.user)
	if err != nil {
		return err
	}
	err = a.commit(ctx, func(m moment) (*state.Change, error) { return m.pull(c, name, token, change) })
	if err == nil || AsError(err).Kind != WrongAuthInfo {
		undo()
	}
	return err
}

func (a *Authority) admitMove(c Caller, change ServerChange) error {
	size := len(change.Remove) + len(change.Add)
	for _, server := range change.Add {
		size += len(server.Addresses)
	}
	if err := a.CheckCallSize(size); err != nil {
		return err
	}
	return a.pace(c)
}

func (m moment) pull(c Caller, name zone.Name, token string, change ServerChange) (*state.Change, error) {
	at, err := m.delegated(name)
	if err != nil {
		return nil, err
	}
	info := at.authInfo()
	if info == nil || !info.Matches(token) {
		return nil, Errorf(WrongAuthInfo, "the AuthInfo token for %s is wrong, used or expired", name)
	}
	servers, err := at.serversAfter(change)
	if err != nil {
		return nil, err
	}
	if err := at.checkPulled(c, servers); err != nil {
		return nil, err
	}
	if info.Receiver != "" && info.Receiver != m.providerOf(servers) {
		return nil, Errorf(Forbidden, "the AuthInfo token for %s was made for another provider", name)
	}
	return at.move(c, servers, change.Add, info.ID)
}

func (at cut) checkPulled(c Caller, servers []zone.Name) error {
	foreign := slices.IndexFunc(servers, func(server zone.Name) bool { return at.providers[server] != c.user })
	switch {
	case len(servers) == 0:
		return Errorf(Invalid, "%s would have no name servers; only its owner can end the delegation", at.name)
	case !c.isOperator() && foreign >= 0:
		return Errorf(Invalid, "you do not operate %s; after a pull, all name servers of %s must be yours", servers[foreign], at.name)
	case at.providerOf(servers) == "":
		return Errorf(Invalid, "after a pull, one provider must operate all name servers of %s", at.name)
	case slices.Equal(servers, at.servers):
		return Errorf(Invalid, "%s has these name servers already", at.name)
	}
	return nil
}

// serversAfter returns the NS set that a change leaves, in order.
func (at cut) serversAfter(change ServerChange) ([]zone.Name, error) {
	for _, server := range change.Remove {
		if !slices.Contains(at.servers, server) {
			return nil, Errorf(Invalid, "%s is not a name server of %s, so it cannot be removed", server, at.name)
		}
	}
	leaves := func(server zone.Name) bool { return change.Replace || slices.Contains(change.Remove, server) }
	servers := slices.DeleteFunc(slices.Clone(at.servers), leaves)
	for _, server := range change.Add {
		if err := at.checkServer(server); err != nil {
			return nil, err
		}
		servers = append(servers, server.Name)
	}
	slices.SortFunc(servers, zone.Name.Compare)
	return slices.Compact(servers), nil
}

func (at cut) checkServer(server zone.Nameserver) error {
	switch inside := server.Name.Within(at.name); {
	case !server.Name.IsServerName():
		return Errorf(Invalid, "%s is not a name server's full name, such as ns1.example.net", server.Name)
	case inside && len(server.Addresses) == 0 && at.glue(server.Name) == nil:
		return Errorf(Invalid, "%s lies within %s, so give its addresses too", server.Name, at.name)
	case !inside && len(server.Addresses) > 0:
		return Errorf(Invalid, "%s lies outside %s, so give it without addresses", server.Name, at.name)
	}
	for _, addr := range server.Addresses {
		if !addr.IsValid() || addr.Zone() != "" || addr.Unmap().IsUnspecified() {
			return Errorf(Invalid, "%s cannot be an address of %s", addr, server.Name)
		}
	}
	return nil
}

// move returns the change that gives the name these servers, or nil if there is
// nothing to do. spend is the id of the token that allows it, if one does.
func (at cut) move(c Caller, servers []zone.Name, added []zone.Nameserver, spend string) (*state.Change, error) {
	d, err := at.draft(c)
	if err != nil {
		return nil, err
	}
	// These few records are not all the caller's own, so the server edits them.
	d.caller = AsOperator("delegation")
	if _, err := d.apply(Edit{Ops: slices.Concat(at.leavingOps(servers), at.arrivingOps(added))}); err != nil {
		return nil, blame(-1, err)
	}
	if d.caller = c; !c.oversees(at.zone) {
		if err := d.checkServiceNames(); err != nil {
			return nil, err
		}
	}
	change, err := d.change()
	if change != nil && !slices.Equal(servers, at.servers) {
		change.Move = &state.Move{Previous: at.servers, Spend: spend, Delegation: state.Delegation{
			Zone: at.zone.Apex, Name: at.name, Servers: servers, From: at.providerOf(at.servers), To: at.providerOf(servers),
		}}
	}
	return change, err
}

// leavingOps removes the servers that do not stay, with their glue and their DS records.
func (at cut) leavingOps(servers []zone.Name) (ops []Op) {
	for _, server := range at.servers {
		if slices.Contains(servers, server) {
			continue
		}
		ops = append(ops, Op{Delete, at.serverRecord(server)})
		for _, addr := range at.glue(server) {
			ops = append(ops, Op{Delete, zone.AddressRecord(server, 0, addr)})
		}
	}
	if at.signerLeaves(at.servers, servers) {
		ops = append(ops, Op{DeleteSet, zone.Record{Name: at.name, Type: zone.TypeDS}})
	}
	return ops
}

// signerLeaves reports whether a change of servers makes a name's DS records stale.
// Where no user is the provider, a server that stays shows that the signer does.
func (a *Authority) signerLeaves(before, after []zone.Name) bool {
	provider := a.providerOf(after)
	stays := slices.ContainsFunc(before, func(server zone.Name) bool { return slices.Contains(after, server) })
	return provider != a.providerOf(before) || provider == "" && !stays
}

// dropStaleDS does for NS records that ops have edited as plain records what a
// move does, unless ops see to the DS set themselves. An app may not touch that
// set, so it cannot make a name unsigned in this way either.
func (d *draft) dropStaleDS(ops []Op) {
	for _, op := range ops {
		if op.Record.Type != zone.TypeNS {
			continue
		}
		name, z := op.Record.Name, d.zoneFor(op.Record)
		before, after := d.state.Servers(z.Apex, name), zone.Servers(d.at(z, name))
		setsDS := func(op Op) bool { return op.Record.Type == zone.TypeDS && op.Record.Name == name }
		if !z.Hosted && before != nil && d.signerLeaves(before, after) && !slices.ContainsFunc(ops, setsDS) {
			d.drop(z, name, func(r zone.Record) bool { return r.Type == zone.TypeDS })
		}
	}
}

// arrivingOps adds servers. Addresses that are given replace a server's glue.
func (at cut) arrivingOps(added []zone.Nameserver) []Op {
	var stale, ops []Op
	for _, server := range added {
		ops = append(ops, Op{Add, at.serverRecord(server.Name)})
		for _, addr := range at.glue(server.Name) {
			if len(server.Addresses) > 0 && !slices.Contains(server.Addresses, addr) {
				stale = append(stale, Op{Delete, zone.AddressRecord(server.Name, 0, addr)})
			}
		}
		for _, addr := range server.Addresses {
			ops = append(ops, Op{Add, zone.AddressRecord(server.Name, 0, addr.Unmap())})
		}
	}
	return append(stale, ops...)
}

// serverRecord returns the NS record for a server, with the TTL of the present set.
func (at cut) serverRecord(server zone.Name) zone.Record {
	r := zone.Record{Name: at.name, Type: zone.TypeNS, Data: string(server)}
	if set := zone.SetOf(at.state.Records(at.zone.Apex).At(at.name), zone.TypeNS); set != nil {
		r.TTL = set[0].TTL
	}
	return r
}
