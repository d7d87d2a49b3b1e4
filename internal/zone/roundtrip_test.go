package zone_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

// checkRecordSurvives takes r through each of its forms and back.
func checkRecordSurvives(t *testing.T, r zone.Record) {
	t.Helper()
	if again, err := zone.NewRecord(r.Name, r.Type, r.TTL, r.Value()); err != nil || !again.SameValue(r) {
		t.Errorf("%s %x comes back from the value %q as %x, %v", r.Type, r.Data, r.Value(), again.Data, err)
	}
	if again := zonetest.Records(t, zone.Root, r.String()); len(again) != 1 || again[0] != r {
		t.Errorf("%s %x comes back from the line %q as %v", r.Type, r.Data, r, again)
	}
	wire := make([]byte, dns.MaxMsgSize)
	end, err := dns.PackRR(r.RR(), wire, 0, nil, false)
	if err != nil || string(wire[:len(r.Name)]) != string(r.Name) || string(wire[len(r.Name)+10:end]) != r.Data {
		t.Errorf("%s %x packs to %x, %v", r.Type, r.Data, wire[:min(end, 300)], err)
	}
	checkJSONKeeps(t, zone.Records{r})
}

func checkJSONKeeps(t *testing.T, records zone.Records) {
	t.Helper()
	text, err := json.Marshal(records)
	must(t, err)
	var again zone.Records
	if err := json.Unmarshal(text, &again); err != nil || !reflect.DeepEqual(again, records) {
		t.Errorf("%v comes back from JSON as %v, %v", records, again, err)
	}
}

// randomBytes favours those that mean something in text or on the wire.
func randomBytes(random *rand.Rand, n int) string {
	const awkward = "\x00\x00\x00\x01\x01\x02\x03\\\";()@$#. \t\r\n019aZ\xc0\xff"
	b := make([]byte, n)
	for i := range b {
		if b[i] = awkward[random.IntN(len(awkward))]; random.IntN(5) == 0 {
			b[i] = byte(random.Uint32())
		}
	}
	return string(b)
}

func randomName(t *testing.T, random *rand.Rand) zone.Name {
	var text strings.Builder
	for range 1 + random.IntN(3) {
		for _, c := range []byte(randomBytes(random, 1+random.IntN(63))) {
			fmt.Fprintf(&text, `\%03d`, c)
		}
		text.WriteByte('.')
	}
	return zonetest.Name(t, text.String())
}

func TestAnyTextComesBackExactly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	sizes := []int{0, 1, 254, 255, 256, 510, 511, 60000}
	for range 300 {
		sizes = append(sizes, random.IntN(600))
	}
	for _, size := range sizes {
		text := randomBytes(random, size)
		r, err := zone.NewRecord(origin, zone.TypeTXT, 60, text)
		must(t, err)
		if r.Value() != text {
			t.Errorf("%q comes back as %q", text, r.Value())
		}
		checkRecordSurvives(t, r)
	}
}

func TestAnyNameSurvivesAsOwnerAndAsTarget(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		name := randomName(t, random)
		checkNameSurvives(t, name)
		r, err := zone.NewRecord(name, zone.TypeMX, 60, "10 "+randomName(t, random).String())
		must(t, err)
		checkRecordSurvives(t, r)
	}
}

func TestAnyAcceptedDataOfAnyTypeSurvives(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	accepted := 0
	for _, rtype := range append(slices.Sorted(maps.Keys(dns.TypeToString)), uint16(zone.TypeALIAS), 65280) {
		for range 200 {
			data := randomBytes(random, random.IntN(1+random.IntN(30)))
			if r, err := zone.NewRecord(origin, zone.Type(rtype), 60, fmt.Sprintf(`\# %d %x`, len(data), data)); err == nil {
				accepted++
				checkRecordSurvives(t, r)
			}
		}
	}
	if accepted < 1000 {
		t.Errorf("only %d records were accepted, too few to prove much", accepted)
	}
}

func TestStoredRecordsKeepTheirSourceAndExpiry(t *testing.T) {
	records := zone.Records(zonetest.Records(t, origin, "a TXT 1\nb TXT 2\nc TXT 3\nd TXT 4"))
	records[0].Source, records[0].Expires = &zone.Source{Grant: "app", User: "alice"}, zonetest.Expiry
	records[2].Source = &zone.Source{}
	records[3].Source = records[0].Source
	checkJSONKeeps(t, records)
	checkJSONKeeps(t, nil)
}

func TestStoredRecordCutShortIsAnError(t *testing.T) {
	var stored struct{ Wire []byte }
	text, err := json.Marshal(zone.Records(zonetest.Records(t, origin, "a TXT text")))
	must(t, err)
	must(t, json.Unmarshal(text, &stored))
	for len(stored.Wire) > 1 {
		stored.Wire = stored.Wire[:len(stored.Wire)-1]
		text, err := json.Marshal(stored)
		must(t, err)
		wantError(t, string(text), json.Unmarshal(text, new(zone.Records)), "cut short")
	}
}
