// Package browser drives a headless Chromium as a person would: it finds fields
// by their names, and buttons and links by their words. The browser reaches only
// loopback. Of this project it may import e2e/internal/program.
package browser

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/program"
)

// patience bounds each step. It is long for the sake of loaded machines.
const patience = 90 * time.Second

// A Browser is one tab, with a profile of its own. A step that fails ends the test.
type Browser struct {
	t   testing.TB
	tab context.Context
}

// Start runs Chromium until the test ends. Each of the hosts leads to its port on
// 127.0.0.1, and no other name resolves at all. Any certificate is trusted.
func Start(t testing.TB, hosts map[string]int) *Browser {
	t.Helper()
	var rules strings.Builder
	for host, port := range hosts {
		fmt.Fprintf(&rules, "MAP %s 127.0.0.1:%d, ", host, port)
	}
	// The defaults turn off most background traffic.
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(program.Find(t, "chromium")),
		chromedp.IgnoreCertErrors,
		chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("host-resolver-rules", rules.String()+"MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-domain-reliability", true),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("no-pings", true),
		chromedp.Flag("run-all-compositor-stages-before-draw", true), // or screenshots have gaps
	})
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	tab, closeTab := chromedp.NewContext(allocator)
	t.Cleanup(closeTab)
	if err := chromedp.Do(tab); err != nil {
		t.Fatalf("starting Chromium: %v", err)
	}
	b := &Browser{t, tab}
	b.show(desktop, "light")
	return b
}

func run[T any](b *Browser, step string, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.tab, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatalf("%s: %v", step, err)
	}
	return result
}

// load runs an action that leads to another page, and waits for that.
func (b *Browser) load(step string, action chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	run(b, step, chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.RunResponse(ctx, action)
		return err
	}))
	b.awaitPaint()
}

// awaitPaint also waits for autofocus, which takes effect with a frame.
func (b *Browser) awaitPaint() {
	b.t.Helper()
	const twoFrames = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
	run(b, "waiting for the paint", chromedp.Evaluate[chromedp.Void](twoFrames, chromedp.EvalAwaitPromise))
}

// Open goes to a URL.
func (b *Browser) Open(url string) {
	b.t.Helper()
	b.load("opening "+url, chromedp.Navigate(url))
}

// URL returns the page's address.
func (b *Browser) URL() string {
	b.t.Helper()
	return run(b, "reading the address", chromedp.Location())
}
