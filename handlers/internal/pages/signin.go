package pages

import (
	"cmp"
	"encoding/base64"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

// returnLifetime leaves time to ask the operator for a sign-in link.
const returnLifetime = 30 * time.Minute

type signInView struct {
	Passwords bool
	// Next is the page to return to, if it is not the home page.
	Next          string
	User, Problem string
}

var (
	signInPage = NewTemplate[signInView](templates, "templates/signin.html")
	linkPage   = NewTemplate[string](templates, "templates/link.html")
)

// sendToSignIn notes the way back twice: in the query, which keeps tabs apart,
// and in a cookie, which a sign-in link can follow.
func (v *Visit) sendToSignIn() {
	location := v.site.base + signInPath
	if next := v.Request.URL.RequestURI(); strings.TrimSuffix(next, "/") != v.site.base {
		location += "?next=" + url.QueryEscape(next)
		v.setCookie(returnCookie, base64.RawURLEncoding.EncodeToString([]byte(next)), returnLifetime)
	}
	v.Redirect(location)
}

// Browsers read "//", "/\" and either with a tab or line break inside as the
// start of another host.
var localPathForm = regexp.MustCompile(`^/[\w.~-][!-~]*$`)

func localPath(text string) string { return localPathForm.FindString(text) }

// destination returns where to go once signed in.
func (v *Visit) destination(next string) string {
	noted, _ := base64.RawURLEncoding.DecodeString(v.cookie(returnCookie))
	return cmp.Or(localPath(next), localPath(string(noted)), v.site.base+homePath)
}

func offerSignIn(v *Visit) error {
	query := v.Query
	if query.Has("token") {
		openLink(v, query.Get("token"))
		return nil
	}
	if err := v.identify(); err != nil {
		return err
	}
	if v.User != "" {
		v.Redirect(cmp.Or(localPath(query.Get("next")), v.site.base+homePath))
		return nil
	}
	v.showSignIn(http.StatusOK, signInView{Next: query.Get("next")})
	return nil
}

// openLink asks first where nobody may have meant to spend the link: another
// site could sign the browser in as its own user, and a prefetch may go unseen.
func openLink(v *Visit, link string) {
	if v.Request.Method == http.MethodHead || v.fromElsewhere() || v.Request.Header.Get("Sec-Purpose") != "" {
		v.LetFormsLeave()
		linkPage.Render(v, http.StatusOK, link)
		return
	}
	signInByLink(v, link)
}

// signIn has no sign-in to bind a CSRF token to; the Origin check guards it.
func signIn(v *Visit) error {
	if v.Form.Has("token") {
		signInByLink(v, v.Form.Get("token"))
		return nil
	}
	view := signInView{Next: v.Form.Get("next"), User: v.Form.Get("user")}
	secret, err := v.site.service.SignInByPassword(v.Request.Context(), web.ClientIP(v.Request), view.User, v.Form.Get("password"))
	v.finishSignIn(view, secret, err)
	return nil
}

func signInByLink(v *Visit, link string) {
	secret, err := v.site.service.SignInByLink(v.Request.Context(), web.ClientIP(v.Request), strings.TrimSpace(link))
	v.finishSignIn(signInView{}, secret, err)
}

func (v *Visit) finishSignIn(view signInView, secret string, failure error) {
	if failure != nil {
		var status int
		status, view.Problem = v.Explain(failure)
		v.showSignIn(status, view)
		return
	}
	// Once its cookie is replaced, nobody could sign out of the earlier sign-in.
	if earlier := v.cookie(signInCookie); earlier != "" {
		_ = v.site.service.SignOut(v.Request.Context(), earlier) // failing that, it expires
	}
	v.setCookie(signInCookie, secret, authority.SignInLifetime)
	if v.cookie(returnCookie) != "" {
		v.clearCookie(returnCookie)
	}
	v.Redirect(v.destination(view.Next))
}

func (v *Visit) showSignIn(status int, view signInView) {
	view.Passwords, view.Next = v.site.service.HasPasswords(), localPath(view.Next)
	v.LetFormsLeave() // a consent page may pass an error straight on to its app
	signInPage.Render(v, status, view)
}

func signOut(v *Visit) error {
	if err := v.identify(); err != nil {
		return err
	}
	if v.signIn != "" {
		if err := v.checkCSRF(); err != nil {
			return err
		}
		if err := v.site.service.SignOut(v.Request.Context(), v.signIn); err != nil {
			return err
		}
		v.clearCookie(signInCookie)
	}
	v.Redirect(v.site.base + signInPath)
	return nil
}
