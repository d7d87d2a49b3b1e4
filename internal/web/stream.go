package web

import (
	"io"
	"net/http"
	"time"
)

// Stream returns a request's body for an upload of any length. In place of the
// server's time limit for the whole request, each piece has one.
func Stream(w http.ResponseWriter, r *http.Request) io.ReadCloser {
	return stream{r.Body, http.NewResponseController(w)}
}

type stream struct {
	io.ReadCloser
	control *http.ResponseController
}

func (s stream) Read(p []byte) (int, error) {
	_ = s.control.SetReadDeadline(time.Now().Add(bodyTimeout)) // not every server has deadlines
	n, err := s.ReadCloser.Read(p)
	if err == nil || err == io.EOF {
		// Left in place, it would end the request's context in the work that follows.
		_ = s.control.SetReadDeadline(time.Time{})
	}
	return n, err
}
