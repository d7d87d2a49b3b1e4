package storage

import (
	"flag"
	"maps"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/caddyserver/certmagic"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

var update = flag.Bool("update", false, "rewrite "+fixtureDir+"; never once a release has stored that format")

const fixtureDir = "testdata/v1"

// fixtureChanges use every stored field. The fixture has them twice, with
// different labels: in its snapshot, and in the journal after it.
func fixtureChanges(t *testing.T, label string) []*state.Change {
	t.Helper()
	now := time.Date(2026, time.January, 2, 3, 4, 5, 6, time.UTC)
	hash := func(name string) access.Hash { return access.HashOf(label + name) }
	grant := func(id string, pending bool) *access.Grant {
		return &access.Grant{
			ID: label + id, Version: 1, Owner: "alice", Domain: apex, Name: hostName(label), Scopes: access.AllScopes(),
			Client: "https://app.example.org", Label: "Café", Created: now, Expires: now.Add(time.Hour),
			Hosts: []zone.Name{hostName(label)}, Pending: pending, Refreshed: hash("refresh"),
		}
	}
	records := zonetest.Records(t, hostName(label), `@ A 192.0.2.1
		@ 60 AAAA 2001:db8::1
		@ MX 10 mail.example.net.
		@ TXT "two" "strings \255"
		* CNAME example.net.
		bare ALIAS example.net.
		_acme-challenge 10 TXT "short-lived"`)
	for i := range records {
		records[i].Source = &zone.Source{Grant: label + "live", User: "alice"}
	}
	records[2] = records[2].WithComment("Café's mail")
	records[len(records)-1].Expires = now.Unix()
	app := state.Actor{Grant: label + "live", Name: "app.example.org", User: "alice"}
	removal := []state.ZoneChange{{Apex: apex, Remove: records[:1]}}

	key := new(zone.Key)
	check(t, key.UnmarshalJSON([]byte(`{"apex":"`+label+`.test","algorithm":13,"private":"AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAE="}`)))

	claim := func(id string) *access.Claim {
		return &access.Claim{ID: label + id, Name: hostName(label + id), Owner: "carol", Created: now}
	}
	kept, claimed := claim("kept"), grant("claimed", false)
	claimed.Name, claimed.Claim = kept.Name, kept.ID

	claimed.Credential = access.CredentialTSIG
	shared := []access.SharedSecret{{Grant: claimed.ID, Secret: []byte(label + " key")}}
	digest := grant("digest", false)
	digest.Credential, digest.LastUsed = access.CredentialDigest, now

	service := func(id string, version int) *state.Service {
		part := template.Part{Group: "web", Essential: true}
		return &state.Service{ID: label + id, Version: version, Claim: kept.ID, Grant: claimed.ID, Applied: now, Instance: template.Instance{
			Key:    template.Key{ProviderID: "example.net", ServiceID: "site", Name: kept.Name, InstanceID: id},
			Domain: apex, ProviderName: "Example", ServiceName: "Site",
			Records:   []template.Record{{Record: zonetest.Records(t, kept.Name, "@ A 192.0.2.8")[0], Part: part, Found: true}},
			SPF:       []template.SPF{{Name: kept.Name, Group: "mail", Terms: []string{"a", "mx"}, Found: []string{"+a"}, Created: true}},
			Redirects: []template.Redirect{{Name: kept.Name, Target: "https://example.net/", Code: 301, Part: part}},
		}}
	}

	cut := kept.Name.Child("cut")
	first, second := zonetest.Records(t, cut, "@ NS ns.example.net."), zonetest.Records(t, cut, "@ NS ns.example.org.")
	authInfo := func(id string, servers []zone.Record) *access.AuthInfo {
		return &access.AuthInfo{
			ID: label + id, Zone: apex, Name: cut, Token: "CAROL-" + id, Expires: now, Receiver: "newco",
			Servers: zone.Servers(servers), Claim: kept.ID, ZoneOwner: "alice",
		}
	}
	move := &state.Move{Previous: zone.Servers(first), Spend: label + "spent", Delegation: state.Delegation{
		Zone: apex, Name: cut, Servers: zone.Servers(second), From: "oldco", To: "newco",
	}}

	changes := []*state.Change{
		{Keys: []*zone.Key{key}},
		{Zones: []state.ZoneChange{{Apex: apex, Config: &state.ZoneConfig{Fingerprint: label, Serial: 2026010200}}}},
		{Grants: []*access.Grant{grant("live", false), grant("pending", true), grant("revoked", false)}},
		{Secrets: []*access.Secret{
			{Hash: hash("token"), Kind: access.KindToken, Grant: app.Grant, Version: 1, Expires: now},
			{Hash: hash("refresh"), Kind: access.KindRefresh, Grant: app.Grant, Parent: hash("parent")},
			{Hash: hash("code"), Kind: access.KindCode, Grant: label + "pending", Redirect: "https://app.example.org/cb", Challenge: "abc"},
			{Hash: hash("sign-in"), Kind: access.KindSignIn, User: "alice", Password: hash("password")},
			{Hash: hash("request"), Kind: access.KindRequest, Grant: app.Grant},
			{Hash: hash("spent"), Kind: access.KindLink},
			{Hash: hash("forgotten"), Kind: access.KindFamily},
		}},
		{Actor: app, Zones: []state.ZoneChange{{Apex: apex, Add: records}}},
		{Zones: []state.ZoneChange{{Apex: apex, Flatten: []state.Flattening{{Name: hostName(label), Addresses: zonetest.Records(t, hostName(label), "@ A 192.0.2.7")}}}}},
		{Actor: app, Zones: []state.ZoneChange{{Apex: apex, Add: records[1:2]}}}, // inexact
		{Actor: app, Zones: removal},
		{Actor: app, Zones: removal}, // lost
		{Revoke: []string{label + "revoked"}, Spend: []access.Hash{hash("spent")}, Forget: []access.Hash{hash("forgotten")}},
		{Claim: kept, Grants: []*access.Grant{claimed}, Shared: shared},
		{Zones: []state.ZoneChange{{Apex: apex, Add: zonetest.Records(t, kept.Name, "@ A 192.0.2.8"), Claims: []string{kept.ID}}}},
		{Claim: claim("released")},
		{Release: claim("released")},
		{Prune: []zone.Name{apex}},
		{Zones: []state.ZoneChange{{Apex: apex, Connect: []*state.Service{service("kept", 1), service("gone", 1)}}}},
		{Zones: []state.ZoneChange{{Apex: apex, Connect: []*state.Service{service("kept", 2)}, Disconnect: []string{label + "gone"}}}},
		{Zones: []state.ZoneChange{{Apex: apex, Add: first, Claims: []string{kept.ID}}}},
		{AuthInfo: authInfo("spent", first)},
		{Move: move, Zones: []state.ZoneChange{{Apex: apex, Remove: first, Add: second, Claims: []string{kept.ID}}}},
		{AuthInfo: authInfo("unset", second)},
		{Unset: []state.AuthInfoID{{Name: cut, ID: label + "unset"}}},
		{AuthInfo: authInfo("kept", second)},
		{Grants: []*access.Grant{digest}, Shared: []access.SharedSecret{{Grant: digest.ID, Secret: []byte(label + " password")}}},
		{Zones: []state.ZoneChange{{Apex: apex, Hosted: true, Remove: records[:1]}}}, // lost if it were not hosted
	}
	for i, c := range changes {
		c.ID, c.Time = label+string(rune('a'+i)), now
	}
	return changes
}

func writeFixture(t *testing.T) {
	t.Helper()
	check(t, os.RemoveAll(fixtureDir))
	files := &certmagic.FileStorage{Path: fixtureDir}
	h := newHandle(t.Context(), files, nil)
	defer h.close()
	check(t, h.store(t.Context(), keys.marker(), []byte("fixture")))
	storeEntry := func(entry id, changes []*state.Change) {
		payload, err := state.Encode(changes)
		check(t, err)
		check(t, h.store(t.Context(), keys.entry(entry), payload))
	}
	storeEntry(id{seq: 1, tag: 1}, fixtureChanges(t, "old"))
	s := node(t, files)
	check(t, s.Close())
	check(t, h.writeSnapshot(t.Context(), &s.journal.replica))
	storeEntry(id{seq: 2, tag: 2}, fixtureChanges(t, "new"))
}

// contents is all that a state shows, in a form that can be compared.
type contents struct {
	Serial      uint32
	Fingerprint string
	Records     map[zone.Name][]zone.Record
	Grants      map[string]*access.Grant
	Secrets     map[access.Hash]*access.Secret
	History     []state.Event
	Flattened   int
	Claims      map[zone.Name]*access.Claim
	Services    map[string]*state.Service
	AuthInfos   map[zone.Name]*access.AuthInfo
}

func contentsOf(s *state.State) contents {
	records := make(map[zone.Name][]zone.Record)
	for set := range s.Records(apex).Within(apex) {
		records[set[0].Name] = set
	}
	var events []state.Event
	for e := range s.History(apex) {
		event := *e
		event.Removed = append(zone.Records(nil), e.Removed...) // nil if empty
		events = append(events, event)
	}
	return contents{s.Serial(apex), s.Fingerprint(apex), records, maps.Collect(s.Grants()), maps.Collect(s.Secrets()), events, s.Flattened(apex).Len(), maps.Collect(s.Claims()), maps.Collect(s.Services(apex)), maps.Collect(s.AuthInfos())}
}

func TestAStoreInFormat1OpensWhole(t *testing.T) {
	if *update {
		writeFixture(t)
	}
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(fixtureDir)))
	s := node(t, &certmagic.FileStorage{Path: dir})
	check(t, s.Close())
	if s.journal.replica.base.Parts == 0 {
		t.Error("the snapshot was not read")
	}

	replayed := state.Empty()
	for _, c := range slices.Concat(fixtureChanges(t, "old"), fixtureChanges(t, "new")) {
		replayed = replayed.Replay(c)
	}
	got, want := contentsOf(s.State()), contentsOf(replayed)
	if counts := [...]int{len(got.Records), len(got.Grants), len(got.Secrets), len(got.History), len(got.AuthInfos)}; counts != [...]int{12, 8, 10, 54, 2} {
		t.Errorf("names, grants, secrets, events and AuthInfo tokens: got %v", counts)
	}
	for _, name := range []string{"old.test", "new.test"} {
		signed := zonetest.Name(t, name)
		if key := s.State().Key(signed); key == nil || key.Tag() != replayed.Key(signed).Tag() {
			t.Errorf("the key of %s is %v", name, key)
		}
	}
	for _, label := range []string{"old", "new"} {
		if secret := s.State().SharedSecret(label + "claimed"); string(secret) != label+" key" {
			t.Errorf("the %s shared secret is %q", label, secret)
		}
		if secret := s.State().SharedSecret(label + "digest"); string(secret) != label+" password" {
			t.Errorf("the %s Digest password is %q", label, secret)
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestTheFixtureUsesEveryFieldOfAChange(t *testing.T) {
	used := map[string]bool{}
	noteFields(reflect.ValueOf(fixtureChanges(t, "old")), used)
	for _, field := range slices.Sorted(maps.Keys(used)) {
		if !used[field] {
			t.Errorf("no change in the fixture sets %s", field)
		}
	}
}

// noteFields adds the JSON fields in and below v, as true once one has had a value.
func noteFields(v reflect.Value, used map[string]bool) {
	switch v.Kind() {
	case reflect.Pointer:
		noteFields(v.Elem(), used)
	case reflect.Slice:
		for i := range v.Len() {
			noteFields(v.Index(i), used)
		}
	case reflect.Struct:
		for i := range v.NumField() {
			field := v.Type().Field(i)
			if tag := field.Tag.Get("json"); tag != "" && tag != "-" {
				name := v.Type().String() + "." + field.Name
				used[name] = used[name] || !v.Field(i).IsZero()
			}
			if field.IsExported() {
				noteFields(v.Field(i), used)
			}
		}
	default:
	}
}
