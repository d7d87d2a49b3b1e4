package state

import (
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func TestTheFirstKeyStaysThroughRivalsAndSnapshots(t *testing.T) {
	name, s := zone.Root.Child("test"), Empty()
	var first *zone.Key
	for range 2 {
		key, err := zone.NewKey(name)
		if err != nil {
			t.Fatal(err)
		}
		if s = s.Replay(&Change{Keys: []*zone.Key{key}}); first == nil {
			first = key
		}
	}
	s, err := Restore(s.Parts(func() {}))
	if err != nil {
		t.Fatal(err)
	}
	if got := s.Key(name); got == nil || got.Records(zone.TypeDS)[0] != first.Records(zone.TypeDS)[0] {
		t.Errorf("got %v, want %v", got, first)
	}
	for event := range s.History(name) {
		t.Errorf("a key left %+v in the history", event)
	}
}
