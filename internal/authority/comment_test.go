package authority

import (
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func TestACommentStaysWithItsRecordAlone(t *testing.T) {
	inWorld(t, func(w *world) {
		comments := func(want string) {
			t.Helper()
			set, err := w.RecordSet(w.ctx, asAlice, w.name("x"), zone.TypeA)
			w.must(err)
			var got []string
			for _, r := range set {
				got = append(got, r.Value()+"="+r.Comment())
			}
			w.shows(got, want)
		}
		ops := w.ops(Set, "x A 192.0.2.1\nx A 192.0.2.2")
		w.must(errorOf(w.Edit(w.ctx, asAlice, Edit{Ops: ops})))
		serial := w.View().Stored.Serial(w.name("@"))
		ops[0].Record = ops[0].Record.WithComment("note")
		w.must(errorOf(w.Edit(w.ctx, asAlice, Edit{Ops: ops})))
		comments("[192.0.2.1=note 192.0.2.2=]")
		if now := w.View().Stored.Serial(w.name("@")); now != serial || serial == 0 {
			t.Errorf("the serial went from %d to %d", serial, now)
		}

		w.must(errorOf(w.Replace(w.ctx, asAlice, ops[0].Record, w.ops(Set, "x A 192.0.2.3")[0].Record)))
		comments("[192.0.2.2= 192.0.2.3=note]")
		w.must(w.Undo(w.ctx, asAlice, w.change(asAlice, Delete, "x A 192.0.2.3")))
		comments("[192.0.2.2= 192.0.2.3=note]")
	})
}
