package state

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAReplayerAgreesWithSingleStepsAndLeavesEarlierStatesAlone(t *testing.T) {
	for seed := range uint64(5) {
		random, single, replayer := rand.New(rand.NewPCG(seed, 0)), Empty(), NewReplayer(Empty())
		want := map[*State]*State{}
		for step := range 400 {
			c := randomChange(t, random, step)
			single = single.Replay(c)
			replayer.Replay(c)
			if step%20 == 19 {
				want[replayer.State()] = single
			}
		}
		for got, want := range want {
			if got, want := describe(t, got), describe(t, want); !slices.Equal(got, want) {
				t.Fatalf("seed %d:\n got %s\nwant %s", seed, got, want)
			}
		}
	}
}
