package template

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// document is a template's file.
type document struct {
	ProviderID         string  `json:"providerId"`
	ProviderName       string  `json:"providerName"`
	ServiceID          string  `json:"serviceId"`
	ServiceName        string  `json:"serviceName"`
	Version            number  `json:"version"`
	LaunchURL          string  `json:"launchUrl"`
	SyncBlock          bool    `json:"syncBlock"`
	SyncPubKeyDomain   string  `json:"syncPubKeyDomain"`
	SyncRedirectDomain string  `json:"syncRedirectDomain"`
	HostRequired       bool    `json:"hostRequired"`
	WarnPhishing       bool    `json:"warnPhishing"`
	MultiInstance      bool    `json:"multiInstance"`
	SharedProviderName bool    `json:"sharedProviderName"`
	SharedServiceName  bool    `json:"sharedServiceName"`
	Records            []entry `json:"records"`

	// The names in earlier versions of the specification.
	TemplateID        string `json:"templateId"`
	TemplateName      string `json:"templateName"`
	SynchPubKeyDomain string `json:"synchPubKeyDomain"`
	Shared            bool   `json:"shared"`
}

// Parse reads one template.
func Parse(text []byte) (*Template, error) {
	if text = fromUTF16(text); !utf8.Valid(text) {
		return nil, errors.New("the text is not UTF-8: save it in that encoding")
	}
	var d document
	if err := json.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), &d); err != nil {
		return nil, fmt.Errorf("reading JSON: %w", err)
	}
	t := d.metadata()
	if err := t.checkMetadata(); err != nil {
		return nil, err
	}
	if text := strings.TrimSpace(cmp.Or(d.SyncPubKeyDomain, d.SynchPubKeyDomain)); text != "" {
		var err error
		if t.SyncPubKeyDomain, err = zone.ParseName(text); err != nil {
			return nil, fmt.Errorf("syncPubKeyDomain: %w", err)
		}
	}
	if len(d.Records) == 0 {
		return nil, errors.New("it has no records")
	}
	t.entries = d.Records
	for i := range t.entries {
		if err := t.entries[i].prepare(); err != nil {
			return nil, fmt.Errorf("record %d: %w", i+1, err)
		}
		t.note(&t.entries[i])
	}
	return t, nil
}

// fromUTF16 converts text that is marked as UTF-16, as Windows PowerShell saves it.
func fromUTF16(text []byte) []byte {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(text) >= 2 && order.Uint16(text) == 0xfeff {
			units := make([]uint16, len(text)/2)
			for i := range units {
				units[i] = order.Uint16(text[2*i:])
			}
			return []byte(string(utf16.Decode(units)))
		}
	}
	return text
}

func (d *document) metadata() *Template {
	t := &Template{
		ProviderID: strings.TrimSpace(d.ProviderID), ServiceID: strings.TrimSpace(cmp.Or(d.ServiceID, d.TemplateID)),
		LaunchURL: strings.TrimSpace(d.LaunchURL), SyncBlock: d.SyncBlock,
		HostRequired: d.HostRequired, WarnPhishing: d.WarnPhishing, MultiInstance: d.MultiInstance,
		SharedProviderName: d.SharedProviderName || d.Shared, SharedServiceName: d.SharedServiceName,
	}
	t.ProviderName = cmp.Or(strings.TrimSpace(d.ProviderName), t.ProviderID)
	t.ServiceName = cmp.Or(strings.TrimSpace(cmp.Or(d.ServiceName, d.TemplateName)), t.ServiceID)
	// The version only informs, and an entry that is no domain allows no redirect.
	t.Version, _ = strconv.Atoi(string(d.Version))
	for text := range strings.SplitSeq(d.SyncRedirectDomain, ",") {
		if name, err := zone.ParseName(text); err == nil && name != zone.Root {
			t.SyncRedirectDomains = append(t.SyncRedirectDomains, name)
		}
	}
	return t
}

func (t *Template) checkMetadata() error {
	launch := strings.ToLower(t.LaunchURL)
	switch {
	case !isID(t.ProviderID):
		return fmt.Errorf("providerId is %q: expected an id without spaces or slashes", t.ProviderID)
	case !isID(t.ServiceID):
		return fmt.Errorf("serviceId is %q: expected an id without spaces or slashes", t.ServiceID)
	case launch != "" && !strings.HasPrefix(launch, "https://") && !strings.HasPrefix(launch, "http://"):
		return fmt.Errorf("launchUrl is %q: expected an http or https URL", t.LaunchURL)
	}
	return nil
}

func isID(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(c rune) bool { return c == ' ' || c == '/' || !unicode.IsPrint(c) })
}

// note adds what e needs to the template's summary.
func (t *Template) note(e *entry) {
	t.NeedsRedirects = t.NeedsRedirects || e.redirectCode != 0
	if e.Group != "" && !slices.Contains(t.Groups, e.Group) {
		t.Groups = append(t.Groups, e.Group)
	}
	for _, name := range variablesOf(e.fields()...) {
		if !slices.Contains(t.Variables, name) {
			t.Variables = append(t.Variables, name)
		}
	}
}
