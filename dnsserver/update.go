package dnsserver

import (
	"context"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/tsig"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// An Updater carries out DNS UPDATE (RFC 2136), and has the keys that may ask for it.
type Updater interface {
	tsig.Keyring
	// Update returns the code for a message whose sections are whole and have
	// one zone. proof is what its TSIG, which has been removed, has shown. For a
	// message that had none, proof is nil and Update must not block.
	Update(ctx context.Context, message []byte, proof *tsig.Proof) (rcode int)
}

// keyrings finds a key in the first that has it.
type keyrings []tsig.Keyring

func (rings keyrings) Key(name string) *tsig.Key {
	for _, ring := range rings {
		if key := ring.Key(name); key != nil {
			return key
		}
	}
	return nil
}

func (opts Options) keyring() tsig.Keyring {
	if opts.Updater == nil {
		return opts.Primary.Policies
	}
	return keyrings{opts.Primary.Policies, opts.Updater}
}

func (q *query) isUpdate() bool { return q.opcode() == dns.OpcodeUpdate }

// holdsUpdate reports whether the request is a signed update that waits for its turn.
func (r *responder) holdsUpdate() bool { return r.query.isUpdate() && r.isPending() }

// update returns the code for an update. One over UDP moves to the waiting room.
// One over TCP holds up only its connection, whose updates thus keep their order.
func (r *responder) update(s *Server, q *query, packet []byte) (rcode int) {
	switch {
	case q.malformed || q.question == nil:
		return dns.RcodeFormatError
	case r.exchange == nil:
		return s.updater.Update(r.open, packet, nil)
	}
	proof := r.exchange.Proof()
	if r.transport == overUDP && r.postpone(zone.Question{Name: zone.Name(proof.Key.Name())}) {
		return dns.RcodeServerFailure
	}
	return s.updater.Update(r.open, packet, proof)
}
