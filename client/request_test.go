package client_test

import (
	"context"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/client"
)

type transport func(*http.Request) (*http.Response, error)

func (f transport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// scripted returns a provider whose server replies with the statuses and then
// with success, and the URLs that it has asked for.
func scripted(header http.Header, statuses ...int) (*client.Provider, *[]string) {
	asked := new([]string)
	reply := transport(func(r *http.Request) (*http.Response, error) {
		*asked = append(*asked, r.URL.String())
		resp := &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(`{"type":"success"}`))}
		if len(statuses) > 0 {
			resp.StatusCode, resp.Header, statuses = statuses[0], header, statuses[1:]
		}
		return resp, nil
	})
	return &client.Provider{ServerURL: "dns.example.com", Token: "secret", HTTPClient: &http.Client{Transport: reply}}, asked
}

func TestRetries(t *testing.T) {
	for name, test := range map[string]struct {
		retryAfter string
		statuses   []int
		calls      int
		waited     time.Duration
		failure    string
	}{
		"seconds":                    {"7", []int{429, 429}, 3, 14 * time.Second, ""},
		"date":                       {"Sat, 01 Jan 2000 00:00:09 GMT", []int{429}, 2, 9 * time.Second, ""},
		"beyond the deadline":        {"90", []int{429}, 1, 0, "try again in 1m30s"},
		"no header":                  {"", []int{429, 429, 429}, 3, 750 * time.Millisecond, "429"},
		"append may have taken hold": {"1", []int{503}, 1, 0, "503"},
		"fixed token":                {"", []int{401}, 1, 0, "401"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				p, asked := scripted(http.Header{"Retry-After": {test.retryAfter}}, test.statuses...)
				ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
				defer cancel()
				start := time.Now()
				if _, err := p.AppendRecords(ctx, "example.com", records("a TXT x")); err != nil && test.failure == "" {
					t.Error(err)
				} else if test.failure != "" {
					wantError(t, err, test.failure)
				}
				if len(*asked) != test.calls || time.Since(start) != test.waited {
					t.Errorf("%d calls in %v; want %d in %v", len(*asked), time.Since(start), test.calls, test.waited)
				}
			})
		})
	}
}

func TestRedirectIsNotFollowed(t *testing.T) {
	p, asked := scripted(http.Header{"Location": {"https://app.dns.example.com/"}}, http.StatusTemporaryRedirect)
	_, err := p.GetRecords(t.Context(), "example.com")
	if wantError(t, err, "redirects to https://app.dns.example.com/"); len(*asked) != 1 {
		t.Errorf("asked %q", *asked)
	}
}

func TestServerURLsAsPeopleTypeThem(t *testing.T) {
	for typed, base := range map[string]string{
		" DNS.example.com/ ":           "https://dns.example.com/namedrop",
		"dns.example.com/namedrop/":    "https://dns.example.com/namedrop",
		"HTTP://dns.example.com:81/nd": "http://dns.example.com:81/nd",
		"https://dns.example.com/.":    "https://dns.example.com",
	} {
		p, asked := scripted(nil)
		p.ServerURL = typed
		if _, err := p.GetRecords(t.Context(), "example.com"); err != nil || (*asked)[0] != base+"/get-records" {
			t.Errorf("%q: asked %q, %v", typed, *asked, err)
		}
	}
}
