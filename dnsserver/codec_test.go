package dnsserver

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A dice makes messages and results from a seed.
type dice struct {
	*rand.Rand
	labels []string
}

func newDice(seed uint64) dice {
	// There are few labels, so that names often share a suffix.
	labels := []string{"a", "b", "example", "*", strings.Repeat("z", 62)}
	if seed%2 == 1 {
		labels = append(labels, "a.b", "\x00", "\xc0\x0c")
	}
	return dice{rand.New(rand.NewPCG(seed, 0)), labels}
}

func (d dice) toss() bool { return d.IntN(2) == 0 }

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }

func (d dice) bytes(n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(d.Uint32())
	}
	return data
}

func (d dice) name() zone.Name {
	name := zone.Root
	for range d.IntN(5) {
		name = name.Child(pick(d, d.labels...))
	}
	return name
}

func (d dice) query() *dns.Msg {
	m := new(dns.Msg).SetQuestion(pick(d, strings.ToUpper, strings.ToLower)(d.name().FQDN()), uint16(d.IntN(260)))
	m.Id, m.RecursionDesired, m.CheckingDisabled, m.AuthenticatedData = uint16(d.Uint32()), d.toss(), d.toss(), d.toss()
	if m.Compress = true; d.IntN(4) == 0 {
		m.Ns = records(d.sets())
	}
	if d.toss() {
		opt := m.SetEdns0(uint16(d.Uint32()), d.toss()).IsEdns0()
		for range d.IntN(3) {
			opt.Option = append(opt.Option, &dns.EDNS0_LOCAL{Code: pick[uint16](d, dns.EDNS0COOKIE, 65001), Data: d.bytes(d.IntN(41))})
		}
	}
	if d.IntN(4) == 0 {
		m.SetTsig("key.", dns.HmacSHA256, 300, 1)
	}
	return m
}

func (d dice) sets() (sets []zone.Set) {
	for range d.IntN(3) {
		set := zone.Set{Name: d.name(), TTL: d.Uint32()}
		t := zone.Type(pick(d, dns.TypeA, dns.TypeAAAA, dns.TypeNS, dns.TypeCNAME, dns.TypeSOA, dns.TypePTR, dns.TypeMX,
			dns.TypeTXT, dns.TypeSRV, dns.TypeDNAME, dns.TypeMINFO, dns.TypeMB, dns.TypeRP, dns.TypeAFSDB, dns.TypePX, 65280))
		for range 1 + d.IntN(3) {
			set.Records = append(set.Records, zone.Record{Name: d.name(), Type: t, Data: d.data(t)})
		}
		sets = append(sets, set)
	}
	return sets
}

func (d dice) data(t zone.Type) string {
	offset, count := t.Names()
	data := string(d.bytes(offset))
	for range count {
		data += string(d.name())
	}
	switch {
	case t == zone.TypeSOA:
		return data + string(d.bytes(20))
	case t == zone.TypeA:
		return string(d.bytes(4))
	case t == zone.TypeTXT:
		return "\x05hello"
	case count == 0:
		return string(d.bytes(16))
	}
	return data
}

func records(sets []zone.Set) (all []dns.RR) {
	for _, set := range sets {
		for _, record := range set.Records {
			record.Name, record.TTL = set.Name, set.TTL
			all = append(all, record.RR())
		}
	}
	return all
}

// checkParsing compares what both parsers read. The library takes some packets
// that we do not, so it is asked to pack those again, and we must take that.
func checkParsing(t *testing.T, packet []byte) {
	var q query
	var m dns.Msg
	ours, theirs := q.parse(packet, new(nameBuffer)) && !q.malformed, m.Unpack(packet) == nil
	switch {
	case ours && theirs:
		compareQuery(t, &q, &m)
	case ours && uint16At(packet, 6)|uint16At(packet, 8)|uint16At(packet, 10) == 0:
		// Only the data of records is read by the library and not by us.
		t.Fatalf("only we take %x", packet)
	case theirs && !m.Response && len(m.Answer)+len(m.Ns)+len(m.Extra) == 0:
		if again := pack(t, &m); !q.parse(again, new(nameBuffer)) || q.malformed {
			t.Fatalf("only the library takes %x", again)
		}
	}
}

func compareQuery(t *testing.T, q *query, m *dns.Msg) {
	same := q.id == m.Id && q.opcode() == m.Opcode && (q.question != nil) == (len(m.Question) == 1) &&
		q.edns == (m.IsEdns0() != nil) && q.hasTSIG == (m.IsTsig() != nil)
	if same && q.question != nil {
		name, err := zone.NameFromFQDN(m.Question[0].Name)
		same = err == nil && q.name == name && q.qtype == m.Question[0].Qtype && q.class == m.Question[0].Qclass
	}
	if opt := m.IsEdns0(); same && q.edns {
		same = q.version == opt.Version() && q.udpSize == opt.UDPSize() && q.dnssecOK == opt.Do()
		if i := slices.IndexFunc(opt.Option, func(o dns.EDNS0) bool { return o.Option() == dns.EDNS0COOKIE }); i < 0 || q.version != 0 {
			same = same && q.cookie == nil
		} else {
			same = same && q.cookie != nil && hex.EncodeToString(q.cookie) == opt.Option[i].String()
		}
	}
	if !same {
		t.Fatalf("we read %+v\nand the library %v", q, m)
	}
}

// checkPacking has both pack a random reply, which must come to the same bytes.
// The question is in lower case: the library points only to a name spelled alike.
func checkPacking(t *testing.T, seed uint64) {
	d := newDice(seed)
	request := d.query()
	request.Question[0].Name = strings.ToLower(request.Question[0].Name)
	result := zone.Result{Rcode: d.IntN(16), Authoritative: d.toss(), Answer: d.sets(), Authority: d.sets(), Additional: d.sets()}
	result.Glue = len(result.Additional)

	var r responder
	if !r.query.parse(pack(t, request), &r.name) || r.query.malformed {
		t.Fatalf("seed %d: we do not take %v", seed, request)
	}
	want := new(dns.Msg).SetReply(request)
	want.Answer, want.Ns, want.Extra = records(result.Answer), records(result.Authority), records(result.Additional)
	if opt := request.IsEdns0(); opt != nil {
		option := &dns.EDNS0_LOCAL{Code: 65001, Data: d.bytes(d.IntN(30))}
		want.SetEdns0(maxUDPSize, opt.Do()).IsEdns0().Option = []dns.EDNS0{option}
		r.reply.addOption(option.Code, option.Data)
		result.Rcode = d.IntN(4096)
	}
	want.Rcode, want.Authoritative, want.Compress = result.Rcode, result.Authoritative, true
	theirs := pack(t, want)
	whole := r.reply.build(&r.query, &result, len(theirs))
	// The library misses some chances to compress a name that has escapes.
	if !bytes.Equal(whole, theirs) && (!strings.Contains(want.String(), `\`) || unpacked(t, whole) != unpacked(t, theirs)) {
		t.Fatalf("seed %d: we pack\n%x\nand the library\n%x", seed, whole, theirs)
	}

	want.Extra = slices.DeleteFunc(want.Extra, func(rr dns.RR) bool { return rr.Header().Rrtype != dns.TypeOPT })
	want.Answer, want.Ns, want.Truncated = nil, nil, true
	if cut := pack(t, want); len(cut) < len(whole) {
		if got := r.reply.build(&r.query, &result, len(whole)-1); !bytes.Equal(got, cut) {
			t.Fatalf("seed %d: a byte short, we pack\n%x\nand the library\n%x", seed, got, cut)
		}
	}
}

func unpacked(t *testing.T, wire []byte) string {
	var m dns.Msg
	must(t, m.Unpack(wire))
	return m.String()
}

func FuzzCodecAgreesWithMiekgDNS(f *testing.F) {
	for _, packet := range malformedPackets(f) {
		f.Add(packet, uint64(len(packet)))
	}
	for seed := range uint64(20) {
		f.Add(pack(f, newDice(seed).query()), seed)
	}
	f.Fuzz(func(t *testing.T, packet []byte, seed uint64) {
		checkParsing(t, packet)
		checkPacking(t, seed)
	})
}

func TestCodecAgreesWithMiekgDNSOnRandomMessages(t *testing.T) {
	for seed := range uint64(2000) {
		checkPacking(t, seed)
		d := newDice(seed)
		packet := pack(t, d.query())
		for range 4 {
			checkParsing(t, packet)
			checkParsing(t, packet[:d.IntN(len(packet))])
			packet[d.IntN(len(packet))] = pick(d, 0, 1, 0xc0, byte(d.Uint32()))
		}
	}
}

func TestNamesPastTheReachOfPointersStayRight(t *testing.T) {
	conn := dial(t, "tcp", serve(t, lines(400, "mail MX 10 host%050[1]d.net%[1]d")+lines(400, "host%050[1]d.net%[1]d A 192.0.2.1")))
	reply := ask(t, conn, question("mail", dns.TypeMX))
	if len(reply.Answer) != 400 || len(reply.Extra) != 400 {
		t.Fatalf("got %d answers and %d addresses", len(reply.Answer), len(reply.Extra))
	}
	for i, rr := range reply.Answer {
		if target, owner := rr.(*dns.MX).Mx, reply.Extra[i].Header().Name; target != owner || !strings.HasSuffix(target, ".example.com.") {
			t.Errorf("the address of %s is at %s", target, owner)
		}
	}
}

func TestOrdinaryQueryAllocatesNothing(t *testing.T) {
	s := newServer(Options{Source: serving(t, `
		host A 192.0.2.1
		www CNAME host
		@ MX 10 host
		*.wild TXT any
		sub NS ns.sub
		ns.sub A 192.0.2.2
		`+lines(30, "big TXT %043d"))})
	r := responder{from: netip.MustParseAddrPort("192.0.2.9:5300"), tally: nextTally(overUDP)}
	for _, m := range []*dns.Msg{
		question("HOST", dns.TypeA), question("host", dns.TypeAAAA), question("missing", dns.TypeA),
		question("www", dns.TypeA), question("@", dns.TypeMX), question("x.wild", dns.TypeTXT),
		question("x.sub", dns.TypeA), question("big", dns.TypeTXT), new(dns.Msg).SetQuestion("example.org.", dns.TypeA),
	} {
		plain, edns := pack(t, m), pack(t, m.SetEdns0(1232, true))
		m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_COOKIE{Code: dns.EDNS0COOKIE, Cookie: "0102030405060708"}}
		for _, packet := range [][]byte{plain, edns, pack(t, m)} {
			if reply := r.respond(s, packet); reply == nil {
				t.Errorf("%x got no reply", packet)
			}
			if allocs := testing.AllocsPerRun(10, func() { r.count(r.respond(s, packet)) }); allocs != 0 {
				t.Errorf("%v in %d bytes takes %v allocations", m.Question, len(packet), allocs)
			}
		}
	}
}
