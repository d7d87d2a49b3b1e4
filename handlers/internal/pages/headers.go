package pages

import (
	"net/http"
	"time"
)

const policy = "default-src 'none'; style-src 'self'; base-uri 'none'; frame-ancestors 'none'; form-action 'self'"

func setSecurityHeaders(h http.Header) {
	h.Set("Content-Security-Policy", policy)
	h.Set("X-Frame-Options", "DENY")
	h.Set("X-Content-Type-Options", "nosniff")
	// With no-referrer, browsers would send our own forms with "Origin: null".
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
}

// LetFormsLeave allows the page's forms to end in a redirect to an app. Naming
// the app's origin would not do: browsers hold the app's own further redirects
// to form-action too, and a policy cannot name an IPv6 address.
func (v *Visit) LetFormsLeave() {
	v.w.Header().Set("Content-Security-Policy", policy+" https: http:")
}

type cookieName string

const (
	signInCookie  cookieName = "namedrop_sign_in"
	browserCookie cookieName = "namedrop_browser"
	returnCookie  cookieName = "namedrop_return"
)

func (s *Site) isHTTPS() bool { return s.service.URL.Scheme == "https" }

// fullName adds the prefix that keeps sibling subdomains from setting the cookie.
func (s *Site) fullName(name cookieName) string {
	if s.isHTTPS() {
		return "__Host-" + string(name)
	}
	return string(name)
}

func (v *Visit) cookie(name cookieName) string {
	cookie, err := v.Request.Cookie(v.site.fullName(name))
	if err != nil {
		return ""
	}
	return cookie.Value
}

func (v *Visit) setCookie(name cookieName, value string, lifetime time.Duration) {
	http.SetCookie(v.w, &http.Cookie{
		Name: v.site.fullName(name), Value: value, Path: "/", MaxAge: int(lifetime.Seconds()),
		Secure: v.site.isHTTPS(), HttpOnly: true,
		SameSite: http.SameSiteLaxMode, // Strict would hide it when an app sends the owner here
	})
}

func (v *Visit) clearCookie(name cookieName) { v.setCookie(name, "", -time.Second) }
