package pages

import (
	"io"
	"mime"
	"net/http"
	"net/url"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
)

// uploadTimeout keeps a slow client from holding an upload open.
const uploadTimeout = 15 * time.Minute

// openUpload reads the start of a form whose two fields are the CSRF token and
// a file. The file stays unread until the token has been checked.
func (v *Visit) openUpload() error {
	_ = http.NewResponseController(v.w).SetReadDeadline(time.Now().Add(uploadTimeout)) // not every server has deadlines
	malformed := authority.Errorf(authority.Invalid, "the form must be multipart/form-data, with its csrf field and then a file")
	parts, err := v.Request.MultipartReader()
	if err != nil {
		return malformed
	}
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
func (v *Visit) ReadFile(limit int64) ([]byte, error) {
	if v.file.FileName() == "" {
		return nil, authority.Errorf(authority.Invalid, "choose a file")
	}
	text, err := io.ReadAll(io.LimitReader(v.file, limit+1))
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
