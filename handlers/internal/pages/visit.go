package pages

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/service"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

// Visit is one request for a page.
type Visit struct {
	Request *http.Request
	Query   url.Values
	// Form is the body of a POST.
	Form url.Values
	// User is set by RequireUser.
	User access.User

	site *Site
	w    http.ResponseWriter
	// signIn is the secret of the user's sign-in; empty under single sign-on.
	signIn string
	csrf   string
	body   io.LimitedReader // of an upload
	file   *multipart.Part
	// begun is set once Progress has sent the top of the page.
	begun bool
}

func (s *Site) visit(w http.ResponseWriter, r *http.Request) *Visit {
	setSecurityHeaders(w.Header())
	return &Visit{Request: r, Query: r.URL.Query(), site: s, w: w}
}

// RequireUser reports whether a user is signed in and, on a POST, sent the form
// from a page that we gave them. If not, it has either sent the browser to sign
// in and come back, or returns an error.
func (v *Visit) RequireUser() (bool, error) {
	if err := v.identify(); err != nil {
		return false, err
	}
	if v.User == "" {
		v.sendToSignIn()
		return false, nil
	}
	if v.Request.Method == http.MethodPost {
		if err := v.checkCSRF(); err != nil {
			return false, err
		}
	}
	return true, nil
}

// identify sets User, if there is one. Single sign-on goes before the cookie.
func (v *Visit) identify() error {
	if name := v.vouchedName(); name != "" {
		user, err := access.ParseUser(name)
		if err != nil {
			return authority.Errorf(authority.Forbidden, "single sign-on gave no usable name: %v", err)
		}
		v.User, v.csrf = user, csrfToken(v.browserKey(), user)
		return nil
	}
	secret := v.cookie(signInCookie)
	if secret == "" {
		return nil
	}
	user, err := v.site.service.SignedIn(v.Request.Context(), secret)
	if err == nil {
		v.User, v.signIn, v.csrf = user, secret, csrfToken(secret, user)
	} else if authority.AsError(err).Kind != authority.Unauthenticated {
		return err
	}
	return nil
}

func (v *Visit) vouchedName() string {
	if v.site.identity == "" {
		return ""
	}
	replacer := v.Request.Context().Value(caddy.ReplacerCtxKey).(*caddy.Replacer)
	name, _ := replacer.GetString(string(v.site.identity))
	return name
}

// browserKey stands in for the sign-in's secret where the sign-in is not ours.
func (v *Visit) browserKey() string {
	key := v.cookie(browserCookie)
	if key == "" {
		key = rand.Text()
		v.setCookie(browserCookie, key, authority.SignInLifetime)
	}
	return key
}

func csrfToken(key string, user access.User) string {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte("csrf " + user))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

func (v *Visit) checkCSRF() error {
	if !hmac.Equal([]byte(v.Form.Get("csrf")), []byte(v.csrf)) {
		return authority.Errorf(authority.Forbidden, "this form does not belong to your sign-in; go back, reload the page and try again")
	}
	return nil
}

func (v *Visit) readForm(upload bool) (err error) {
	// Apps own sibling subdomains, so the same site is not near enough.
	ours := v.site.service.URL.String()
	if origin := v.Request.Header.Get("Origin"); origin != "" && origin != ours || v.fromElsewhere() {
		return authority.Errorf(authority.Forbidden, "this form was not sent from a page of %s; open the page there and try again", ours)
	}
	if upload {
		return v.openUpload()
	}
	body, err := web.ReadBody(v.w, v.Request, v.site.service.Limits().RequestBody)
	if err != nil {
		return err
	}
	if v.Form, err = url.ParseQuery(string(body)); err != nil {
		return authority.Errorf(authority.Invalid, "the form is not URL-encoded: %v", err)
	}
	return nil
}

// fromElsewhere reports whether the browser says that another origin sent it.
func (v *Visit) fromElsewhere() bool {
	site := v.Request.Header.Get("Sec-Fetch-Site")
	return site != "" && site != "none" && site != "same-origin"
}

// Service returns the service whose page is visited.
func (v *Visit) Service() *service.Service { return v.site.service }

// Redirect sends the browser on with a GET.
func (v *Visit) Redirect(location string) {
	v.w.Header().Set("Location", location)
	v.w.WriteHeader(http.StatusSeeOther)
}

// Explain returns the status and the message for err, and sets Retry-After
// where waiting helps.
func (v *Visit) Explain(err error) (status int, message string) {
	return web.Status(v.w, err), authority.AsError(err).Message
}
