package snippet

import (
	"fmt"
	"net/netip"
)

const keyFileName = "namedrop.key"

func (h holder) keyFile() Snippet {
	return Snippet{
		ID: "key-file", Title: "The key file", Hint: "Save this as " + keyFileName + ", for your eyes only.",
		Text: fmt.Sprintf("key %q {\n\talgorithm hmac-sha256;\n\tsecret %q;\n};", h.ID, h.secret),
	}
}

func (h holder) nsupdate(server *Endpoint) Snippet {
	return Snippet{
		ID: "nsupdate", Title: "DNS UPDATE with nsupdate",
		Hint: "This tries the key, and changes nothing. Put your changes in place of the comment.",
		Text: fmt.Sprintf("nsupdate -k %s <<'EOF'\nserver %s %d\nzone %s\n; update add %s 300 A 192.0.2.7\nsend\nEOF",
			keyFileName, server.Host, server.Port, h.Domain.FQDN(), h.Name.FQDN()),
	}
}

func (h holder) certbot(server *Endpoint) Snippet {
	hint := "Save this as namedrop.ini, for your eyes only, and run certbot with --dns-rfc2136 --dns-rfc2136-credentials namedrop.ini."
	if _, err := netip.ParseAddr(server.Host); err != nil {
		hint += " It takes no host name, so write the server's IP address in place of " + server.Host + "."
	}
	return Snippet{
		ID: "certbot", Title: "Get certificates with certbot", Hint: hint,
		Text: fmt.Sprintf("dns_rfc2136_server = %s\ndns_rfc2136_port = %d\ndns_rfc2136_name = %s\ndns_rfc2136_secret = %s\ndns_rfc2136_algorithm = HMAC-SHA256",
			server.Host, server.Port, h.ID, h.secret),
	}
}
