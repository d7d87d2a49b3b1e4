package browser

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

var screenshots = flag.String("screenshots", "", "a `folder` for pictures of the pages that browser tests review")

type screen struct {
	name          string
	width, height int64
}

var (
	desktop = screen{"desktop", 1100, 640}
	phone   = screen{"phone", 360, 640}
)

func (b *Browser) show(s screen, scheme string) {
	b.t.Helper()
	run(b, "changing to "+s.name, chromedp.EmulateViewport(s.width, s.height))
	run(b, "changing to "+scheme, chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
		_, err := chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
		return err
	}))
}

// Review fails the test if the page scrolls sideways on a phone or a desktop.
// With -screenshots, it saves both under name, in light and dark.
func (b *Browser) Review(name string) {
	b.t.Helper()
	for _, s := range []screen{phone, desktop} {
		if *screenshots != "" {
			b.save(name, s, "dark")
			b.save(name, s, "light")
		}
		b.show(s, "light")
		if width := run(b, "measuring the page", chromedp.Evaluate[int64]("document.documentElement.scrollWidth")); width > s.width {
			b.t.Errorf("%s is %d pixels wide on a %s of %d", name, width, s.name, s.width)
		}
	}
}

func (b *Browser) save(name string, s screen, scheme string) {
	b.t.Helper()
	b.show(s, scheme)
	const asPNG = 100
	picture := run(b, "taking a screenshot", chromedp.FullScreenshot(asPNG))
	if err := os.MkdirAll(*screenshots, 0o750); err != nil {
		b.t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(*screenshots, fmt.Sprintf("%s-%s-%s.png", name, s.name, scheme)), picture, 0o600); err != nil {
		b.t.Fatal(err)
	}
}
