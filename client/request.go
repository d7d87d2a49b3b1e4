package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode"
)

const (
	formType = "application/x-www-form-urlencoded"
	jsonType = "application/json"

	requestTimeout = time.Minute
	maxReplySize   = 256 << 20
	// maxFailures bounds the attempts at a server that fails, and maxWait the
	// time spent on one that asks for patience, unless the context has a deadline.
	maxFailures = 3
	maxWait     = 2 * time.Minute
	backoff     = 250 * time.Millisecond
)

// A request is a POST if it has a content type, and else a GET.
type request struct {
	route, token, contentType string
	body                      []byte
	// repeatable marks a POST that does no harm if it takes effect twice.
	repeatable bool
}

// A refusal is a reply other than success.
type refusal struct {
	url        string
	status     int
	message    string
	retryAfter time.Duration
}

func (r *refusal) Error() string {
	text := fmt.Sprintf("%s: %s (status %d)", r.url, r.message, r.status)
	if r.retryAfter > 0 {
		text += fmt.Sprintf("; try again in %v", r.retryAfter.Round(time.Second))
	}
	return text
}

func hasStatus(err error, status int) bool {
	r, ok := errors.AsType[*refusal](err)
	return ok && r.status == status
}

// send returns the body of a successful reply. It waits out Retry-After, but
// fails at once if that would outlast the context.
func (s Server) send(ctx context.Context, r request) ([]byte, error) {
	deadline, ok := ctx.Deadline()
	if !ok {
		deadline = time.Now().Add(maxWait)
	}
	for failures := 0; ; {
		body, err := s.sendOnce(ctx, r)
		refused, ok := errors.AsType[*refusal](err)
		if !ok {
			return body, err
		}
		if refused.status != http.StatusTooManyRequests || refused.retryAfter <= 0 {
			if failures++; failures == maxFailures || !r.mayRepeatAfter(refused.status) {
				return nil, err
			}
		}
		wait := max(refused.retryAfter, backoff<<failures/2)
		if wait > time.Until(deadline) {
			return nil, err
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return nil, fmt.Errorf("%w: %w", ctx.Err(), err)
		}
	}
}

func (r request) mayRepeatAfter(status int) bool {
	return status == http.StatusTooManyRequests ||
		status >= http.StatusBadGateway && status <= http.StatusGatewayTimeout && (r.repeatable || r.contentType == "")
}

func (s Server) sendOnce(ctx context.Context, r request) ([]byte, error) {
	target, err := s.endpoint(r.route)
	if err != nil {
		return nil, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, target, bytes.NewReader(r.body))
	if err != nil {
		return nil, err
	}
	if r.contentType != "" {
		req.Method = http.MethodPost
		req.Header.Set("Content-Type", r.contentType)
	}
	if r.token != "" {
		req.Header.Set("Authorization", "Bearer "+r.token)
	}
	client := *cmp.Or(s.HTTPClient, &http.Client{Timeout: requestTimeout})
	// A redirect would carry the token, or a body that holds one, elsewhere.
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	resp, err := client.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(http.MaxBytesReader(nil, resp.Body, maxReplySize))
	if err != nil {
		return nil, fmt.Errorf("reading the reply of %s: %w", target, err)
	}
	if resp.StatusCode != http.StatusOK {
		return nil, &refusal{target, resp.StatusCode, printable(reason(resp, body)), retryAfter(resp.Header.Get("Retry-After"))}
	}
	return body, nil
}

// reason finds the message in a NameDrop or an OAuth error.
func reason(resp *http.Response, body []byte) string {
	if location := resp.Header.Get("Location"); location != "" {
		return fmt.Sprintf("it redirects to %s, which is not followed: correct the server URL", location)
	}
	var reply struct {
		Errors      []struct{ Message string }
		Error       string
		Description string `json:"error_description"`
	}
	_ = json.Unmarshal(body, &reply) // a proxy's error page has only its status to tell
	var messages []string
	for _, e := range reply.Errors {
		messages = append(messages, e.Message)
	}
	return cmp.Or(strings.Join(messages, "; "), reply.Description, reply.Error, http.StatusText(resp.StatusCode))
}

func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(header); err == nil {
		return time.Until(date)
	}
	return 0
}

// printable keeps another party's text from steering a terminal or forging a log line.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
