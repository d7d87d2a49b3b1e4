package console

import (
	"embed"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
)

//go:embed templates
var templates embed.FS

// A section is an entry of the navigation.
type section struct{ Title, Path string }

func sections(v *pages.Visit) []section {
	all := []section{{"Names", namesPath}, {"Apps", appsPath}}
	if v.Service().Templates() != nil {
		all = append(all, section{"Services", servicesPath})
	}
	return append(all, section{"Delegations", delegationsPath}, section{"History", historyPath})
}

// An outcome says, on the page that follows a form, what the form did. Only its
// key travels in the query, so a link cannot put words on the page.
type outcome string

const (
	added              outcome = "added"
	saved              outcome = "saved"
	deleted            outcome = "deleted"
	claimed            outcome = "claimed"
	released           outcome = "released"
	revoked            outcome = "revoked"
	revokedWithRecords outcome = "revoked-with-records"
	disconnected       outcome = "disconnected"
	undone             outcome = "undone"
	delegated          outcome = "delegated"
	serversSaved       outcome = "servers-saved"
	delegationEnded    outcome = "delegation-ended"
	authInfoSet        outcome = "token-set"
	authInfoUnset      outcome = "token-unset"
	pulled             outcome = "pulled"
)

var outcomes = map[outcome]string{
	added:              "The record is added.",
	saved:              "The record is saved.",
	deleted:            "The record is deleted. You can undo that in the history.",
	claimed:            "The name is yours.",
	released:           "The name is free again. Its grants have ended, and its records are removed.",
	revoked:            "The access is revoked. Its records stay.",
	revokedWithRecords: "The access is revoked, and its records are removed.",
	disconnected:       "The service is disconnected. You can undo that in the history.",
	undone:             "The change is undone.",
	delegated:          "The name is delegated.",
	serversSaved:       "The name servers are saved.",
	delegationEnded:    "The delegation has ended. This server answers for the name again.",
	authInfoSet:        "The token is set. No earlier one works.",
	authInfoUnset:      "The token is unset.",
	pulled:             "The name has moved to your name servers, and its token is used up.",
}

// A page shows a T under the navigation. Its file defines "title" and "content",
// which find the T in .Page.View.
type page[T any] struct {
	section  string
	template pages.Template[frame[T]]
}

type frame[T any] struct {
	View             T
	Sections         []section
	Section, Outcome string
}

func newPage[T any](section, file string) page[T] {
	return page[T]{section, pages.NewTemplate[frame[T]](templates, "templates/shared.html", "templates/"+file+".html")}
}

func (p page[T]) render(v *pages.Visit, status int, view T) {
	p.template.Render(v, status, frame[T]{view, sections(v), p.section, outcomes[outcome(v.Query.Get("done"))]})
}

func (p page[T]) progress(v *pages.Visit, step pages.Step) {
	p.template.Progress(v, frame[T]{Sections: sections(v), Section: p.section}, step)
}
