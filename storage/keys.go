package storage

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"
)

// bucketSize is how many sequence numbers share a folder. It bounds the cost
// of the listing that every write and every poll makes.
const bucketSize = 32

const tagLength = 16

// An id names a journal entry or a snapshot. The tag makes a key that no
// other attempt can produce, so nothing is overwritten when a lock fails to
// exclude. The zero id stands before the first entry.
type id struct {
	seq uint64
	tag uint64
}

// newID counts the tag's upper half down with the clock. So a write that was
// given up, and lands late, comes after the one that took its number and was
// acknowledged, and cannot displace it.
func newID(seq uint64) id {
	return id{seq: seq, tag: ^uint64(time.Now().Unix())<<32 | uint64(rand.Uint32())}
}

// parseID accepts only what String writes, which leaves out temporary files.
func parseID(name string) (id, bool) {
	seq, tag, _ := strings.Cut(name, "-")
	s, seqErr := strconv.ParseUint(seq, 10, 64)
	t, tagErr := strconv.ParseUint(tag, 16, 64)
	parsed := id{seq: s, tag: t}
	return parsed, seqErr == nil && tagErr == nil && parsed.String() == name
}

func (i id) String() string { return fmt.Sprintf("%012d-%0*x", i.seq, tagLength, i.tag) }

func (i id) MarshalText() ([]byte, error) { return []byte(i.String()), nil }

func (i *id) UnmarshalText(text []byte) error {
	parsed, ok := parseID(string(text))
	if !ok {
		return fmt.Errorf("%q is not of the form %s", text, id{})
	}
	*i = parsed
	return nil
}

// compare gives the order in which every node replays.
func (i id) compare(other id) int {
	return cmp.Or(cmp.Compare(i.seq, other.seq), cmp.Compare(i.tag, other.tag))
}

func (i id) after(other id) bool { return i.compare(other) > 0 }

func (i id) bucket() uint64 { return i.seq / bucketSize }

// nextBucket is the bucket of the entry that follows i.
func (i id) nextBucket() uint64 { return (i.seq + 1) / bucketSize }

// keyBuilder builds every key and lock name.
type keyBuilder struct{ root string }

var keys = keyBuilder{root: "namedrop"}

func (k keyBuilder) marker() string    { return k.root + "/marker" }
func (k keyBuilder) journal() string   { return k.root + "/journal" }
func (k keyBuilder) manifests() string { return k.root + "/snapshots" }
func (k keyBuilder) allParts() string  { return k.root + "/parts" }

func (k keyBuilder) bucket(n uint64) string      { return fmt.Sprintf("%s/%010d", k.journal(), n) }
func (k keyBuilder) entry(entry id) string       { return k.bucket(entry.bucket()) + "/" + entry.String() }
func (k keyBuilder) manifest(snapshot id) string { return k.manifests() + "/" + snapshot.String() }
func (k keyBuilder) parts(snapshot id) string    { return k.allParts() + "/" + snapshot.String() }

func (k keyBuilder) part(snapshot id, n int) string {
	return fmt.Sprintf("%s/%06d", k.parts(snapshot), n)
}

func (k keyBuilder) zoneLock(apex string) string { return k.root + "-zone-" + apex }

// lock has a name for each sequence number, because file storage's refresher
// outlives its lock and would keep another node's file of that name fresh.
func (k keyBuilder) lock(seq uint64, generation int) string {
	return fmt.Sprintf("%s-%d-%d", k.root, seq, generation)
}
