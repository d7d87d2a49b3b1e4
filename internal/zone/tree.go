package zone

import (
	"cmp"
	"iter"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
)

// Tree is an immutable index of records below an apex, with a node for each
// label. Its shape is that of the look-up in RFC 1034 section 4.3.2: cuts,
// empty non-terminals and the closest encloser are all met on the way down.
type Tree struct {
	apex Name
	root *node
}

type node struct {
	records  []Record // ordered by type
	children persistent.Map[string, *node]
	// total counts the records at and below the node, and is never 0;
	// lasting counts those among them that do not expire.
	total, lasting int32
	edit           persistent.Edit
}

// NewTree returns an empty tree.
func NewTree(apex Name) Tree { return Tree{apex: apex} }

// Len returns the number of records.
func (t Tree) Len() int { return t.Count(t.apex) }

// Count returns the number of records at and below name.
func (t Tree) Count(name Name) int {
	if n := t.find(name); n != nil {
		return int(n.total)
	}
	return 0
}

// At returns the records of a name, ordered by type. The caller must not modify them.
func (t Tree) At(name Name) []Record { return t.find(name).own() }

// Within yields the records of each name at or below top, in no fixed order.
func (t Tree) Within(top Name) iter.Seq[[]Record] {
	if t.apex.Within(top) {
		top = t.apex
	}
	return func(yield func([]Record) bool) { t.find(top).each(yield) }
}

// With returns a tree in which name, which must be within the apex, has
// exactly these records. It sorts the slice, and keeps a copy.
func (t Tree) With(e persistent.Edit, name Name, records []Record) Tree {
	slices.SortStableFunc(records, byType)
	var p path
	p.trace(name, t.apex)
	t.root, _, _ = t.root.with(e, &p, 0, records)
	return t
}

func (t Tree) find(name Name) *node {
	if !name.Within(t.apex) {
		return nil
	}
	var p path
	p.trace(name, t.apex)
	n := t.root
	for i := 0; i < p.depth && n != nil; i++ {
		n = n.child(p.at(i).Label())
	}
	return n
}

func (n *node) child(label string) *node {
	if n == nil {
		return nil
	}
	child, _ := n.children.Get(label)
	return child
}

func (n *node) own() []Record {
	if n == nil {
		return nil
	}
	return n.records
}

// with returns the changed node, and by how much its counts changed.
func (n *node) with(e persistent.Edit, p *path, depth int, records []Record) (_ *node, total, lasting int32) {
	if depth == p.depth && len(records) == 1 && (n == nil || n.children.Len() == 0) {
		return newTip(records), int32(1 - len(n.own())), countLasting(records) - countLasting(n.own())
	}
	if n == nil {
		n = &node{edit: e}
	} else if n.edit != e {
		clone := *n
		clone.edit = e
		n = &clone
	}
	if depth == p.depth {
		total = int32(len(records) - len(n.records))
		lasting = countLasting(records) - countLasting(n.records)
		n.records = slices.Clone(records)
	} else {
		label := p.at(depth).Label()
		old := n.child(label)
		var child *node
		if child, total, lasting = old.with(e, p, depth+1, records); child == nil {
			n.children = n.children.Delete(e, label)
		} else if child != old {
			n.children = n.children.Set(e, label, child)
		}
	}
	n.total, n.lasting = n.total+total, n.lasting+lasting
	if n.total == 0 {
		n = nil
	}
	return n, total, lasting
}

// newTip returns the commonest kind of node: one record, and nothing below. One
// allocation for both spares each look-up a cache miss. No Edit owns it, so it
// never gets children, which its record would keep alive in later trees.
func newTip(records []Record) *node {
	both := &struct {
		node node
		room [1]Record
	}{room: [1]Record(records)}
	both.node = node{records: both.room[:], total: 1, lasting: countLasting(records)}
	return &both.node
}

func countLasting(records []Record) (count int32) {
	for i := range records {
		if records[i].Expires == 0 {
			count++
		}
	}
	return count
}

func (n *node) each(yield func([]Record) bool) bool {
	if n == nil {
		return true
	}
	if len(n.records) > 0 && !yield(n.records) {
		return false
	}
	for _, child := range n.children.All() {
		if !child.each(yield) {
			return false
		}
	}
	return true
}

func byType(a, b Record) int { return cmp.Compare(a.Type, b.Type) }
