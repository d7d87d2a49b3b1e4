package state

// A Replayer does what a series of calls to [State.Replay] would. As nobody sees
// the states in between, it copies a part of the index once, not for each change.
type Replayer struct {
	settled *State
	// next is settled with the changes in applied, or nil if there are none.
	next    *successor
	applied []*Change
}

// NewReplayer starts from s, which stays as it is.
func NewReplayer(s *State) *Replayer { return &Replayer{settled: s} }

// Replay applies c, or notes in the history that it was lost.
func (r *Replayer) Replay(c *Change) {
	if r.next == nil {
		r.next = r.settled.successor()
	}
	if r.next.apply(c) == nil {
		r.applied = append(r.applied, c)
		return
	}
	// What c has changed in place cannot be taken back, so the changes before it
	// are applied afresh. That settles them, and none is applied a third time.
	r.next = r.settled.successor()
	for _, earlier := range r.applied {
		_ = r.next.apply(earlier) // It succeeded on the same state.
	}
	r.settled = r.State().Replay(c)
}

// State returns the state so far, which later changes leave as it is.
func (r *Replayer) State() *State {
	if r.next != nil {
		r.settled, r.next, r.applied = &r.next.State, nil, nil
	}
	return r.settled
}
