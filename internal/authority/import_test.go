package authority

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libdns/libdns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zonefile"
)

func (w *world) upload(c Caller, host, file string) *zonefile.Upload {
	w.t.Helper()
	upload, err := w.ReadZoneFile(w.ctx, c, w.name(host), strings.NewReader(file), nil)
	w.must(err)
	return upload
}

func (w *world) imports(c Caller, host, file string) *Difference {
	w.t.Helper()
	d, err := w.Import(w.ctx, c, w.upload(c, host, file), "")
	w.must(err)
	return d
}

func (w *world) exported(c Caller, host string) string {
	w.t.Helper()
	records, err := w.Export(w.ctx, c, w.name(host))
	w.must(err)
	var file strings.Builder
	w.must(zonefile.Write(&file, w.name(host), records))
	return file.String()
}

func (w *world) survivesRoundTrip(c Caller, host string) {
	w.t.Helper()
	before, file := w.store.State(), w.exported(c, host)
	if d := w.imports(c, host, file); len(d.Add)+len(d.Remove) > 0 || w.store.State() != before {
		w.t.Errorf("importing the export removed %v and added %v:\n%s", d.Remove, d.Add, file)
	}
}

func (w *world) noted(d *Difference, words string, line, count int) {
	w.t.Helper()
	if !slices.ContainsFunc(d.Notes, func(n Note) bool { return strings.Contains(n.Text, words) && n.Line == line && n.Count == count }) {
		w.t.Errorf("got notes %v, want %q for %d from line %d", d.Notes, words, count, line)
	}
}

func TestAnImportReplacesOnlyTheEditableRecords(t *testing.T) {
	inWorld(t, func(w *world) {
		alice, app := AsUser("alice"), w.caller("app", "records")
		w.must(w.edit(app, Add, "app A 192.0.2.1\napp TXT ab\nold.app A 192.0.2.2\n_acme-challenge.app TXT live"))
		w.must(w.edit(operator, Add, "bob.team A 192.0.2.3"))
		if file := w.exported(alice, "@"); strings.Contains(file, "live") || strings.Contains(file, "bob") || !strings.Contains(file, "192.0.2.9 ; fixed") {
			t.Errorf("the export is\n%s", file)
		}
		d := w.imports(alice, "@", "app 60 A 192.0.2.1\napp 300 A 192.0.2.4\napp TXT a b\nfixed.app A 192.0.2.8\nx.bob.team A 192.0.2.5\napp A 192.0.2.4")
		if len(d.Add) != 2 || len(d.Remove) != 2 || d.Unchanged != 1 {
			t.Errorf("got %+v", d)
		}
		w.noted(d, "lowest", 2, 2)
		w.noted(d, "differ from a set fixed", 4, 1)
		w.noted(d, "another zone", 5, 1)
		w.noted(d, "repeats", 6, 1)
		w.expect(operator, "@", "$TTL 300\napp 60 A 192.0.2.1\napp 60 A 192.0.2.4\napp TXT ab\n_acme-challenge.app 10 TXT live\nbob.team A 192.0.2.3")
		for _, r := range w.store.State().Records(w.apex).At(w.name("app")) {
			if isNew := r.Value() == "192.0.2.4"; isNew == (r.Grant() == app.Grant.ID) {
				t.Errorf("%v was set by %+v", r, r.Source)
			}
		}
	})
}

func TestTheOldHostsRecordsAreSkippedWithANote(t *testing.T) {
	inWorld(t, func(w *world) {
		read := func(name string) *Difference {
			file, err := os.ReadFile("../zonefile/testdata/" + name)
			w.must(err)
			defer w.survivesRoundTrip(operator, "@")
			return w.imports(operator, "@", string(file))
		}
		bind := read("bind.zone")
		w.noted(bind, "SOA and apex NS", 4, 3)
		w.noted(bind, "DNSSEC", 11, 6)
		w.noted(read("cloudflare.zone"), "ALIAS", 20, 1)
		read("route53.zone")
		w.expect(operator, "www", "www 86400 ALIAS api")
	})
}

func TestARefusedImportNamesItsLineAndChangesNothing(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(w.caller("app", "records"), Add, "app A 192.0.2.1\n_acme-challenge.app TXT live"))
		before := w.store.State()
		for line, want := range map[string]string{
			"ok CNAME app":                    "line 2: ok.example.com CNAME app.example.com. conflicts with ok.example.com A 192.0.2.1 (line 1)",
			"dns TXT x":                       "line 2: dns.example.com TXT \"x\" conflicts with dns.example.com CNAME box.example.com. (fixed",
			"_acme-challenge.app CNAME ok":    "(an ACME challenge under way)",
			"@ CNAME example.net.":            "line 2: example.com CNAME example.net.: a CNAME cannot stand",
			"team NS example.net.":            "line 2: team.example.com NS example.net.: it would hide the zone",
			"$GENERATE 0-100 a A 192.0.2.$":   "line 2: a.example.com A would have 101 values",
			"$GENERATE 0-1000 a TXT number-$": "line 2: a.example.com has over 1000 records",
		} {
			_, err := w.Import(w.ctx, operator, w.upload(operator, "@", "ok A 192.0.2.1\n"+line), "")
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", line, err, want)
			}
		}
		_, err := w.Import(w.ctx, operator, w.upload(operator, "@", "; nothing\n"), "")
		w.refused(err, Invalid, "no records")
		if w.store.State() != before {
			t.Error("the state has changed")
		}
	})
}

func TestOnlyTheOwnerHasAZonesFile(t *testing.T) {
	inWorld(t, func(w *world) {
		upload := w.upload(operator, "@", "a A 192.0.2.1")
		for _, c := range []Caller{{}, AsUser("bob"), w.caller("@", "records")} {
			_, err := w.Export(w.ctx, c, w.apex)
			w.refused(err, Forbidden, "do not own")
			_, err = w.Import(w.ctx, c, upload, "")
			w.refused(err, Forbidden, "do not own")
		}
		_, err := w.Export(w.ctx, operator, w.name("www"))
		w.refused(err, NotFound, "www.example.com")
	})
}

func TestAZoneAndAClaimInItHaveSeparateFiles(t *testing.T) {
	inWorld(t, func(w *world) {
		carol := AsUser("carol")
		p, err := w.moment().prepareImport(operator, w.upload(operator, "@", "carol A 192.0.2.9"), "")
		w.must(err)
		_, err = w.Claim(w.ctx, "carol", w.name("carol"))
		if w.must(err); p.holdsAt(w.moment()) {
			t.Error("a plan outlasts the claim of its name")
		}
		w.imports(carol, "carol", "@ SOA a b 1 2 3 4 5\n@ NS example.net.\n@ A 192.0.2.1")
		for _, c := range []Caller{AsUser("alice"), operator} {
			w.noted(w.imports(c, "@", "x.carol A 192.0.2.2"), "claimed", 1, 1)
		}
		w.expect(carol, "carol", "carol A 192.0.2.1")

		w.must(w.edit(carol, Add, "carol NS example.net."))
		w.survivesRoundTrip(carol, "carol")
		_, err = w.Export(w.ctx, AsUser("alice"), w.name("carol"))
		w.refused(err, Forbidden, "do not own")
		_, err = w.Import(w.ctx, carol, w.upload(carol, "carol", "$GENERATE 0-10 h$ A 192.0.2.1"), "")
		w.refused(err, Invalid, "records_per_grant")
		_, err = w.ReadZoneFile(w.ctx, carol, w.name("carol"), strings.NewReader("$GENERATE 0-60000 h$ A 192.0.2.1"), nil)
		w.refused(err, Invalid, "records_per_grant")
	}, func(layout *zone.Layout, opts *Options) {
		layout.Zones[0].Open, opts.Limits.RecordsPerGrant = &zone.OpenPolicy{Quota: 1}, 10
	})
}

func TestAnImportDoesWhatWasPreviewedOrNothing(t *testing.T) {
	inWorld(t, func(w *world) {
		upload := w.upload(operator, "@", "a A 192.0.2.1")
		preview, err := w.PreviewImport(w.ctx, operator, upload)
		w.must(err)
		w.must(w.edit(operator, Add, "b A 192.0.2.2"))
		_, err = w.Import(w.ctx, operator, upload, preview.Fingerprint)
		w.refused(err, Conflict, "since the preview")
		w.expect(operator, "@", "b A 192.0.2.2")

		w.must(w.edit(operator, Delete, "b A 192.0.2.2"))
		w.must(w.edit(w.caller("a", "records"), Add, "_acme-challenge.a TXT live"))
		_, err = w.Import(w.ctx, operator, upload, preview.Fingerprint)
		w.must(err)
		w.expect(operator, "@", "a A 192.0.2.1\n_acme-challenge.a 10 TXT live")
	})
}

func TestAnImportIsPlannedAgainOnlyIfItsOwnNamesChange(t *testing.T) {
	inWorld(t, func(w *world) {
		p, err := w.moment().prepareImport(operator, w.upload(operator, "@", "a A 192.0.2.1"), "")
		w.must(err)
		if w.must(w.edit(operator, Add, "b A 192.0.2.2")); !p.holdsAt(w.moment()) {
			t.Error("a write to another name voids the plan")
		}
		if w.must(w.edit(operator, Add, "a CNAME b")); p.holdsAt(w.moment()) {
			t.Error("the plan outlasts a write to its name")
		}
	})
}

func TestAnImportAtAProviderKeepsWhatItAllows(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		h.provider.Put(libdns.RR{Name: "@", TTL: time.Minute, Type: "CNAME", Data: "example.net."})
		h.provider.Put(libdns.RR{Name: "@", TTL: time.Hour, Type: "TXT", Data: "hello"})
		h.survivesRoundTrip(operator, "@")
		h.imports(operator, "@", "@ 60 CNAME example.net.\n@ 60 TXT hello\napp 300 A 192.0.2.2")
		h.holds("@ 60 CNAME example.net.", "@ 60 TXT hello", atFirst[1], atFirst[2], atFirst[3])
	})
}

func TestExportThenImportChangesNothing(t *testing.T) {
	for seed := range uint64(20) {
		inWorld(t, func(w *world) {
			random, app := rand.New(rand.NewPCG(seed, 0)), w.caller("app", "records")
			for range 60 {
				// Some are refused, as they conflict or lie outside the grant.
				_, _ = w.Edit(w.ctx, []Caller{operator, app}[random.IntN(2)], Edit{Ops: []Op{{Add, w.randomRecord(random)}}})
			}
			w.survivesRoundTrip(operator, "@")
			// The new config hides stored records.
			w = w.reload(func(layout *zone.Layout, _ *Options) {
				layout.Zones[0].Records = append(layout.Zones[0].Records, w.ops(Add, "app ALIAS example.net.")[0].Record)
			})
			w.survivesRoundTrip(AsUser("alice"), "@")

			elsewhere := w.exported(operator, "@")
			w.imports(operator, "@", "@ SOA a b 1 2 3 4 5")
			if d := w.imports(operator, "@", elsewhere); len(d.Add) < 10 {
				t.Errorf("seed %d: only %v came back", seed, d.Add)
			}
			if again := w.exported(operator, "@"); withoutSOA(again) != withoutSOA(elsewhere) {
				t.Errorf("seed %d: the export\n%s\nwas imported as\n%s", seed, elsewhere, again)
			}
		})
	}
}

func withoutSOA(file string) string { return strings.SplitN(file, "\n", 3)[2] }

func (w *world) randomRecord(random *rand.Rand) zone.Record {
	text := make([]byte, random.IntN(300))
	for i := range text {
		text[i] = byte(random.IntN(256))
	}
	odd := fmt.Sprintf(`\%03d\%03d`, random.IntN(256), random.IntN(256))
	hosts := []string{"@", "app", "*.app", "_acme-challenge.app", "fixed.app", "bob.team", "bücher", `\036ttl`, "in", "300", odd, odd + ".app"}
	values := [][2]string{
		{"A", fmt.Sprint("192.0.2.", random.IntN(256))}, {"AAAA", "::ffff:192.0.2.1"}, {"TXT", string(text)}, {"TXT", ""},
		{"ALIAS", odd + ".example.net"}, {"CNAME", "example.net"}, {"MX", "0 ."}, {"NS", "example.net"},
		{"CAA", `0 issue "a; b"`}, {"HTTPS", "1 . alpn=h2"}, {"TYPE65280", `\# 1 00`}, {"TYPE999", `\# 0`},
	}
	value := values[random.IntN(len(values))]
	typ, err := zone.ParseType(value[0])
	w.must(err)
	r, err := zone.NewRecord(w.name(hosts[random.IntN(len(hosts))]), typ, random.Uint32N(1000), value[1])
	if err != nil { // NS at a wildcard
		return w.randomRecord(random)
	}
	return r
}
