package pages

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

var (
	//go:embed templates
	templates embed.FS
	//go:embed style.css
	style []byte
	// The address changes with the content, so browsers may keep it for good.
	styleAddress = fmt.Sprintf("%s?v=%.6x", stylePath, sha256.Sum256(style))
)

func serveStyle(v *Visit) error {
	v.w.Header().Set("Content-Type", "text/css; charset=utf-8")
	v.w.Header().Set("Cache-Control", "max-age=31536000, immutable")
	_, _ = v.w.Write(style)
	return nil
}

// Template is a page that shows a T in the shared layout.
type Template[T any] struct{ html *template.Template }

// frame is what a page's templates see.
type frame[T any] struct {
	Page              T
	Host, Base, Style string
	User              access.User
	CSRF              string
	CanSignOut        bool
}

// NewTemplate parses a file that defines "title" and "main", and panics if it
// cannot. They find their T in .Page and the base path in .Base. Each form must
// include {{template "csrf" .}}; {{template "problem" <message>}} shows an
// error, and {{template "records" <[]zone.Record>}} a table.
func NewTemplate[T any](files fs.FS, name string) Template[T] {
	layout := template.New("layout.html").Funcs(template.FuncMap{"sentence": sentence})
	layout = template.Must(layout.ParseFS(templates, "templates/layout.html"))
	return Template[T]{template.Must(layout.ParseFS(files, name))}
}

// Render answers the visit with the page.
func (t Template[T]) Render(v *Visit, status int, page T) {
	var body bytes.Buffer
	err := t.html.Execute(&body, frame[T]{
		Page: page, Host: v.site.service.URL.Host, Base: v.site.base, Style: v.site.base + styleAddress,
		User: v.User, CSRF: v.csrf, CanSignOut: v.signIn != "",
	})
	if err != nil {
		caddy.Log().Named("namedrop").Error("rendering a page", zap.Error(err))
		http.Error(v.w, "The page could not be shown.", http.StatusInternalServerError)
		return
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = body.WriteTo(v.w)
}

// sentence dresses an error message for a page. One that starts with a name,
// such as client_id or example.com, keeps its case.
func sentence(message string) string {
	word, _, _ := strings.Cut(message, " ")
	if first, size := utf8.DecodeRuneInString(word); size > 0 && !strings.ContainsAny(word, "._") {
		message = string(unicode.ToUpper(first)) + message[size:]
	}
	return strings.TrimSuffix(message, ".") + "."
}

type errorView struct{ Title, Message string }

var errorPage = NewTemplate[errorView](templates, "templates/error.html")

func (v *Visit) showError(status int, message string) {
	title := "This request cannot go ahead"
	if status == http.StatusNotFound {
		title = "Not found"
	} else if status >= http.StatusInternalServerError {
		title = "Please try again shortly"
	}
	errorPage.Render(v, status, errorView{title, message})
}
