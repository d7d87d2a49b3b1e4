package oauth

import (
	"regexp"
	"testing"
)

// A browser has only one way to read a URL of this form.
var plainURL = regexp.MustCompile(`^https?://([a-z0-9_.-]+|\[[0-9a-f:.]+\])(:[1-9]\d*)?(/[^\x00-\x20\x7f-\x{10ffff}#"<>]*)?$`)

func FuzzAppURLIsCanonical(f *testing.F) {
	for _, seed := range []string{
		"app.example.org", "HTTPS://Bücher.example.:443/a%2Fb?x=<1> é", "http://[::1]:8080/", "http://127.0.0.1:0080?",
		"https://a@b.example/", `https://a.example\@b.example`, "https://a.example/%2e%2e/b#c", "http://0x7f.1",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		u, err := ParseAppURL("client_id", text)
		if err != nil {
			return
		}
		if !plainURL.MatchString(u.String()) {
			t.Errorf("%q gives %q", text, u)
		}
		if again, err := canonicalURL(u.String()); err != nil || again.String() != u.String() {
			t.Errorf("%q gives %q, and that gives %v, %v", text, u, again, err)
		}
	})
}
