package domainconnect

import (
	"context"
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"net/url"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// checkSignature verifies a query against the key that it names under keyDomain.
func (s *server) checkSignature(ctx context.Context, keyDomain zone.Name, rawQuery string, params url.Values) error {
	if params.Get("sig") == "" || params.Get("key") == "" {
		return authority.Errorf(authority.Forbidden, "this service signs its requests, but this one lacks sig or key; start again at the service")
	}
	// A "+" that was not escaped has become a space.
	signature, err := decodeBase64(strings.ReplaceAll(params.Get("sig"), " ", "+"))
	if err != nil {
		return authority.Errorf(authority.Forbidden, "the request's signature is not base64")
	}
	name, err := zone.ParseHost(params.Get("key"), keyDomain)
	if err != nil || !name.Within(keyDomain) {
		return authority.Errorf(authority.Forbidden, "the request's key %q is not a host in %s", params.Get("key"), keyDomain)
	}
	texts, err := s.lookupTXT(ctx, name)
	if err != nil {
		return err
	}
	key, err := parsePublicKey(texts)
	if err != nil {
		return authority.Errorf(authority.Forbidden, "the request's signature cannot be checked with the key at %s: %v", name, err)
	}
	digest := sha256.Sum256([]byte(signedPart(rawQuery)))
	if rsa.VerifyPKCS1v15(key, crypto.SHA256, digest[:], signature) != nil {
		return authority.Errorf(authority.Forbidden, "the request's signature is wrong, so the link may have been altered; start again at the service")
	}
	return nil
}

// signedPart returns a query less sig and key, and otherwise byte for byte.
func signedPart(rawQuery string) string {
	return strings.Join(slices.DeleteFunc(strings.Split(rawQuery, "&"), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		return name == "sig" || name == "key"
	}), "&")
}

var toStandardBase64 = strings.NewReplacer("-", "+", "_", "/", "=", "", " ", "")

// decodeBase64 takes either alphabet, with or without padding.
func decodeBase64(text string) ([]byte, error) {
	return base64.RawStdEncoding.DecodeString(toStandardBase64.Replace(text))
}
