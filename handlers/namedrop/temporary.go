package namedrop

import (
	"io"
	"net/http"

	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

// temporaryName adds no line break, since clients use the body as it is.
func (s *server) temporaryName(w http.ResponseWriter, r *http.Request) error {
	name, err := s.service.TemporaryName(r.Context(), web.ClientIP(r))
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = io.WriteString(w, name.String())
	return nil
}
