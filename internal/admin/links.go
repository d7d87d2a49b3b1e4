package admin

import (
	"net/http"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

// LinkRequest is the body of POST /namedrop/login-links.
type LinkRequest struct {
	User string `json:"user"`
}

// Link is the reply to a LinkRequest.
type Link struct {
	URL string `json:"url"`
}

func createLoginLink(c call) error {
	var body LinkRequest
	if err := readJSON(c, &body); err != nil {
		return err
	}
	user, err := access.ParseUser(body.User)
	if err != nil {
		return invalid("user", err)
	}
	link, err := c.LoginLink(c.r.Context(), user)
	if err != nil {
		return err
	}
	web.WriteJSON(c.w, http.StatusOK, Link{link})
	return nil
}
