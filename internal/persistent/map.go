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

// A branch has a slot for each bit set in used. Below the last level, where
// the hash is used up, it is a plain list.
type branch[K comparable, V any] struct {
	used  uint32
	edit  Edit
	slots []slot[K, V]
}

// A slot holds either the next branch or a key with its value.
type slot[K comparable, V any] struct {
	next  *branch[K, V]
	key   K
	value V
}

var seed = maphash.MakeSeed()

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
	root, added := m.root.set(e, maphash.Comparable(seed, key), 0, slot[K, V]{key: key, value: value})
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

// find returns where key is or would be inserted, and whether that slot is in use.
func (b *branch[K, V]) find(hash uint64, shift uint, key K) (index int, used bool) {
	if shift >= hashBits {
		for i := range b.slots {
			if b.slots[i].key == key {
				return i, true
			}
		}
		return len(b.slots), false
	}
	bit := bitAt(hash, shift)
	return bits.OnesCount32(b.used & (bit - 1)), b.used&bit != 0
}

func bitAt(hash uint64, shift uint) uint32 { return 1 << (hash >> shift & (1<<levelBits - 1)) }

func (b *branch[K, V]) get(hash uint64, key K) (value V, ok bool) {
	for shift := uint(0); ; shift += levelBits {
		i, used := b.find(hash, shift, key)
		if !used {
			return value, false
		}
		s := &b.slots[i]
		if s.next != nil {
			b = s.next
			continue
		}
		if s.key != key {
			return value, false
		}
		return s.value, true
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
	return &branch[K, V]{used: b.used, edit: e, slots: slices.Clone(b.slots)}
}

func (b *branch[K, V]) set(e Edit, hash uint64, shift uint, leaf slot[K, V]) (_ *branch[K, V], added bool) {
	b = b.own(e)
	i, used := b.find(hash, shift, leaf.key)
	if !used {
		b.used |= bitAt(hash, shift)
		b.slots = slices.Insert(b.slots, i, leaf)
		return b, true
	}
	s := &b.slots[i]
	if s.next == nil {
		if s.key == leaf.key {
			*s = leaf
			return b, false
		}
		next, _ := s.next.set(e, maphash.Comparable(seed, s.key), shift+levelBits, *s)
		*s = slot[K, V]{next: next}
	}
	s.next, added = s.next.set(e, hash, shift+levelBits, leaf)
	return b, added
}

// delete removes key, which must be present.
func (b *branch[K, V]) delete(e Edit, hash uint64, shift uint, key K) *branch[K, V] {
	b = b.own(e)
	i, _ := b.find(hash, shift, key)
	if s := &b.slots[i]; s.next != nil {
		if s.next = s.next.delete(e, hash, shift+levelBits, key); s.next != nil {
			if rest := s.next.slots; len(rest) == 1 && rest[0].next == nil {
				*s = rest[0]
			}
			return b
		}
	}
	if len(b.slots) == 1 {
		return nil
	}
	b.used &^= bitAt(hash, shift)
	b.slots = slices.Delete(b.slots, i, i+1)
	return b
}

func (b *branch[K, V]) each(yield func(K, V) bool) bool {
	if b == nil {
		return true
	}
	for i := range b.slots {
		s := &b.slots[i]
		if s.next != nil {
			if !s.next.each(yield) {
				return false
			}
		} else if !yield(s.key, s.value) {
			return false
		}
	}
	return true
}
