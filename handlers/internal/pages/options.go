package pages

import (
	"fmt"
	"net/http"
	"path"
	"regexp"
	"strings"
)

var basePathForm = regexp.MustCompile(`^/[\w.~/-]*$`)

// ParseBasePath reads a directive's base_path, and returns it without a final
// slash: the root is "".
func ParseBasePath(text string) (string, error) {
	base := strings.TrimSuffix(text, "/")
	if !basePathForm.MatchString(text) || text != "/" && (base == "/" || path.Clean(base) != base) {
		return "", fmt.Errorf("base_path %q is not a plain path; write one such as /namedrop, of letters, digits and -._~", text)
	}
	return base, nil
}

// Below returns a request's clean path under base, without slashes around it,
// and whether it is there. Cleaning forgives a base URL that ends in a slash.
func Below(r *http.Request, base string) (string, bool) {
	rest, found := strings.CutPrefix(path.Clean(r.URL.Path), base)
	return strings.TrimPrefix(rest, "/"), found && (rest == "" || rest[0] == '/')
}

// Identity is the key of the placeholder that names a user whom an earlier
// handler has checked. The empty Identity names nobody.
type Identity string

// Only these two families are filled by a check. Most others repeat the
// request, and vars and map may. A header from forward_auth's copy_headers is
// the client's own wherever that directive's matcher does not apply.
var identityForm = regexp.MustCompile(`^\{(?:(http\.auth\.user\.[\w.-]+)|http\.reverse_proxy\.header\.([\w-]+))\}$`)

// ParseIdentity reads a directive's identity, which may be empty.
func ParseIdentity(text string) (Identity, error) {
	match := identityForm.FindStringSubmatch(text)
	switch {
	case text == "":
		return "", nil
	case match == nil:
		return "", fmt.Errorf("identity %q is not a placeholder that is safe from the client; "+
			"write {http.auth.user.id} after basic_auth, or {http.reverse_proxy.header.Remote-User} "+
			"for a header in the reply to forward_auth", text)
	case match[1] != "":
		return Identity(match[1]), nil
	}
	// The proxy sets these under the canonical name only.
	return Identity("http.reverse_proxy.header." + http.CanonicalHeaderKey(match[2])), nil
}
