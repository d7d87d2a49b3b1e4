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
	b.awaitPaint()
}

// squeezed finds the text of table cells that wrap after every few letters.
const squeezed = `[...document.querySelectorAll("td")].filter(e => {
	const text = new Range()
	text.selectNodeContents(e)
	const box = text.getBoundingClientRect()
	return box.width < 40 && box.height > 45
}).map(e => e.innerText)`

// navigationRows counts the lines that the navigation takes.
const navigationRows = `new Set([...document.querySelectorAll("header nav a")].map(e => e.offsetTop)).size`

// Review fails the test if, on a phone or a desktop, the page scrolls sideways,
// has squeezed cells or wraps its navigation. With -screenshots, it saves both
// under name, in light and dark.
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
		if cells := run(b, "measuring the cells", chromedp.Evaluate[[]string](squeezed)); len(cells) > 0 {
			b.t.Errorf("%s has no room on a %s for %q", name, s.name, cells)
		}
		if rows := run(b, "measuring the navigation", chromedp.Evaluate[int](navigationRows)); rows > 1 {
			b.t.Errorf("the navigation of %s takes %d lines on a %s", name, rows, s.name)
		}
	}
}

func (b *Browser) save(name string, s screen, scheme string) {
	b.t.Helper()
	b.show(s, scheme)
	// What lies beyond the window may be left half painted.
	s.height = run(b, "measuring the page", chromedp.Evaluate[int64]("document.documentElement.offsetHeight"))
	b.show(s, scheme)
	picture := run(b, "taking a screenshot", chromedp.CaptureScreenshot())
	if err := os.MkdirAll(*screenshots, 0o750); err != nil {
		b.t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(*screenshots, fmt.Sprintf("%s-%s-%s.png", name, s.name, scheme)), picture, 0o600); err != nil {
		b.t.Fatal(err)
	}
}
