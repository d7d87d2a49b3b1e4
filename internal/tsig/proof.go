package tsig

import "time"

// A Proof is what a request's good signature shows.
type Proof struct {
	Key *Key
	// MAC is the same for all copies of the request, and for no other.
	MAC string
	// Signed is by the sender's clock. A copy is accepted before Expires.
	Signed, Expires time.Time
}

// Proof returns that of the request which Accept was given, or nil if it has none.
func (e *Exchange) Proof() *Proof { return e.proof }
