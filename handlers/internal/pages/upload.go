package pages

import (
	"errors"
	"io"
	"math"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
)

const (
	// headTimeout and headSize bound what comes before the file, which anybody can send.
	headTimeout, headSize = 30 * time.Second, 64 << 10
	// uploadTimeout keeps a slow client from holding an upload open.
	uploadTimeout = 15 * time.Minute
)

func (v *Visit) readWithin(timeout time.Duration) {
	_ = http.NewResponseController(v.w).SetReadDeadline(time.Now().Add(timeout)) // not every server has deadlines
}

// openUpload reads the start of a form whose two fields are the CSRF token and
// a file. The file stays unread until the token has been checked.
func (v *Visit) openUpload() error {
	v.readWithin(headTimeout)
	malformed := authority.Errorf(authority.Invalid, "the form must be multipart/form-data, with its csrf field and then a file")
	kind, params, err := mime.ParseMediaType(v.Request.Header.Get("Content-Type"))
	if err != nil || kind != "multipart/form-data" {
		return malformed
	}
	v.body = io.LimitedReader{R: v.Request.Body, N: headSize}
	parts := multipart.NewReader(&v.body, params["boundary"])
	first, err := parts.NextPart()
	if err != nil || first.FormName() != "csrf" {
		return malformed
	}
	token, err := io.ReadAll(io.LimitReader(first, 1<<10))
	if err != nil {
		return malformed
	}
	v.Form = url.Values{"csrf": {string(token)}}
	if v.file, err = parts.NextPart(); err != nil {
		return malformed
	}
	return nil
}

// ReadFile returns the zone file that was sent to a page with [Methods.Upload].
// Each piece is written to meter, which may refuse it.
func (v *Visit) ReadFile(limit int64, meter io.Writer) ([]byte, error) {
	if v.file.FileName() == "" {
		return nil, authority.Errorf(authority.Invalid, "choose a file")
	}
	v.readWithin(uploadTimeout)
	v.body.N = math.MaxInt64
	text, err := io.ReadAll(io.TeeReader(io.LimitReader(v.file, limit+1), meter))
	if _, refused := errors.AsType[*authority.Error](err); refused {
		return nil, err
	}
	if err != nil {
		return nil, authority.Errorf(authority.Invalid, "the file did not arrive whole: %v", err)
	}
	if int64(len(text)) > limit {
		return nil, authority.Errorf(authority.TooLarge, "the file is too large: the limit zone_file is %d bytes", limit)
	}
	return text, nil
}

// Download answers with a text file to save, and returns where to write it.
func (v *Visit) Download(name string) io.Writer {
	v.w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	v.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	return v.w
}
