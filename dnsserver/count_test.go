package dnsserver

import (
	"maps"
	"testing"
)

func TestAQueryThatWaitsIsCountedOnceWithItsFinalCode(t *testing.T) {
	const held = 3
	for _, network := range networks {
		want := maps.Collect(QueryCounts())
		_, g, conn := holdQueries(t, network, held)
		close(g)
		for range held {
			_, err := conn.ReadMsg()
			must(t, err)
		}
		want[QueryKind{network, "A", "NOERROR"}] += held + 1
		if got := maps.Collect(QueryCounts()); !maps.Equal(got, want) {
			t.Errorf("over %s: got %v, want %v", network, got, want)
		}
	}
}
