package authority

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const maxCommentLength = 500

func checkComment(r zone.Record) error {
	text := r.Comment()
	if utf8.RuneCountInString(text) > maxCommentLength || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return Errorf(Invalid, "%s: the comment must be one line of up to %d characters", r.Describe(), maxCommentLength)
	}
	return nil
}
