package browser

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/chromedp/chromedp"
)

// quote returns text as a JavaScript string.
func quote(text string) string {
	quoted, _ := json.Marshal(text) // A string always encodes.
	return string(quoted)
}

// Text returns what a reader sees, with single spaces.
func (b *Browser) Text() string {
	b.t.Helper()
	text := run(b, "reading the page", chromedp.Evaluate[string]("document.body.innerText"))
	return strings.Join(strings.Fields(text), " ")
}

// Want ends the test unless a reader sees each text.
func (b *Browser) Want(texts ...string) {
	b.t.Helper()
	page := b.Text()
	for _, text := range texts {
		if !strings.Contains(page, text) {
			b.t.Fatalf("%q is missing from %s:\n%s", text, b.URL(), page)
		}
	}
}

// Count returns how many elements match a CSS selector.
func (b *Browser) Count(selector string) int {
	b.t.Helper()
	return run(b, "counting "+selector, chromedp.Evaluate[int]("document.querySelectorAll("+quote(selector)+").length"))
}

// need fails at once if the expression finds no element, where chromedp would wait.
func (b *Browser) need(what, element string) {
	b.t.Helper()
	if !run(b, "finding "+what, chromedp.Evaluate[bool]("!!("+element+")")) {
		b.t.Fatalf("%s is missing from %s:\n%s", what, b.URL(), b.Text())
	}
}

// Fill types text over what the first visible field of that name holds. In a
// list, typing picks an option.
func (b *Browser) Fill(name, text string) {
	b.t.Helper()
	field := fmt.Sprintf("[...document.getElementsByName(%s)].find(e => e.checkVisibility())", quote(name))
	b.need("the field "+name, field)
	run(b, "selecting "+name, chromedp.Evaluate[chromedp.Void](field+".focus(); document.activeElement.select?.()"))
	run(b, "typing in "+name, chromedp.KeyEvent(text))
}

// Choose clicks the checkbox or radio button with that name and value.
func (b *Browser) Choose(name, value string) {
	b.t.Helper()
	box := fmt.Sprintf("[...document.getElementsByName(%s)].find(e => e.value == %s)", quote(name), quote(value))
	run(b, "choosing "+value, b.click("the choice "+value, box))
}

// Attach gives a file to the file field of that name.
func (b *Browser) Attach(name, path string) {
	b.t.Helper()
	run(b, "attaching "+path, chromedp.SetUploadFiles(chromedp.CSS("[name="+quote(name)+"]"), []string{path}))
}

// Press clicks the first button or link whose text starts with label, and waits
// for the page that follows.
func (b *Browser) Press(label string) {
	b.t.Helper()
	b.press(label, "document")
}

// PressBeside is Press within the first row or list item that shows text.
func (b *Browser) PressBeside(text, label string) {
	b.t.Helper()
	b.press(label, fmt.Sprintf(`[...document.querySelectorAll("tr, li")].find(e => e.innerText.includes(%s))`, quote(text)))
}

func (b *Browser) press(label, within string) {
	b.t.Helper()
	control := fmt.Sprintf(`[...%s?.querySelectorAll("a, button") ?? []].find(e => e.innerText.trim().startsWith(%s))`, within, quote(label))
	b.load("pressing "+label, b.click("the button or link "+label, control))
}

// click scrolls to an element, and returns a click of the mouse at its centre.
// So it misses an element that another covers.
func (b *Browser) click(what, element string) chromedp.Action[chromedp.Void] {
	b.t.Helper()
	b.need(what, element)
	centre := run(b, "scrolling to "+what, chromedp.Evaluate[[2]float64](`(e => {
		e.scrollIntoView({block: "center"})
		const box = e.getClientRects()[0]
		return [box.x + box.width/2, box.y + box.height/2]
	})(`+element+")"))
	return chromedp.MouseClickXY(centre[0], centre[1])
}
