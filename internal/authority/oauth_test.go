package authority

import (
	"net/netip"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// approve returns the right swap for a new code.
func (w *world) approve() CodeSwap {
	swap := CodeSwap{Client: "https://app.example.org", Redirect: "https://app.example.org/cb", Verifier: "verifier"}
	var err error
	swap.Code, err = w.Approve(w.ctx, Approval{
		User: "alice", Name: w.name("blog"), Scopes: []access.Scope{access.ScopeHosts},
		Client: swap.Client, Redirect: swap.Redirect, Challenge: string(access.HashOf(swap.Verifier)),
	})
	w.must(err)
	return swap
}

func (w *world) connect() Tokens {
	tokens, err := w.SwapCode(w.ctx, w.approve())
	w.must(err)
	return tokens
}

func (w *world) refresh(old Tokens) Tokens {
	w.t.Helper()
	tokens, err := w.Refresh(w.ctx, old.Refresh, "")
	w.must(err)
	return tokens
}

func errorOf[T any](_ T, err error) error { return err }

func TestOnlyAValidReplayOfACodeRevokes(t *testing.T) {
	inWorld(t, func(w *world) {
		swap := w.approve()
		tokens, err := w.SwapCode(w.ctx, swap)
		w.must(err)
		wrong := swap
		wrong.Verifier = ""
		w.refused(errorOf(w.SwapCode(w.ctx, wrong)), Unauthenticated, "code_verifier")
		w.must(errorOf(w.Authenticate(w.ctx, tokens.Access)))
		w.refused(errorOf(w.SwapCode(w.ctx, swap)), Unauthenticated, "now revoked")
		w.refused(errorOf(w.Authenticate(w.ctx, tokens.Access)), Unauthenticated, "revoked")
	})
}

func TestCodesAndAccessTokensExpireAndRefreshTokensDoNot(t *testing.T) {
	inWorld(t, func(w *world) {
		swap, tokens := w.approve(), w.connect()
		w.skip(codeLifetime)
		w.refused(errorOf(w.SwapCode(w.ctx, swap)), Unauthenticated, "expired")
		w.skip(tokenLifetime - codeLifetime)
		w.refused(errorOf(w.Authenticate(w.ctx, tokens.Access)), Unauthenticated, "expired")

		idle := w.moment()
		idle.now = idle.now.Add(120 * 24 * time.Hour)
		if g := idle.garbage(); len(g.grants) != 1 || len(g.secrets) != 3 {
			w.t.Errorf("after 120 days, garbage is %+v; want only the unused grant, two codes and an access token", g)
		}
		w.refresh(tokens)
	})
}

func TestRefreshTokenEndsWhenASuccessorIsUsed(t *testing.T) {
	for _, ended := range []int{0, 1} {
		inWorld(t, func(w *world) {
			first := w.connect()
			lost, kept := w.refresh(first), w.refresh(first)
			latest := w.refresh(kept)
			w.must(w.sweep(w.ctx))
			w.refused(errorOf(w.Refresh(w.ctx, latest.Refresh[1:], "")), Unauthenticated, "unknown")
			w.must(errorOf(w.Authenticate(w.ctx, latest.Access)))
			w.refused(errorOf(w.Refresh(w.ctx, []Tokens{first, lost}[ended].Refresh, "")), Unauthenticated, "now revoked")
			w.refused(errorOf(w.Refresh(w.ctx, latest.Refresh, "")), Unauthenticated, "revoked")
		})
	}
}

type plainPassword string

func (p plainPassword) Matches(plain string) bool { return string(p) == plain }
func (p plainPassword) Fingerprint() access.Hash  { return access.HashOf(string(p)) }

func withPassword(password plainPassword) setting {
	return func(_ *zone.Layout, o *Options) { o.Passwords = map[access.User]Password{"alice": password} }
}

func TestOnlyFailedSignInsCountAgainstANetwork(t *testing.T) {
	inWorld(t, func(w *world) {
		try := func(from, password string) error {
			return errorOf(w.SignInByPassword(w.ctx, netip.MustParseAddr(from), " Alice", password))
		}
		for range 10 {
			w.must(try("2001:db8::1", "right"))
			w.refused(try("2001:db8::1", "wrong"), Unauthenticated, "wrong")
		}
		w.refused(try("2001:db8::2", "right"), RateLimited, "sign_in_failures")
		w.must(try("2001:db8:1::1", "right"))
	}, withPassword("right"))
}

func TestLinkWorksOnceAndANewPasswordEndsItsSignIn(t *testing.T) {
	inWorld(t, func(w *world) {
		link, err := w.NewLink(w.ctx, "alice")
		w.must(err)
		secret, err := w.SignInByLink(w.ctx, home, link)
		w.must(err)
		w.refused(errorOf(w.SignInByLink(w.ctx, home, link)), Unauthenticated, "used")
		w.must(errorOf(w.SignedIn(w.ctx, secret)))
		w.refused(errorOf(w.reload(withPassword("new")).SignedIn(w.ctx, secret)), Unauthenticated, "not signed in")
	}, withPassword("old"))
}
