package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
)

// bodyTimeout keeps a slow client from holding a request open.
const bodyTimeout = 30 * time.Second

// ReadBody returns the request's body, if it has at most limit bytes.
func ReadBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	if r.ContentLength > limit {
		return nil, tooLarge(limit)
	}
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(bodyTimeout)) // not every server has deadlines
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return nil, tooLarge(limit)
	}
	if err != nil {
		return nil, authority.Errorf(authority.Invalid, "the request's body did not arrive whole: %v", err)
	}
	_ = control.SetReadDeadline(time.Time{})
	return body, nil
}

func tooLarge(limit int64) error {
	return authority.Errorf(authority.TooLarge, "the request is too large: the limit request_body is %d bytes", limit)
}

// DecodeJSON reads a body as editors and shells save it: in UTF-8, or in UTF-16
// with a byte-order mark. Unknown fields are ignored.
func DecodeJSON[T any](body []byte, into *T) error { return decode(body, into, false) }

// DecodeStrictJSON is like DecodeJSON, but refuses unknown fields.
func DecodeStrictJSON[T any](body []byte, into *T) error { return decode(body, into, true) }

func decode[T any](body []byte, into *T, strict bool) error {
	body, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), bytes.TrimPrefix(body, []byte("\ufeff")))
	if err != nil || !utf8.Valid(body) { // package json would replace the bytes in silence
		return authority.Errorf(authority.Invalid, "the body is not UTF-8")
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	if strict {
		decoder.DisallowUnknownFields()
	}
	if err := decoder.Decode(into); err != nil {
		return authority.Errorf(authority.Invalid, "%s", explain(err))
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return authority.Errorf(authority.Invalid, "the body has more after its JSON value")
	}
	return nil
}

// explain words an error of package json without Go's type names.
func explain(err error) string {
	mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case errors.Is(err, io.EOF):
		return "the body is empty: expected JSON"
	case !ok:
		return "the body is not the JSON expected: " + strings.TrimPrefix(err.Error(), "json: ")
	case mismatch.Field == "":
		return "the body holds a JSON " + mismatch.Value + ": expected " + jsonKind(mismatch.Type)
	}
	return mismatch.Field + " holds a JSON " + mismatch.Value + ": expected " + jsonKind(mismatch.Type)
}

func jsonKind(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Struct, reflect.Map:
		return "an object"
	case reflect.Slice:
		return "an array"
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	}
	return "a whole number in range"
}
