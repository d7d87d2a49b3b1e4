package namedrop

import (
	"encoding/json"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

// A client deletes a record by sending back what it was told.
func FuzzRecordOfAReplyIsReadAsTheSameRecord(f *testing.F) {
	for _, seed := range []string{
		`{"records":[{"type":"A","value":"192.0.2.1","ttl":"60"},{"host":"*.","type":"aname","value":"{{host}}.example.net"}]}`,
		`{"host":"x","records":[{"type":"MX","value":"mail.example.com.","priority":10},{"type":"TXT","value":"a \"b\" é"}]}`,
		"\ufeff" + `{"records":[{"domain":"example.com","host":"_s._tcp","type":"SRV","value":"1 2 3 t.example"},{"type":"CAA","value":"0 issue \"ca\""}]}`,
		`{"records":[{},{},{},{},{}]}`,
	} {
		f.Add([]byte(seed))
	}
	domain := zonetest.Name(f, "example.com")
	caller := authority.Caller{Grant: &access.Grant{Domain: domain, Name: domain}}
	f.Fuzz(func(t *testing.T, body []byte) {
		const most = 4
		c := &call{recordsRequest{Records: recordList{most: most}}, caller, domain}
		err := web.DecodeJSON(body, &c.recordsRequest)
		if len(c.Records.items) > most || err != nil && authority.AsError(err).Kind != authority.Invalid {
			t.Fatalf("got %d records, and the error %v", len(c.Records.items), err)
		}
		for _, requested := range c.Records.items {
			if op, err := c.op(authority.Set, requested); err == nil && op.Record.Name.Within(domain) {
				checkReadBack(t, &call{caller: caller, domain: domain}, op.Record)
			}
		}
	})
}

func checkReadBack(t *testing.T, c *call, record zone.Record) {
	t.Helper()
	text, err := json.Marshal(c.render([]zone.Record{record})[0])
	var sent requestedRecord
	if err != nil || web.DecodeJSON(text, &sent) != nil {
		t.Fatalf("%s is rendered as %s, %v", record, text, err)
	}
	if op, err := c.op(authority.Set, sent); err != nil || !op.Record.Same(record) || op.Record.TTL != record.TTL {
		t.Errorf("%s is rendered as %s, and read as %v, %v", record, text, op.Record, err)
	}
}
