package snippet

import (
	"cmp"
	"fmt"
	"net/url"
	"regexp"
	"strings"
)

var plainWord = regexp.MustCompile(`^[\w:/.%-]+$`)

// quoted returns text as one word of a shell.
func quoted(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

func (h holder) bearer() string { return "-H " + quoted("Authorization: Bearer "+h.secret) }

func (h holder) curl(base *url.URL) Snippet {
	return Snippet{
		ID: "curl", Title: "Try it", Hint: "This lists the records that it can change.",
		Text: fmt.Sprintf("curl %s %s -d '{}'", quoted(base.String()+"/get-records"), h.bearer()),
	}
}

func (h holder) caddyfile(base *url.URL) Snippet {
	hint := "For the Caddyfile of a build that has this module. To keep the token out of the file, write {env.NAMEDROP_TOKEN} in its place."
	if !h.getsCertificates() {
		hint = "This token cannot get certificates. For that, create one with the scope namedrop-acme."
	}
	server := *base
	server.Path = cmp.Or(base.Path, "/.") // clients read no path as the default one
	return Snippet{
		ID: "caddyfile", Title: "Get certificates in another Caddy", Hint: hint,
		Text: fmt.Sprintf("%s, *.%[1]s {\n\ttls {\n\t\tdns namedrop %s %s\n\t}\n}", h.Name, &server, h.secret),
	}
}

func (h holder) deth(base *url.URL, signIn string) Snippet {
	return Snippet{
		ID: "deth", Title: "DETH with curl", Hint: "This lists the types of record that it can change, and where.",
		Text: fmt.Sprintf("curl %s %s", quoted(base.String()+"/"), signIn),
	}
}

func (h holder) ddclient(update *url.URL) Snippet {
	ssl := "no"
	if update.Scheme == "https" {
		ssl = "yes"
	}
	return Snippet{
		ID: "ddclient", Title: "Dynamic DNS with ddclient", Hint: "For ddclient.conf. With use=web, ddclient asks an outside service for its address.",
		Text: fmt.Sprintf("use=web\nssl=%s\nprotocol=dyndns2\nserver=%s\nscript=%s\nlogin=%s\npassword=%s\n%s",
			ssl, update.Host, cmp.Or(update.EscapedPath(), "/"), h.ID, h.secret, h.Name),
	}
}

func (h holder) router(update *url.URL) Snippet {
	link := *update
	link.User, link.Path = url.UserPassword(h.ID, h.secret), cmp.Or(link.Path, "/")
	link.RawQuery = url.Values{"hostname": {h.Name.String()}}.Encode()
	return Snippet{
		ID: "router", Title: "Dynamic DNS in a router",
		Hint: "The update URL, which sets the address that calls it. If the router asks for them apart, the token is the password, and any user name will do.",
		Text: link.String(),
	}
}
