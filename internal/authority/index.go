package authority

import (
	"iter"
	"slices"
	"strings"
	"sync"

	"golang.org/x/net/idna"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// keptIndexSize is the number of records from which an index is worth keeping.
const keptIndexSize = 1000

// An index holds the records at and below a name in order, so that paging and
// searching neither sort nor format them again while the zone stays as it is.
type index struct {
	of      indexed
	records []*zone.Record
	// texts returns what a search looks through, for each record.
	texts func() []string
}

// indexed is all that an index depends on, under one config.
type indexed struct {
	stored zone.Tree
	serial uint32
}

// index returns the index of z at and below top. That of a large zone's apex is kept.
func (m moment) index(z *zone.Zone, top zone.Name) *index {
	of := indexed{m.state.Records(z.Apex), m.state.Serial(z.Apex)}
	if kept, ok := m.indexes.Load(top); ok && kept.(*index).of == of {
		return kept.(*index)
	}
	x := &index{of: of, records: m.inOrder(z, top)}
	x.texts = sync.OnceValue(func() []string { return searchTexts(x.records) })
	if top == z.Apex && !z.Hosted && len(x.records) >= keptIndexSize {
		m.indexes.Store(top, x)
	} else {
		m.indexes.Delete(top)
	}
	return x
}

func (m moment) inOrder(z *zone.Zone, top zone.Name) []*zone.Record {
	names := m.view(m.state, m.now).Within(z, top)
	if z.Hosted { // Its fixed SOA is only a stand-in.
		names = m.state.Records(z.Apex).Within(top)
	}
	type keyed struct {
		key    string
		record *zone.Record
	}
	all := make([]keyed, 0, m.state.Records(z.Apex).Count(top)+z.Fixed.Count(top))
	var key []byte
	for records := range names {
		key = appendSortKey(key[:0], records[0].Name, top)
		for i := range records {
			all = append(all, keyed{string(key), &records[i]})
		}
	}
	slices.SortFunc(all, func(a, b keyed) int {
		if order := strings.Compare(a.key, b.key); order != 0 {
			return order
		}
		return a.record.Compare(*b.record)
	})
	records := make([]*zone.Record, len(all))
	for i := range all {
		records[i] = all[i].record
	}
	return records
}

// appendSortKey appends name's labels below top from the right, as comparing
// those as bytes is much quicker than comparing names.
func appendSortKey(key []byte, name, top zone.Name) []byte {
	if name == top {
		return key
	}
	return append(append(appendSortKey(key, name.Parent(), top), name.Label()...), 0)
}

func searchTexts(records []*zone.Record) []string {
	texts := make([]string, len(records))
	for i, r := range records {
		text := r.Name.FQDN() + " " + r.Type.String() + " " + r.Value()
		if target := r.Target(); target != "" {
			text += " " + target.FQDN() + inUnicode(target)
		}
		texts[i] = strings.ToLower(text + inUnicode(r.Name))
	}
	return texts
}

// inUnicode returns a space and the Unicode form of a name that has one, or "".
func inUnicode(name zone.Name) string {
	if !strings.Contains(string(name), "xn--") {
		return ""
	}
	text, _ := idna.Punycode.ToUnicode(name.FQDN()) // A bad label stays as it is.
	return " " + text
}

// search yields the records that match each word of text.
func (x *index) search(text string) iter.Seq[*zone.Record] {
	var words []searchWord
	var texts []string
	for word := range strings.FieldsSeq(text) {
		words, texts = append(words, newSearchWord(word)), x.texts()
	}
	return func(yield func(*zone.Record) bool) {
		for i, r := range x.records {
			if !slices.ContainsFunc(words, func(w searchWord) bool { return !w.isIn(texts[i]) }) && !yield(r) {
				return
			}
		}
	}
}

// A searchWord is a word in lower case, and as IDNA maps it if that differs.
type searchWord struct{ plain, mapped string }

func newSearchWord(text string) searchWord {
	w := searchWord{plain: strings.ToLower(text)}
	if mapped, err := idna.Lookup.ToUnicode(text); err == nil && mapped != w.plain {
		w.mapped = mapped
	}
	return w
}

func (w searchWord) isIn(text string) bool {
	return strings.Contains(text, w.plain) || w.mapped != "" && strings.Contains(text, w.mapped)
}
