package main

import (
	"context"
	"fmt"

	"github.com/miekg/dns"
)

const (
	// hotNames is few enough for the cache of signatures.
	hotNames = 5000
	// signatureSize is that of ECDSA P-256, without the record around it.
	signatureSize = 64
)

// signedCost compares answers whose signatures are cached with unsigned ones.
func (b *bench) signedCost(ctx context.Context) error {
	hot := min(hotNames, b.names)
	w, err := b.writeWorkload(hot, mix{})
	if err != nil {
		return err
	}
	c, err := b.startCaddy(ctx, 1, "dnssec", b.names)
	if err != nil {
		return err
	}
	defer c.stop()
	if err := fillSignatureCache(ctx, c, hot); err != nil {
		return err
	}
	unsigned := &trial{server: c.server, load: load{w, b.duration, b.rate, []string{"-e"}}}
	signed := &trial{server: c.server, load: load{w, b.duration, b.rate, []string{"-D"}}}
	if err := b.interleave(ctx, unsigned, signed); err != nil {
		return err
	}
	if signed.replySize < unsigned.replySize+signatureSize {
		return fmt.Errorf("replies of %.0f bytes with DO and %.0f without cannot all be signed", signed.replySize, unsigned.replySize)
	}
	table{
		{"Unsigned", "Signed, from the cache", "Ratio"},
		{unsigned.cost(), signed.cost(), signed.costs.ratio(unsigned.costs)},
	}.print("Signed answers")
	return b.profileLoad(ctx, c, "signed", signed.load)
}

func fillSignatureCache(ctx context.Context, c *caddy, hosts int) error {
	for host := range hosts {
		// The key may still be in the making, and signing may be rationed.
		err := c.await(ctx, func() bool {
			reply, err := c.ask(ctx, question(hostName(host), dns.TypeA).SetEdns0(dns.DefaultMsgSize, true), patience)
			return err == nil && len(reply.Answer) == 2 && reply.Answer[1].Header().Rrtype == dns.TypeRRSIG
		})
		if err != nil {
			return fmt.Errorf("waiting for a signature at %s: %w", hostName(host), err)
		}
	}
	return nil
}
