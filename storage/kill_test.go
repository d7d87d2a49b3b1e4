package storage

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/caddyserver/certmagic"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
)

var (
	kills        = flag.Int("kills", 8, "how often to kill a process that writes and compacts")
	victimFolder = flag.String("victim", "", "be that process, on this folder")
)

// killPoints are what a victim announces. A kill follows each in turn.
var killPoints = []string{"acknowledged", "parts", "manifest", "deleting"}

func batchHosts(name string) []string { return []string{"a." + name, "b." + name, "c." + name} }

func createBatch(name string) Plan {
	return func(*state.State) (*state.Change, error) {
		var zc state.ZoneChange
		for _, host := range batchHosts(name) {
			zc.Add = append(zc.Add, address(host)...)
		}
		return change(zc), nil
	}
}

// announcer tells how far a compaction has come.
type announcer struct{ certmagic.Storage }

func (a announcer) Store(ctx context.Context, key string, value []byte) error {
	if strings.HasPrefix(key, keys.manifests()) {
		fmt.Println("manifest")
	} else {
		fmt.Println("parts")
	}
	return a.Storage.Store(ctx, key, value)
}

func (a announcer) Delete(ctx context.Context, key string) error {
	fmt.Println("deleting")
	return a.Storage.Delete(ctx, key)
}

// beVictim writes, and compacts without waiting for a backlog or the grace.
func beVictim(t *testing.T) {
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // It ends with the parent.
		os.Exit(1)
	}()
	folder := &certmagic.FileStorage{Path: *victimFolder}
	s, h := node(t, folder), newHandle(t.Context(), announcer{folder}, zap.NewNop())
	for range 2 {
		go func() {
			for range time.Tick(5 * time.Millisecond) {
				name := fmt.Sprintf("%x", rand.Uint64())
				fmt.Println("begun", name)
				if err := s.Commit(t.Context(), createBatch(name)); err == nil {
					fmt.Println("acknowledged", name)
				}
			}
		}()
	}
	for range 100 {
		<-s.Changed()
		check(t, compactNow(t, h))
		fmt.Println("compacted")
	}
}

// killAt notes in batches whether each was acknowledged, and returns the step of
// compaction that the kill cut short, if any.
func killAt(t *testing.T, point, folder string, batches map[string]bool) (step string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-victim="+folder)
	_, err := cmd.StdinPipe()
	check(t, err)
	output, err := cmd.StdoutPipe()
	check(t, err)
	cmd.Stderr = os.Stderr
	check(t, cmd.Start())
	killed := false
	for lines := bufio.NewScanner(output); lines.Scan(); {
		word, name, _ := strings.Cut(lines.Text(), " ")
		switch word {
		case "begun", "acknowledged":
			batches[name] = word == "acknowledged"
		case "parts", "manifest", "deleting":
			step = word
		case "compacted":
			step = ""
		default:
			t.Error("the process says:", lines.Text())
		}
		if word == point && !killed && rand.N(2) == 0 {
			time.Sleep(rand.N(300 * time.Microsecond))
			killed = cmd.Process.Kill() == nil
		}
	}
	if err := cmd.Wait(); !killed {
		t.Fatalf("the process ended before %q: %v", point, err)
	}
	return step
}

func wantWholeBatches(t *testing.T, s *Store, batches map[string]bool) {
	t.Helper()
	for name, acknowledged := range batches {
		hosts, found := batchHosts(name), 0
		for _, host := range hosts {
			if has(s, host) {
				found++
			}
		}
		if found != len(hosts) && (acknowledged || found > 0) {
			t.Fatalf("batch %s has %d of %d records; acknowledged: %t", name, found, len(hosts), acknowledged)
		}
	}
}

func TestKillsDuringWritesAndCompactionLoseNothing(t *testing.T) {
	if *victimFolder != "" {
		beVictim(t)
		return
	}
	folder := &certmagic.FileStorage{Path: t.TempDir()}
	batches, landed := map[string]bool{}, map[string]int{}
	for round := range *kills {
		landed[killAt(t, killPoints[round%len(killPoints)], folder.Path, batches)]++
		// On fake time, the wait for the dead process's lock costs nothing.
		synctest.Test(t, func(t *testing.T) {
			defer pass(time.Minute) // File storage's refreshers outlive their locks.
			s := node(t, folder)
			defer s.Close()
			wantWholeBatches(t, s, batches)
			name := fmt.Sprint("after", round)
			check(t, s.Commit(t.Context(), createBatch(name)))
			batches[name] = true
		})
		if t.Failed() {
			t.Fatalf("in round %d", round)
		}
	}
	t.Logf("%d batches; kills among the parts: %d, at the manifest: %d, while deleting: %d, outside compaction: %d",
		len(batches), landed["parts"], landed["manifest"], landed["deleting"], landed[""])
	wantNoDebris(t, folder)
}

// wantNoDebris checks that two compactions remove all that the kills have left.
func wantNoDebris(t *testing.T, folder *certmagic.FileStorage) {
	t.Helper()
	s, h := node(t, folder), newHandle(t.Context(), folder, zap.NewNop())
	defer h.close()
	for round := range keptSnapshots {
		fill(t, s, fmt.Sprintf("last%d-", round), bucketSize)
		check(t, compactNow(t, h))
	}
	check(t, s.Close())
	for pattern, want := range map[string]int{
		"locks/*": 0, "namedrop/snapshots/*": keptSnapshots, "namedrop/parts/*": keptSnapshots, "namedrop/journal/*": 2,
	} {
		if found, err := filepath.Glob(folder.Filename(pattern)); err != nil || len(found) != want {
			t.Errorf("%s: want %d, got %q (%v)", pattern, want, found, err)
		}
	}
}
