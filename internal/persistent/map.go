// Package persistent provides an immutable hash map. A changed map shares all
// but one path with the original, so readers need no lock, and keeping or
// discarding a version costs nothing.
//
// It imports only the standard library.
package persistent

import (
	"hash/maphash"
	"iter"
	"math/bits"
	"slices"
	"sync/atomic"
)

// An Edit marks one run of changes. What the run has already copied, it
// changes in place, so only the last map of a run may be kept, and the Edit
// must not be used again once that map is shared.
type Edit uint64

var lastEdit atomic.Uint64

// NewEdit starts a run of changes.
func NewEdit() Edit { return Edit(lastEdit.Add(1)) }

// Map is a hash array mapped trie. The zero Map is empty.
type Map[K comparable, V any] struct {
	root *branch[K, V]
	size int
}

const (
	levelBits = 5
	hashBits  = 64
)

// A branch has a place for each value of some bits of the hash. A place is
// empty, or has its bit set in hasLeaf or in hasNext. The two kinds are kept
// apart because the branches that every change copies hold only pointers.
// Below the last level, where the hash is used up, leaves is a plain list.
type branch[K comparable, V any] struct {
	hasLeaf, hasNext uint32
	edit             Edit
	leaves           []leaf[K, V]
	next             []*branch[K, V]
}

type leaf[K comparable, V any] struct {
	value V
	key   K
}

var seed = maphash.MakeSeed()

// Regions is the number of values that Region returns.
const Regions = 1 << (2 * levelBits)

// Region returns the part of any Map in which key lies. Filling a large map
// region by region keeps the work in the CPU's cache.
func Region[K comparable](key K) int { return int(maphash.Comparable(seed, key) % Regions) }

// Len returns the number of keys.
func (m Map[K, V]) Len() int { return m.size }

// Get returns the value of key. It does not allocate.
func (m Map[K, V]) Get(key K) (value V, ok bool) {
	if m.root == nil {
		return value, false
	}
	return m.root.get(maphash.Comparable(seed, key), key)
}

// Set returns a map in which key has the value.
func (m Map[K, V]) Set(e Edit, key K, value V) Map[K, V] {
	root, added := m.root.set(e, maphash.Comparable(seed, key), 0, leaf[K, V]{key: key, value: value})
	m.root = root
	if added {
		m.size++
	}
	return m
}

// Delete returns a map without key.
func (m Map[K, V]) Delete(e Edit, key K) Map[K, V] {
	if _, ok := m.Get(key); !ok {
		return m
	}
	return Map[K, V]{m.root.delete(e, maphash.Comparable(seed, key), 0, key), m.size - 1}
}

// All yields the keys and values, in an order that differs between processes.
func (m Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.root.each(yield) }
}

// bitAt is 0 below the last level.
func bitAt(hash uint64, shift uint) uint32 {
	if shift >= hashBits {
		return 0
	}
	return 1 << (hash >> shift & (1<<levelBits - 1))
}

// rank is the index of a place among those in a set.
func rank(set, bit uint32) int { return bits.OnesCount32(set & (bit - 1)) }

// find returns where key's leaf is or would be inserted, and whether a leaf is there.
func (b *branch[K, V]) find(bit uint32, key K) (index int, used bool) {
	if bit != 0 {
		return rank(b.hasLeaf, bit), b.hasLeaf&bit != 0
	}
	for i := range b.leaves {
		if b.leaves[i].key == key {
			return i, true
		}
	}
	return len(b.leaves), false
}

func (b *branch[K, V]) get(hash uint64, key K) (value V, ok bool) {
	for shift := uint(0); ; shift += levelBits {
		bit := bitAt(hash, shift)
		if b.hasNext&bit != 0 {
			b = b.next[rank(b.hasNext, bit)]
			continue
		}
		if i, used := b.find(bit, key); used && b.leaves[i].key == key {
			return b.leaves[i].value, true
		}
		return value, false
	}
}

// own returns b, or a copy of it, that e may change in place.
func (b *branch[K, V]) own(e Edit) *branch[K, V] {
	switch {
	case b == nil:
		return &branch[K, V]{edit: e}
	case b.edit == e:
		return b
	}
	return &branch[K, V]{b.hasLeaf, b.hasNext, e, slices.Clone(b.leaves), slices.Clone(b.next)}
}

func (b *branch[K, V]) set(e Edit, hash uint64, shift uint, l leaf[K, V]) (_ *branch[K, V], added bool) {
	b = b.own(e)
	bit := bitAt(hash, shift)
	if b.hasNext&bit == 0 {
		i, used := b.find(bit, l.key)
		if !used {
			b.addLeaf(bit, i, l)
			return b, true
		}
		if b.leaves[i].key == l.key {
			b.leaves[i] = l
			return b, false
		}
		b.lower(e, shift, bit, i)
	}
	next := &b.next[rank(b.hasNext, bit)]
	*next, added = (*next).set(e, hash, shift+levelBits, l)
	return b, added
}

// lower moves a leaf into a new branch at its place.
func (b *branch[K, V]) lower(e Edit, shift uint, bit uint32, i int) {
	next := &branch[K, V]{edit: e, leaves: make([]leaf[K, V], 0, 2)}
	next.addLeaf(bitAt(maphash.Comparable(seed, b.leaves[i].key), shift+levelBits), 0, b.leaves[i])
	b.removeLeaf(bit, i)
	b.hasNext, b.next = b.hasNext|bit, slices.Insert(b.next, rank(b.hasNext, bit), next)
}

func (b *branch[K, V]) addLeaf(bit uint32, i int, l leaf[K, V]) {
	b.hasLeaf, b.leaves = b.hasLeaf|bit, slices.Insert(b.leaves, i, l)
}

func (b *branch[K, V]) removeLeaf(bit uint32, i int) {
	b.hasLeaf, b.leaves = b.hasLeaf&^bit, slices.Delete(b.leaves, i, i+1)
	if len(b.leaves) == 0 {
		b.leaves = nil
	}
}

// delete removes key, which must be present. Only the root can become empty:
// any other branch has two keys below it, or is replaced by its last leaf.
func (b *branch[K, V]) delete(e Edit, hash uint64, shift uint, key K) *branch[K, V] {
	b = b.own(e)
	bit := bitAt(hash, shift)
	if b.hasNext&bit == 0 {
		i, _ := b.find(bit, key)
		if b.removeLeaf(bit, i); len(b.leaves)+len(b.next) == 0 {
			return nil
		}
		return b
	}
	i := rank(b.hasNext, bit)
	b.next[i] = b.next[i].delete(e, hash, shift+levelBits, key)
	if rest := b.next[i]; len(rest.next) == 0 && len(rest.leaves) == 1 {
		b.hasNext, b.next = b.hasNext&^bit, slices.Delete(b.next, i, i+1)
		b.addLeaf(bit, rank(b.hasLeaf, bit), rest.leaves[0])
	}
	return b
}

func (b *branch[K, V]) each(yield func(K, V) bool) bool {
	if b == nil {
		return true
	}
	for i := range b.leaves {
		if !yield(b.leaves[i].key, b.leaves[i].value) {
			return false
		}
	}
	for _, next := range b.next {
		if !next.each(yield) {
			return false
		}
	}
	return true
}
