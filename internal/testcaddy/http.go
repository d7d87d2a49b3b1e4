package testcaddy

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"
)

func newClient() *http.Client {
	return &http.Client{
		Timeout:       Patience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			TLSClientConfig:     &tls.Config{InsecureSkipVerify: true},
			MaxIdleConnsPerHost: 64,
			DialContext: func(ctx context.Context, network, target string) (net.Conn, error) {
				_, port, err := net.SplitHostPort(target)
				if err != nil {
					return nil, err
				}
				return new(net.Dialer).DialContext(ctx, network, net.JoinHostPort(loopback, port))
			},
		},
	}
}

// Response is an HTTP response, read to its end.
type Response struct {
	// URL is what was asked for.
	URL    *url.URL
	Status int
	Header http.Header
	Body   string
}

// Want ends the test unless the response has the status and holds each text.
func (r Response) Want(t testing.TB, status int, texts ...string) Response {
	t.Helper()
	if r.Status != status {
		t.Fatalf("%s: got status %d, want %d\n%s%s", r.URL, r.Status, status, r.Header.Get("Location"), r.Body)
	}
	for _, text := range texts {
		if !strings.Contains(r.Body, text) {
			t.Fatalf("%s: the body lacks %q:\n%s", r.URL, text, r.Body)
		}
	}
	return r
}

// Decode reads the body as JSON.
func (r Response) Decode(t testing.TB, into any) {
	t.Helper()
	if err := json.Unmarshal([]byte(r.Body), into); err != nil {
		t.Fatalf("%s: %v in %q", r.URL, err, r.Body)
	}
}

// Location returns where the response redirects to.
func (r Response) Location(t testing.TB) *url.URL {
	t.Helper()
	if r.Header.Get("Location") == "" {
		t.Fatalf("%s: got status %d, want a redirect\n%s", r.URL, r.Status, r.Body)
	}
	location, err := r.URL.Parse(r.Header.Get("Location"))
	must(t, err)
	return location
}

// Do sends a request to a URL, or to a path on the site. A header is written as
// "Name: value"; a later one replaces an earlier, and "Name:" removes it.
func (c *Caddy) Do(t testing.TB, method, target, body string, headers ...string) Response {
	t.Helper()
	return c.send(t, c.Client, method, target, body, headers)
}

func (c *Caddy) send(t testing.TB, client *http.Client, method, target, body string, headers []string) Response {
	t.Helper()
	if strings.HasPrefix(target, "/") {
		target = c.URL + target
	}
	request, err := http.NewRequest(method, target, strings.NewReader(body))
	must(t, err)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ":")
		request.Header.Del(name)
		if value != "" {
			request.Header.Set(name, strings.TrimSpace(value))
		}
	}
	request.Close = request.Header.Get("Connection") == "close"
	response, err := client.Do(request)
	must(t, err)
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	must(t, err)
	return Response{request.URL, response.StatusCode, response.Header, string(reply)}
}

const formType = "Content-Type: application/x-www-form-urlencoded"

// PostForm sends a form as an app does, without cookies.
func (c *Caddy) PostForm(t testing.TB, target string, form url.Values, headers ...string) Response {
	t.Helper()
	return c.Do(t, http.MethodPost, target, form.Encode(), append([]string{formType}, headers...)...)
}

// Admin calls the admin API. It keeps no connection, as each load of a config
// replaces the endpoint.
func (c *Caddy) Admin(t testing.TB, method, path, body string, headers ...string) Response {
	t.Helper()
	headers = append([]string{"Content-Type: application/json", "Connection: close"}, headers...)
	return c.Do(t, method, "http://"+c.AdminAddress()+path, body, headers...)
}

// JSON encodes a value for a request's body.
func JSON(t testing.TB, value any) string {
	t.Helper()
	text, err := json.Marshal(value)
	must(t, err)
	return string(text)
}
